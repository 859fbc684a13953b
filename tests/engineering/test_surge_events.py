"""Which events are run, what counts as covered, and trials marched together."""

from dataclasses import replace

import numpy as np
import openpyxl
import pytest

from plugin import api
from plugin.engineering.surge_events import devices_in, plan_events
from plugin.engineering.surge_runs import surge_limits
from plugin.hydraulics.surge.events import Event
from plugin.hydraulics.surge.trials import Trial, run_trials
from plugin.model.surge import Protection, SurgeEvent
from plugin.studies.protection.kits import event_keys
from tests.builders import ROOT, at, codes, designed, keys, refusal

PIPES = [{"material": "DI", "size": 300}]
QUICK = {"event": "auto", "duration": 4, "time_step": 0.05}
TWO_STRETCHES = {
    "points": [(0, 100), (3000, 160), (6000, 100)],
    "pipes": PIPES,
    "structures": [{"at": 1500, "type": "booster"}, {"at": 3000, "type": "break_tank", "level": 165}],
}


def surge_check(result):
    return next(check for check in result.checks if check.name == "surge")


def planned(**design):
    return plan_events(api.run(api.design_from_dict(keys(**{**TWO_STRETCHES, **design})), surge=False))


def test_one_word_asks_for_a_trip_at_each_station_and_a_closure_at_each_valve():
    events = [item.event for item in planned(surge="auto")]
    assert [(event.event, event.at, event.trip_all) for event in events] == [
        ("pump_trip", 0, False),
        ("pump_trip", 1500, False),
        ("pump_trip", 0, True),
        ("valve_closure", 3000, False),
        ("valve_closure", 6000, False),
    ]
    assert all(event.air_valves for event in events) and len({event.name for event in events}) == 5


def test_the_engineer_s_own_event_takes_the_place_of_the_chosen_one():
    events = [item.event for item in planned(surge=["auto", {"event": "valve_closure", "time": 7}])]
    assert [event.time for event in events if event.event == "valve_closure"] == [7, 60] and len(events) == 5


def test_a_chosen_name_follows_its_valve_to_a_new_chainage():
    names = ["Valve closure at K5+603 (day)", "Slam seen at K5+603"]
    events = planned(surge=[{"name": name, "event": "valve_closure", "time": 7} for name in names])
    assert [item.event.name for item in events] == ["Valve closure at K6+000 (day)", names[1]]


def test_each_event_starts_from_its_worst_case():
    cases = [{"name": "night", "flow": "40 %"}, {"name": "peak", "flow": "120 %"}, {"name": "day"}]
    assert {item.case.name for item in planned(surge="auto", cases=cases)} == {"peak"}


LEVELS = [
    {"name": "peak", "outlet_level": 60},
    {"name": "low", "flow": "70 %", "outlet_level": 40},
    {"name": "night", "flow": "50 %", "outlet_level": 40},
    {"name": "high", "flow": "95 %", "outlet_level": 90},
]
FLAT = {"points": [(0, 0), (2000, 0)], "pipes": PIPES, "structures": []}


def test_cases_between_other_levels_are_each_run():
    """One has the lowest trough and another the highest peak, so no single case is the worst."""
    events = [item.event for item in planned(**FLAT, cases=LEVELS, surge="auto")]
    assert [event.case for event in events] == ["peak", "low", "high"] * 2
    assert len({event.name for event in events}) == 6


def test_a_closure_is_also_run_with_the_offtakes_drawing_least():
    cases = [{"name": "day"}, {"name": "night", "flow": "60 L/s", "offtakes": 0}]
    items = planned(**FLAT, cases=cases, offtakes=[{"at": 900, "flow": "30 L/s"}], surge="auto")
    assert [item.case.name for item in items] == ["day", "day", "night"]


def test_an_event_from_a_mild_case_does_not_stand_for_a_hard_one():
    cases = [{"name": "night", "flow": "10 %"}, {"name": "day"}]
    own = {"event": "valve_closure", "time": 7, "time_step": 0.1}
    main = {**FLAT, "source": {"level": 200}, "cases": cases}
    assert [(item.case.name, item.event.time) for item in planned(**main, surge=[own, "auto"])] == [
        ("night", 7),
        ("day", 7),
    ]
    for events in ([own], [{**own, "event": "auto", "case": "night"}]):
        check = surge_check(designed(**main, surge=events))
        assert check.status == "not_checked" and "Valve closure at K2+000 (day)" in str(check.note)
    assert surge_check(designed(**main, surge=[{**own, "case": "day"}])).status == "passed"


def test_a_joint_trip_stands_for_neither_a_trip_alone_nor_a_closure():
    main = {**FLAT, "outlet": {"level": 200}, "structures": [{"at": 1000, "type": "booster", "head": 100}]}
    trip = {"event": "pump_trip", "trip_all": True, "time_step": 0.1}
    note = str(surge_check(designed(**main, flow="20 L/s", surge=[trip])).note)
    assert "needs: Pump trip at K0+000, Pump trip at K1+000, Valve closure at K2+000." in note


def test_a_valve_that_the_offtakes_leave_dry_proves_nothing():
    offtakes = [{"at": 1500, "flow": "100 L/s"}]
    check = surge_check(designed(**FLAT, source={"level": 40}, offtakes=offtakes, surge="auto"))
    assert check.status == "not_checked" and "offtakes leave no flow" in str(check.note)


@pytest.mark.parametrize(("time", "duration"), [(600, 1), (0, 1), (20, 21)])
def test_a_run_that_is_given_too_little_time_is_a_check_not_made(time, duration):
    event = {"event": "valve_closure", "time": time, "duration": duration, "time_step": 0.1}
    result = designed(**FLAT, source={"level": 200}, flow="20 L/s", surge=[event])
    assert surge_check(result).status == "not_checked" and "surge_unfinished" in codes(result)


def test_a_run_goes_on_until_the_air_is_out_and_the_columns_meet():
    valve = [{"at": 100, "type": "air_valve", "size": 100, "release_size": 30}]
    main = {"flow": "70 L/s", "pipes": PIPES, "outlet": {"level": 11}, "surge_protection": valve}
    chosen, long = (
        designed(
            [(0, 0), (100, 9), (2000, 0)], **main, surge=[{"event": "pump_trip", "time_step": 0.1, **keys}]
        )
        for keys in ({}, {"duration": 300})
    )
    [run] = chosen.surge
    assert (
        "surge_low_pressure" in codes(chosen, "error")
        and run.times[run.history[1].max(axis=1).argmax()] > 100
    )
    assert at(chosen, run.highest, 50) == pytest.approx(at(long, long.surge[0].highest, 50))
    limits = np.full((2, len(run.highest)), [[np.inf], [-np.inf]])
    [outcome] = run_trials(
        chosen.main, chosen.cases[0].line, [Trial(run.event, chosen.design.surge_protection)], *limits
    )
    assert outcome.time == run.times[-1] and np.array_equal(outcome.highest, run.highest)


def test_a_vessel_that_offtakes_will_drain_is_pointed_out():
    vessel = [{"at": 0, "type": "air_vessel", "air_volume": 1}]
    main = {**FLAT, "outlet": {"level": 60}, "surge_protection": vessel}
    runs = [
        designed(**main, offtakes=offtakes, surge=[{"event": "pump_trip", "time_step": 0.2}]).surge[0]
        for offtakes in ([], [{"at": 900, "flow": "5 L/s"}])
    ]
    assert ["shut the offtakes" in " ".join(map(str, run.assumptions)) for run in runs] == [False, True]


def test_air_valves_side_by_side_all_count():
    pipes = [{"material": "steel", "size": 2400, "count": 2}]
    result = designed([(0, 0), (500, 150), (1000, 0)], flow=12, pipes=pipes, outlet={"level": 160})
    valves = [item for item in result.fittings if item.kind == "air_valve"]
    acting = devices_in(result, SurgeEvent(air_valves=True))
    assert max(item.count for item in valves) > 2
    assert [2 * item.size**2 for item in acting] == pytest.approx(
        [item.count * item.size**2 for item in valves]
    )


def test_operating_rules_govern_the_closures():
    rules = [{"rule": "interlocked", "valves": "inlet"}, {"rule": "locked_open", "valves": "outlet"}]
    events = [item.event for item in planned(surge="auto", operating_rules=rules)]
    assert [(event.at, event.trip_all) for event in events if event.event == "valve_closure"] == [
        (3000, True)
    ]
    shut = {**QUICK, "event": "valve_closure", "time": 9}
    result = designed(**TWO_STRETCHES, surge=[shut], operating_rules=rules)
    assert not result.surge and "locked open" in str(surge_check(result).note)


def test_surge_is_checked_only_when_every_stretch_is_covered():
    tanks = [
        {"at": 2000, "type": "break_tank", "level": 62},
        {"at": 3000, "type": "pressure_reducing_valve", "level": 50},
    ]
    main = {"points": [(0, 90), (2000, 50), (4000, 10)], "source": {"level": 100}, "flow": "40 L/s"}
    main.update(pipes=PIPES, structures=tanks)
    one = surge_check(designed(**main, surge=[{"event": "valve_closure", "time_step": 0.1, "time": 60}]))
    assert one.status == "not_checked" and "K0+000 to K2+000" in str(one.note)
    assert surge_check(designed(**main, surge=[{"time_step": 0.1}])).status == "passed"


def test_no_output_quotes_an_event_outside_its_stretch(tmp_path):
    """The steady pressure above the tank is far more than any that the event reaches below it."""
    points = [(0, 290), (2000, 50), (4000, 40)]
    result = designed(
        points,
        source={"level": 300},
        flow="20 L/s",
        pipes=PIPES,
        structures=[{"at": 2000, "type": "break_tank", "level": 55, "inlet": "overflows"}],
        surge=[{"event": "valve_closure", "time": 60, "time_step": 0.1}],
    )
    assert surge_check(result).worst.chainage >= 2000
    api.write_result(result, tmp_path, formats=["csv", "xlsx"])
    assert np.loadtxt(tmp_path / "surge.csv", delimiter=",", skiprows=1, usecols=1).min() == 2000
    [book] = tmp_path.glob("*.xlsx")
    rows = {row[0]: row[2] for row in openpyxl.load_workbook(book)["Surge envelope"].values}
    assert rows["K0+000.00"] is None and rows["K4+000.00"] > 55


def test_a_main_that_nothing_can_disturb_needs_no_event():
    result = designed(
        [(0, 90), (2000, 50)], source={"level": 100}, pipes=PIPES, outlet={"control": "open"}, surge="auto"
    )
    assert surge_check(result).status == "not_applicable" and not result.surge_pending


@pytest.mark.parametrize(
    ("changes", "event", "words"),
    [
        ({"pipes": [{"bore": 0.3, "friction": {"c": 130}}]}, {}, "wave speed in Ø300 is not known"),
        ({"outlet": {"control": "open"}}, {"event": "valve_closure", "time": 5}, "no valve to shut"),
        ({}, {"time_step": 1e-5}, "reaches; the limit is"),
        ({}, {"duration": 1e5, "time_step": 0.001}, "time steps; the limit is"),
        (
            {"surge_protection": [{"at": 9, "type": "one_way_tank", "diameter": 1, "level": 900}]},
            {},
            "steady flow",
        ),
    ],
)
def test_what_cannot_be_modelled_is_a_check_not_made(changes, event, words, tmp_path):
    result = designed(**{"pipes": PIPES, **changes}, surge=[{"event": "pump_trip", **event}])
    check = surge_check(result)
    assert (
        check.status == "not_checked" and words in str(check.note) and "K0+000 to K10+000" in str(check.note)
    )
    assert not result.surge_pending and api.write_result(result, tmp_path, formats=["json"])


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"source": {"level": 300}, "surge": [{"event": "pump_trip"}]}, "no pump to trip"),
        ({"surge": [{"event": "pump_trip", "at": 500}]}, "no pump station here"),
        ({"surge": ["auto", "auto"]}, "One auto event is enough"),
        ({"surge": [{"event": "pump_start"}]}, "run-up time"),
        ({"surge": [{"event": "auto", "find": "air_vessel"}]}, 'has no "find"'),
        (
            {"surge": "auto", "surge_protection": [{"at": 500, "type": "flywheel", "inertia": 1}]},
            "at a pump station",
        ),
    ],
)
def test_a_wrong_key_is_refused(changes, words):
    assert words in refusal(designed, pipes=PIPES, **changes)


def test_each_finding_has_its_own_time_and_advice_that_can_work():
    hills = [(0, 0), (900, 0), (1000, 140), (1100, 0), (2900, 0), (3000, 140), (3100, 0), (4000, 0)]
    event = {"event": "pump_trip", "time": 0, "wave_speed": 1000, "duration": 3.4}
    result = designed(hills, flow="20 L/s", outlet={"level": 145}, pipes=PIPES, surge=[event])
    first, second = (item for item in result.findings if item.code == "column_separation")
    assert "from 1.1 s" in str(first.message) and "class does not help" in str(first.message)
    assert "from 3.2 s" in str(second.message)


@pytest.mark.parametrize(
    ("event", "device", "words"),
    [
        ("pump_trip", {"at": 0, "type": "air_vessel", "air_volume": 0.01}, "nlarge the air vessel at K0+000"),
        ("pump_trip", {"at": 0, "type": "flywheel", "inertia": 0.01}, "nlarge the flywheel at K0+000"),
        (
            "pump_start",
            {"at": 0, "type": "air_vessel", "air_volume": 0.01},
            "nlarge the air vessel at K0+000",
        ),
        (
            "valve_closure",
            {"at": 1000, "type": "relief_valve", "size": 15, "pressure": 60},
            "nlarge the relief valve at K1+000",
        ),
    ],
)
def test_advice_is_to_enlarge_a_device_that_already_stands(event, device, words):
    timing = {"pump_trip": {}, "pump_start": {"time": 0.1}, "valve_closure": {"time": 0.1}}[event]
    surge = [{"event": event, "duration": 1.5, "time_step": 0.05, **timing}]
    result = designed(
        [(0, 0), (1000, 10)], outlet={"level": 15}, pipes=PIPES, surge=surge, surge_protection=[device]
    )
    advice = " ".join(str(finding.remedy) for finding in result.findings)
    assert words in advice and "an air vessel" not in advice and "add a relief" not in advice


def test_a_low_pressure_between_two_stations_is_found():
    """A tank holds the head at 10 m, and in 1.6 s the wave takes that to where the pipe is at 16 m."""
    result = designed(
        [(0, 0), (2000, 20)],
        flow="20 L/s",
        source={"level": -100, "pump": {}},
        outlet={"level": 30},
        surge=[{"event": "pump_trip", "time": 0, "wave_speed": 1000, "duration": 1.6}],
        surge_protection=[{"at": 0, "type": "one_way_tank", "diameter": 9, "level": 10}],
    )
    [finding] = [item for item in result.findings if item.code == "surge_low_pressure"]
    assert (finding.start, finding.end) == pytest.approx((1185, 1600), abs=30)


def test_a_vacuum_at_a_booster_s_suction_is_laid_to_the_station_above():
    event = {"event": "pump_trip", "time": 0, "duration": 2}
    booster = [{"at": 1000, "type": "booster", "head": 200, "min_pressure": 10}]
    result = designed(
        [(0, 0), (900, 0), (1000, 150), (2000, 150)], pipes=PIPES, structures=booster, surge=[event]
    )
    finding = next(item for item in result.findings if item.code == "column_separation")
    assert finding.end == 1000 and "flywheel at K0+000" in str(finding.remedy)


def random_main(seed):
    """A main with some of every structure, and protection put anywhere."""
    rng = np.random.default_rng(seed)
    kinds = [
        {"type": "booster", "head": 30},
        {"type": "check_valve", "zeta": 2, "reverse_velocity": 0.1},
        {"type": "pressure_reducing_valve", "pressure": 45, "relief": 70},
        {"type": "fitting", "zeta": 300},
        {"type": "break_tank"},
    ]
    devices = [
        {"type": "air_vessel", "air_volume": 1, "inflow_loss": 20},
        {"type": "relief_valve", "size": 50, "pressure": 300},
        {"type": "one_way_tank", "diameter": 2, "level": 80},
        {"type": "air_valve", "size": 80},
    ]
    places = rng.choice([500, 501, 1200, 1800, 2500], 5).tolist()
    return keys(
        list(zip(range(0, 3001, 500), (np.linspace(120, 85, 7) + rng.uniform(-8, 8, 7)).tolist())),
        flow="60 L/s",
        pipes=PIPES,
        outlet={"control": str(rng.choice(["valve", "open"]))},
        offtakes=[{"at": float(rng.uniform(100, 2900)), "flow": "10 L/s"}],
        structures=[{**kind, "at": at} for kind, at in zip(kinds, places) if rng.random() < 0.7],
        surge_protection=[{**kind, "at": at} for kind, at in zip(devices, rng.permutation(places).tolist())],
        surge=[{"event": "auto", "duration": 12, "time": 5, "time_step": 0.03}],
    )


@pytest.mark.parametrize("seed", range(10))
def test_any_main_is_analysed_and_stays_steady_until_it_is_disturbed(seed):
    result = api.run(api.design_from_dict(random_main(seed)))
    assert result.surge_gaps == () and "still needs" not in str(surge_check(result).note)
    for run in result.surge:
        assert (run.lowest > result.alignment.pipe - 11).all() and run.highest.max() < 900
        if run.event.event == "pump_trip":
            idle = replace(run.event, time=1e15, duration=3.0)
            line = result.case(run.case).line
            still = Event(result.main, line, idle, devices_in(result, idle)).run()
            assert np.abs(still.history - still.history[:, :1]).max() < 1e-3


@pytest.fixture(scope="module")
def search():
    result = designed([(0, 0), (1000, 30), (2000, 10), (3000, 50)], pipes=PIPES, outlet={"level": 60})
    event = SurgeEvent("trip", "pump_trip", air_valves=True, duration=40.0)
    trials = [
        Trial(event, [Protection(0, "air_vessel", air, inflow_loss=40), *devices_in(result, event)])
        for air in (0.01, 0.1, 3)
    ]
    trials.append(Trial(replace(event, closing_time=30.0, duration=25.0), trials[-1].protection))
    return result.main, result.cases[0].line, trials, *surge_limits(result.main, result.cases[0], event)


def test_trials_marched_together_give_what_each_run_gives_alone(search):
    main, line, trials, upper, lower = search
    outcomes = run_trials(*search)
    assert [outcome.passed for outcome in outcomes] == [False, False, True, True]
    for trial, outcome in zip(trials[2:], outcomes[2:]):
        run = Event(main, line, *trial).run()
        assert np.array_equal(run.lowest, outcome.lowest) and np.array_equal(run.highest, outcome.highest)
        assert run.devices == outcome.devices and outcome.above.amount == (run.highest - upper).max()
    failed = outcomes[0]
    assert failed.time < 5 and not failed.finished and failed.below.amount > 0
    assert failed.below.chainage == pytest.approx(
        main.alignment.chainage[(lower - failed.lowest).argmax()], abs=50
    )


def test_single_precision_and_the_coarse_grid_stay_close(search):
    exact, single, coarse = (
        run_trials(*search, **how)[2] for how in ({}, {"single": True}, {"coarse": True})
    )
    assert single.lowest == pytest.approx(exact.lowest, abs=0.05)
    assert coarse.lowest == pytest.approx(exact.lowest, abs=0.5)


def test_a_failed_trial_can_be_run_to_its_end(search):
    outcomes = run_trials(*search, coarse=True, give_up=np.inf)
    assert all(outcome.finished for outcome in outcomes) and not outcomes[0].passed


def test_the_stored_keys_open():
    result = api.run(api.load_design(ROOT / "tests/stored/0.2/surge.yaml"))
    assert [run.event.event for run in result.surge][:2] == ["pump_trip", "pump_start"]
    assert result.surge_gaps == () and len(result.surge) == 5 and "no_safe_value" not in codes(result)


@pytest.mark.parametrize(("end", "label"), [(6000, "K6+000"), (5200, "K5+200")])
def test_an_event_that_protection_wrote_is_named_by_where_it_now_stands(end, label):
    result = api.run(api.design_from_dict(keys(**TWO_STRETCHES, surge="auto")), surge=False)
    written = [event_keys(result, item, item.event) for item in plan_events(result)]
    events = planned(points=[(0, 100), (3000, 160), (end, 100)], surge=["auto", *written])
    assert [item.event.name for item in events] == [
        "Pump trip at K0+000",
        "Pump trip at K1+500",
        "Joint pump trip from K0+000",
        "Valve closure at K3+000",
        f"Valve closure at {label}",
    ]


def test_a_pump_has_one_inertia_whichever_case_it_trips_in():
    cases = [{"name": "night", "flow": "50 %"}, {"name": "day"}]
    result = designed(
        [(0, 100), (2000, 110)],
        pipes=PIPES,
        flow="100 L/s",
        source={"level": 100, "pump": {"count": 2}},
        outlet={"level": 160},
        cases=cases,
        surge=[
            {"name": case["name"], "event": "pump_trip", "case": case["name"], "duration": 1}
            for case in cases
        ],
    )
    night, day = (case.line.pumps[0].power / 2 for case in result.cases)
    # Thorley's estimate, from kilowatts and thousands of rpm.
    inertia = 0.03768 * (day / 1000 / 1.45**3) ** 0.9556 + 0.0043 * (day / 1000 / 1.45) ** 1.48
    assert len(result.surge) == 2
    for run, watts in zip(result.surge, (night, day)):
        notes = " ".join(map(str, run.assumptions))
        assert f"inertia of {inertia:.3g} kg" in notes
        assert f"halves in {inertia * (1450 * np.pi / 30) ** 2 / watts:.2f} s" in notes
