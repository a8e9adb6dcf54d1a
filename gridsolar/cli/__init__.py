"""The command line. It parses, calls a public function and prints; heavy imports wait until a command runs."""

import gc
import os
import sys
import warnings
from collections.abc import Sequence
from typing import NoReturn

from cyclopts import CycloptsError

from gridsolar.cli import analysis, climate, completion, inputs, maps, memory, planning, serving, study  # noqa: F401  Importing a module of commands registers them.
from gridsolar.cli.app import app
from gridsolar.cli.terminal import complain, show_warning
from gridsolar.errors import InputError


def main() -> NoReturn:
    memory.tune()
    status = run(sys.argv[1:])
    gc.freeze()  # Or Python would sweep every object once more at exit.
    sys.exit(status)


def run(arguments: Sequence[str]) -> int:
    """Run one command and return its exit status: 0 done, 2 the input or the call is wrong, 1 anything else."""
    with warnings.catch_warnings():
        warnings.showwarning = show_warning
        try:
            app(list(arguments), exit_on_error=False, print_error=False, result_action="return_value")
        except (CycloptsError, InputError, PermissionError) as error:
            complain(str(error))
            return 2
        except KeyboardInterrupt:
            complain("Interrupted. Nothing finished was lost; run the same command again to go on.")
            return 1
        except Exception as error:
            if os.environ.get("GRIDSOLAR_DEBUG"):
                raise
            complain(_explained(error))
            return 1
    return 0


def _explained(error: Exception) -> str:
    if isinstance(error, OSError):
        return f"{error}. Nothing finished was lost; put that right and run the same command again."
    if isinstance(error, MemoryError):
        return "Out of memory. Use fewer --workers, a shorter period, or --nearest."
    return f"{type(error).__name__}: {error}. This is a fault in gridsolar; GRIDSOLAR_DEBUG=1 shows where."
