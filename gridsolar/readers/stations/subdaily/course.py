"""What is said and done when stations' readings within days do not follow the sun."""

from typing import NamedTuple

from gridsolar.errors import InputError, listing, warn
from gridsolar.readers.clock import DAY, HOUR, SECONDS_PER_DEGREE
from gridsolar.readers.daily_course import LEAST_LAG
from gridsolar.readers.plausibility import Fault, Kind
from gridsolar.readers.stations.subdaily.series import Series
from gridsolar.readers.stations.subdaily.slots import around_zero

#: What was done with a station that is faulty, if the others are not.
_OUTCOMES = {
    Kind.RUNNING_SUM: "They were left out.",
    Kind.SHIFTED_CLOCK: "Its days were made around the middle of its light.",
    Kind.LIGHT_AT_NIGHT: "All of it was counted.",
}


class Finding(NamedTuple):
    series: Series
    name: str
    lon: float
    fault: Fault


def report_findings(findings: list[Finding], stations: int) -> None:
    """Refuse a sure fault that most of the stations with irradiation have, and warn of any other."""
    for kind, outcome in _OUTCOMES.items():
        alike = [finding for finding in findings if finding.fault.kind is kind]
        sure = [finding for finding in alike if finding.fault.is_sure]
        if len({finding.series.code for finding in sure}) > stations / 2:
            raise InputError(f"{_seen(sure)}. {_remedy(sure[0])}")
        if alike:
            warn(f"{_seen(alike)}. {outcome} {_remedy(alike[0])}")


def _seen(findings: list[Finding]) -> str:
    first = findings[0]
    codes = listing(dict.fromkeys(finding.series.code for finding in findings))
    return f"{first.series.label}: {first.name} of station {codes} gives {first.fault.seen}"


def _remedy(finding: Finding) -> str:
    fault = finding.fault
    if fault.kind is Kind.RUNNING_SUM:
        return "Give each step's own amount, which is its rise over the step before."
    if fault.kind is Kind.LIGHT_AT_NIGHT:
        return "Check the times, the latitude, and that the column holds sunlight."
    lag = fault.lag * HOUR
    if abs(lag - finding.series.length) < LEAST_LAG * HOUR / 2 and finding.series.stamps == "start":
        return "If its times name the end of each step, give `stamps='end'`."
    # A longitude with the wrong sign puts the sun twice as far off as Greenwich would.
    lag_if_mirrored = around_zero(lag - 2 * finding.lon * SECONDS_PER_DEGREE, DAY)
    if abs(lag_if_mirrored) < LEAST_LAG * HOUR / 2:
        return f"The light fits the longitude {-finding.lon:g}. Correct its sign, in the file or in `stations`."
    return "Its times are given as UTC. If they are local, write them with their true offset or none; else check lon."
