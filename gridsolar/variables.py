"""The variables that gridsolar knows. Each describes itself, so no other file needs to ask for a variable's name.

To add one, add its record to `VARIABLES`. Readers then find its columns, and quality control, maps and stores follow.
"""

from dataclasses import dataclass, replace
from enum import Enum, auto
from math import inf

from gridsolar.units import Unit, units_of_quantity

#: The standard atmosphere cools by this many °C a metre (ISO 2533).
LAPSE_RATE = 0.0065


class Aggregation(Enum):
    """How the readings within a day make the day's value."""

    MEAN = auto()
    MAXIMUM = auto()
    MINIMUM = auto()
    #: A sum that follows the sun, so a missing hour costs as much as the sun gave in it.
    SOLAR_SUM = auto()
    #: The direction of the mean of unit vectors, since 350° and 10° average to north.
    DIRECTION = auto()


@dataclass(frozen=True)
class SolarRatio:
    """A variable as a share of what the sun could give. That varies far less with season and latitude."""

    #: The variable that the ratio is.
    name: str
    #: What the sun could give: a field of `solar.daily.Daylight`.
    divisor: str


CLEARNESS_INDEX = SolarRatio("clearness_index", divisor="irradiation")
SUNSHINE_FRACTION = SolarRatio("sunshine_fraction", divisor="hours")


@dataclass(frozen=True)
class Variable:
    name: str
    long_name: str
    #: The stored unit, as the CF conventions spell it.
    units: str = ""
    #: The same unit for people.
    label: str = ""
    standard_name: str = ""
    #: Which of the units in `gridsolar.units` a file may use for it.
    quantity: str = ""
    #: The names of its columns, in lower case and with letters and digits alone. Spaces separate them.
    aliases: str = ""
    #: Names that are also used for other things. They count only with a unit, and where no column has a surer name.
    loose_aliases: str = ""
    #: The unit of a column that names none. It is empty where too many units are in use to assume one.
    implied_unit: str = ""
    #: What a map is clipped to.
    bounds: tuple[float, float] = (-inf, inf)
    #: What a reading can be on Earth.
    possible: tuple[float, float] = (-inf, inf)
    aggregation: Aggregation = Aggregation.MEAN
    #: The form in which it is compared between stations, as in gap filling or as a secondary variable.
    solar_ratio: SolarRatio | None = None
    #: Whether maps interpolate that ratio too, in place of the variable itself.
    maps_ratio: bool = False
    #: How much it falls with each metre of height.
    lapse_rate: float = 0.0
    #: How far outside the range of its neighbours a reading may lie. With None, neighbours are not consulted.
    neighbour_margin: float | None = None

    @property
    def is_irradiation(self) -> bool:
        """Whether it is global irradiation, which the sun at the top of the atmosphere limits."""
        return self.solar_ratio is CLEARNESS_INDEX

    @property
    def is_direction(self) -> bool:
        return self.aggregation is Aggregation.DIRECTION

    @property
    def interpolated(self) -> "Variable":
        """The variable that a map's model describes: for irradiation, the clearness index."""
        if self.maps_ratio and self.solar_ratio is not None:
            return VARIABLES[self.solar_ratio.name]
        return self

    @property
    def accepted_units(self) -> list[Unit]:
        return units_of_quantity(self.quantity)

    @property
    def attributes(self) -> dict[str, str]:
        """For the CF conventions."""
        attributes = {"long_name": self.long_name, "units": self.units, "standard_name": self.standard_name}
        return {key: text for key, text in attributes.items() if text}

    @property
    def error_attributes(self) -> dict[str, str]:
        """The same for its standard error."""
        return error_attributes(self.attributes)


def error_attributes(attributes: dict[str, str]) -> dict[str, str]:
    """Those of a standard error, from those of its estimate."""
    of_error = attributes | {"long_name": f"standard error of {attributes['long_name']}"}
    if "standard_name" in attributes:
        of_error["standard_name"] = f"{attributes['standard_name']} standard_error"
    return of_error


GHI = Variable(
    "ghi",
    "global horizontal irradiation",
    units="kW h m-2 day-1",
    label="kWh/m² a day",
    standard_name="surface_downwelling_shortwave_flux_in_air",
    quantity="irradiation",
    aliases="ghi globalhorizontalirradiance globalhorizontalirradiation globalradiation globalirradiance "
    "globalirradiation globalsolarradiation solarradiation solarirradiation solarirradiance radiation irradiation "
    "irradiance globalstrahlung radiacaoglobal radiacionglobal",
    loose_aliases="rg rs rad radn srad solar solrad solarad solarrad slrrad glorad globrad globalrad global swin swd "
    "swdown shortwave shortwaveradiation incomingshortwave incomingshortwaveradiation incomingsolarradiation "
    "globalhorizontal globalhorizontalradiation globalsolarexposure solarexposure insolation pyranometer strahlung "
    "straling globalestraling rayonnement rayonnementglobal radiacion radiacionsolar radiacionsolarglobal radiacao "
    "radiacaosolar radiazione radiazioneglobale radiazionesolare 일사 일사량 합계일사량 日射量 全天日射量 总辐射",
    bounds=(0, inf),
    # The top of the atmosphere gets 13.5 at most, over the South Pole in December.
    possible=(0, 14),
    aggregation=Aggregation.SOLAR_SUM,
    solar_ratio=CLEARNESS_INDEX,
    maps_ratio=True,
    # As a clearness index. It is about the step from an overcast day to an average one.
    neighbour_margin=0.3,
)
SUNSHINE = Variable(
    "sunshine",
    "sunshine duration",
    units="h day-1",
    label="h a day",
    quantity="duration",
    aliases="sunshine sunshineduration sun ssd insolacao insolacaototal sonnenscheindauer brillosolar",
    loose_aliases="sunhours brightsunshine insolation insolacion zonneschijnduur ensoleillement "
    "일조 합계일조시간 日照時間",
    implied_unit="h",
    bounds=(0, 24),
    possible=(0, 24),
    aggregation=Aggregation.SOLAR_SUM,
    solar_ratio=SUNSHINE_FRACTION,
)
TEMPERATURE = Variable(
    "temperature",
    "mean air temperature",
    units="degC",
    label="°C",
    standard_name="air_temperature",
    quantity="temperature",
    aliases="temperature airtemperature meantemperature temperaturemean temp tmean tavg t2m",
    loose_aliases="t ta tair airtemp tempair temperatur lufttemperatur temperatuur temperatura "
    "기온 평균기온 気温 平均気温",
    implied_unit="degC",
    # Just past the records, which are -89.2 and 56.7 °C.
    possible=(-90, 60),
    lapse_rate=LAPSE_RATE,
    # Wide enough for a cold pool in a valley.
    neighbour_margin=15.0,
)
PRECIPITATION = Variable(
    "precipitation",
    "precipitation",
    units="mm day-1",
    label="mm a day",
    standard_name="lwe_precipitation_rate",
    quantity="depth",
    aliases="precipitation",
    loose_aliases="rain rainfall precip prec prcp precipitationamount niederschlag neerslag pluie precipitacion "
    "precipitacao chuva lluvia 강수량 일강수량 降水量",
    implied_unit="mm",
    bounds=(0, inf),
    # The record for 24 hours is 1,825 mm, on Réunion.
    possible=(0, 2000),
)

#: What a file can hold.
VARIABLES = {
    variable.name: variable
    for variable in (
        GHI,
        SUNSHINE,
        TEMPERATURE,
        replace(
            TEMPERATURE,
            name="temperature_max",
            long_name="maximum air temperature",
            aliases="temperaturemax maxtemperature maximumtemperature tempmax maxtemp tmax",
            loose_aliases="maxt tx maxairtemperature maximumairtemperature airtemperaturemax 최고기온 最高気温",
            aggregation=Aggregation.MAXIMUM,
        ),
        replace(
            TEMPERATURE,
            name="temperature_min",
            long_name="minimum air temperature",
            aliases="temperaturemin mintemperature minimumtemperature tempmin mintemp tmin",
            loose_aliases="mint tn minairtemperature minimumairtemperature airtemperaturemin 최저기온 最低気温",
            aggregation=Aggregation.MINIMUM,
        ),
        Variable(
            "wind_speed",
            "wind speed",
            units="m s-1",
            label="m/s",
            standard_name="wind_speed",
            quantity="speed",
            aliases="windspeed wind ws",
            loose_aliases="wspd windspd windgeschwindigkeit windsnelheid 풍속 평균풍속 風速 平均風速",
            bounds=(0, inf),
            # Only gusts and the core of the strongest cyclones pass this.
            possible=(0, 80),
        ),
        Variable(
            "wind_direction",
            "wind direction",
            units="degree",
            label="°",
            standard_name="wind_from_direction",
            quantity="angle",
            aliases="winddirection winddir wd",
            implied_unit="degrees",
            possible=(0, 360),
            aggregation=Aggregation.DIRECTION,
        ),
        Variable(
            "relative_humidity",
            "relative humidity",
            units="%",
            label="%",
            standard_name="relative_humidity",
            quantity="percentage",
            aliases="relativehumidity humidity rh",
            loose_aliases="relhum luftfeuchte humedadrelativa umidaderelativa 습도 평균상대습도 相対湿度",
            implied_unit="%",
            bounds=(0, 100),
            # A wet sensor reads a little over 100%.
            possible=(0, 105),
        ),
        PRECIPITATION,
        Variable(
            "clearness_index",
            "clearness index",
            units="1",
            quantity="ratio",
            aliases="clearnessindex clearness kt",
            implied_unit="1",
            bounds=(0, 1),
            possible=(0, 1),
        ),
        Variable(
            "sunshine_fraction",
            "sunshine fraction",
            units="1",
            quantity="ratio",
            aliases="sunshinefraction",
            implied_unit="1",
            bounds=(0, 1),
            # Refraction and rounding make a clear day a little longer than the geometric one.
            possible=(0, 1.1),
        ),
    )
}

_A_DAY = (GHI.units, GHI.label)
_A_YEAR = ("kW h m-2 year-1", "kWh/m² a year")

#: What gridsolar works out, and never reads from a table.
RESULTS = {
    variable.name: variable
    for variable in (
        Variable("ghi_p50", "yearly irradiation that half of all years exceed", *_A_YEAR),
        Variable("ghi_p90", "yearly irradiation that nine years in ten exceed", *_A_YEAR),
        Variable("ghi_interannual", "standard deviation of yearly irradiation", *_A_YEAR),
        Variable("ghi_clear", "cloud-free irradiation", *_A_DAY),
        Variable("tilted", "irradiation on the tilted plane", *_A_DAY),
        Variable("diffuse_share", "diffuse share of irradiation", "1"),
        # The lower bounds keep the moments of the distribution finite.
        Variable("weibull_shape", "Weibull shape of wind speed", "1", bounds=(0.5, inf)),
        Variable("weibull_scale", "Weibull scale of wind speed", "m s-1", "m/s", bounds=(0.01, inf)),
        Variable("power_density", "power density of the wind", "W m-2", "W/m²"),
    )
}


def described(name: object) -> Variable:
    """What is known of a variable. For one of the user's own, that is only what its name suggests.

    >>> described("ghi").interpolated.name
    'clearness_index'
    >>> described("gust_max").aggregation.name
    'MAXIMUM'
    """
    name = str(name)
    if name in VARIABLES:
        return VARIABLES[name]
    if name in RESULTS:
        return RESULTS[name]
    variable = Variable(name, name)
    if name.startswith(TEMPERATURE.name):
        variable = replace(variable, lapse_rate=LAPSE_RATE, neighbour_margin=TEMPERATURE.neighbour_margin)
    if name.endswith("_max"):
        return replace(variable, aggregation=Aggregation.MAXIMUM)
    if name.endswith("_min"):
        return replace(variable, aggregation=Aggregation.MINIMUM)
    return variable


def counts_in(name: str, unit: Unit) -> bool:
    """Whether a unit says how a variable's readings combine. Millimetres of anything but rain may not be an amount."""
    return name in VARIABLES or unit.quantity != PRECIPITATION.quantity


def label_of(name: str, units: str = "") -> str:
    """The unit for people, also of a variable's error and of its yearly mean. Failing that, it is `units`."""
    variable = described(name.removesuffix("_std").removesuffix("_year"))
    if units and f"{units} day-1" == variable.units:  # A total.
        return variable.label.removesuffix(" a day")
    if variable.label or units == "1":  # A ratio is shown with no unit.
        return variable.label
    return units
