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

    @property
    def error_attributes(self) -> dict[str, str]:
        standard = {"standard_name": f"{self.standard_name} standard_error"} if self.standard_name else {}
        return self.attributes | standard | {"long_name": f"standard error of {self.long_name}"}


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


def _yearly_sum(name: str, long_name: str) -> Variable:
    return Variable(name, long_name, "kW h m-2 year-1", "kWh/m² a year")


#: What gridsolar works out, and never reads from a table.
RESULTS = {
    variable.name: variable
    for variable in (
        _yearly_sum("ghi_p50", "yearly irradiation that half of all years exceed"),
        _yearly_sum("ghi_p90", "yearly irradiation that nine years in ten exceed"),
        _yearly_sum("ghi_interannual", "standard deviation of yearly irradiation"),
        Variable("ghi_clear", "cloud-free irradiation", "kW h m-2 day-1", "kWh/m² a day"),
        Variable("tilted", "irradiation on the tilted plane", "kW h m-2 day-1", "kWh/m² a day"),
        Variable("diffuse_share", "diffuse share of irradiation", "1"),
        Variable("weibull_shape", "Weibull shape of wind speed", "1", bounds=(0.5, inf)),
        Variable("weibull_scale", "Weibull scale of wind speed", "m s-1", "m/s", bounds=(0.01, inf)),
        Variable("power_density", "power density of the wind", "W m-2", "W/m²"),
    )
}


def described(name: str) -> Variable:
    """What is known of a variable; for one of the user's own, only its name."""
    return VARIABLES.get(name) or RESULTS.get(name) or Variable(name, name)


def label_of(name: str, units: str = "") -> str:
    """The unit for people, also of a variable's error and of its yearly mean; failing that, `units`."""
    return described(name.removesuffix("_std").removesuffix("_year")).label or ("" if units == "1" else units)
