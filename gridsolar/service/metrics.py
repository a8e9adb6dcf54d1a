"""Each store's age and state, and each study's last run, in Prometheus' text format (version 0.0.4)."""

import time
from collections.abc import Iterator
from datetime import datetime

from fastapi import APIRouter, Request, Response

from gridsolar.errors import InputError
from gridsolar.interpolation.models.ageing import is_provisional
from gridsolar.service.live import LiveStore, Snapshot
from gridsolar.service.runner import Runner
from gridsolar.store.integrity.checksums import DamageError
from gridsolar.store.reading import stations_of
from gridsolar.timestep import step_of

MEDIA_TYPE = "text/plain; version=0.0.4; charset=utf-8"
#: All are gauges. Their names follow "gridsolar_".
MEANINGS = {
    "store_up": "1 if the store opens.",
    "store_damaged": "1 if a request has met a damaged file that is not yet repaired.",
    "store_age_seconds": "Time since the end of the latest complete step.",
    "store_steps": "Steps that are complete.",
    "store_incomplete_steps": "Steps that a run is writing, or has left unfinished.",
    "store_latest_stations": "Stations that the latest complete step was mapped from.",
    "store_model_provisional": "1 while the model has seen less than a year.",
    "study_running": "1 while a run of the study waits or is under way.",
    "study_last_run_failed": "1 if the last run that this server started has failed.",
    "study_last_run_timestamp_seconds": "When that run ended.",
}

router = APIRouter()


@router.get("/metrics", response_class=Response, responses={200: {"content": {"text/plain": {}}}})
def metrics(request: Request) -> Response:
    """Each store's age and state, for Prometheus."""
    samples: dict[str, list[str]] = {name: [] for name in MEANINGS}
    for store in request.app.state.stores.values():
        for name, value in _of_store(store).items():
            samples[name].append(f'{{store="{_escaped(store.name)}"}} {float(value)}')
    for runner in request.app.state.runners.values():
        for name, value in _of_study(runner):
            samples[name].append(f'{{study="{_escaped(runner.name)}"}} {float(value)}')
    lines = []
    for name, meaning in MEANINGS.items():
        if samples[name]:
            lines += [f"# HELP gridsolar_{name} {meaning}", f"# TYPE gridsolar_{name} gauge"]
            lines += [f"gridsolar_{name}{sample}" for sample in samples[name]]
    return Response("\n".join(lines) + "\n", media_type=MEDIA_TYPE)


def _of_store(store: LiveStore) -> dict[str, float]:
    """One store that cannot be read must not hide the others."""
    try:
        snapshot = store.snapshot()
        state = {"store_up": float(snapshot is not None), "store_damaged": float(store.is_damaged())}
        if snapshot is not None:
            state.update(_of_snapshot(snapshot))
    except InputError as error:
        state = {"store_up": False, "store_damaged": isinstance(error, DamageError)}
    return state


def _of_snapshot(snapshot: Snapshot) -> Iterator[tuple[str, float]]:
    maps = snapshot.maps
    if "time" not in maps.dims:
        return
    yield "store_steps", maps.sizes["time"]
    yield "store_incomplete_steps", snapshot.whole.sizes["time"] - maps.sizes["time"]
    step = step_of(snapshot.whole)
    if maps.sizes["time"]:
        end = step.ends(maps["time"].values[-1:]).astype(int)[0]
        yield "store_age_seconds", round(time.time() - end)
        if "stations_used" in maps:
            yield "store_latest_stations", int(maps["stations_used"][-1])
    if maps.attrs.get("gridsolar_kind") == "maps":
        record = stations_of(str(snapshot.folder))
        fitted_on = None if record is None else record.attrs.get("fitted_on")
        yield "store_model_provisional", is_provisional(fitted_on, step)


def _of_study(runner: Runner) -> Iterator[tuple[str, float]]:
    runs = list(runner.runs.values())
    ended = [run for run in runs if run.state in ("done", "failed")]
    yield "study_running", len(ended) < len(runs)
    if ended and ended[-1].ended:
        yield "study_last_run_failed", ended[-1].state == "failed"
        yield "study_last_run_timestamp_seconds", datetime.fromisoformat(ended[-1].ended).timestamp()


def _escaped(label: str) -> str:
    return label.replace("\\", r"\\").replace('"', r"\"").replace("\n", r"\n")
