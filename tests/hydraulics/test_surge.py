import tracemalloc

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from plugin import api
from plugin.hydraulics.surge.grid import elastic_wave_speed, wave_speed
from plugin.model.catalogue import Catalogue, find_class
from tests.builders import CASES, EXAMPLE, at, codes, designed, refusal, varied

AREA = np.pi / 4 * 0.5**2
LEVEL = [(0, 0), (2000, 0)]
SMOOTH = [{"bore": 0.5, "friction": {"lambda": 0}}]
ROUGH = [{"bore": 0.5, "friction": {"lambda": 0.02}}]


def closure(time=0, points=LEVEL, level=150, velocity=1.0, pipes=ROUGH, protection=None, **event):
    surge = [{"name": "shut", "event": "valve_closure", "time": time, "wave_speed": 1000, **event}]
    return designed(
        points,
        source={"level": level},
        flow=velocity * AREA,
        pipes=pipes,
        surge=surge,
        surge_protection=protection,
    )


def trip(points=LEVEL, level=60, pipes=ROUGH, protection=None, **event):
    surge = [{"name": "trip", "event": "pump_trip", "wave_speed": 1000, **event}]
    return designed(
        points, outlet={"level": level}, flow=AREA, pipes=pipes, surge=surge, surge_protection=protection
    )


def test_published_wave_speeds():
    walls = ((0.0117, 170e9), (0.010, 210e9), (0.016, 11e9), (0.0471, 1.1e9))
    assert [elastic_wave_speed(0.8, *wall) for wall in walls] == pytest.approx(
        [1080, 1094, 448, 251], rel=2e-3
    )
    assert wave_speed(find_class(Catalogue().classes("DI", 800), "K9")) == pytest.approx(1080, rel=3e-3)


@pytest.mark.parametrize("file", [EXAMPLE, CASES / "gravity-main.yaml", CASES / "twin-main.yaml"])
def test_an_undisturbed_main_stays_steady(file):
    held_open = {
        "name": "x",
        "event": "valve_closure",
        "time": 9e4,
        "first_time": 8e4,
        "first_opening": 1,
        "duration": 200,
        "air_valves": True,
    }
    protection = [
        {"at": 7000, "type": "air_vessel", "air_volume": 2},
        {"at": 9000, "type": "surge_tank", "diameter": 2},
    ]
    result = api.run(varied(file, surge=[held_open], surge_protection=protection, operating_rules=[]))
    assert np.abs(np.array(result.envelope.surge) - result.cases[0].line.head).max() < 1e-6


def test_the_exact_square_wave():
    [run] = closure(0, [(0, 0), (36, 0)], 40, 0.16, SMOOTH, wave_speed=1280, duration=1).surge
    low, high = run.history[:, :, -1] - 40
    assert (high.max(), low.min()) == pytest.approx((20.88, -20.88), rel=1e-3)
    falls = run.times[1:][(low[1:] < -20) & (low[:-1] > -20)]
    assert np.polyfit(range(len(falls)), falls, 1)[0] == pytest.approx(0.1125, rel=1e-3) and len(falls) == 9


def bergant_peak(velocity):
    """In kPa absolute, at the valve of Bergant and Simpson's rig."""
    pipes = [{"bore": 0.0221, "friction": {"law": "colebrook", "roughness": "0.0015 mm"}}]
    event = {"name": "x", "event": "valve_closure", "time": 0.009, "wave_speed": 1319, "duration": 1}
    flow = velocity * np.pi / 4 * 0.0221**2
    result = designed(
        [(0, 0), ((37.23**2 - 2.03**2) ** 0.5, 2.03)],
        source={"level": 22},
        flow=flow,
        pipes=pipes,
        surge=[event],
    )
    assert "column_separation" in codes(result, "error") and api.summary(result)["surge"][0]["uncertain"]
    return (result.surge[0].highest[-1] - 2.03) * 9.81 + 101.3


@pytest.mark.parametrize(("velocity", "measured"), [(0.30, 1015), (1.40, 2057)])
def test_measured_peaks_after_a_cavity_collapses(velocity, measured):
    assert bergant_peak(velocity) == pytest.approx(measured, rel=0.15)


def test_a_slow_closure_follows_allievi_s_chain():
    [run] = closure(16, pipes=SMOOTH, duration=30).surge
    times = np.arange(0, 30, 0.02)
    rho, roots, openings = 1000 / (2 * 9.81 * 150), np.ones(len(times) + 200), np.ones(len(times) + 200)
    openings[200:] = np.maximum(1 - times / 16, 0)
    for now in range(200, len(roots)):
        known = 2 - roots[now - 200] ** 2 + 2 * rho * openings[now - 200] * roots[now - 200]
        roots[now] = np.sqrt((rho * openings[now]) ** 2 + known) - rho * openings[now]
    assert (run.highest[-1], run.lowest[-1]) == pytest.approx(
        (150 * roots.max() ** 2, 150 * roots.min() ** 2), abs=0.02
    )


def test_two_stages_and_characteristics_change_the_stroke_as_stated():
    [run] = closure(
        500, pipes=SMOOTH, first_time=0, first_opening="50 %", characteristic="quick_opening", duration=3
    ).surge
    head = run.highest[-1]
    assert head - 150 == pytest.approx(1000 / 9.81 * (1 - (0.5 * 497 / 500 * head / 150) ** 0.5), rel=2e-3)
    assert closure(10, valve_curve=[[0.5, 0.5]]).surge[0].highest == pytest.approx(
        closure(10).surge[0].highest
    )


def test_a_change_of_pipe_reflects_by_its_impedances():
    pipes = [{"bore": 0.5 * 2**0.5, "friction": {"lambda": 0}}, {**SMOOTH[0], "from": 1000}]
    result = closure(pipes=pipes, duration=1.9)
    assert at(result, result.surge[0].highest, 500) - 150 == pytest.approx(1000 / 9.81 * 2 / 3)


def test_an_open_tank_swings_as_a_rigid_column():
    [run] = closure(pipes=SMOOTH, protection=[{"at": 2000, "type": "surge_tank", "diameter": 3}]).surge
    swing, period = (2000 / 9.81 / 36) ** 0.5, 2 * np.pi * (2000 * 36 / 9.81) ** 0.5
    assert (run.devices[0].most - 150, 150 - run.devices[0].least) == pytest.approx((swing, swing), rel=0.005)
    assert run.times[run.history[0, :, -1].argmin()] == pytest.approx(0.75 * period, rel=0.01)


@pytest.mark.parametrize("inflow_loss", [0, 30])
def test_an_air_vessel_swings_as_a_rigid_column(inflow_loss):
    [run] = trip(
        time=0, protection=[{"at": 0, "type": "air_vessel", "air_volume": 20, "inflow_loss": inflow_loss}]
    ).surge
    friction = 0.02 * 4000 / 19.62

    def head(velocity, air):
        return (70.33 + friction) * (20 / air) ** 1.2 - 10.33 + inflow_loss * np.minimum(velocity, 0) ** 2

    def change(_, state):
        return 9.81 / 2000 * (head(*state) - 60 - friction * state[0] * abs(state[0])), AREA * state[0]

    velocity, air = solve_ivp(change, (0, run.times[-1]), (1, 20), max_step=0.2).y
    assert run.devices[0].most - 20 == pytest.approx(air.max() - 20, rel=0.02)
    heads = head(velocity, air)
    assert (run.lowest[0], run.highest[0]) == pytest.approx(
        (heads.min(), heads.max()), abs=0.02 * np.ptp(heads)
    )


def test_a_main_that_drains_through_its_outlet_is_flagged():
    hill = [(0, 0), (1000, 35), (2000, 0)]
    assert "surge_air_pocket" in codes(trip(hill, 10, inertia=8, air_valves=True, duration=60), "warning")
    assert "surge_air_pocket" not in codes(trip(hill, 45, inertia=8, air_valves=True, duration=60))


def test_a_one_way_tank_and_an_air_valve_hold_a_summit_up():
    hill = [(0, 0), (1000, 35), (2000, 0)]
    assert "column_separation" in codes(trip(hill, 45, inertia=8))
    tank = trip(
        hill, 45, inertia=8, protection=[{"at": 1000, "type": "one_way_tank", "diameter": 6, "level": 39}]
    )
    assert (
        at(tank, tank.surge[0].lowest, 1000) == pytest.approx(39, abs=0.2)
        and tank.surge[0].devices[0].least < 39
    )
    valve = trip(hill, 45, inertia=8, air_valves=True)
    assert at(valve, valve.surge[0].lowest, 1000) == pytest.approx(35.25, abs=0.5)
    assert "surge_tank_empties" in codes(
        trip(
            hill,
            45,
            inertia=8,
            protection=[{"at": 1000, "type": "one_way_tank", "diameter": 0.3, "level": 39}],
        )
    )


def test_a_relief_valve_caps_the_peak_where_its_flow_meets_the_wave():
    [run] = closure(
        pipes=SMOOTH,
        protection=[{"at": 2000, "type": "relief_valve", "size": 60, "pressure": 160}],
        duration=3,
    ).surge
    passed = 0.6 * np.pi * 0.03**2 * (19.62 * run.highest[-1]) ** 0.5
    assert run.highest[-1] - 150 == pytest.approx(1000 / 9.81 * (1 - passed / AREA))


def test_a_summit_between_nodes_is_still_checked():
    spike = [(0, 0), (1040, 0), (1050, 140), (1060, 0), (2000, 0)]
    [finding] = [
        item
        for item in closure(0, spike, velocity=0.3, time_step=0.2, duration=12).findings
        if item.code == "column_separation"
    ]
    assert finding.start <= 1050 + 110 and finding.end >= 1050 - 110


def halving_shift(run_it):
    [coarse] = run_it().surge
    [fine] = run_it(time_step=coarse.time_step / 2).surge
    assert coarse.separated_at is None
    moved = max(np.abs(coarse.highest - fine.highest).max(), np.abs(coarse.lowest - fine.lowest).max())
    return moved / (coarse.highest - coarse.lowest).max()


@pytest.mark.parametrize(
    "run_it", [lambda **more: closure(3, **more), lambda **more: trip(level=150, **more)]
)
def test_halving_the_step_moves_the_envelope_by_under_one_percent(run_it):
    assert halving_shift(run_it) < 0.01


def test_memory_does_not_grow_with_the_duration():
    def peak(duration):
        tracemalloc.start()
        closure(duration=duration, time_step=0.02)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    assert peak(20) * 1.1 > peak(200)


def test_surge_raises_classes_and_reaches_every_output(tmp_path):
    pipes = [{"material": "GRP", "size": 500}]
    result = closure(level=45, velocity=0.4, pipes=pipes)
    peak = result.surge[0].highest.max() * 9810
    assert (result.zones[-1].governed_by, result.zones[-1].pipe.rating) == ("surge", 1e6) and 8e5 < peak < 1e6
    assert codes(closure(level=45, velocity=0.4, pipes=[{**pipes[0], "class": "PN0.8"}]), "error") == [
        "excess_pressure"
    ]
    assert {"surge.csv", "surge.png"} <= {path.name for path in api.write_result(result, tmp_path)}
    assert (tmp_path / "surge.csv").read_text().startswith("event,chainage_m,max_head_m,min_head_m")
    assert "SURGE" in (tmp_path / "profile.dxf").read_text()


def test_without_surge_the_summary_gives_joukowsky():
    result = designed(LEVEL, flow=np.pi * 0.16, pipes=[{"material": "steel", "size": 800, "class": "t10"}])
    assert api.summary(result)["joukowsky_head_m"] == pytest.approx(1094 / 9.81, rel=2e-3)


def test_the_searches_find_a_safe_value_with_an_unsafe_one_just_below():
    pipes = [{"material": "GRP", "size": 500, "class": "PN0.8"}]
    time = closure(None, level=50, pipes=pipes, find="closing_time").surge[0].found
    assert closure(time, level=50, pipes=pipes).ok and not closure(time * 0.93, level=50, pipes=pipes).ok
    volume = trip(level=40, pipes=pipes, find="air_vessel").surge[0].found
    checks = [
        check.status == "failed"
        for air in (volume, volume * 0.93)
        for check in trip(
            level=40, pipes=pipes, protection=[{"at": 0, "type": "air_vessel", "air_volume": air}]
        ).checks
        if check.name == "surge"
    ]
    assert checks == [False, True]


def test_a_tank_keeps_the_surge_on_its_own_side():
    result = api.run(
        varied(
            CASES / "gravity-main.yaml",
            surge=[{"name": "x", "event": "valve_closure", "time": 5, "at": "4+950"}],
        )
    )
    moved = result.alignment.chainage[result.surge[0].highest > result.cases[0].line.head + 0.01]
    assert 120 < moved.min() < 200 and moved.max() == 4950


def test_a_valve_that_is_nowhere_is_told_where_it_could_be():
    assert "at a tank's inlet: K2+000" in refusal(closure, at=700)


def test_walls_too_thick_for_the_steady_flow_fail_the_design_and_do_not_refuse_it():
    main = {"source": {"level": 65}, "flow": "62 L/s", "pipes": [{"material": "PE100", "size": 200}]}
    assert designed([(0, 0), (2000, 0)], velocity={"max": 9}, **main).ok
    slam = [{"name": "slam", "event": "valve_closure", "time": 0, "wave_speed": 1000}]
    assert "negative_pressure" in codes(
        designed([(0, 0), (2000, 0)], velocity={"max": 9}, surge=slam, **main)
    )
