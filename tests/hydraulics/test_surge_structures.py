"""Boosters, valves in the line, open outlets, starts and the devices that protect them."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from plugin import api
from plugin.hydraulics.appurtenances import air_flux
from plugin.model.parts import Pump
from tests.builders import CASES, at, codes, designed, refusal, varied
from tests.hydraulics.test_surge import AREA, LEVEL, ROUGH, SMOOTH, trip

B = 1000 / 9.81
"""The head that 1 m/s stands for."""


def run_of(event, points=LEVEL, pipes=SMOOTH, **design):
    result = designed(points, flow=AREA, pipes=pipes, surge=[{"wave_speed": 1000, **event}], **design)
    return result, result.surge[0]


def head_at(run, chainage, time):
    return run.history[0, np.searchsorted(run.times, time), np.abs(run.chainage - chainage).argmin()]


BOOSTED = {"outlet": {"level": 400}, "structures": [{"at": 1000, "type": "booster", "head": 250}]}


def test_a_booster_that_stops_dead_sends_joukowsky_s_wave_both_ways():
    event = {"event": "pump_trip", "at": 1000, "time": 0, "duration": 0.9}
    result, run = run_of(event, **BOOSTED)
    assert at(result, run.highest, 900) == pytest.approx(150 + B)
    assert at(result, run.lowest, 1100) == pytest.approx(400 - B)
    assert at(result, run.lowest, 10) == pytest.approx(150)


def test_a_stopped_booster_passes_flow_while_its_suction_is_the_higher():
    structures = [{"at": 1000, "type": "booster", "head": 60}]
    event = {"event": "pump_trip", "time": 0, "duration": 0.9}
    result, run = run_of(event, source={"level": 150}, outlet={"level": 210}, structures=structures)
    # 150 + B (1 − v) − 20 v² = 210 − B (1 − v), where 20 m is a third of the duty head.
    velocity = np.roots([20, 2 * B, 60 - 2 * B]).max()
    assert at(result, run.lowest, 1100) == pytest.approx(210 - B * (1 - velocity))


def test_stations_trip_alone_or_together():
    alone, together = (
        run_of({"event": "pump_trip", "time": 0, "duration": 0.4, "trip_all": both}, **BOOSTED)
        for both in (False, True)
    )
    assert [at(result, run.lowest, 100) for result, run in (alone, together)] == pytest.approx([150 - B] * 2)
    assert [at(result, run.lowest, 1100) for result, run in (alone, together)] == pytest.approx(
        [400, 400 - B]
    )


def test_a_booster_trips_when_its_suction_fails():
    structures = [{"at": 1000, "type": "booster", "head": 250, "min_pressure": 20}]
    _, run = run_of(
        {"event": "pump_trip", "time": 0, "duration": 3}, outlet={"level": 270}, structures=structures
    )
    assert "1+000: The pumps must trip at 1.0 s" in " ".join(map(str, run.assumptions))


def test_pumps_trip_at_their_pressure_limit():
    event = {"event": "valve_closure", "time": 200, "duration": 250, "time_step": 0.05}
    peaks = [
        run_of(event, pipes=ROUGH, source={"pump": pump}, outlet={"level": 146})[1].highest[0]
        for pump in ({}, {"pressure_limit": 160})
    ]
    assert peaks[0] > 150.08 * 4 / 3 > peaks[1] > 160


def test_a_reducing_valve_passes_a_wave_as_an_orifice_does():
    valve = {"at": 1000, "type": "pressure_reducing_valve", "level": 100}
    event = {"event": "valve_closure", "time": 100, "first_time": 0, "first_opening": "50 %", "duration": 1.5}
    event["valve_curve"] = [[0.4, 0.5], [0.5, 0.5]]
    result, run = run_of(event, source={"level": 300}, structures=[valve])
    behind = brentq(lambda v: 100 + B * (1 - v) - 100 * (v / 0.5) ** 2, 0, 1)
    through = brentq(
        lambda v: 300 + B * (1 - v) - 200 * v**2 - (100 + B * (1 - behind) + B * (v - behind)), 0, 1
    )
    assert at(result, run.highest, 900) == pytest.approx(300 + B * (1 - through))


def test_a_reducing_valve_s_relief_valve_is_counted():
    valve = {"at": 1000, "type": "pressure_reducing_valve", "level": 100}
    event = {"event": "valve_closure", "time": 100, "duration": 110, "time_step": 0.05}
    bare, guarded = (
        at(result, run.highest, 1001)
        for more in ({}, {"relief": 120})
        for result, run in [run_of(event, source={"level": 300}, structures=[{**valve, **more}])]
    )
    # The relief valve passes the whole steady flow at 120 m, and opens over the next 12 m.
    held = brentq(lambda h: ((300 - h) / 200) ** 0.5 - (h - 120) / 12 * (h / 120) ** 0.5, 120, 132)
    assert bare > 300 and guarded == pytest.approx(held, abs=0.5)


def test_a_backed_reducing_valve_keeps_the_pressure_above_it_out():
    """A closure this slow raises the head below by about L v / (g T), which is 1 m."""
    valve = {"at": 1000, "type": "pressure_reducing_valve", "level": 100}
    event = {"event": "auto", "time": 100, "duration": 110, "time_step": 0.05}
    result, run = run_of(
        event, source={"level": 300}, structures=[valve], operating_rules=[{"rule": "backed"}]
    )
    assert 100 <= at(result, run.highest, 1500) < 102.1 and at(result, run.highest, 999) >= 300


def test_a_throttling_fitting_reflects_as_an_orifice_does():
    fitting = {"at": 1000, "type": "fitting", "zeta": 200 * 19.62}
    result, run = run_of(
        {"event": "valve_closure", "time": 0, "duration": 1.5}, source={"level": 300}, structures=[fitting]
    )
    through = np.roots([200, 2 * B, -200]).max()
    assert at(result, run.highest, 900) == pytest.approx(300 + B * (1 - through))


@pytest.mark.parametrize("velocity", [0.1, 0.3])
def test_a_check_valve_slams_by_its_reverse_velocity(velocity):
    valve = {"at": 1000, "type": "check_valve", "reverse_velocity": velocity}
    vessel = [{"at": 0, "type": "air_vessel", "air_volume": 50}]
    _, run = run_of(
        {"event": "pump_trip", "time": 0, "duration": 50, "time_step": 0.1},
        outlet={"level": 150},
        structures=[valve],
        surge_protection=vessel,
    )
    below = run.history[:, :, np.flatnonzero(run.chainage == 1000)[-1]]
    rises = below[1, 1:] - below[0, :-1]
    slam = int((rises > B * velocity / 2).argmax())
    # The rise includes one step of the column's own gathering speed: a × gradient × 0.1 s, under 1 m.
    assert rises[slam] == pytest.approx(B * velocity + 0.5, abs=0.5)


def test_a_bypass_relieves_a_shut_check_valve_as_an_orifice_does():
    valve = {"at": 1000, "type": "check_valve", "bypass": 100}
    _, run = run_of(
        {"event": "pump_trip", "time": 0, "duration": 3.9}, outlet={"level": 300}, structures=[valve]
    )
    # The wave that comes back from the outlet would run at 1 m/s towards the pumps, and leaves 300 − B above.
    back = brentq(lambda v: 2 * B * (1 - v) - (v / 0.6 / 0.04) ** 2 / 19.62, 0, 1)
    # The open outlet valve takes 0.01 m each time that the wave meets it.
    assert head_at(run, 1010, 3.5) == pytest.approx(300 + B * (1 - back), abs=0.05)


def test_an_ideal_check_valve_traps_the_peak_of_a_closure():
    structures = [{"at": 1000, "type": "check_valve"}]
    _, run = run_of(
        {"event": "valve_closure", "time": 0, "duration": 12}, source={"level": 150}, structures=structures
    )
    assert head_at(run, 2000, 11) == pytest.approx(150 + B) and head_at(run, 0, 11) == 150


def test_a_part_full_reach_bounds_the_full_one():
    event = {"event": "pump_trip", "time": 0, "duration": 6, "wave_speed": 1000}
    hill = [(0, -50), (2000, 0), (4000, -60)]
    result = designed(hill, flow=AREA / 20, pipes=ROUGH, outlet={"control": "open"}, surge=[event])
    [run], steady = result.surge, result.cases[0].line.head
    assert run.chainage[-1] == pytest.approx(2000, abs=1)
    assert (run.lowest == steady)[result.alignment.chainage > 2001].all()
    # The wave comes back from a free surface after 2L/a, with its sign changed, less the drawdown there.
    swing = [head_at(run, 0, time) - steady[0] for time in (3.9, 4.1)]
    assert swing == pytest.approx([-B / 20, B / 20], rel=0.03)


def test_a_trip_can_shut_the_outlet_after_it():
    event = {"event": "pump_trip", "time": 1e5, "closing_time": 0, "closing_delay": 3, "duration": 4}
    _, run = run_of(event, outlet={"level": 150})
    assert (head_at(run, 2000, 2.9), head_at(run, 2000, 3.1)) == pytest.approx((150, 150 + B), abs=0.05)


def test_shutting_the_outlet_stops_the_main_draining():
    hill = [(0, 0), (1000, 35), (2000, 0)]
    air = [
        max(
            duty.most
            for duty in trip(hill, 10, inertia=8, air_valves=True, duration=200, time_step=0.05, **keys)
            .surge[0]
            .devices
        )
        for keys in ({}, {"closing_time": 20})
    ]
    # Nothing can leave after the valve has shut, and no more than the steady flow before.
    assert air[1] < AREA * 20 < air[0]


def test_a_sudden_start_meets_the_pump_curve_on_the_wave():
    _, run = run_of({"event": "pump_start", "time": 0, "duration": 3}, outlet={"level": 150})
    velocity = np.roots([50, B, -50]).max()
    assert (run.lowest[0], run.highest[0]) == pytest.approx((150, 150 + B * velocity))


def test_a_start_settles_at_the_steady_flow():
    result, run = run_of(
        {"event": "pump_start", "time": 10, "duration": 200, "time_step": 0.05}, pipes=ROUGH, **BOOSTED
    )
    steady = at(result, result.cases[0].line.head, 500), at(result, result.cases[0].line.head, 1500)
    assert (head_at(run, 500, 199), head_at(run, 1500, 199)) == pytest.approx(steady, abs=0.05)


def test_a_flywheel_slows_the_column_as_rigid_theory_says():
    [run] = trip(level=20, inertia=5, protection=[{"at": 0, "type": "flywheel", "inertia": 195}]).surge
    friction = 0.02 * 4000 / 19.62
    duty = 20 + friction
    halving = 200 * (1450 * np.pi / 30) ** 2 / (9810 * AREA * duty / Pump().efficiency)

    def head(time, velocity):
        return duty * (4 * (halving / (halving + time)) ** 2 - velocity**2) / 3

    def change(time, velocity):
        return 9.81 / 2000 * (head(time, velocity) - 20 - friction * velocity**2)

    solved = solve_ivp(change, (0, 30), [1.0], max_step=0.1, events=lambda time, velocity: velocity[0])
    times = np.arange(10, min(solved.t_events[0], default=30) - 1)
    rigid = head(times, np.interp(times, solved.t, solved.y[0]))
    assert [head_at(run, 0, time) for time in times] == pytest.approx(rigid, abs=0.03 * duty) and len(
        times
    ) > 9


def test_a_vessel_empties_when_its_air_fills_it():
    vessel = {"at": 0, "type": "air_vessel", "air_volume": 20}
    most = trip(time=0, duration=40, protection=[vessel]).surge[0].devices[0].most
    assert "surge_tank_empties" not in codes(
        trip(time=0, duration=40, protection=[{**vessel, "volume": most + 0.01}])
    )
    small = trip(time=0, duration=2, protection=[{**vessel, "volume": 20.1}])
    # At first it gives the whole steady flow.
    assert small.surge[0].devices[0].dry_at == pytest.approx(0.1 / AREA, rel=0.03)
    assert "surge_tank_empties" in codes(small, "error")
    assert "hold water" in refusal(trip, protection=[{**vessel, "volume": 20}])


@pytest.mark.parametrize("against", [1, 4])
def test_a_one_way_tank_gives_what_stops_a_rigid_column(against):
    """The column's energy, L A v² / 2g, lifts that water to the outlet. Against 1 m, this takes 100 wave travels."""
    tank = {"at": 0, "type": "one_way_tank", "diameter": 50, "level": 30 - against}
    [run] = trip(level=30, pipes=SMOOTH, protection=[tank], time=0, time_step=0.1).surge
    given = (run.devices[0].most - run.devices[0].least) * np.pi / 4 * 50**2
    assert given == pytest.approx(2000 * AREA / 19.62 / against, rel=0.02) and not run.is_cut_short


def test_a_tank_that_feeds_a_lower_outlet_empties_in_the_end():
    tank = {"at": 0, "type": "one_way_tank", "diameter": 4, "level": 2}
    keys = {"points": [(0, 0), (2000, -20)], "level": -2, "protection": [tank], "time": 0, "time_step": 0.1}
    assert "surge_tank_empties" in codes(trip(**keys), "error")
    assert "surge_tank_empties" not in codes(trip(**keys, closing_time=100))


def vented(release, duration):
    valve = {"at": 0, "type": "air_valve", "size": 200, "release_size": release}
    return trip([(0, 0), (200, 0)], 5, SMOOTH, [valve], time=0, duration=duration).surge[0]


def test_an_air_valve_with_a_free_outflow_lets_the_column_slam_back():
    """The pocket stays at the crown, 4.75 m below the outlet, and each round trip slows the water by 2 × 4.75 / B."""
    velocities = 1 - (2 * np.arange(40) + 1) * 4.75 / B
    closing = int((velocities.cumsum() < 0).argmax())
    # The wave that is already on its way when the pocket closes adds its own step.
    assert vented(200, 10).highest[0] == pytest.approx(0.25 - B * velocities[closing] + 2 * 4.75, rel=0.01)


def test_an_air_valve_with_a_small_outflow_cushions_the_column():
    """A rigid column runs back from a reservoir onto a pocket at the shut pumps, integrated separately."""
    run = vented(10, 20)

    def gauge(volume, air):
        return 10.33 * (air / volume - 1)

    def change(_, state):
        velocity, volume, air = state
        pressure = gauge(volume, air)
        orifice = -np.pi / 4 * 0.01**2 if pressure > 0 else np.pi / 4 * 0.2**2
        return 9.81 / 200 * (0.25 + pressure - 5), AREA * velocity, orifice * air_flux(pressure * 9810)

    def gone(_, state):
        return state[1] - 1e-4

    gone.terminal = True
    _, volume, air = solve_ivp(change, (0, 20), (1, 1e-3, 1e-3), "LSODA", events=gone, rtol=1e-6).y
    assert run.devices[0].most == pytest.approx(volume.max(), rel=0.03)
    assert run.highest[0] == pytest.approx(0.25 + gauge(volume, air).max(), rel=0.05)


def test_an_offtake_can_follow_the_pressure():
    event = {"event": "pump_trip", "time": 0, "duration": 1.5, "offtakes": "by_pressure"}
    result, run = run_of(event, outlet={"level": 200}, offtakes=[{"at": 1000, "flow": AREA / 2}])
    # What arrives, (fall − B) / B, is what is drawn and what goes on.
    fall = brentq(lambda fall: (fall - B) / B - 0.5 * (1 - fall / 200) ** 0.5 - (0.5 - fall / B), 0, 200)
    assert at(result, run.lowest, 1100) == pytest.approx(200 - fall)


def published(**valve):
    """Example 6 of the manual of SAP2R, Indian Institute of Science."""
    structures = [{"at": 5600, "type": "check_valve", **valve}]
    result = api.run(varied(CASES / "vessel-and-check-valve.yaml", structures=structures))
    [run] = result.surge
    assert run.devices[0].most == pytest.approx(44.26, rel=0.05)
    assert run.lowest[0] == pytest.approx(508.13, abs=3)
    return result, run


def test_the_published_main_with_a_vessel_and_a_bypassed_check_valve():
    """The bypass is inferred, and its size chosen to suit the printed peak, so that peak proves nothing."""
    result, run = published(bypass=300)
    assert at(result, run.lowest, 4000) == pytest.approx(522.19, abs=3) and run.separated_at is None


def test_a_tight_check_valve_leaves_the_published_main_to_the_spent_vessel():
    """The vessel then holds 508 m, and the pipe just above the valve lies at 512 m."""
    result, run = published()
    assert at(result, run.lowest, 4000) < run.lowest[0] < 522.19 - 3
    assert any(
        item.code == "column_separation" and item.start <= 5600 <= item.end for item in result.findings
    )
