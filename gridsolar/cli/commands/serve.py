"""The command that serves stores and studies."""

import os
import sys
from contextlib import suppress
from pathlib import Path, PurePosixPath

from gridsolar.cli.app import app
from gridsolar.cli.flags import Run
from gridsolar.cli.printing import print_facts, print_json
from gridsolar.cli.study import read_study
from gridsolar.errors import InputError, missing_extra, warn

#: For each command that makes maps, where its store lies inside its output.
STORE_IN_OUTPUT = {"map": "", "clearness": "", "atlas": "atlas.zarr", "clearsky": "clearsky.zarr", "wind": "wind.zarr"}
#: A shorter token gets a warning. Sixteen random hexadecimal digits are 64 bits.
SHORTEST_SAFE_TOKEN = 16


@app.command(sort_key=31)
def serve(
    sources: list[str], /, *, host: str = "127.0.0.1", port: int = 8000, public_read: bool = False, run: Run = Run()
) -> None:
    """Serve stores over HTTP, with a map viewer, and let an operator run studies.

    Example: gridsolar serve maps.zarr

    Parameters
    ----------
    sources
        Stores, and study files. The maps that a study writes are served too.
    host
        The address to listen on: loopback unless given. Any other needs a token in GRIDSOLAR_TOKEN.
    port
        8000 unless given; 0 takes a free one.
    public_read
        Let anyone read the stores. Runs still need the token.
    """
    try:
        from gridsolar.service.app import create_app, listen, run_server
        from gridsolar.service.live import LiveStore
        from gridsolar.service.runner import Runner
    except ModuleNotFoundError as error:
        raise missing_extra("gridsolar serve", error.name, "service") from None

    token = _token_for(host)
    studies = _by_name(_study_files(sources))
    stores = _by_name(_store_locations(sources))
    live_stores = [LiveStore(name, location) for name, location in stores.items()]
    runners = [Runner(name, _run_command(file, run)) for name, file in studies.items()]
    application = create_app(live_stores, runners, token, public_read)
    # Ctrl-C is the usual way to stop a server, so it is no failure.
    with listen(host, port) as listener, suppress(KeyboardInterrupt):
        # The system has chosen the port if 0 was asked for.
        url = _url(host, port=listener.getsockname()[1])
        _announce(url, list(stores), list(studies), run.json)
        run_server(application, listener)


def _token_for(host: str) -> str:
    from gridsolar.service.access import TOKEN, is_loopback

    token = os.environ.get(TOKEN, "").strip()
    if not token and not is_loopback(host):
        raise InputError(f"Others can reach {host}, so it needs a token. Put a long random one in {TOKEN}.")
    if token and len(token) < SHORTEST_SAFE_TOKEN:
        warn(f"{TOKEN} is short enough to guess. Make one with: openssl rand -hex 24")
    return token


def _run_command(study_file: str, run: Run) -> list[str]:
    # -P keeps the working directory, which may hold anyone's files, off the import path.
    command = [sys.executable, "-P", "-m", "gridsolar", "run", "--json"]
    if run.workers:
        command.append(f"--workers={run.workers}")
    if run.scheduler:
        command.append(f"--scheduler={run.scheduler}")
    return [*command, "--", study_file]


def _url(host: str, port: int) -> str:
    # In a URL, an IPv6 address stands between brackets.
    if ":" in host and "[" not in host:
        host = f"[{host}]"
    return f"http://{host}:{port}"


def _announce(url: str, stores: list[str], studies: list[str], as_json: bool) -> None:
    if as_json:
        print_json({"url": url, "stores": stores, "studies": studies})
    else:
        viewer = f"{url} (Ctrl-C stops it)"
        print_facts({"Stores": ", ".join(stores), "Studies": ", ".join(studies), "Viewer": viewer})
    # A script that reads the address from a pipe would otherwise wait until the server stops.
    sys.stdout.flush()


def _is_study(source: str) -> bool:
    return source.lower().endswith(".toml")


def _study_files(sources: list[str]) -> list[tuple[str, str]]:
    """The name and the full path of each study."""
    paths = [Path(source).expanduser() for source in sources if _is_study(source)]
    return [(path.stem, str(path.resolve())) for path in paths]


def _store_locations(sources: list[str]) -> list[tuple[str, str]]:
    """The name and the location of each store."""
    locations = []
    for source in sources:
        if _is_study(source):
            locations += _stores_of_study(Path(source).expanduser())
        else:
            locations.append(_existing_store(source))
    return [(_store_name(location), location) for location in locations]


def _existing_store(source: str) -> str:
    """The location of a store that must be there. An output folder, such as an atlas's, stands for the store in it."""
    from gridsolar.store.location import folder_at
    from gridsolar.store.reading import open_store

    folder = Path(source).expanduser()
    inner_stores = [folder / name for name in STORE_IN_OUTPUT.values() if name]
    store = next(filter(Path.is_dir, inner_stores), source)
    # A wrong path is refused now, and not at the first request.
    open_store(store)
    return str(folder_at(store))


def _stores_of_study(path: Path) -> list[str]:
    """The locations of the stores that a study writes. They need not be there until it has run."""
    from gridsolar.files.paths import is_remote
    from gridsolar.store.location import folder_at

    locations = []
    for job in read_study(path).jobs:
        if job.command not in STORE_IN_OUTPUT:
            continue
        # A command whose output may be left out writes to a folder of its own name.
        output = str(job.flags.get("output", job.command))
        if is_remote(output):
            locations.append(output)
        else:
            folder = path.parent / Path(output).expanduser()
            store = folder_at(folder / STORE_IN_OUTPUT[job.command])
            locations.append(str(store))
    return locations


def _store_name(location: str) -> str:
    # A location may be a URL, or a path with this system's separator.
    path = PurePosixPath(location.replace(os.sep, "/"))
    return path.name.removesuffix(".zarr")


def _by_name(named_locations: list[tuple[str, str]]) -> dict[str, str]:
    """The same location may come twice, but a name must stand for one location."""
    by_name: dict[str, str] = {}
    for name, location in named_locations:
        first = by_name.setdefault(name, location)
        if first != location:
            raise InputError(f"{first} and {location} would both be served as {name!r}. Rename one.")
    return by_name
