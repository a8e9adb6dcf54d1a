"""The variables that gridsolar knows, in the units that it stores."""

from dataclasses import dataclass
from math import inf


@dataclass(frozen=True)
class Variable:
    name: str
    long_name: str
    #: For files, as the CF conventions spell them.
    units: str = ""
    #: For people.
    label: str = ""
    standard_name: str = ""
    #: What a map is clipped to.
    bounds: tuple[float, float] = (-inf, inf)
    #: What a reading can be on Earth.
    possible: tuple[float, float] = (-inf, inf)

    @property
    def attributes(self) -> dict[str, str]:
        described = {"long_name": self.long_name, "units": self.units, "standard_name": self.standard_name}
        return {key: text for key, text in described.items() if text}


def _temperature(name: str, long_name: str) -> Variable:
    return Variable(name, long_name, "degC", "°C", "air_temperature", possible=(-90, 60))


VARIABLES = {
    variable.name: variable
    for variable in (
        Variable(
            "ghi",
            "global horizontal irradiation",
            "kW h m-2 day-1",
            "kWh/m² a day",
            "surface_downwelling_shortwave_flux_in_air",
            bounds=(0, inf),
            possible=(0, 14),
        ),
        Variable("sunshine", "sunshine duration", "h day-1", "h a day", bounds=(0, 24), possible=(0, 24)),
        _temperature("temperature", "mean air temperature"),
        _temperature("temperature_max", "maximum air temperature"),
        _temperature("temperature_min", "minimum air temperature"),
        Variable("wind_speed", "wind speed", "m s-1", "m/s", "wind_speed", bounds=(0, inf), possible=(0, 80)),
        Variable("wind_direction", "wind direction", "degree", "°", "wind_from_direction", possible=(0, 360)),
        Variable("relative_humidity", "relative humidity", "%", "%", "relative_humidity", (0, 100), (0, 105)),
        Variable("clearness_index", "clearness index", "1", bounds=(0, 1), possible=(0, 1)),
        Variable("sunshine_fraction", "sunshine fraction", "1", bounds=(0, 1), possible=(0, 1.1)),
    )
}


def described(name: str) -> Variable:
    """What is known of a variable; for one of the user's own, only its name."""
    return VARIABLES.get(name) or Variable(name, name)
