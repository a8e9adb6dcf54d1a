"""A simulated solar climate over Madagascar, on its real elevation. None of the readings is measured.

An island needs no borders: its outline is where the built-in elevation ends.
"""

from functools import cache

import numpy as np
import pandas as pd
import shapely
import xarray as xr

from gridsolar.arrays import Dates, Floats
from gridsolar.geostat.sites import on_sphere
from gridsolar.solar.daily import daylight
from gridsolar.spatial.elevation import CELLS_IN_A_DEGREE, land_elevation
from gridsolar.variables import described

BOUNDS = (43.0, -26.0, 51.0, -11.5)
CENTRE = (47.0, -19.0)
WAVES = 400
#: Of the satellite, in degrees.
PIXEL = 0.15


@cache
def outline() -> shapely.Geometry:
    size = 1 / CELLS_IN_A_DEGREE
    lon, lat = np.meshgrid(np.arange(BOUNDS[0], BOUNDS[2], size), np.arange(BOUNDS[1], BOUNDS[3], size))
    land = np.isfinite(land_elevation(lon + size / 2, lat + size / 2))
    cells = shapely.box(lon[land], lat[land], lon[land] + size * 1.001, lat[land] + size * 1.001)
    island = max(shapely.get_parts(shapely.union_all(cells)), key=lambda part: part.area)
    return shapely.Polygon(island.exterior).buffer(-size).buffer(size / 2).simplify(size / 8)


def stations(count: int, seed: int = 0) -> pd.DataFrame:
    """Sites on the island, none crowding another."""
    random = np.random.default_rng(seed)
    lon, lat = random.uniform(BOUNDS[:2], BOUNDS[2:], (count * 12, 2)).T.round(4)
    on_land = shapely.contains_xy(outline(), lon, lat)
    chosen: list[int] = []
    for index in np.flatnonzero(on_land).tolist():
        if len(chosen) < count and np.all(np.hypot(lon[chosen] - lon[index], lat[chosen] - lat[index]) > 0.2):
            chosen.append(index)
    codes = [f"SIM{number + 1:02}" for number in range(len(chosen))]
    lon, lat = lon[chosen], lat[chosen]
    return pd.DataFrame(
        {"station": codes, "lat": lat, "lon": lon, "elevation": np.nan_to_num(land_elevation(lon, lat))}
    )


def true_ghi(dates: Dates, lon: Floats, lat: Floats) -> Floats:
    """kWh/m² a day, shaped (day, place): a cloudy east coast, clear highlands, a wet season, and passing weather."""
    season = _season(dates)
    windward = np.tanh((lon - CENTRE[0] - 0.28 * (lat - CENTRE[1]) - 0.6) / 1.2)
    height = np.nan_to_num(land_elevation(lon, lat)) / 1000
    climate = 0.75 - 0.35 * windward + 0.12 * height - 0.3 * season
    cloud = (0.6 + 0.15 * season) * _weather(dates, on_sphere(lon, lat, CENTRE))
    return 0.82 / (1 + np.exp(-climate - cloud)) * daylight(dates[:, None], lat).irradiation


def records(network: pd.DataFrame, dates: Dates, seed: int = 0) -> pd.DataFrame:
    """What the stations would have sent: noisy, with days lost, outages, and a few faulty readings."""
    random = np.random.default_rng(seed)
    ghi = 3.6 * true_ghi(dates, network["lon"].to_numpy(), network["lat"].to_numpy())
    ghi *= 1 + 0.01 * random.standard_normal(ghi.shape)
    ghi[random.random(ghi.shape) < 0.001] *= 10
    ghi[random.random(ghi.shape) < 0.04] = np.nan
    for station in range(0, len(network), 4):
        start = random.integers(len(dates))
        ghi[start : start + len(dates) // 6, station] = np.nan
    index = pd.MultiIndex.from_product([dates, network["station"]], names=["date", "station"])
    columns = {"ghi_mj_m2": ghi, **_other_readings(network, dates, random)}
    table = pd.DataFrame({name: values.ravel().round(2) for name, values in columns.items()}, index)
    return table.dropna().swaplevel().reset_index()


def satellite(dates: Dates) -> xr.DataArray:
    """What a satellite would have seen of the island: every cloud, with a bias that grows to the north, and noise."""
    lon, lat = (np.arange(BOUNDS[i] + PIXEL / 2, BOUNDS[i + 2], PIXEL).round(3) for i in (0, 1))
    east, north = np.meshgrid(lon, lat)
    seen = shapely.contains_xy(outline().buffer(2 * PIXEL), east, north)
    truth = true_ghi(dates, east[seen], north[seen])
    noise = 0.04 * np.random.default_rng(3).standard_normal(truth.shape)
    ghi = np.full((len(dates), *seen.shape), np.nan, dtype=np.float32)
    ghi[:, seen] = truth * (1.04 + 0.006 * (north[seen] - CENTRE[1]) + noise)
    axes = {
        "time": dates.astype("datetime64[s]"),
        "lat": ("lat", lat, {"units": "degrees_north"}),
        "lon": ("lon", lon, {"units": "degrees_east"}),
    }
    return xr.DataArray(ghi, axes, name="ghi", attrs=described("ghi").attributes | {"source": "simulated"})


def _other_readings(network: pd.DataFrame, dates: Dates, random: np.random.Generator) -> dict[str, Floats]:
    """Cool highlands, a humid and cloudy east, and trade winds that are strongest at the island's two ends."""
    lon, lat, height = (network[name].to_numpy() for name in ("lon", "lat", "elevation"))
    sunny = true_ghi(dates, lon, lat) / daylight(dates[:, None], lat).irradiation - 0.55
    season, noise = _season(dates), random.standard_normal((2, *sunny.shape))
    north = lat - CENTRE[1]
    scale = (3.5 + 0.05 * north**2) * (1 - 0.15 * season)
    return {
        "temperature_c": 25.5 + 0.25 * north - 0.0055 * height + (2.5 - 0.15 * north) * season + 6 * sunny + noise[0],
        "rh_pct": np.clip(72 + 5 * season - 70 * sunny + 4 * noise[1], 5, 100),
        "wind_m_s": scale * random.weibull(2.6 + 0.05 * north, sunny.shape),
    }


def _season(dates: Dates) -> Floats:
    """1 at the height of the wet summer, shaped (day, 1)."""
    return np.cos(2 * np.pi * (dates - dates.astype("datetime64[Y]")).astype(float) / 365)[:, None]


def _weather(dates: Dates, position: Floats) -> Floats:
    """A sum of random waves with an exponential covariance of range 250 km. A date always has the same weather."""
    random = np.random.default_rng(1)
    frequencies = random.standard_normal((3, WAVES)) / np.abs(random.standard_normal(WAVES)) / 250
    days = dates.astype("datetime64[D]").astype(int) % 2**31
    amplitudes = np.array([np.random.default_rng([2, day]).standard_normal(2 * WAVES) for day in days])
    phases = position @ frequencies
    return amplitudes @ np.hstack([np.cos(phases), np.sin(phases)]).T / np.sqrt(WAVES)
