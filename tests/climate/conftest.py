import pytest

import gridsolar


@pytest.fixture(scope="package")
def usa(data):
    """The contiguous states."""
    folder = data / "stations/usa"
    stations = gridsolar.read_stations(folder / "observations.csv.gz", stations=folder / "stations.csv")
    return stations.isel(station=((stations.lat > 24) & (stations.lat < 50)).values)
