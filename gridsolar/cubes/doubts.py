"""What a cube leaves open, and the sun cannot settle. Each gets a refusal or a warning that names the choices."""

import re

from gridsolar.errors import InputError, warn
from gridsolar.readers.clock import DAY, HOUR
from gridsolar.readers.cubes.raw import RawCube
from gridsolar.readers.cubes.steps import is_lone_step, may_be_month
from gridsolar.timestep import TimeStep

#: The CF cell methods that make something other than a sum or a mean.
OTHER_STATISTICS = ("maximum", "minimum", "range", "standard_deviation", "variance")


def question_meaning(cube: RawCube, stamps: str | None) -> None:
    """A declared unit, or `stamps`, shows that the user knows what the values cover."""
    if not cube.first.is_irradiation or cube.first.is_declared:
        return
    _check_cell_methods(cube)
    if stamps is None and _may_be_sums_of_one_hour(cube):
        _question_sums(cube)


def question_lone_step(cube: RawCube) -> None:
    """A month's mean per day looks just like a day's."""
    if cube.step is TimeStep.DAY and is_lone_step(cube.rows.parts) and may_be_month(cube.first):
        warn(
            f"{cube.first.label}: has one step, which is taken for a day. If it is a month, give `step='month'`; if it "
            "is a day, `step='day'` ends this warning."
        )


def time_methods(cube: RawCube) -> list[str]:
    """How the values were made from shorter steps, first to last: the CF cell methods that are about time."""
    return re.findall(r"\b\w*time\w*: +(?:\w+: +)*(\w+)", str(cube.first.attributes.get("cell_methods", "")))


def _check_cell_methods(cube: RawCube) -> None:
    first = cube.first
    methods = time_methods(cube)
    others = [method for method in methods if method in OTHER_STATISTICS]
    if others:
        raise InputError(
            f"{first.label}: {first.name_in_file} is a {others[0].replace('_', ' ')} over time, by its cell_methods. "
            "Give a mean or a sum."
        )
    if methods == ["point"] and cube.step is not TimeStep.HOUR and first.unit is not None and first.unit.per is None:
        declaration = f"{first.name_in_file}={first.name}:{first.unit.name}"
        raise InputError(
            f"{first.label}: {first.name_in_file} has one instant of each {cube.step}, by its cell_methods, which "
            f"makes no {cube.step}. Download all hours; or, if these are means, give `columns={declaration!r}`."
        )


def _may_be_sums_of_one_hour(cube: RawCube) -> bool:
    """A selection from ERA5's hours still holds sums of one hour each, and nothing in the file says so."""
    first = cube.first
    if not first.is_sum or first.timing.length or cube.runs is not None or not HOUR < cube.length <= DAY:
        return False
    if "GRIB_stepType" in first.attributes:
        return first.attributes["GRIB_stepType"] == "accum"
    # Older downloads lack that attribute, and are known by the name alone.
    return first.name_in_file == "ssrd" and cube.step is TimeStep.HOUR


def _question_sums(cube: RawCube) -> None:
    """Refuse them, or warn if they can be read as whole days."""
    label = cube.first.label
    name = cube.first.name_in_file
    in_joules = f"{name}=ghi:J/m2"
    if cube.step is TimeStep.HOUR:
        raise InputError(
            f"{label}: {name} has a sum every {cube.length / HOUR:g} hours, which may be of one hour, as in ERA5, or "
            f"of the whole step. Give `columns={in_joules + '/h'!r}` or `columns={in_joules!r}`."
        )
    if (cube.centres % DAY).any():
        raise InputError(
            f"{label}: {name} has one hour of each day, which makes no day. Download all hours; or, if these are "
            f"whole days, give `columns={in_joules + '/day'!r}`."
        )
    warn(
        f"{label}: each sum is taken for the day that its stamp starts. ERA5-Land's value at 00:00 is that of the day "
        "before: for it, give `stamps='end'`. To keep the dates, give `stamps='start'`."
    )
