"""`python -m benchmarks [NAME...]` runs the named workloads, or all of them, each in a process of its own."""

import compileall
import subprocess
import sys
from pathlib import Path

WORKLOADS = (
    "series",
    "default",
    "local",
    "gappy_local",
    "validate",
    "atlas",
    "reanalysis",
    "variogram",
    "clearness",
    "design",
    "large_design",
    "ingest",
    "large_network",
    "summarize",
    "dutch",
    "daily",
    "service",
    "cluster",
    "scaling",
    "startup",
    "accuracy",
)


def main():
    names = sys.argv[1:] or WORKLOADS
    unknown = [name for name in names if name not in WORKLOADS]
    if unknown:
        sys.exit(f"Unknown workload {', '.join(unknown)}. Choose from: {', '.join(WORKLOADS)}")
    # An installed package comes with its bytecode. A checkout may not be allowed to write any as it runs.
    compileall.compile_dir(Path(__file__).parents[1] / "gridsolar", quiet=1)
    # A workload that fails does not keep the others from running.
    statuses = []
    for name in names:
        process = subprocess.run([sys.executable, "-m", f"benchmarks.{name}"])
        statuses.append(process.returncode)
    sys.exit(max(statuses))


if __name__ == "__main__":
    main()
