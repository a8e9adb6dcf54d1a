"""The command that teaches a shell gridsolar's commands and flags."""

from typing import Literal

from gridsolar.cli.app import app


@app.command(sort_key=40)
def completion(shell: Literal["bash", "zsh", "fish"], /) -> None:
    """Print a script that completes commands and flags when you press Tab.

    Example: gridsolar completion bash > gridsolar.bash

    Parameters
    ----------
    shell
        Save the script where that shell looks for completions, or source it at start-up.
    """
    print(app.generate_completion(shell=shell))
