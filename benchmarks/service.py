"""The service on the 13-year Dutch store: beside direct reads, and under 20 clients during an update."""

import json
import random
import shutil
import subprocess
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import psutil
import requests
import zarr

from benchmarks.common import GRIDSOLAR, timed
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
CLIENTS, SECONDS = 20, 60
#: It covers the middle of the country.
TILE = "tiles/7/65/42.png"


def write_study(folder, end):
    (folder / "study.toml").write_text(STUDY.format(rows=ROWS, stations=STATIONS, region=REGION, end=end))


def compare(name, ours, direct):
    ours, direct = 1000 * ours, 1000 * direct
    print(f"service: {name} takes {ours:.0f} ms; a direct read {direct:.0f} ms, so the limit is {2 * direct + 20:.0f}")


def latencies(url, store):
    session, group = requests.Session(), zarr.open_group(store, mode="r")
    ghi, std, times = group["ghi"], group["ghi_std"], session.get(url).json()["times"]

    def get(path):
        session.get(f"{url}/{path}").raise_for_status()

    point, direct = (
        timed(lambda: get("point?lat=52.1&lon=5.18"), 5)[0],
        timed(lambda: (ghi[:, 80, 60], std[:, 80, 60]), 5)[0],
    )
    compare("a point's series", point, direct)
    steps = range(5, len(times), 97)
    tile = np.median([timed(lambda step=step: get(f"{TILE}?time={times[step]}"))[0] for step in steps])
    compare("a fresh tile", tile, np.median([timed(lambda step=step: ghi[step])[0] for step in steps]))
    return times


def client(url, times, seed):
    """Mostly tiles, as in the viewer. Returns the status of each request."""
    session, chance, statuses, end = requests.Session(), random.Random(seed), [], time.monotonic() + SECONDS
    while time.monotonic() < end:
        place = f"point?lat={chance.uniform(52, 52.3)}&lon={chance.uniform(5.1, 6.3)}"
        paths = [f"{TILE}?time={chance.choice(times)}", TILE, f"{place}&start=2016", place, "geotiff"]
        statuses.append(session.get(f"{url}/{chance.choices(paths, [14, 2, 2, 1, 1])[0]}").status_code)
    return statuses


def under_load(root, times, folder, server):
    url, memory, days = f"{root}/api/stores/dutch", [], 0
    with ThreadPoolExecutor(CLIENTS) as pool:
        clients = [pool.submit(client, url, times, seed) for seed in range(CLIENTS)]
        while not all(each.done() for each in clients):
            latest = requests.get(f"{root}/api/studies").json()[0]["latest"]
            assert latest is None or latest["state"] != "failed", latest
            if latest is None or latest["state"] == "done":
                days += 1
                write_study(folder, np.datetime64(times[-1]) + days)
                requests.post(f"{root}/api/studies/study/runs").raise_for_status()
            memory.append(server.memory_info().rss / 1e6)
            time.sleep(0.5)
    statuses, added = (
        [status for each in clients for status in each.result()],
        len(requests.get(url).json()["times"]) - len(times),
    )
    thirds = ", ".join(f"{np.max(part):,.0f}" for part in np.array_split(memory, 3))
    errors = len(statuses) - statuses.count(200)
    print(f"service: {len(statuses):,} requests while {added} days were added, {errors} errors")
    print(f"service: peak memory in each third of the minute: {thirds} MB")
    assert added
    assert not errors


def main():
    folder = Path(tempfile.mkdtemp())
    write_study(folder, "2016-05-31")
    subprocess.run([GRIDSOLAR, "run", folder / "study.toml"], check=True, capture_output=True)
    server = psutil.Popen([GRIDSOLAR, "serve", folder / "study.toml", "--port", "0", "--json"], stdout=subprocess.PIPE)
    try:
        root = json.loads(server.stdout.readline())["url"]
        under_load(root, latencies(f"{root}/api/stores/dutch", folder / "dutch.zarr"), folder, server)
    finally:
        server.terminate()
        server.wait()
        shutil.rmtree(folder)


if __name__ == "__main__":
    main()
