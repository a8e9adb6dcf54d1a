"""Whatever happens to a store, and in whatever order, it holds what one fresh run on the right readings gives."""

import tempfile
import warnings
from pathlib import Path

import numpy as np
import xarray as xr
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule

from gridsolar import Grid, check_store, write_maps
from tests import made
from tests.store.damage import WAYS, damage

GHI = made.irradiation(stations=12, days=80, gaps=0)
GRID = Grid.over((3, 49, 9, 53), "1deg")
#: These are never withdrawn, so that something is always left to map.
FIRST_DAYS = slice(10, 13)
SAFE_STATIONS = 6

stations = st.integers(0, GHI.sizes["station"] - 1)
shares = st.floats(0, 1, exclude_max=True)


class Service(RuleBasedStateMachine):
    """Beside the store, it keeps the readings that were given, and which are withdrawn, in two plain arrays."""

    def __init__(self):
        super().__init__()
        self.folder = tempfile.TemporaryDirectory()
        self.store = Path(self.folder.name, "m.zarr")
        self.given = xr.full_like(GHI, np.nan)
        self.is_withdrawn = np.zeros(GHI.shape, dtype=bool)
        self.end = FIRST_DAYS.stop

    def teardown(self):
        self.folder.cleanup()

    def give(self, readings, **options):
        with warnings.catch_warnings(action="ignore"):
            write_maps(readings, GRID, self.store, made.MODEL, **options)
        self.given = GHI.copy(data=readings.reindex_like(GHI).fillna(self.given).values)

    @initialize()
    def start(self):
        self.give(GHI[FIRST_DAYS])

    @rule(days=st.integers(1, 7), silent=stations)
    def append(self, days, silent):
        if self.end < len(GHI):
            self.give(GHI[self.end : self.end + days].drop_isel(station=silent))
            self.end = min(self.end + days, len(GHI))

    @rule(when=shares)
    def late_reading(self, when):
        """It may be from before the first day."""
        gaps = np.argwhere(self.given[: self.end].isnull().values)
        if len(gaps):
            day, station = gaps[int(when * len(gaps))]
            self.give(GHI[[day], [station]])

    @rule(when=shares, station=stations, factor=st.floats(0.8, 1.0))
    def correction(self, when, station, factor):
        self.give((GHI[[int(when * self.end)], [station]] * factor).rename("ghi"))

    @rule(kind=st.sampled_from(["station", "period", "both"]), station=st.integers(SAFE_STATIONS, 11), when=shares)
    def withdrawal(self, kind, station, when):
        first = int(when * self.end)
        days = [day for day in range(first, min(first + 3, len(GHI))) if day >= FIRST_DAYS.stop] or [0]
        period = "/".join(str(GHI.indexes["time"][day].date()) for day in (days[0], days[-1]))
        text, covered = {
            "station": (f"S{station:02}", np.s_[:, station]),
            "period": (period, np.s_[days]),
            "both": (f"S{station:02}@{period}", np.s_[days, station]),
        }[kind]
        self.is_withdrawn[covered] = True
        self.give(self.given[FIRST_DAYS], withdraw=text)

    @rule()
    def all_files_again(self):
        self.give(self.given.dropna("time", how="all"))

    @rule(which=shares, how=st.sampled_from(WAYS))
    def damage_and_repair(self, which, how):
        # All but the readings themselves.
        files = sorted(path for path in self.store.rglob("*") if path.is_file() and "inputs" not in path.parts)
        damage(files[int(which * len(files))], how)
        assert not check_store(self.store)["sound"]
        with warnings.catch_warnings(action="ignore"):
            assert check_store(self.store, repair=True)["sound"]

    @invariant()
    def equals_a_fresh_run(self):
        fresh = Path(self.folder.name, "fresh.zarr")
        readings = self.given.where(~self.is_withdrawn).dropna("time", how="all").dropna("station", how="all")
        with warnings.catch_warnings(action="ignore"):
            write_maps(readings, GRID, fresh, made.MODEL, overwrite=True)
        found, expected = (xr.open_zarr(store).drop_vars("fingerprint") for store in (self.store, fresh))
        xr.testing.assert_allclose(found, expected, rtol=1e-3)
        assert check_store(self.store)["sound"]


TestService = Service.TestCase
TestService.settings = settings(max_examples=6, stateful_step_count=12)
