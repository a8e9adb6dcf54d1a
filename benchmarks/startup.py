"""How long `gridsolar --help` takes, beside an empty Python."""

import subprocess
import sys

from benchmarks.common import GRIDSOLAR, seconds_of

REPEATS = 7


def show_help():
    subprocess.run([GRIDSOLAR, "--help"], check=True, capture_output=True)


def start_python():
    subprocess.run([sys.executable, "-c", ""], check=True)


def main():
    ours = seconds_of(show_help, REPEATS)
    bare = seconds_of(start_python, REPEATS)
    print(f"startup: --help takes {ours:.2f} s; an empty Python {bare:.2f} s")


if __name__ == "__main__":
    main()
