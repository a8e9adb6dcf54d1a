"""Units as people spell them, and how each becomes the unit that gridsolar stores."""

import re
import unicodedata
from dataclasses import dataclass, replace

import numpy as np

from gridsolar.arrays import Floats

#: One MJ in kWh.
MJ = 1 / 3.6


@dataclass(frozen=True)
class Unit:
    name: str
    quantity: str
    #: The stored value is the written one times the factor, plus the offset.
    factor: float = 1.0
    offset: float = 0.0
    #: What an amount is summed over: the row's own "step", a "day" or a "month". A rate, such as W/m², has None.
    per: str | None = None

    def stored(self, values: Floats, days: Floats | float = 1.0) -> Floats:
        """Values as a mean per day, given the days that each row covers."""
        # Values that are already in the stored unit are not copied.
        if self.offset or self.factor != 1:
            values = values * self.factor + self.offset
        if self.per in ("step", "month") and np.any(days != 1):
            values = values / days
        return values


#: Each unit's spellings, with their `words` run together. The stored unit of a quantity comes first.
_SPELLINGS: dict[Unit, str] = {
    # Irradiation is stored in kWh/m² a day.
    Unit("kWh/m2", "irradiation", per="step"): "kwhm2 kwhrm2",
    Unit("MJ/m2", "irradiation", MJ, per="step"): "mjm2 mjmm mj megajoulesm2",
    Unit("Wh/m2", "irradiation", 1e-3, per="step"): "whm2 whrm2",
    Unit("J/cm2", "irradiation", MJ / 100, per="step"): "jcm2 jcmsq",
    Unit("kJ/m2", "irradiation", MJ / 1e3, per="step"): "kjm2",
    Unit("J/m2", "irradiation", MJ / 1e6, per="step"): "jm2 wsm2 wm2s",
    # The thermochemical calorie is 4.184 J.
    Unit("cal/cm2", "irradiation", MJ * 0.04184, per="step"): "calcm2 langley langleys ly lys",
    # A mean power lasts the 24 hours of the day.
    Unit("W/m2", "irradiation", 0.024): "wm2 wattm2 wattsm2",
    Unit("kW/m2", "irradiation", 24.0): "kwm2",
    Unit("h", "duration", per="step"): "h hr hrs hour hours horas stunden",
    Unit("min", "duration", 1 / 60, per="step"): "min mins minute minutes",
    Unit("s", "duration", 1 / 3600, per="step"): "s sec seconds",
    # A kilogram of water covers a square metre to a millimetre, as a litre does.
    Unit("mm", "depth", per="step"): "mm millimetres millimeters kgm2 lm2",
    Unit("inches", "depth", 25.4, per="step"): "inch inches",
    Unit("degC", "temperature"): "c degc celsius degreec degreesc degreecelsius degreescelsius oc",
    Unit("degF", "temperature", 5 / 9, -160 / 9): "f degf fahrenheit degreesf",
    Unit("K", "temperature", 1.0, -273.15): "k kelvin",
    Unit("m/s", "speed"): "ms ms1 mps msec meterspersecond metrespersecond",
    Unit("km/h", "speed", 1 / 3.6): "kmh kmh1 kph",
    # A nautical mile is 1,852 m, and a statute mile 1,609.344 m.
    Unit("knots", "speed", 1852 / 3600): "kt kts kn knot knots",
    Unit("mph", "speed", 0.44704): "mph",
    Unit("degrees", "angle"): "deg degree degrees gr",
    Unit("%", "percentage"): "pct percent",
    Unit("fraction", "percentage", 100.0): "fraction",
    Unit("1", "ratio"): "1",
}
UNITS = {spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings.split()}

# How a period ends a spelling. The 1 is what is left of an exponent, as in "MJ m-2 d-1".
_PERIODS = {"day": "(per|a)?(days|day|daily|dia|d)1?$", "month": "(per|a)?(month|monthly|mon|mo)1?$"}
_PER_HOUR = "(per)?(hour|hr|h)1?$"
_SQUARE_METRE = re.compile("(per)?(m2|sqm|squaremet(er|re))")
_TENTHS = re.compile(r"^\W*(1[/ ]10\b|tenths( of)?( an?\b)?)", re.IGNORECASE)
#: A number with a unit behind it, as in "0.1 h". On its own, 1 is a unit.
_MULTIPLE = re.compile(r"\s*(\d*\.\d+|\d+)\s*(?=[^\d\s.])")


def words(text: str) -> list[str]:
    """Letters and digits alone, in lower case and without accents.

    >>> words("Radiação (W/m²)")
    ['radiacao', 'w', 'm2']
    """
    text = text.replace("%", " pct ")
    # This parts each accent from its letter, and makes ² into 2.
    decomposed = unicodedata.normalize("NFKD", text).lower()
    letters = [letter for letter in decomposed if not unicodedata.combining(letter)]
    return re.findall(r"[^\W_]+", "".join(letters))


def parse_unit(text: str) -> Unit | None:
    """The unit that a text names, with any factor in front and any period behind.

    >>> parse_unit("0.1 h").factor, parse_unit("kW-hr/m^2/day").per
    (0.1, 'day')
    """
    # With its bracket, "(0.1 h)" would not be seen to start with a number.
    text = _TENTHS.sub("0.1 ", text).lstrip("([ ")
    multiple = _MULTIPLE.match(text)
    if multiple is None:
        return _unit_named(text)
    unit = _unit_named(text[multiple.end() :])
    if unit is None:
        return None
    factor = float(multiple[1])
    return replace(unit, name=f"{factor:g} {unit.name}", factor=unit.factor * factor)


def units_of_quantity(quantity: str) -> list[Unit]:
    """Every unit of a quantity, the stored one first."""
    return [unit for unit in _SPELLINGS if unit.quantity == quantity]


def _unit_named(text: str) -> Unit | None:
    spelling = _SQUARE_METRE.sub("m2", "".join(words(text)))
    if not spelling and "°" in text:
        return UNITS["deg"]
    if spelling in UNITS:
        return UNITS[spelling]
    for period, ending in _PERIODS.items():
        amount = _amount_before(ending, spelling)
        if amount is not None:
            return replace(amount, name=f"{amount.name}/{period}", per=period)
    amount = _amount_before(_PER_HOUR, spelling)
    if amount is not None and amount.quantity in ("irradiation", "depth"):
        # Energy or rain in an hour is a rate, whatever step the rows have.
        return Unit(f"{amount.name}/h", amount.quantity, 24 * amount.factor)
    return None


def _amount_before(ending: str, spelling: str) -> Unit | None:
    """The unit in front of a period, if it is one that sums over time."""
    unit = UNITS.get(re.sub(ending, "", spelling))
    if unit is None or unit.per is None:
        return None
    return unit
