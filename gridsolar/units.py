"""Units as people spell them, and how each becomes the unit that gridsolar stores."""

import re
import unicodedata
from dataclasses import dataclass

import numpy as np

from gridsolar.arrays import Floats

MJ = 1 / 3.6


@dataclass(frozen=True)
class Unit:
    name: str
    quantity: str
    factor: float = 1.0
    offset: float = 0.0
    #: What an amount is summed over: the row's own "step", a "day" or a "month". A rate, such as W/m², has None.
    per: str | None = None

    def stored(self, values: Floats, days: Floats | float = 1.0) -> Floats:
        """Values as a mean per day, given the days that each row covers."""
        scaled = values * self.factor + self.offset if self.offset or self.factor != 1 else values
        return scaled / days if self.per in ("step", "month") and np.any(days != 1) else scaled


_SPELLINGS: dict[Unit, str] = {
    Unit("kWh/m2", "irradiation", per="step"): "kwhm2 kwhrm2",
    Unit("MJ/m2", "irradiation", MJ, per="step"): "mjm2 mjmm mj",
    Unit("Wh/m2", "irradiation", 1e-3, per="step"): "whm2",
    Unit("J/cm2", "irradiation", MJ / 100, per="step"): "jcm2 jcmsq",
    Unit("kJ/m2", "irradiation", MJ / 1e3, per="step"): "kjm2",
    Unit("J/m2", "irradiation", MJ / 1e6, per="step"): "jm2 wsm2 wm2s",
    Unit("cal/cm2", "irradiation", MJ * 0.04184, per="step"): "calcm2 langley langleys ly",
    Unit("W/m2", "irradiation", 0.024): "wm2 wattm2 wattsm2 wattpersquaremeter wattspersquaremeter",
    Unit("kW/m2", "irradiation", 24.0): "kwm2",
    Unit("h", "duration", per="step"): "h hr hrs hour hours horas stunden",
    Unit("min", "duration", 1 / 60, per="step"): "min mins minute minutes",
    Unit("s", "duration", 1 / 3600, per="step"): "s sec seconds",
    Unit("degC", "temperature"): "c degc celsius degreec degreesc degreecelsius degreescelsius oc",
    Unit("degF", "temperature", 5 / 9, -160 / 9): "f degf fahrenheit degreesf",
    Unit("K", "temperature", 1.0, -273.15): "k kelvin",
    Unit("m/s", "speed"): "ms ms1 mps",
    Unit("km/h", "speed", 1 / 3.6): "kmh kmh1 kph",
    Unit("knots", "speed", 1852 / 3600): "kt kts kn knot knots",
    Unit("mph", "speed", 0.44704): "mph",
    Unit("degrees", "angle"): "deg degree degrees gr",
    Unit("%", "percentage"): "pct percent",
    Unit("fraction", "percentage", 100.0): "fraction",
    Unit("1", "ratio"): "1",
}
UNITS = {spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings.split()}
_PERIODS = {"day": "(per|a)?(days|day|daily|dia|d)1?", "month": "(per|a)?(month|monthly|mon|mo)1?"}


def words(text: str) -> list[str]:
    """Letters and digits alone, in lower case and without accents.

    >>> words("Radiação (W/m²)")
    ['radiacao', 'w', 'm2']
    """
    plain = unicodedata.normalize("NFKD", text.replace("%", " pct ")).lower()
    return re.findall(r"[^\W_]+", "".join(letter for letter in plain if not unicodedata.combining(letter)))


def parse_unit(text: str) -> Unit | None:
    """The unit that a text names, with any factor in front and any period behind.

    >>> parse_unit("0.1 h").factor, parse_unit("kW-hr/m^2/day").per
    (0.1, 'day')
    """
    multiple = re.match(r"\s*(\d*\.\d+|\d+)\s*(?=[^\d\s.])", text)
    factor = float(multiple[1]) if multiple else 1.0
    spelling = "".join(words(text[multiple.end() :] if multiple else text)).replace("perm2", "m2")
    unit, per = UNITS.get(spelling or ("deg" if "°" in text else "")), None
    for period, pattern in _PERIODS.items():
        base = UNITS.get(re.sub(f"{pattern}$", "", spelling))
        if unit is None and base is not None and base.per:
            unit, per = base, period
    hourly = UNITS.get(re.sub("(per)?(hour|hr|h)1?$", "", spelling))
    if unit is None and hourly and hourly.per and hourly.quantity == "irradiation":
        unit = Unit(f"{hourly.name}/h", hourly.quantity, 24 * hourly.factor)
    if unit is None:
        return None
    name = f"{f'{factor:g} ' if multiple else ''}{unit.name}{f'/{per}' if per else ''}"
    return Unit(name, unit.quantity, unit.factor * factor, unit.offset, per or unit.per)


def units_of_quantity(quantity: str) -> list[Unit]:
    """Every unit of a quantity, the stored one first."""
    return [unit for unit in _SPELLINGS if unit.quantity == quantity]
