import numpy as np
import pytest
from scipy.optimize import brentq

from plugin import api
from plugin.studies.friction_comparison import compare_laws, system_curve
from tests.builders import (
    HW130,
    NORTH,
    WEST,
    at,
    codes,
    designed,
    errors,
    hw_loss,
    keys,
    local,
    refusal,
    write_geojson,
)

SLOPE = [(0, 200), (10_000, 100)]
FLAT = [(0, 0), (10_000, 0)]
TO_SUMMIT = np.hypot(5000, 80)
PER_KM = hw_loss(0.1, 0.3, 1000)


def test_a_summit_sets_the_pump_head():
    case = designed(outlet={"level": 120}, min_pressure=0).cases[0]
    assert (case.pump_head, case.controlling_chainage) == pytest.approx((112.26, 5000), abs=0.01)
    assert case.shortcuts["end_to_end"] == pytest.approx(84.2, abs=0.05)


@pytest.mark.parametrize("flow", ["30 L/s", "100 L/s", "300 L/s"])
def test_a_summit_sets_the_capacity_whatever_flow_is_asked(flow):
    result = designed(source={"level": 185}, outlet={"level": 135}, min_pressure=0, flow=flow)
    assert result.cases[0].capacity == pytest.approx(0.0360, abs=5e-5)
    assert result.cases[0].controlling_chainage == 5000 and result.ok == (flow == "30 L/s")


def test_a_source_below_the_summit_has_no_capacity():
    result = designed(source={"level": 170})
    assert result.cases[0].capacity == 0 and "negative_pressure" in codes(result)


@pytest.mark.parametrize("step", [5, 1000])
def test_capacity_is_not_set_by_the_shallow_pipe_below_the_source(step):
    points = [(x, 200 - x / 100) for x in range(0, 10_001, step)]
    result = designed(points, source={"level": 200.5}, outlet={"level": 150})
    assert hw_loss(result.cases[0].capacity, 0.3, np.hypot(10_000, 100)) == pytest.approx(50.5)


def test_a_main_that_climbs_from_its_source_is_told_of_all_the_head_that_it_lacks():
    """It never lies below the water, yet its far end will need the least pressure once it is fed."""
    points, short = [(0, 100), (500, 120), (1000, 150)], 150 + 0.15 + 2 + hw_loss(0.1, 0.3, 1001.3) - 101
    assert f"feeds it by {short:.2f} m" in str(errors(designed(points, source={"level": 101}))[0].remedy)
    assert [designed(points, source={"level": 101 + short + more}).ok for more in (-0.01, 0.01)] == [
        False,
        True,
    ]


def test_a_summit_just_below_the_source_still_needs_its_pressure():
    result = designed([(0, 199), (200, 190), (400, 198), (3000, 100)], source={"level": 200}, flow="30 L/s")
    [finding] = errors(result)
    assert finding.code == "low_pressure" and finding.start < 400 < finding.end


def test_a_tank_starts_the_grade_line_afresh_and_must_be_reached():
    def with_tank(level):
        return designed(
            SLOPE, source={"level": 205}, structures=[{"at": 5000, "type": "break_tank", "level": level}]
        )

    result = with_tank(155)
    arriving = result.alignment.station(5000)
    assert result.cases[0].line.head[arriving : arriving + 2] == pytest.approx(
        [205 - 5 * PER_KM, 155], abs=0.01
    )
    assert result.ok and codes(with_tank(180), "error") == ["low_delivery"]


def test_a_reducing_valve_holds_its_setting_or_stands_open():
    def leaving(pressure):
        valve = {"at": 5000, "type": "pressure_reducing_valve", "pressure": pressure}
        result = designed(SLOPE, source={"level": 205}, structures=[valve])
        return result.cases[0].pressure[result.alignment.station(5000) + 1]

    assert (leaving("10 m"), leaving("5 bar")) == pytest.approx((10, 55 - 5 * PER_KM), abs=0.01)


def test_a_valve_set_too_low_is_named_in_the_remedy():
    result = designed(FLAT, structures=[{"at": 5000, "type": "pressure_reducing_valve", "pressure": 20}])
    assert f"Set the valve at K5+000 {5 * PER_KM + 2.15 - 20:.2f} m higher" in str(result.findings[0].message)


def test_a_booster_is_sized_for_its_own_reach_or_relieves_the_source_by_its_head():
    sized = designed(FLAT, structures=[{"at": 4000, "type": "booster", "min_pressure": 10}]).cases[0]
    assert [pump.head for pump in sized.line.pumps] == pytest.approx(
        [4 * PER_KM + 10, 6 * PER_KM + 2.15 - 10]
    )
    fixed = designed(FLAT, structures=[{"at": 4000, "type": "booster", "head": 15}]).cases[0]
    assert (fixed.pump_head, fixed.controlling_chainage) == pytest.approx((10 * PER_KM + 2.15 - 15, 10_000))


def test_an_offtake_s_need_can_control_and_its_peak_factor_applies():
    offtakes = [{"at": 4000, "flow": "40 L/s", "peak_factor": 2, "min_pressure": 50}]
    peak, mean = designed(
        FLAT, offtakes=offtakes, cases=[{"name": "peak"}, {"name": "mean", "peak": False}]
    ).cases
    assert (peak.pump_head, peak.controlling_chainage) == pytest.approx((50 + 4 * PER_KM, 4000))
    assert (peak.line.flow[-1], mean.line.flow[-1]) == pytest.approx((0.02, 0.06))


def test_offtakes_are_read_from_points_beside_the_route(tmp_path):
    points = [{"type": "Point", "coordinates": [WEST + 4000, NORTH + 80]}]
    file = write_geojson(
        tmp_path / "p.geojson", points, properties=[{"Q": 144, "name": "Mill", "min_pressure": 50}]
    )
    layer = {"file": str(file), "flow_field": "q", "flow_unit": "m3/h"}
    result = designed(FLAT, route=local((0, 0), (10_000, 0)), offtake_layer=layer)
    assert (result.cases[0].controlling_chainage, result.cases[0].line.flow[-1]) == pytest.approx(
        (4000, 0.06)
    )
    far = keys(FLAT, route=local((0, 0), (10_000, 0)), offtake_layer={**layer, "max_offset": 50})
    assert "point Mill: It lies 80 m from the route" in refusal(api.run, api.design_from_dict(far))


def test_offtakes_that_take_more_than_the_source_gives_are_refused():
    assert "up to K4+000 take 120.00 L/s" in refusal(
        designed, FLAT, offtakes=[{"at": 4000, "flow": "120 L/s"}]
    )


def test_water_levels_can_differ_by_case():
    cases = [{"name": "usual"}, {"name": "drought", "source_level": -3, "outlet_level": 34}]
    usual, drought = designed(FLAT, outlet={"level": 30}, cases=cases).cases
    assert drought.pump_head - usual.pump_head == pytest.approx(7)
    tank = {"at": 5000, "type": "break_tank", "level": 156, "low_level": 153}
    high, low = designed(
        SLOPE, source={"level": 205}, structures=[tank], cases=[{"name": "a"}, {"name": "b", "tanks": "low"}]
    ).cases
    assert high.residual_head - low.residual_head == pytest.approx(3)


def test_velocity_findings_give_their_range_and_a_remedy():
    pipes = [
        {"bore": "300 mm", "friction": HW130},
        {"from": 2000, "bore": "200 mm", "friction": HW130},
        {"from": 3000, "bore": "800 mm", "friction": HW130},
    ]
    found = {finding.code: finding for finding in designed(FLAT, pipes=pipes).findings}
    assert (found["high_velocity"].start, found["high_velocity"].end, found["low_velocity"].end) == (
        2000,
        3000,
        10_000,
    )
    assert "at least 252.3 mm" in str(found["high_velocity"].remedy)  # √(4 × 0.1 / 2π)


def pumped(curve, count=1, **changes):
    source = {"level": 100, "pump": {"curve": curve, "count": count, "efficiency": "80 %", "hours": 4000}}
    return designed(source=source, outlet={"level": 150}, min_pressure=0, **changes)


def system_head(flow):
    whole = TO_SUMMIT + np.hypot(2000, 70) + 3000
    return max(80.15 + hw_loss(flow, 0.3, TO_SUMMIT), 50 + hw_loss(flow, 0.3, whole))


@pytest.mark.parametrize("count", [1, 2, 3])
def test_the_duty_point_lies_on_the_kinked_system_curve(count):
    case = pumped([["50 L/s", 120]], count, flow="50 L/s").cases[0]
    flow = brentq(lambda q: 160 - 40 * (q / count / 0.05) ** 2 - system_head(q), 0.01, 1)
    assert case.duty_point == pytest.approx((flow, system_head(flow)))
    assert case.flow == 0.05 and case.pump_head == pytest.approx(160 - 40 / count**2)


def test_control_passes_from_the_summit_to_the_outlet_along_the_system_curve():
    result = pumped([["100 L/s", 120]])
    flows, heads, controlling = zip(*system_curve(result.main, result.cases[0]))
    assert heads == pytest.approx([system_head(flow) for flow in flows])
    assert (controlling[1], controlling[-1]) == (5000, 10_000)


def test_power_energy_and_shut_off():
    result = pumped([[0, 170], ["100 L/s", 120], ["140 L/s", 80]])
    [pump] = result.cases[0].line.pumps
    assert (pump.power, pump.yearly_energy / 3.6e6) == pytest.approx((147_150, 588_600))
    assert at(result, result.envelope.highest, 9000) == 270 and result.zones[0].governed_by == "shut-off"


def test_pumps_too_weak_for_the_flow_fail():
    assert {"low_flow", "low_pressure"} <= set(codes(pumped([["80 L/s", 100]]), "error"))


def test_with_an_open_outlet_the_pumps_run_to_their_duty_flow():
    source = {"pump": {"curve": [["100 L/s", 120]]}}
    case = designed(FLAT, source=source, outlet={"level": 20, "control": "open"}).cases[0]
    assert case.flow == pytest.approx(
        brentq(lambda q: 160 - 4000 * q**2 - 20 - hw_loss(q, 0.3, 10_000), 0.01, 1)
    )
    assert case.residual_head == pytest.approx(0, abs=1e-6)


def test_the_comparison_of_laws_spans_smooth_to_rough():
    result = designed(FLAT, pipes=[{"material": "DI", "size": 300, "class": "C40"}])
    heads = {(trial.law, trial.condition): trial.pump_head for trial in compare_laws(result)}
    for condition, c in (("smooth", 140), ("rough", 110)):
        assert heads["hazen-williams", condition] == pytest.approx(hw_loss(0.1, 0.3056, 10_000, c) + 2.1528)
    assert {law for law, _ in heads} == {
        "design",
        "hazen-williams",
        "colebrook",
        "manning",
        "power-law",
        "shevelev",
    }


def test_a_section_with_one_pipe_cannot_be_shut():
    assert "only one pipe" in refusal(designed, FLAT, cases=[{"name": "x", "out_of_service": [1000, 2000]}])
    assert "No section has parallel" in refusal(
        designed, FLAT, cases=[{"name": "x", "out_of_service": "each"}]
    )
