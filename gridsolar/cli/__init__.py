"""The command line. It parses, calls a public function and prints.

Every module here is imported before `--help` can answer. So whatever needs NumPy or more is imported inside the
function that uses it, and public functions are reached through `gridsolar`, which loads each at its first use.
"""

import gc
import os
import signal
import sys
import warnings
from collections.abc import Sequence
from typing import NoReturn

from cyclopts import CycloptsError

from gridsolar.cli import commands, memory  # noqa: F401  Importing the commands registers them.
from gridsolar.cli.app import app, call
from gridsolar.cli.messages import show_error, show_warning
from gridsolar.errors import InputError, TemporaryError

__all__ = ["app", "main", "run"]

# The exit statuses. They tell a scheduler whether trying again can help.
DONE = 0
FAILED = 1
WRONG_INPUT = 2


def main() -> NoReturn:
    memory.tune()
    # This is how systemd and Kubernetes ask a run to stop. As after Ctrl-C, it then frees its lease and its tasks.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    status = run(sys.argv[1:])
    gc.freeze()  # Or Python would sweep every object once more at exit.
    sys.exit(status)


def run(arguments: Sequence[str]) -> int:
    """Run one command and return its exit status: 0 done, 2 the input or the call is wrong, 1 anything else."""
    with warnings.catch_warnings():
        warnings.showwarning = show_warning
        try:
            call(arguments)
        except TemporaryError as error:
            show_error(str(error))
            return FAILED
        except (CycloptsError, InputError, PermissionError) as error:
            show_error(str(error))
            return WRONG_INPUT
        except KeyboardInterrupt:
            show_error("Interrupted. Nothing finished was lost; run the same command again to go on.")
            return FAILED
        except Exception as error:
            if os.environ.get("GRIDSOLAR_DEBUG"):
                raise
            show_error(_explanation(error))
            return FAILED
    return DONE


def _explanation(error: Exception) -> str:
    if isinstance(error, OSError):
        return f"{error}. Nothing finished was lost; put that right and run the same command again."
    if isinstance(error, MemoryError):
        return "Out of memory. Use fewer --workers, a shorter period, or --nearest."
    return f"{type(error).__name__}: {error}. This is a fault in gridsolar; GRIDSOLAR_DEBUG=1 shows where."
