"""Pumps, limits and relief valves together, and the ground's worst place. Expected values are closed forms."""

import numpy as np
import pytest
from scipy.optimize import brentq

from tests.builders import HW130, codes, designed, hw_loss

FLAT = [(0, 100), (6000, 100)]
FALLING = [(0, 200), (3000, 150), (6000, 100)]
IRON = [{"material": "DI", "size": 300, "friction": HW130}]
TWIN = [{"bore": 0.2, "count": 2, "friction": HW130}]
INTERLOCKED = [{"valves": "all", "rule": "interlocked"}]
CURVE = [[0, 120], [0.1, 60], [0.14, 5]]


def head_in(result, name, chainage):
    state = next(state for state in result.states if state.name == name)
    return state.upstream[np.searchsorted(result.alignment.chainage, chainage, "right") - 1]


def check(result, name):
    return next(each for each in result.checks if each.name == name)


def relief(at, pressure):
    return [{"at": at, "type": "relief_valve", "size": 300, "pressure": pressure}]


def test_a_booster_stopped_by_its_limit_passes_the_head_at_its_suction():
    booster = {"at": 3000, "type": "booster", "head": 10, "pump": {"pressure_limit": 60}}
    result = designed(FLAT, pipes=IRON, source={"level": 100, "pump": {"curve": CURVE}}, structures=[booster])
    assert head_in(result, "shut-off", 5000) == pytest.approx(100 + 120)


def test_a_relief_valve_at_a_booster_is_on_its_delivery():
    keys = {"pipes": IRON, "source": {"level": 100, "pump": {"curve": CURVE}}}
    keys["structures"] = [{"at": 3000, "type": "booster", "head": 30}]
    result = designed(FLAT, **keys, surge_protection=relief(3000, 90))
    assert head_in(result, "shut-off", 2000) == pytest.approx(100 + 120)
    assert 190 < head_in(result, "shut-off", 5000) < 199
    # About 42 m arrives, and 72 m leaves.
    assert "over_limit" in codes(designed(FLAT, **keys, surge_protection=relief(3000, 55)))


def test_a_relief_valve_at_a_reducing_valve_guards_the_pipe_below():
    valve = {"at": 3000, "type": "pressure_reducing_valve", "pressure": 20}
    result = designed(
        FALLING, pipes=IRON, source={"level": 205}, structures=[valve], surge_protection=relief(3000, 25)
    )
    assert result.ok and head_in(result, "valve-leak", 5000) == pytest.approx(150 + 25)


def test_a_relief_valve_below_a_booster_guards_against_a_leak_above_it():
    structures = [
        {"at": 1500, "type": "pressure_reducing_valve", "level": 185},
        {"at": 3000, "type": "booster", "head": 30},
    ]
    result = designed(
        FALLING, pipes=IRON, source={"level": 205}, structures=structures, surge_protection=relief(3000, 80)
    )
    assert head_in(result, "valve-leak", 5000) == pytest.approx(150 + 80)


@pytest.mark.parametrize("at", [0, 1000])
def test_pumps_that_fall_short_with_a_section_out_load_the_pipe_at_their_new_duty(at):
    keys = {"source": {"level": 100, "pump": {}}, "pipes": TWIN}
    if at:
        first = {"bore": 1, "friction": HW130}
        keys = {"source": {"level": 110}, "pipes": [first, {"from": at, **TWIN[0]}]}
        keys["structures"] = [{"at": at, "type": "booster"}]
    result = designed(FLAT, **keys, outlet={"level": 130}, operating_rules=INTERLOCKED)
    suction, length = keys["source"]["level"], 6000 - at
    duty = 130 - suction + hw_loss(0.05, 0.2, length)
    flow = brentq(
        lambda q: suction + duty * (4 - (q / 0.1) ** 2) / 3 - 130 - hw_loss(q, 0.2, length), 0.01, 0.1
    )
    assert head_in(result, "section-out", at) == pytest.approx(130 + hw_loss(flow, 0.2, length), abs=0.05)


@pytest.mark.parametrize("curve", [[], [[0.1, 88]]])
def test_a_pressure_limit_holds_with_a_section_out(curve):
    source = {"level": 100, "pump": {"pressure_limit": 90, **({"curve": curve} if curve else {})}}
    result = designed(FLAT, pipes=TWIN, source=source, outlet={"level": 103})
    assert head_in(result, "section-out", 0) == pytest.approx(190, abs=0.05)
    flow = brentq(lambda q: hw_loss(q, 0.2, 6000) - 87, 0.01, 0.1)
    assert check(result, "outage").worst.ratio == pytest.approx(0.07 / flow, 1e-3)


def test_every_pump_may_run_with_a_section_out():
    source = {"level": 100, "pump": {"curve": [[0.05, 150]], "count": 2}}
    alone = designed(FLAT, pipes=TWIN, source=source)
    cases = [{"name": "night", "flow": "40 %", "pumps": 1}, {"name": "day"}]
    result = designed(FLAT, pipes=TWIN, source=source, cases=cases)
    assert "outage_flow" not in codes(result)
    assert check(result, "outage").worst.ratio == pytest.approx(check(alone, "outage").worst.ratio)


def test_a_peak_beyond_the_design_flow_does_not_stop_the_outage_check():
    result = designed(
        FLAT,
        pipes=TWIN,
        source={"level": 200},
        outlet={"level": 110},
        offtakes=[{"at": 2000, "flow": "60 L/s", "peak_factor": 2}],
        cases=[{"name": "mean", "peak": False}, {"name": "peak", "flow": "130 L/s"}],
    )
    flow = brentq(lambda q: hw_loss(q, 0.2, 2000) + hw_loss(0.4 * q, 0.2, 4000) - 90, 0.01, 0.2)
    assert check(result, "outage").worst.ratio == pytest.approx(0.07 / flow, 1e-3)


def test_a_failed_check_gives_no_ratio_that_belongs_to_something_else():
    warm = designed(FLAT, pipes=[{"material": "PE100", "size": 450}], water_temperature=45)
    assert (check(warm, "steady").status, check(warm, "steady").worst) == ("failed", None)
    weak = [{"material": "PE100", "size": 250, "count": 2, "class": "PN6"}]
    outage = check(designed(FLAT, pipes=weak, source={"level": 141}), "outage")
    assert outage.findings and outage.status == "failed" and "is rated" in str(outage.note)


def test_no_rule_speaks_of_pumps_that_are_not_there_or_locks_a_reducing_valve_open():
    keys = {"pipes": IRON, "source": {"level": 205}}
    keys["structures"] = [{"at": 2000, "type": "pressure_reducing_valve", "pressure": 20}]
    assert not designed(FALLING, **keys, operating_rules=INTERLOCKED).operating_rules
    locked, regulating = designed(FALLING, **keys, operating_rules=[{"rule": "locked_open"}]).operating_rules
    assert "K2+000" not in str(locked) and "K2+000 go on regulating" in str(regulating)


def test_a_reducing_valve_may_discharge_freely_at_the_very_end():
    valve = {"at": 6000, "type": "pressure_reducing_valve", "pressure": 5}
    result = designed(
        FALLING, pipes=IRON, source={"level": 205}, outlet={"control": "open"}, structures=[valve]
    )
    assert result.ok and result.cases[0].line.head[-1] == pytest.approx(100)


@pytest.mark.parametrize("cover", [0.4, 0.6, 1, 12])
def test_heavier_traffic_never_eases_an_iron_pipe(cover):
    pipes = [{"material": "DI", "size": 1200, "class": "C25"}]
    ratios = [
        check(
            designed(FLAT, pipes=pipes, laying={"cover": cover, "traffic": name, "water_table": 50}), "buried"
        ).worst.ratio
        for name in ("none", "field", "road", "heavy")
    ]
    assert ratios == sorted(ratios)


def test_the_cover_named_is_the_one_that_governs(tmp_path):
    survey = tmp_path / "survey.csv"
    survey.write_text("chainage,ground,pipe\n0,102,100\n10,100.5575,100\n20,102,100\n")
    pipes = [{"material": "PE100", "size": 315, "class": "PN6"}]
    result = designed(
        profile={"file": str(survey), "levels": "pipe"}, pipes=pipes, laying={"water_table": 50}
    )
    assert "under 0.40 m of cover" in str(check(result, "buried").note)


def test_a_material_of_your_own_is_said_not_to_be_derated(tmp_path):
    table = tmp_path / "pipes.csv"
    table.write_text("material,size,class,rating_mpa,outside_mm,bore_mm\nPVC-O,315,PN16,1.6,315,298\n")
    pipes = [{"material": "PVC-O", "size": 315, "friction": HW130}]
    result = designed(FLAT, catalogue=str(table), pipes=pipes, water_temperature=35)
    assert any("PVC-O is not derated" in str(each) for each in result.assumptions)


def test_a_main_too_small_at_either_tank_level_fails_both_checks_with_its_errors_listed_once():
    tank = {"at": 3000, "type": "break_tank", "level": 156, "low_level": 153}
    result = designed(
        FALLING,
        pipes=[{**IRON[0], "size": 250}],
        source={"level": 205},
        outlet={"level": 150},
        structures=[tank],
    )
    assert check(result, "tank_levels").status == check(result, "steady").status == "failed"
    assert codes(result).count("low_delivery") == 1
