"""Simulated sunlight from textbook formulas, which owe nothing to gridsolar's own."""

import numpy as np
import pandas as pd


def _declination(times):
    """Cooper's formula."""
    return np.radians(23.45 * np.sin(2 * np.pi * (284 + times.day_of_year.to_numpy()) / 365))


def days(start, count, stations=1, lat=52.0, clearness=(0.2, 0.7), seed=0):
    """A long table with `ghi` in kWh/m², from equation 21 of FAO 56."""
    dates = pd.date_range(start, periods=count).repeat(stations)
    number = np.tile(np.arange(stations), count)
    tilt = _declination(dates)
    phi = np.radians(lat)
    sunset = np.arccos(np.clip(-np.tan(phi) * np.tan(tilt), -1, 1))
    nearness = 1 + 0.033 * np.cos(2 * np.pi * dates.day_of_year.to_numpy() / 365)
    geometry = sunset * np.sin(phi) * np.sin(tilt) + np.cos(phi) * np.cos(tilt) * np.sin(sunset)
    extraterrestrial = 24 / np.pi * 1.361 * nearness * geometry
    ghi = extraterrestrial * np.random.default_rng(seed).uniform(*clearness, len(dates))
    codes = [f"S{each}" for each in number]
    table = {"station": codes, "lat": lat, "lon": 5 + number / 10, "date": dates, "ghi": ghi}
    return pd.DataFrame(table).assign(day_length=sunset * 24 / np.pi)


def column(table, name, factor=1.0):
    """A table of `days` as a file would hold it."""
    return table[["station", "lat", "lon", "date"]].assign(**{name: table["ghi"] * factor})


def hours(lat, lon, start="2021-03-27", count=6, code="A", minutes=60):
    """Whole local days, stamped in UTC at the start of each step. The index is the local day."""
    local = pd.date_range(start, periods=count * 1440 // minutes, freq=f"{minutes}min")
    ahead = round(lon / 15)
    solar_hour = local.hour.to_numpy() + (local.minute.to_numpy() + minutes / 2) / 60 + lon / 15 - ahead
    angle = np.radians(15 * (solar_hour - 12))
    tilt = _declination(local)
    sine = np.sin(np.radians(lat)) * np.sin(tilt) + np.cos(np.radians(lat)) * np.cos(tilt) * np.cos(angle)
    clearness = np.random.default_rng(1).uniform(0.35, 0.7, count).repeat(1440 // minutes)
    table = {
        "station": code,
        "lat": lat,
        "lon": lon,
        "time": (local - pd.Timedelta(hours=ahead)).strftime("%Y-%m-%dT%H:%MZ"),
        "ghi_w_m2": (1361 * clearness * sine.clip(0)).round(1),
        "temp_c": (20 + 8 * np.cos(angle - 0.5)).round(2),
    }
    return pd.DataFrame(table, index=local.floor("D"))


def frame(table):
    """Without the index, which would be taken for the dates."""
    return table.reset_index(drop=True)


def daily_ghi(table):
    return table["ghi_w_m2"].groupby(level=0).mean() * 0.024
