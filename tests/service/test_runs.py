"""Runs of studies, and what the service learns of them."""

import sys
import time
from contextlib import chdir
from pathlib import Path

import pytest
import xarray as xr

from gridsolar.service.events import EVENTS_FILE, EventReader
from gridsolar.service.runner import Runner
from tests import made
from tests.service.served import GHI, STUDY, cell_of
from tests.serving import SECONDS_FOR_A_RUN, TOKEN


def test_a_posted_run_adds_a_day_that_is_then_served(server, folder):
    first = server.finished(server.post("/api/studies/update/runs").json())
    assert (first["state"], first["progress"]["share"]) == ("done", 1)
    assert server.get("/api/stores/daily").json()["end"] == "2021-03-10"
    with chdir(folder):
        made.save(GHI[:11])
    second = server.finished(server.post("/api/studies/update/runs").json())
    assert second["summary"]["jobs"][0]["added"] == 1
    found = server.get("/api/stores/daily/point?lat=50.3&lon=5.1").json()
    assert (found["time"][-1], found["ghi"][-1]) == (
        "2021-03-11",
        cell_of(xr.open_zarr(folder / "daily.zarr"), 50.3, 5.1).ghi[-1],
    )


def test_runs_wait_their_turn_and_a_failure_is_told(server):
    answers = [server.post("/api/studies/broken/runs") for _ in range(7)]
    assert [answer.status_code for answer in answers[:4] + answers[-1:]] == [202, 202, 202, 202, 429]
    first, second = (server.finished(answer.json()) for answer in answers[:2])
    assert (first["state"], "absent.csv: no such file" in first["error"]) == ("failed", True)
    assert second["started"] >= first["ended"]


def ended_run(command):
    runner = Runner("study", command)
    try:
        run = runner.submit()
        deadline = time.monotonic() + SECONDS_FOR_A_RUN
        while run.state in ("queued", "running"):
            assert time.monotonic() < deadline
            time.sleep(0.02)
    finally:
        runner.close()
    return run


def stand_in(*statements):
    """The command of a small script that takes the place of `gridsolar run`."""
    script = ["import os, signal, sys", "from gridsolar.service import events", *statements]
    return [sys.executable, "-c", "\n".join(script)]


def test_a_real_run_reports_its_jobs_warnings_and_whole_error(cli):
    Path("rows.csv").write_text("date,station,ghi_kwh_m2\n2021-03-01,A,2\n2021-03-02,A,3\n")
    jobs = '[[job]]\noutput = "a.zarr"\n[[job]]\noutput = "b.zarr"\nstart = 2022\nend = 2021\n'
    Path("study.toml").write_text(f'command = "ingest"\ninputs = "rows.csv"\n{jobs}')
    run = ended_run([made.GRIDSOLAR, "run", "--json", "study.toml"])
    assert (run.state, run.progress.job, run.progress.jobs) == ("failed", 2, 2)
    assert "No coordinates for station A" in run.warnings[0]
    # A study's keys are the flags, so a run's messages name those.
    assert run.error.endswith("Change --start or --end.")


def test_a_run_sends_progress_and_the_summary_that_it_prints(cli, ghi, monkeypatch):
    Path("study.toml").write_text(STUDY)
    monkeypatch.setenv(EVENTS_FILE, str(Path("events").resolve()))
    printed = cli("run study.toml")
    first, *between, last = EventReader(Path("events")).new_events()
    assert first == {"event": "job", "job": 1, "jobs": 1, "task": "map"}
    assert {event["event"] for event in between} == {"progress"}
    assert between[-1]["share"] == 1
    assert last == {"event": "summary", "summary": printed}


def test_only_events_count_and_not_what_a_run_prints():
    command = stand_in(
        "print('Error: no\\nWarning: no\\nJob 7 of 9: no', file=sys.stderr)",
        "print('not JSON')",
        "events.send('warning', message='two\\nlines')",
        "events.send('summary', summary={'jobs': []})",
    )
    run = ended_run(command)
    assert (run.state, run.summary, run.error) == ("done", {"jobs": []}, None)
    assert (run.warnings, run.progress.job) == (["two\nlines"], 0)


@pytest.mark.parametrize(
    ("death", "words"),
    [
        ("os.kill(os.getpid(), signal.SIGKILL)", "when memory runs out"),
        ("os.kill(os.getpid(), signal.SIGTERM)", "ended by signal 15"),
        ("os._exit(3)", "status 3, and gave no reason"),
        ("os._exit(0)", "status 0, and gave no reason"),
    ],
)
def test_a_run_that_dies_without_a_word_has_failed(death, words):
    command = stand_in(
        "events.send('progress', task='Mapping', share=0.4)",
        "with open(os.environ[events.EVENTS_FILE], 'a') as file: file.write('{\"event\": \"prog')",
        death,
    )
    run = ended_run(command)
    assert (run.state, run.summary, run.progress.share) == ("failed", None, 0.4)
    assert words in run.error


def test_a_run_is_not_told_the_token(monkeypatch):
    monkeypatch.setenv("GRIDSOLAR_TOKEN", TOKEN)
    run = ended_run(stand_in("events.send('summary', summary={'token': os.environ.get('GRIDSOLAR_TOKEN')})"))
    assert run.summary == {"token": None}


def test_an_event_is_read_once_and_only_when_it_is_whole(tmp_path):
    path = tmp_path / "events"
    reader = EventReader(path)
    path.write_text('{"event": "a"}\n{"event"')
    assert reader.new_events() == [{"event": "a"}]
    assert reader.new_events() == []
    path.write_text('{"event": "a"}\n{"event": "b"}\n')
    assert reader.new_events() == [{"event": "b"}]
