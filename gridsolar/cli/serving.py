"""The command that serves stores and studies."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

from gridsolar.cli.app import app
from gridsolar.cli.flags import Run
from gridsolar.cli.study import read_study
from gridsolar.cli.terminal import print_facts, print_json
from gridsolar.errors import InputError, missing_extra, warn

#: For each command that makes maps, where its store lies inside its output.
STORES = {"map": "", "clearness": "", "atlas": "atlas.zarr", "clearsky": "clearsky.zarr", "wind": "wind.zarr"}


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
        from gridsolar.service import access, live, runs
        from gridsolar.service import app as service
    except ModuleNotFoundError as error:
        raise missing_extra("gridsolar serve", error.name, "service") from None

    if not (token := os.environ.get(access.TOKEN, "").strip()) and not access.is_loopback(host):
        raise InputError(f"Others can reach {host}, so it needs a token. Put a long random one in {access.TOKEN}.")
    if 0 < len(token) < 16:
        warn(f"{access.TOKEN} is short enough to guess. Make one with: openssl rand -hex 24")
    studies = _by_name((Path(name).stem, str(Path(name).expanduser().resolve())) for name in sources if _is_study(name))
    stores = _by_name((_name_of(place), place) for source in sources for place in _stores_of(source))
    flags = [f"--{key}={value}" for key, value in (("workers", run.workers), ("scheduler", run.scheduler)) if value]
    runners = [runs.Runner(name, Path(file), flags) for name, file in studies.items()]
    application = service.create_app((live.LiveStore(*store) for store in stores.items()), runners, token, public_read)
    with service.listen(host, port) as listener, suppress(KeyboardInterrupt):
        url = f"http://{f'[{host}]' if ':' in host and '[' not in host else host}:{listener.getsockname()[1]}"
        if run.json:
            print_json({"url": url, "stores": list(stores), "studies": list(studies)})
        else:
            print_facts(
                {"Stores": ", ".join(stores), "Studies": ", ".join(studies), "Viewer": f"{url} (Ctrl-C stops it)"}
            )
        print(end="", flush=True)
        service.serve(application, listener)


def _is_study(source: str) -> bool:
    return source.lower().endswith(".toml")


def _stores_of(source: str) -> Iterator[str]:
    """A store that is named must be there. Those of a study appear once it has run."""
    from gridsolar.files.paths import is_remote
    from gridsolar.store.folder import Folder
    from gridsolar.store.format1 import open_store

    if not _is_study(source):
        inner = (path for name in filter(None, STORES.values()) if (path := Path(source).expanduser() / name).is_dir())
        open_store(place := next(inner, source))
        yield str(Folder.at(place))
        return
    for command, *words in read_study(path := Path(source).expanduser())[0]:
        output = next((word.partition("=")[2] for word in words if word.startswith("--output=")), command)
        if command in STORES:
            yield (
                output
                if is_remote(output)
                else str(Folder.at(path.parent / Path(output).expanduser() / STORES[command]))
            )


def _name_of(place: str) -> str:
    return PurePosixPath(place.replace(os.sep, "/")).name.removesuffix(".zarr")


def _by_name(pairs: Iterator[tuple[str, str]]) -> dict[str, str]:
    named: dict[str, str] = {}
    for name, place in pairs:
        if named.setdefault(name, place) != place:
            raise InputError(f"{named[name]} and {place} would both be served as {name!r}. Rename one.")
    return named
