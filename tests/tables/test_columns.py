import ast
import re

import pytest

from gridsolar import InputError
from gridsolar.tables.columns import declared_columns, meaning_of, unit_remedy
from gridsolar.units import parse_unit
from gridsolar.variables import VARIABLES


@pytest.mark.parametrize("variable", VARIABLES.values(), ids=list(VARIABLES))
def test_a_variable_is_found_by_what_its_record_says(variable):
    for name in (variable.name, *variable.aliases.split()):
        meaning = meaning_of(name.upper())
        assert (meaning.variable, meaning.unit) == (variable.name, parse_unit(variable.implied_unit))
    for unit in variable.accepted_units:
        assert meaning_of(f"{variable.name} ({unit.name})").unit == unit


@pytest.mark.parametrize(
    ("name", "written", "stored"),
    [
        ("GHI (MJ m-2 d-1)", 18, 5),
        ("ghi_j_cm2", 1800, 5),
        ("Radiation, langleys", 1000, 11.6222),
        ("ghi W/m²", 250, 6),
        ("ghi kJ/m2/h", 900, 6),
        ("Sunshine in 0.1 h", 55, 5.5),
        ("Tmax (°F)", 212, 100),
        ("wind_knots", 10, 5.1444),
    ],
)
def test_a_unit_in_a_name_becomes_the_stored_one(name, written, stored):
    assert meaning_of(name).unit.stored(written) == pytest.approx(stored, abs=1e-4)


def test_the_advice_for_a_unit_can_be_followed():
    advice = re.search("`columns=(.*)`", unit_remedy("Sun's = Q", "ghi"))[1]
    [meaning] = declared_columns(ast.literal_eval(advice)).values()
    assert (meaning.variable, meaning.unit.name) == ("ghi", "kWh/m2")


@pytest.mark.parametrize(
    ("text", "message"), [("Q", "Cannot read"), ("Q=ghi", "needs a unit"), ("Q=ghi:m/s", "not a unit of ghi")]
)
def test_a_wrong_declaration_names_the_parameter(text, message):
    with pytest.raises(InputError, match=message) as refusal:
        declared_columns(text)
    assert refusal.value.parameters == ("columns",)
