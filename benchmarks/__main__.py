"""`python -m benchmarks [NAME...]` runs the named workloads, or all of them, each in a process of its own."""

import subprocess
import sys

WORKLOADS = (
    "series",
    "local",
    "reanalysis",
    "variogram",
    "clearness",
    "design",
    "large_design",
    "ingest",
    "dutch",
    "service",
    "cluster",
    "scaling",
    "startup",
)

if __name__ == "__main__":
    names = sys.argv[1:] or WORKLOADS
    if unknown := set(names) - set(WORKLOADS):
        sys.exit(f"Unknown workload {', '.join(unknown)}. Choose from: {', '.join(WORKLOADS)}")
    sys.exit(max(subprocess.run([sys.executable, "-m", f"benchmarks.{name}"]).returncode for name in names))
