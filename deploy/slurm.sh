#!/usr/bin/env bash
# Run a study on a cluster that lasts as long as the allocation, with one worker for each task:
#   sbatch deploy/slurm.sh STUDY.toml TLS_DIR
# Submit with gridsolar and dask on PATH, from a folder that every node sees, as it must the study and TLS_DIR.
#SBATCH --job-name=gridsolar
#SBATCH --ntasks=16
#SBATCH --cpus-per-task=1
#SBATCH --mem-per-cpu=4G
#SBATCH --time=04:00:00
# A requeued job does only what is missing. USR1 warns this script two minutes before the time limit.
#SBATCH --requeue
#SBATCH --signal=B:USR1@120
#SBATCH --open-mode=append
set -euo pipefail

if [[ $# -ne 2 || ! -f $1 || ! -r $2/key.pem ]]; then
  echo "Usage: sbatch slurm.sh STUDY.toml TLS_DIR, where TLS_DIR was made by make-certificates.sh" >&2
  exit 2
fi
study=$1
tls=$(realpath "$2")

# Other users can reach these nodes, and whoever joins a scheduler can run code as you.
export DASK_DISTRIBUTED__COMM__REQUIRE_ENCRYPTION=True
export DASK_DISTRIBUTED__COMM__TLS__CA_FILE=$tls/ca.pem
for role in SCHEDULER WORKER CLIENT; do
  export "DASK_DISTRIBUTED__COMM__TLS__${role}__CERT=$tls/cert.pem" "DASK_DISTRIBUTED__COMM__TLS__${role}__KEY=$tls/key.pem"
done

# Slurm keeps the job id on a requeue, and the old file would name a scheduler that is gone.
file=$PWD/scheduler-$SLURM_JOB_ID.json
rm -f "$file"

stop() {
  # The scheduler goes last: workers that lose it are slow to leave.
  for process in ${run:-} ${workers:-} ${scheduler:-}; do
    kill "$process" 2>/dev/null && wait "$process" || true
  done
  rm -f "$file"
}
trap stop EXIT
trap 'scontrol requeue "$SLURM_JOB_ID"; exit 1' USR1

# Any free port, as jobs may share a node. Set SCHEDULER_HOST if other nodes know this one by another name.
# Dask serves plain HTTP even with --no-dashboard, so that is kept on loopback.
http=(--no-dashboard --dashboard-address 127.0.0.1:0)
dask scheduler --protocol tls --host "${SCHEDULER_HOST:-$(hostname)}" --port 0 --scheduler-file "$file" "${http[@]}" &
scheduler=$!
until [[ -s $file ]]; do
  kill -0 "$scheduler" 2>/dev/null || { echo "The scheduler did not start." >&2; exit 1; }
  sleep 0.2
done

srun --cpus-per-task="$SLURM_CPUS_PER_TASK" dask worker --scheduler-file "$file" --death-timeout 120 \
  --nthreads "$SLURM_CPUS_PER_TASK" --memory-limit "$((SLURM_CPUS_PER_TASK * SLURM_MEM_PER_CPU))MiB" "${http[@]}" &
workers=$!

# In the background, because bash runs no trap while it waits for a foreground command.
gridsolar run "$study" --scheduler "$file" --json &
run=$!
while kill -0 "$run" 2>/dev/null; do
  # Without workers, the run would wait out the allocation and be requeued without end.
  kill -0 "$workers" 2>/dev/null || { echo "The workers have ended." >&2; exit 1; }
  sleep 0.5
done
wait "$run"
