"""The service on the 13-year Dutch store: beside direct reads, and under 20 clients during an update."""

import json
import random
import shutil
import subprocess
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import psutil
import requests
import zarr

from benchmarks.common import BYTES_PER_MB, GRIDSOLAR, seconds_of
from benchmarks.dutch import REGION, ROWS, STATIONS

STUDY = """
command = "map"
inputs = ["{rows}"]
stations = "{stations}"
region = "{region}"
resolution = "2km"
end = "{end}"
output = "dutch.zarr"
"""
#: The record goes on after this day, so there are days to add.
FIRST_END = "2016-05-31"
CLIENTS = 20
SECONDS = 60
SECONDS_BETWEEN_POLLS = 0.5
#: It covers the middle of the country.
TILE = "tiles/7/65/42.png"
#: Tiles are timed at steps this far apart, each only once, so that every one is fresh.
TILE_STRIDE = 97


def write_study(folder, end):
    study = STUDY.format(rows=ROWS, stations=STATIONS, region=REGION, end=end)
    (folder / "study.toml").write_text(study)


def report_latency(name, served_seconds, direct_seconds):
    served = 1000 * served_seconds
    direct = 1000 * direct_seconds
    limit = 2 * direct + 20
    print(f"service: {name} takes {served:.0f} ms; a direct read {direct:.0f} ms, so the limit is {limit:.0f}")


def latencies(url, store):
    """Time requests beside reads of the same values straight from Zarr. Returns the store's steps."""
    session = requests.Session()
    times = session.get(url).json()["times"]
    group = zarr.open_group(store, mode="r")
    ghi = group["ghi"]
    std = group["ghi_std"]

    def get(path):
        session.get(f"{url}/{path}").raise_for_status()

    def read_point():
        return ghi[:, 80, 60], std[:, 80, 60]

    def read_step(step):
        return ghi[step]

    served_point = seconds_of(partial(get, "point?lat=52.1&lon=5.18"), repeats=5)
    direct_point = seconds_of(read_point, repeats=5)
    report_latency("a point's series", served_point, direct_point)

    steps = range(5, len(times), TILE_STRIDE)
    served_tiles = [seconds_of(partial(get, f"{TILE}?time={times[step]}")) for step in steps]
    direct_steps = [seconds_of(partial(read_step, step)) for step in steps]
    report_latency("a fresh tile", np.median(served_tiles), np.median(direct_steps))
    return times


def random_request(chance, times):
    """Mostly tiles, as in the viewer."""
    lat = chance.uniform(52, 52.3)
    lon = chance.uniform(5.1, 6.3)
    point = f"point?lat={lat}&lon={lon}"
    weights = {
        f"{TILE}?time={chance.choice(times)}": 14,
        TILE: 2,
        f"{point}&start=2016": 2,
        point: 1,
        "geotiff": 1,
    }
    (path,) = chance.choices(list(weights), list(weights.values()))
    return path


def client(url, times, seed):
    """Send one request after another until the time is up. Returns the status of each."""
    session = requests.Session()
    chance = random.Random(seed)
    statuses = []
    end = time.monotonic() + SECONDS
    while time.monotonic() < end:
        response = session.get(f"{url}/{random_request(chance, times)}")
        statuses.append(response.status_code)
    return statuses


def study_is_idle(root):
    (study,) = requests.get(f"{root}/api/studies").json()
    latest = study["latest"]
    if latest is None:  # The service has not run it yet.
        return True
    assert latest["state"] != "failed", latest
    return latest["state"] == "done"


def under_load(root, times, folder, server):
    """Add one day after another while the clients read, and watch the server's memory."""
    url = f"{root}/api/stores/dutch"
    last_day = np.datetime64(times[-1])
    memory = []
    with ThreadPoolExecutor(CLIENTS) as pool:
        clients = [pool.submit(client, url, times, seed) for seed in range(CLIENTS)]
        while not all(each.done() for each in clients):
            if study_is_idle(root):
                last_day += np.timedelta64(1, "D")
                write_study(folder, last_day)
                requests.post(f"{root}/api/studies/study/runs").raise_for_status()
            memory.append(server.memory_info().rss / BYTES_PER_MB)
            time.sleep(SECONDS_BETWEEN_POLLS)

    statuses = []
    for each in clients:
        statuses += each.result()
    errors = len(statuses) - statuses.count(200)
    times_now = requests.get(url).json()["times"]
    added = len(times_now) - len(times)
    # A leak would show as a rise from each third to the next.
    thirds = ", ".join(f"{np.max(part):,.0f}" for part in np.array_split(memory, 3))
    print(f"service: {len(statuses):,} requests while {added} days were added, {errors} errors")
    print(f"service: peak memory in each third of the minute: {thirds} MB")
    assert added
    assert not errors


def main():
    folder = Path(tempfile.mkdtemp())
    study = folder / "study.toml"
    write_study(folder, FIRST_END)
    subprocess.run([GRIDSOLAR, "run", study], check=True, capture_output=True)
    # With port 0 the server takes a free one, and its first line says which.
    server = psutil.Popen([GRIDSOLAR, "serve", study, "--port", "0", "--json"], stdout=subprocess.PIPE)
    try:
        root = json.loads(server.stdout.readline())["url"]
        times = latencies(f"{root}/api/stores/dutch", folder / "dutch.zarr")
        under_load(root, times, folder, server)
    finally:
        server.terminate()
        server.wait()
        shutil.rmtree(folder)


if __name__ == "__main__":
    main()
