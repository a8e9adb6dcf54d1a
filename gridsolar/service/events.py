"""How a run tells the service what it is doing: a JSON object a line, appended to a file.

The service names that file in the run's environment. Each object has an `event`, and with it:

    job        job, jobs, task    a job of the study starts
    progress   task, share        so much of a task is done, from 0 to 1
    warning    message
    error      message            why the run fails
    summary    summary            what `gridsolar run` prints as JSON at its end

Unlike stderr, the file holds nothing that another library prints. Unlike an inherited pipe, it works on every system,
and a worker process that outlives the run cannot keep the reader waiting.
"""

import json
import os
from pathlib import Path
from typing import Any

#: The environment variable. It is private to the service and its runs.
EVENTS_FILE = "GRIDSOLAR_EVENTS_FILE"

Event = dict[str, Any]


def has_listener() -> bool:
    """Whether the service started this process."""
    return bool(os.environ.get(EVENTS_FILE))


def send(event: str, **details: Any) -> None:
    line = json.dumps({"event": event, **details})
    path = Path(os.environ[EVENTS_FILE])
    # Closing the file each time hands the line to the system, so it survives if this process is then killed.
    with path.open("a", encoding="utf-8") as file:
        file.write(line + "\n")


class EventReader:
    """Follows a file of events as it grows."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._position = 0

    def new_events(self) -> list[Event]:
        """Those that have been written in full since the last call."""
        with self.path.open("rb") as file:
            file.seek(self._position)
            content = file.read()
        # What follows the last line end is still being written, or was cut short by the run's death.
        finished, line_end, _ = content.rpartition(b"\n")
        self._position += len(finished) + len(line_end)
        return [json.loads(line) for line in finished.splitlines()]
