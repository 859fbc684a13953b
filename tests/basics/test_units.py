import math
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from plugin.basics.display import chainage_label, displayed
from plugin.basics.errors import InputError
from plugin.basics.units import UNITS, parse_chainage, parse_number, parse_quantity
from tests.builders import refusal


@pytest.mark.parametrize(
    ("text", "kind", "value"),
    [
        ("400000 m3/d", "flow", 4.62963),
        ("400 000 m³/d", "flow", 4.62963),
        ("40万m³/d", "flow", 4.62963),
        ("40 万吨/日", "flow", 4.62963),
        ("２０　ｌ／ｓ", "flow", 0.02),
        ("1 MGD", "flow", 0.0438126),
        ("100 gpm", "flow", 0.00630902),
        ("86.4 ML/d", "flow", 1),
        ("0.2", "flow", 0.2),
        ("12 in", "length", 0.3048),
        ("1。5 米", "length", 1.5),
        ("−3,5 m", "length", -3.5),
        ("150 psi", "pressure", 1_034_214),
        ("10 bar", "head", 101.937),
        ("10 %", "share", 0.1),
        ("50 °F", "temperature", 10),
        ("10 ℃", "temperature", 10),
        ("1.004e-6 m2/s", "viscosity", 1.004e-6),
    ],
)
def test_quantities_are_read_in_their_usual_spellings(text, kind, value):
    assert parse_quantity(text, kind) == pytest.approx(value, rel=1e-5)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("1,250 L/s", "could mean 1250 or 1.250"),
        ("20 m", "not a unit that fits"),
        ("nan", "not a number"),
        ("1e999", "too large"),
        ("1 2", "not a number"),
        ("1.2.3", "not a number"),
    ],
)
def test_doubtful_quantities_are_refused_with_the_cause(text, words):
    assert words in refusal(parse_quantity, text, "flow")


def test_the_rest_of_a_table_settles_an_ambiguous_number():
    assert [parse_number("1,250", decimal=mark) for mark in ",."] == [1.25, 1250]
    assert parse_number("1.250", decimal=",") == 1250


@pytest.mark.parametrize(
    "text", ["13+270", "K13+270", "k13 + 270.0", "DK13＋270", "13270", "13.27 km", "13+270,0"]
)
def test_chainage_spellings(text):
    assert parse_chainage(text) == pytest.approx(13_270)


def test_a_station_that_could_be_feet_or_metres_is_questioned():
    assert '12+050 or "12+50 ft"' in refusal(parse_chainage, "12+50")
    assert parse_chainage("K12+50") == 12_050


@given(st.floats(-1e5, 5e6))
def test_a_written_chainage_reads_back(metres):
    assert parse_chainage(chainage_label(metres, decimals=2)) == pytest.approx(metres, abs=0.0051)
    with displayed(units="us"):
        assert parse_chainage(chainage_label(metres, decimals=2) + " ft") == pytest.approx(metres, abs=0.002)


@given(
    st.one_of(st.text(), st.text("0123456789.,+-eEkKmft %/³万＋ '", max_size=14)),
    st.sampled_from(list(UNITS)),
)
def test_any_text_gives_a_value_or_our_own_error(text, kind):
    with suppress(InputError):
        assert not math.isnan(parse_quantity(text, kind))
    with suppress(InputError):
        assert not math.isnan(parse_chainage(text))
