"""How long `gridsolar --help` takes, beside an empty Python."""

import subprocess
import sys

from benchmarks.common import GRIDSOLAR, timed

if __name__ == "__main__":
    ours, _ = timed(lambda: subprocess.run([GRIDSOLAR, "--help"], check=True, capture_output=True), repeats=7)
    bare, _ = timed(lambda: subprocess.run([sys.executable, "-c", ""], check=True), repeats=7)
    print(f"startup: --help takes {ours:.2f} s; an empty Python {bare:.2f} s")
