"""Which codes name one station. People and spreadsheets change a code's case, its spaces and its zeros."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable

import numpy as np
import pandas as pd

from gridsolar.spatial.place_columns import SAME_STATION_DEGREES

#: What a spreadsheet makes of a whole number, as in 260.0.
_WHOLE_NUMBER = re.compile(r"(\d+)[.,]0+")
#: Two rows of one list are two places if they differ by more than single precision would make them, in degrees.
SAME_ROW_DEGREES = 2e-5


def loosely(code: str) -> str:
    """What all spellings of a code have in common.

    >>> loosely("De Bilt"), loosely("06260"), loosely("260.0")
    ('debilt', '6260', '260')
    """
    code = "".join(code.casefold().split())
    return _without_decimals(code).lstrip("0")


def _without_decimals(code: str) -> str:
    number = _WHOLE_NUMBER.fullmatch(code)
    if number:
        return number[1]
    return code


class AnySpelling(frozenset[str]):
    """Codes, among which one is found however it is spelt."""

    def __init__(self, codes: Iterable[str]) -> None:
        self._loose = {loosely(code) for code in self}

    def __contains__(self, code: object) -> bool:
        return loosely(str(code)) in self._loose


def respellings(codes: Collection[str], lists: list[pd.DataFrame], preferred: Collection[str] = ()) -> dict[str, str]:
    """From each other spelling of a station, among `codes` or in the lists, to the one of `codes` that it goes by.

    The lists are in order of trust, and have `lat` and `lon`. Codes that they put at different places stay apart.
    """
    spellings: dict[str, set[str]] = defaultdict(set)
    for code in {*codes, *(code for listed in lists for code in listed.index)}:
        spellings[loosely(code)].add(code)
    varied = [alike for alike in spellings.values() if len(alike) > 1 and any(code in codes for code in alike)]
    if not varied:
        return {}
    places = _places_by_code(lists)
    renamed: dict[str, str] = {}
    for alike in varied:
        used = [code for code in alike if code in codes]
        if _are_apart(alike, used, places):
            continue
        # The choice must not depend on the order of the files. The longest has lost no zeros or spaces.
        chosen = min(used, key=lambda code: (code not in preferred, code != _without_decimals(code), -len(code), code))
        renamed |= dict.fromkeys(alike - {chosen}, chosen)
    return renamed


def _places_by_code(lists: list[pd.DataFrame]) -> dict[str, dict[int, np.ndarray]]:
    """For each code, its latitude and longitude by the position of each list that gives them."""
    places: dict[str, dict[int, np.ndarray]] = defaultdict(dict)
    for position, listed in enumerate(lists):
        for code, place in zip(listed.index, listed[["lat", "lon"]].to_numpy(float), strict=True):
            if np.isfinite(place).all():
                places[code][position] = place
    return places


def _are_apart(alike: set[str], used: list[str], places: dict[str, dict[int, np.ndarray]]) -> bool:
    by_list = defaultdict(list)
    for code in alike:
        for position, place in places[code].items():
            by_list[position].append(place)
    if any(_spread(of_one_list) > SAME_ROW_DEGREES for of_one_list in by_list.values()):
        return True
    # Two networks may both have a station 433, and write it differently.
    most_trusted = [places[code][min(places[code])] for code in used if places[code]]
    return _spread(most_trusted) > SAME_STATION_DEGREES


def _spread(places: list[np.ndarray]) -> float:
    if len(places) < 2:
        return 0.0
    return float(np.ptp(places, axis=0).max())
