"""A simulated solar climate over Madagascar, on its real elevation. None of the readings is measured.

The clearness index is a logistic function of a trend plus a Gaussian random field. The trend follows the coast, the
height and the season. The field stands for passing cloud: it has an exponential covariance in space, and is independent
from day to day. Irradiation is that index times the extraterrestrial irradiation. Stations and a satellite then observe
this truth, each with its own kinds of error.

The coefficients are invented to give a plausible picture, and were fitted to nothing. The manual's figures and several
tests depend on them, on the seeds, and on the order of the random draws.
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
from gridsolar.variables import GHI

# A box around the island, and its middle, in degrees.
WEST = 43.0
SOUTH = -26.0
EAST = 51.0
NORTH = -11.5
CENTRE_LON = 47.0
CENTRE_LAT = -19.0

#: Most random points in the box fall in the sea, so this many are drawn for each station.
CANDIDATES_PER_STATION = 12
#: Between two stations, in degrees.
LEAST_SPACING = 0.2

#: The clearness index of a cloudless day, which the logistic function approaches.
CLEAREST = 0.82
#: About the mean of the clearness index. Temperature and humidity follow a day's departure from it.
USUAL_CLEARNESS = 0.55
#: The range of the cloud field's exponential covariance, in km.
CLOUD_RANGE = 250
#: More waves come closer to that covariance, and take longer.
WAVE_COUNT = 400

# Each part has its own stream of random numbers, so that asking for one never changes another.
FREQUENCY_SEED = 1
AMPLITUDE_SEED = 2
SATELLITE_SEED = 3

#: The stations report MJ/m², so the demo also shows a change of unit.
MJ_PER_KWH = 3.6
#: The standard deviation of a station's reading, as a share of the truth.
STATION_NOISE = 0.01
#: The share of readings whose decimal point has slipped, for quality control to find.
SLIP_RATE = 0.001
#: The share of readings that are lost one at a time.
LOSS_RATE = 0.04
# Every fourth station is also out of order once, for a sixth of the period.
STATIONS_PER_OUTAGE = 4
OUTAGES_IN_A_PERIOD = 6

#: The satellite's pixel, in degrees.
PIXEL = 0.15
# Its errors, as shares of the truth: a bias at the island's middle, what a degree to the north adds, and noise.
SATELLITE_BIAS = 0.04
SATELLITE_BIAS_PER_DEGREE = 0.006
SATELLITE_NOISE = 0.04


@cache
def outline() -> shapely.Geometry:
    """The coast. An island needs no borders: its outline is where the built-in elevation ends."""
    size = 1 / CELLS_IN_A_DEGREE
    west, south = np.meshgrid(np.arange(WEST, EAST, size), np.arange(SOUTH, NORTH, size))
    is_land = np.isfinite(land_elevation(west + size / 2, south + size / 2))
    west = west[is_land]
    south = south[is_land]
    # The cells overlap a little, so that rounding leaves no slivers between them.
    side = size * 1.001
    cells = shapely.box(west, south, west + side, south + side)
    islands = shapely.get_parts(shapely.union_all(cells))
    largest = max(islands, key=shapely.area)
    without_lakes = shapely.Polygon(largest.exterior)
    # Shrinking it and growing it again by less rounds off the cells' corners, and keeps the outline on land.
    rounded = without_lakes.buffer(-size).buffer(size / 2)
    return rounded.simplify(size / 8)


def stations(count: int, seed: int = 0) -> pd.DataFrame:
    """Up to `count` sites on the island, by simple sequential inhibition: a site too near an earlier one is dropped."""
    random = np.random.default_rng(seed)
    shape = (count * CANDIDATES_PER_STATION, 2)
    candidates = random.uniform((WEST, SOUTH), (EAST, NORTH), shape)
    lon, lat = candidates.round(4).T
    on_land = shapely.contains_xy(outline(), lon, lat)

    chosen: list[int] = []
    for index in np.flatnonzero(on_land).tolist():
        if len(chosen) == count:
            break
        spacing = np.hypot(lon[chosen] - lon[index], lat[chosen] - lat[index])
        if np.all(spacing > LEAST_SPACING):
            chosen.append(index)

    lon = lon[chosen]
    lat = lat[chosen]
    codes = [f"SIM{number + 1:02}" for number in range(len(chosen))]
    return pd.DataFrame({"station": codes, "lat": lat, "lon": lon, "elevation": _elevation(lon, lat)})


def true_ghi(dates: Dates, lon: Floats, lat: Floats) -> Floats:
    """Irradiation in kWh/m² a day, shaped (day, place). A date and a place have the same value in every call."""
    season = _season(dates)
    # The cloud varies more in the wet season.
    cloud_std = 0.6 + 0.15 * season
    logit = _trend(season, lon, lat) + cloud_std * _gaussian_field(dates, lon, lat)
    clearness = CLEAREST / (1 + np.exp(-logit))
    return clearness * _extraterrestrial(dates, lat)


def records(network: pd.DataFrame, dates: Dates, seed: int = 0) -> pd.DataFrame:
    """What the stations would have sent: a row for each station and day, with noise, gaps and a few faults."""
    random = np.random.default_rng(seed)
    lon = network["lon"].to_numpy()
    lat = network["lat"].to_numpy()
    truth = true_ghi(dates, lon, lat)
    columns = {"ghi_mj_m2": _measured(MJ_PER_KWH * truth, random)}
    clearness = truth / _extraterrestrial(dates, lat)
    columns |= _other_readings(network, dates, clearness, random)

    index = pd.MultiIndex.from_product([dates, network["station"]], names=["date", "station"])
    table = pd.DataFrame({name: values.ravel().round(2) for name, values in columns.items()}, index)
    # A day without irradiation is a day on which the station sent nothing.
    return table.dropna().swaplevel().reset_index()


def satellite(dates: Dates) -> xr.DataArray:
    """What a satellite would have seen of the island: every cloud, with a bias that grows to the north, and noise."""
    lon = np.arange(WEST + PIXEL / 2, EAST, PIXEL).round(3)
    lat = np.arange(SOUTH + PIXEL / 2, NORTH, PIXEL).round(3)
    pixel_lon, pixel_lat = np.meshgrid(lon, lat)
    # With a margin out to sea, a place on the coast has pixels all around it.
    footprint = outline().buffer(2 * PIXEL)
    seen = shapely.contains_xy(footprint, pixel_lon, pixel_lat)
    truth = true_ghi(dates, pixel_lon[seen], pixel_lat[seen])

    random = np.random.default_rng(SATELLITE_SEED)
    noise = SATELLITE_NOISE * random.standard_normal(truth.shape)
    degrees_north = pixel_lat[seen] - CENTRE_LAT
    bias_factor = 1 + SATELLITE_BIAS + SATELLITE_BIAS_PER_DEGREE * degrees_north
    ghi = np.full((len(dates), *seen.shape), np.nan, dtype=np.float32)
    ghi[:, seen] = truth * (bias_factor + noise)

    axes = {
        "time": dates.astype("datetime64[s]"),
        "lat": ("lat", lat, {"units": "degrees_north"}),
        "lon": ("lon", lon, {"units": "degrees_east"}),
    }
    attributes = GHI.attributes | {"source": "simulated"}
    return xr.DataArray(ghi, axes, name=GHI.name, attrs=attributes)


def _trend(season: Floats, lon: Floats, lat: Floats) -> Floats:
    """The mean of the logit, shaped (day, place): a cloudy east coast, clear highlands, and a cloudy wet season."""
    # The divide lies 0.6° east of the middle, and leans to the north-east as the island does.
    east_of_divide = lon - CENTRE_LON - 0.28 * (lat - CENTRE_LAT) - 0.6
    # From -1 in the lee to 1 on the side of the trade winds, over a few degrees.
    windward = np.tanh(east_of_divide / 1.2)
    height_km = _elevation(lon, lat) / 1000
    return 0.75 - 0.35 * windward + 0.12 * height_km - 0.3 * season


def _gaussian_field(dates: Dates, lon: Floats, lat: Floats) -> Floats:
    """A field with mean 0, variance 1 and an exponential covariance, shaped (day, place).

    This is the spectral, or randomisation, method: a sum of waves with Gaussian amplitudes, whose frequencies are drawn
    from the spectral density of the covariance. It needs no grid, so any places can be asked for.
    """
    # The spectral density of an exponential covariance is Cauchy: a normal vector over the size of a normal number.
    random = np.random.default_rng(FREQUENCY_SEED)
    vectors = random.standard_normal((3, WAVE_COUNT))
    divisors = np.abs(random.standard_normal(WAVE_COUNT))
    frequencies = vectors / divisors / CLOUD_RANGE
    phases = on_sphere(lon, lat, (CENTRE_LON, CENTRE_LAT)) @ frequencies
    waves = np.hstack([np.cos(phases), np.sin(phases)])

    # Each date seeds its own amplitudes. A seed cannot be negative, as the number of a day before 1970 is.
    days = dates.astype("datetime64[D]").astype(int) % 2**31
    amplitudes = np.empty((len(days), 2 * WAVE_COUNT))
    for row, day in enumerate(days):
        random = np.random.default_rng([AMPLITUDE_SEED, day])
        amplitudes[row] = random.standard_normal(2 * WAVE_COUNT)
    return amplitudes @ waves.T / np.sqrt(WAVE_COUNT)


def _measured(truth: Floats, random: np.random.Generator) -> Floats:
    """Irradiation as the stations record it, shaped (day, station)."""
    shape = truth.shape
    noise = STATION_NOISE * random.standard_normal(shape)
    readings = truth * (1 + noise)
    slipped = random.random(shape) < SLIP_RATE
    readings[slipped] *= 10
    lost = random.random(shape) < LOSS_RATE
    readings[lost] = np.nan

    day_count, station_count = shape
    outage_days = day_count // OUTAGES_IN_A_PERIOD
    for station in range(0, station_count, STATIONS_PER_OUTAGE):
        start = random.integers(day_count)
        readings[start : start + outage_days, station] = np.nan
    return readings


def _other_readings(
    network: pd.DataFrame, dates: Dates, clearness: Floats, random: np.random.Generator
) -> dict[str, Floats]:
    """Temperature, humidity and wind by the names of their columns, each shaped (day, station)."""
    degrees_north = network["lat"].to_numpy() - CENTRE_LAT
    elevation = network["elevation"].to_numpy()
    season = _season(dates)
    clearness_anomaly = clearness - USUAL_CLEARNESS
    temperature_noise, humidity_noise = random.standard_normal((2, *clearness.shape))

    # In °C. It is warmer near the equator, near the sea and in the sun, and the south has the stronger seasons.
    yearly_mean = 25.5 + 0.25 * degrees_north - 0.0055 * elevation
    amplitude = 2.5 - 0.15 * degrees_north
    temperature = yearly_mean + amplitude * season + 6 * clearness_anomaly + temperature_noise

    # In percent. The air is humid in the wet season and under cloud.
    humidity = 72 + 5 * season - 70 * clearness_anomaly + 4 * humidity_noise
    humidity = np.clip(humidity, 5, 100)

    # In m/s. The trade winds are strongest at the island's two ends and in the dry season, and steadiest in the north.
    weibull_scale = (3.5 + 0.05 * degrees_north**2) * (1 - 0.15 * season)
    weibull_shape = 2.6 + 0.05 * degrees_north
    wind = weibull_scale * random.weibull(weibull_shape, clearness.shape)
    return {"temperature_c": temperature, "rh_pct": humidity, "wind_m_s": wind}


def _season(dates: Dates) -> Floats:
    """From 1 at New Year, the height of the wet summer, to -1 in the dry winter. It is shaped (day, 1)."""
    since_new_year = dates - dates.astype("datetime64[Y]")
    angle = 2 * np.pi * since_new_year.astype(float) / 365
    return np.cos(angle)[:, None]


def _elevation(lon: Floats, lat: Floats) -> Floats:
    """In metres, and 0 at sea."""
    return np.nan_to_num(land_elevation(lon, lat))


def _extraterrestrial(dates: Dates, lat: Floats) -> Floats:
    return daylight(dates[:, None], lat).irradiation
