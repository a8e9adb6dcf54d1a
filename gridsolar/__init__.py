"""Solar-resource maps with an honest error, from gappy station records and satellite cubes.

The names listed here are the public interface. Each is imported when first used, so that the command line starts fast.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from gridsolar.errors import GridsolarWarning, InputError
from gridsolar.version import __version__

if TYPE_CHECKING:
    from gridsolar.engine.grid import Grid as Grid
    from gridsolar.geostat.models import Model as Model
    from gridsolar.io.stations.reading import read_stations as read_stations
    from gridsolar.studies.atlas import solar_atlas as solar_atlas
    from gridsolar.studies.clear_sky import clear_sky as clear_sky
    from gridsolar.studies.clearness import clearness_index as clearness_index
    from gridsolar.studies.clearness import read_cube as read_cube
    from gridsolar.studies.cube_store import write_cube as write_cube
    from gridsolar.studies.design import design_network as design_network
    from gridsolar.studies.exporting import export as export
    from gridsolar.studies.extracting import area_mean as area_mean
    from gridsolar.studies.extracting import series_at as series_at
    from gridsolar.studies.filling import fill_gaps as fill_gaps
    from gridsolar.studies.fitting import fit as fit
    from gridsolar.studies.ingesting import write_stations as write_stations
    from gridsolar.studies.kriging import krige as krige
    from gridsolar.studies.learning import compare_regressors as compare_regressors
    from gridsolar.studies.mapping import write_maps as write_maps
    from gridsolar.studies.reporting import write_report as write_report
    from gridsolar.studies.results import write_results as write_results
    from gridsolar.studies.scikit import KrigingRegressor as KrigingRegressor
    from gridsolar.studies.screening import quality_flags as quality_flags
    from gridsolar.studies.simulation import simulate as simulate
    from gridsolar.studies.site import site_summary as site_summary
    from gridsolar.studies.validation import cross_validate as cross_validate
    from gridsolar.studies.validation import validate as validate
    from gridsolar.studies.variography import variogram as variogram
    from gridsolar.studies.wind import wind_climate as wind_climate

_HOMES = {
    "Grid": "engine.grid",
    "KrigingRegressor": "studies.scikit",
    "Model": "geostat.models",
    "area_mean": "studies.extracting",
    "clear_sky": "studies.clear_sky",
    "clearness_index": "studies.clearness",
    "compare_regressors": "studies.learning",
    "cross_validate": "studies.validation",
    "design_network": "studies.design",
    "export": "studies.exporting",
    "fill_gaps": "studies.filling",
    "fit": "studies.fitting",
    "krige": "studies.kriging",
    "quality_flags": "studies.screening",
    "read_cube": "studies.clearness",
    "read_stations": "io.stations.reading",
    "series_at": "studies.extracting",
    "simulate": "studies.simulation",
    "site_summary": "studies.site",
    "solar_atlas": "studies.atlas",
    "validate": "studies.validation",
    "variogram": "studies.variography",
    "wind_climate": "studies.wind",
    "write_cube": "studies.cube_store",
    "write_maps": "studies.mapping",
    "write_report": "studies.reporting",
    "write_results": "studies.results",
    "write_stations": "studies.ingesting",
}
__all__ = ["GridsolarWarning", "InputError", "__version__"]
__all__ += list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'gridsolar' has no attribute {name!r}")
    return getattr(import_module(f"gridsolar.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
