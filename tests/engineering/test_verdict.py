"""The designs in tests/unsafe once passed. Expected values are plain statics, or the standards' own figures."""

import math

import numpy as np
import pytest
from scipy.optimize import brentq

from plugin import api
from plugin.engineering.zoning import fill_dips
from tests.builders import HW130, ROOT, codes, designed, hw_loss, refusal, varied

METRE = 9810
FLAT = [(0, 100), (6000, 106)]
IRON = [{"material": "DI", "size": 300, "friction": HW130}]


def unsafe(name, **changes):
    return api.run(varied(ROOT / "tests" / "unsafe" / f"{name}.yaml", **changes))


def check(result, name):
    return next(each for each in api.summary(result)["checks"] if each["name"] == name)


def zone_at(result, chainage):
    return next(zone for zone in result.zones if zone.start < chainage <= zone.end)


def head_in(result, name, chainage):
    state = next(state for state in result.states if state.name == name)
    return state.downstream[max(result.alignment.station(chainage) - 1, 0)]


@pytest.mark.parametrize(
    "file", sorted((ROOT / "tests" / "unsafe").glob("*.yaml")), ids=lambda file: file.stem
)
def test_none_is_a_plain_pass(file):
    summary = api.summary(api.run(api.load_design(file)))
    assert summary["verdict"] == ("incomplete" if summary["ok"] else "fails")
    assert {each["name"]: each["status"] for each in summary["checks"]}["surge"] == "not_checked"


def test_a_main_passes_once_surge_has_covered_every_stretch():
    keys = {"source": {"level": 200}, "pipes": IRON, "flow": "60 L/s"}
    keys["structures"] = [{"at": 1000, "type": "break_tank", "level": 175}]
    events = [{"name": "a", "event": "valve_closure", "time": 40}]
    points = [(0, 190), (1000, 165), (2000, 140)]
    half = designed(points, **keys, surge=events)
    assert half.verdict == "incomplete" and "K0+000 to K1+000" in check(half, "surge")["note"]
    assert (
        designed(points, **keys, surge=[*events, {**events[0], "name": "b", "at": 1000}]).verdict == "passes"
    )


def test_surge_is_not_passed_from_a_flow_that_draws_in_air():
    """The pipe's summit stands 3 m above the source."""
    keys = {"source": {"level": 200}, "pipes": IRON, "flow": "20 L/s"}
    keys["surge"] = [{"event": "valve_closure", "time": 100, "min_pressure": -8, "air_valves": False}]
    surge = check(designed([(0, 190), (1000, 203), (2000, 180)], **keys), "surge")
    assert surge["status"] == "not_checked" and "already draws in air" in surge["note"]


def test_a_pipe_of_unknown_strength_is_not_passed():
    assert {check(designed(), name)["status"] for name in ("steady", "shut_valves", "buried")} == {
        "not_checked"
    }


@pytest.mark.parametrize(("pump", "share"), [({}, 4 / 3), ({"shut_off": "115 %"}, 1.15)])
def test_a_shut_outlet_takes_the_estimated_shut_off_head(pump, share):
    result = designed(FLAT, pipes=IRON, source={"level": 101, "pump": pump})
    level = 101 + share * result.cases[0].pump_head
    assert result.zones[0].working_pressure == pytest.approx((level - 100) * METRE)
    assert (
        head_in(result, "shut-off", 6000) == pytest.approx(level)
        and result.zones[0].governed_by == "shut-off"
    )


def test_no_curve_is_too_much_for_its_pipe_until_the_valves_are_interlocked():
    fixed = unsafe("no-curve", pipes=[{"material": "PE100", "size": 250, "class": "PN6"}])
    assert (
        check(fixed, "shut_valves")["status"] == "failed" and zone_at(fixed, 12_000).working_pressure > 0.6e6
    )
    assert not unsafe("no-curve").ok
    ruled = unsafe("no-curve", operating_rules=[{"rule": "interlocked"}])
    assert ruled.ok and zone_at(ruled, 12_000).pipe.pressure_class == "PN6"
    assert api.summary(ruled)["operating_rules"] == [
        "The pumps must stop before the valves at K4+000, K8+000, K12+000 can shut."
    ]


def test_gradeline_s_own_valve_loads_the_pipe_above_an_overflow():
    result = unsafe("line-valve-overflow")
    pressure = (300 - (290 - 140 * 7900 / 11_900)) * METRE
    assert pressure == pytest.approx(1.01e6, abs=5e3)
    assert zone_at(result, 8000).working_pressure == pytest.approx(pressure) and zone_at(result, 8000).holds
    assert zone_at(result, 8100).pipe.pressure_class == "PN6"
    for change in (
        {"operating_rules": [{"at": "8+020", "rule": "locked_open"}]},
        {"fittings": {"removed": [{"at": 8000, "type": "line_valve"}]}},
    ):
        assert head_in(unsafe("line-valve-overflow", **change), "shut-valve", 4000) == 300
        assert head_in(unsafe("line-valve-overflow", **change), "shut-valve", 8000) == -np.inf
    assert "K4+000, K8+000" in refusal(
        unsafe, "line-valve-overflow", operating_rules=[{"at": 5000, "rule": "free"}]
    )


def test_a_pressure_limit_caps_shut_off_and_must_allow_the_duty():
    result = designed(FLAT, pipes=IRON, source={"level": 101, "pump": {"pressure_limit": "50 m"}})
    assert result.ok and head_in(result, "shut-off", 6000) == 150
    assert codes(designed(FLAT, pipes=IRON, source={"pump": {"pressure_limit": "30 m"}})) == ["over_limit"]


def test_a_relief_valve_holds_what_it_can_pass_and_only_above_the_valve_that_is_shut():
    relief = [{"at": 5980, "type": "relief_valve", "size": 50, "pressure": "20 m"}]
    keys = {"pipes": IRON, "source": {"level": 101, "pump": {"curve": [[0.1, 50]]}}, "outlet": {"level": 108}}
    result = designed(FLAT, **keys, surge_protection=relief)
    bore, shut_off = result.zones[0].pipe.bore, 101 + 200 / 3

    def pressure(flow):
        return shut_off - 50 / 3 * (flow / 0.1) ** 2 - hw_loss(flow, bore, 5980) - 105.98

    flow = brentq(lambda q: 0.6 * math.pi / 4 * 0.05**2 * (2 * 9.81 * pressure(q)) ** 0.5 - q, 0, 0.08)
    assert head_in(result, "shut-off", 6000) == pytest.approx(pressure(flow) + 105.98, abs=1e-3)
    assert head_in(result, "shut-off", 3000) == pytest.approx(shut_off)


def test_a_reducing_valve_that_leaks_or_fails_loads_the_pipe_below():
    result = unsafe("prv")
    assert (
        zone_at(result, 6000).working_pressure == pytest.approx(130 * METRE) == pytest.approx(1.28e6, abs=6e3)
    )
    assert zone_at(result, 6000).governed_by == "valve-leak" and head_in(result, "valve-failure", 6000) == 500
    valve = {"at": 3000, "type": "pressure_reducing_valve", "pressure": "5 m"}
    guarded = unsafe("prv", structures=[{**valve, "relief": "10 m"}])
    assert (head_in(guarded, "valve-leak", 6000), head_in(guarded, "valve-failure", 6000)) == (410, 411)
    backed = unsafe("prv", operating_rules=[{"rule": "backed"}])
    assert backed.ok and check(backed, "reducing_valves")["status"] == "not_applicable"


def test_a_small_relief_valve_guards_against_a_leak_but_not_against_a_failure():
    relief = [{"at": 3100, "type": "relief_valve", "size": 25, "pressure": "15 m"}]
    result = unsafe("prv", surge_protection=relief, fittings={"line_valve_spacing": "20 km"})
    assert head_in(result, "valve-leak", 6000) == pytest.approx(399 + 15)
    assert head_in(result, "valve-failure", 6000) > 490


def test_a_tank_is_checked_at_its_low_level_with_the_cases_left_alone():
    result = unsafe("low-level")
    assert [case.name for case in result.cases] == ["normal"] and check(result, "steady")[
        "status"
    ] == "passed"
    [rises] = [found for found in result.findings if found.code == "negative_pressure"]
    assert "tanks low" in str(rises.message) and "1.95 m" in str(rises.message)


def test_one_of_two_pipes_carries_too_little_which_is_a_warning():
    light = [{"material": "DI", "size": 500, "count": 2, "class": "C20"}]
    result = unsafe("twin", pipes=light)
    [warning] = [found for found in result.findings if found.code == "outage_flow"]
    assert warning.severity == "warning" and "52 %" in str(unsafe("twin").findings[0].message)
    assert check(result, "outage")["demand_over_capacity"] == pytest.approx(
        0.42 / (result.cases[0].capacity / 2), 1e-3
    )
    joined = [{"at": at, "type": "cross_connection"} for at in range(1000, 9000, 1000)]
    assert "outage_flow" not in codes(unsafe("twin", structures=joined))


def test_pumps_sized_for_the_normal_case_ride_up_their_curve_with_a_section_out():
    result = designed([(0, 100), (6000, 150)], pipes=[{**IRON[0], "count": 2}], flow="200 L/s")
    duty, bore = result.cases[0].pump_head, result.zones[0].pipe.bore
    lift = duty - hw_loss(0.1, bore, 6000.2)
    flow = brentq(lambda q: duty * (4 - (q / 0.2) ** 2) / 3 - lift - hw_loss(q, bore, 6000.2), 0.01, 0.2)
    assert check(result, "outage")["demand_over_capacity"] == pytest.approx(0.14 / flow, 1e-3)


def test_test_sections_follow_gb_50268():
    result = unsafe("crest-thrust", operating_rules=[{"rule": "interlocked"}], field_test={"max_height": 100})
    first, second = result.test_sections
    working = (101 + result.cases[0].pump_head - 100) * METRE
    assert (first.end, second.end, first.gauge) == (1000, 2000, pytest.approx(working + 0.5e6))
    assert first.gauge == pytest.approx(1.13e6, abs=1e4) and first.top_pressure == pytest.approx(
        0.54e6, abs=1e4
    )
    litres_a_minute = 0.1 * math.sqrt(result.zones[0].pipe.bore * 1000) * (0.7 + math.hypot(0.3, 0.06))
    assert first.leakage * 60_000 == pytest.approx(litres_a_minute)


def test_pe_is_not_tested_above_one_and_a_half_times_its_rating():
    [*_, last] = (result := unsafe("pe-test")).test_sections
    assert result.zones[0].pipe.pressure_class == "PN6" and last.gauge == pytest.approx(0.9e6)
    assert last.gauge >= 1.1 * (61 * METRE + 0.2e6) and result.ok


def test_a_class_that_cannot_bear_its_test_fails():
    thin = [{"material": "PE100", "size": 400, "class": "PN4"}]
    result = designed([(0, 190), (900, 180)], source={"level": 200}, pipes=thin)
    assert check(result, "pressure_test")["demand_over_capacity"] == pytest.approx(0.8 / 0.6)
    assert result.zones[0].governed_by == "field-test" and "excess_pressure" in codes(result, "error")


def test_only_makers_standard_classes_are_chosen_unless_allowed():
    assert [zone.pipe.pressure_class for zone in unsafe("di-class").zones] == ["C30", "C40", "C40"]
    for keys, expected in (({"light_classes": True}, "C20"), ({"min_class": "C25"}, "C25")):
        pipes = [{"material": "DI", "size": 350, **keys}]
        assert (
            unsafe("di-class", pipes=pipes, laying={"bedding": "moderate"}).zones[0].pipe.pressure_class
            == expected
        )


def test_warm_water_derates_plastics():
    zone = unsafe("hot-pe").zones[-1]
    assert zone.design_pressure == pytest.approx(100 * METRE / 0.74) and zone.pipe.pressure_class == "PN16"
    assert "too_warm" in codes(unsafe("hot-pe", water_temperature=45), "error")


def test_thin_pe_under_deep_cover_buckles():
    named = unsafe("thin-pe", pipes=[{"material": "PE100", "size": 630, "class": "PN4"}])
    # ALA: water at the surface over 3 m of soil, E' = 2.76 MPa, SDR41 at its long-term modulus.
    cover, wall, diameter = 3.0, 0.0154, 0.6146
    support = 1 / (1 + 4 * math.exp(-0.065 * cover / diameter))
    buckles = math.sqrt(32 * 0.67 * support * 2.76e6 * 160e6 * wall**3 / 12 / diameter**3)
    assert check(named, "buried")["demand_over_capacity"] == pytest.approx(
        2.5 * (9810 + 0.67 * 18e3) * cover / buckles, rel=0.02
    )
    assert "ring_buckling" in codes(named, "error")
    [zone] = unsafe("thin-pe").zones
    assert zone.governed_by == "ring-buckling" and zone.pipe.rating > 0.6e6 and unsafe("thin-pe").ok


def test_a_reach_has_its_own_ground():
    laying = {"cover": 3, "bedding": "high", "water_table": 9}
    reach = {"from": 1000, "to": 2200, "bedding": "slight", "water_table": 0}
    zones = unsafe("thin-pe", laying={**laying, "reaches": [reach]}).zones
    assert [(zone.start, zone.governed_by) for zone in zones][1:] == [
        (1000, "ring-buckling"),
        (2200, "static"),
    ]


@pytest.mark.parametrize("levels", ["ground", "pipe"])
def test_water_over_a_river_s_bed_presses_the_pipe_towards_buckling(levels):
    def buried(**water):
        river = {"from": 400, "to": 600, "type": "river", **water}
        return designed(
            [(0, 110), (400, 104), (500, 100), (600, 104), (1000, 105)],
            levels,
            pipes=[{"material": "PE100", "size": 315, "class": "PN6"}],
            laying={"method": "parallel", "reaches": [river]},
        )

    def usage(result):
        return next(each for each in result.checks if each.name == "buried").worst

    # ALA's γw hw + Rw γ H, in kPa, under 2 m of cover. The long-term load governs, and nothing else changes.
    over_bed = np.array([20, 30]) - (levels == "pipe") * (2 + 0.315 / 2)
    loads = 9.81 * (over_bed + 2) + 0.67 * 18 * 2
    shallow, deep = buried(water_level=120), buried(water_level=130)
    assert usage(deep).ratio / usage(shallow).ratio == pytest.approx(loads[1] / loads[0], rel=1e-6)
    assert "ring_buckling" in codes(deep, "error") and "ring_buckling" not in codes(buried())
    assert usage(deep).chainage == 500 and f"{over_bed[1]:.2f} m of water" in str(usage(deep).what)
    assert "no water above its bed" in " ".join(map(str, buried().assumptions))


def test_a_large_light_pipe_floats_unless_the_water_table_is_low():
    keys = {"pipes": [{"material": "GRP", "size": 2400}], "flow": 5, "source": {"level": 110}}
    assert "flotation" in codes(designed([(0, 100), (1000, 95)], **keys), "error")
    assert "flotation" not in codes(designed([(0, 100), (1000, 95)], **keys, laying={"water_table": 4}))


def test_classes_do_not_flicker():
    ripples = [(x, 160 + 4 * (x // 300 % 2) + 30 * (x == 0)) for x in range(0, 6001, 300)]
    keys = {"pipes": [{"material": "PE100", "size": 315}], "source": {"level": 203}, "flow": "40 L/s"}
    assert (
        len(designed(ripples, **keys, min_dip_length=0).zones) > 15
        and len(designed(ripples, **keys).zones) == 2
    )
    classes = np.random.default_rng(1).integers(0, 4, 500)
    filled = fill_dips(np.arange(501.0), classes, 5)
    assert (filled >= classes).all() and np.array_equal(fill_dips(np.arange(501.0), filled, 5), filled)


def test_the_stored_keys_open():
    result = api.run(api.load_design(ROOT / "tests" / "stored" / "0.2" / "states.yaml"))
    design = result.design
    assert (design.source.pump.shut_off, design.laying.reaches[0].traffic, design.shortest_dip) == (
        1.2,
        "heavy",
        600,
    )
    assert design.laying.reaches[0].water_level == 90
    assert len(result.operating_rules) == 4 and max(s.end - s.start for s in result.test_sections) <= 800
