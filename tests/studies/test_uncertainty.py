"""The DEM's error, against closed forms and against the whole engine run on the true ground."""

import csv
from dataclasses import replace
from statistics import NormalDist
from xml.etree import ElementTree

import numpy as np
import pytest

from plugin import api, jobs
from plugin.model.uncertainty import Noise
from plugin.studies.uncertainty.heads import Heads
from plugin.studies.uncertainty.levels import Cells, Errors
from plugin.studies.uncertainty.noise import draw
from plugin.studies.uncertainty.trials import uncertainty_of
from plugin.writers.reports.report import report_text
from plugin.writers.reports.uncertainty_report import has_no_levels, sureness_line
from plugin.writers.sheets.notes import note_sections
from tests.builders import HW130, ROOT, hw_loss, local, over_dem, refusal, write_dem
from tests.studies.true_ground import KINDS, verdicts

LENGTH = 10_000
SHARP = [(0, 100), (4990, 100), (5000, 200), (5010, 100), (LENGTH, 100)]
PUMPED = {"level": 100, "pump": {}}


def design(folder, points, error=None, **changes):
    """A DEM whose cells' centres lie at every tenth metre of the route."""
    levels = np.interp(np.arange(-20, LENGTH + 30, 10), *np.transpose(points))
    dem = write_dem(folder / "dem.tif", np.tile(levels, (5, 1)))
    terrain = {"error": {"rmse": "3 m"} if error is None else error, "step": 10}
    return over_dem(dem, local((25, 25), (25 + LENGTH, 25)), terrain, **{"source": PUMPED, **changes})


def doubt(folder, points, error=None, **changes):
    summary = api.summary(api.run(design(folder, points, error, **changes)))
    return summary["uncertainty"], summary


def width(spread):
    return spread["p95"] - spread["p05"]


def test_the_made_up_error_has_the_variance_and_correlation_asked_for():
    chainage = np.array([0, 1, 30, 150, 150, 300, 2000.0])
    errors = draw(chainage, Noise(-2, 3, 150), 40_000)
    assert errors.mean(axis=1) == pytest.approx(-2, abs=0.05)
    assert errors.std(axis=1) == pytest.approx(3, rel=0.015)
    assert np.corrcoef(errors) == pytest.approx(
        np.exp(-np.abs(chainage - chainage[:, None]) / 150), abs=0.015
    )


def test_one_sharp_summit_gives_a_range_of_3_29_sigma(tmp_path):
    found, summary = doubt(tmp_path, SHARP)
    assert width(found["pump_head_m"]) == pytest.approx(3.29 * 3, rel=0.07)
    assert found["pump_head_m"]["p50"] == pytest.approx(summary["cases"][0]["pump_head_m"], abs=0.3)
    assert found["capacity_m3s"] is None
    assert found["chance_of_failing"]["low_pressure"] == pytest.approx(0.5, abs=0.05)
    (stretch,) = found["survey"]
    assert stretch["from_m"] < 5000 < stretch["to_m"] < stretch["from_m"] + 300
    assert (stretch["share"], stretch["range_left"]) == (1, 0)


def test_a_source_level_from_the_dem_doubles_the_variance(tmp_path):
    found, _ = doubt(tmp_path, SHARP, source={"pump": {}})
    assert width(found["pump_head_m"]) == pytest.approx(3.29 * 3 * 2**0.5, rel=0.07)
    assert found["range_with_source_level"] == pytest.approx(3.29 * 3, rel=0.07)


def test_two_equal_summits_far_apart_each_control_half_the_time(tmp_path):
    points = [(0, 100), (1990, 100), (2000, 200), (2010, 100), (7990, 100), (8000, 200), (8010, 100)]
    found, _ = doubt(tmp_path, points, flow="0.1 L/s")
    assert sorted(round(each["chainage_m"]) for each in found["controls"]) == [2000, 8000]
    assert [each["share"] for each in found["survey"]] == pytest.approx([0.5, 0.5], abs=0.05)
    assert found["chance_of_failing"]["low_pressure"] == pytest.approx(0.75, abs=0.05)


def test_a_gravity_main_s_capacity_follows_the_head_left_at_its_summit(tmp_path):
    found, _ = doubt(tmp_path, SHARP, source={"level": 215})
    head, pipe = 215 - (200 - 1 + 2), 4990 + np.hypot(10, 100)
    for name, sigmas in (("p05", 1.645), ("p50", 0), ("p95", -1.645)):
        flow = ((head - 3 * sigmas) / hw_loss(1, 0.3, pipe)) ** (1 / 1.852)
        assert found["capacity_m3s"][name] == pytest.approx(flow, rel=0.025)
    assert found["pump_head_m"] is None


@pytest.mark.parametrize(
    "typed",
    [
        {"laying": {"pins": [{"at": 5000, "level": 199}]}},
        {"profile": {"points": [[4900, 100], *map(list, SHARP[1:4]), [5100, 100]]}},
        {"outlet": {"level": 260}},
    ],
)
def test_levels_that_were_typed_or_surveyed_are_exact(tmp_path, typed):
    own = design(tmp_path, SHARP)
    summary = api.summary(api.run(api.design_from_dict({**own.origin.document, **typed})))
    head = summary["cases"][0]["pump_head_m"]
    assert list(summary["uncertainty"]["pump_head_m"].values()) == pytest.approx([head] * 3, abs=1e-3)
    assert not summary["uncertainty"]["survey"]


def test_a_change_of_class_on_a_steep_slope_moves_by_the_error_over_the_slope(tmp_path):
    points = [(0, 300), (4000, 280), (4400, 80), (LENGTH, 70)]
    pipes, flow = [{"material": "DI", "size": 300, "light_classes": True}], "20 L/s"
    error = {"rmse": "6 m", "range": "50 km"}
    found, summary = doubt(tmp_path, points, error, source={"level": 380}, pipes=pipes, flow=flow)
    steep = [each for each in found["classes"] if 4000 < (each["boundary_m"] or 0) < 4400]
    assert steep and len(summary["zones"]) > 1
    # One trial in a hundred is 2.33 sigma low. A zone ends at a station, up to 10 m short of its limit.
    assert [each["boundary_m"] - each["from_m"] for each in steep] == pytest.approx(
        [2.33 * 6 / 0.5 - 7] * len(steep), abs=14
    )
    assert found["chance_of_failing"]["class"] >= max(each["chance"] for each in steep) > 0.15


STRUCTURES = [
    [],
    [{"at": 3000, "type": "booster"}],
    [{"at": 3000, "type": "booster", "head": 30}],
    [{"at": 6000, "type": "break_tank"}],
    [
        {"at": 6000, "type": "break_tank", "level": 170},
        {"at": 8000, "type": "pressure_reducing_valve", "pressure": 40},
    ],
    [{"at": 2000, "type": "pressure_reducing_valve", "level": 250}],
]


@pytest.mark.parametrize("source", [{"pump": {}}, {"level": 260}])
@pytest.mark.parametrize("control", ["valve", "open"])
@pytest.mark.parametrize("structures", STRUCTURES)
def test_each_trial_is_what_the_engine_gives_on_that_ground(tmp_path, structures, control, source):
    points = [
        (0, 200),
        (1000, 120),
        (3000, 150),
        (4000, 175),
        (5000, 150),
        (6000, 168),
        (7000, 100),
        (LENGTH, 60),
    ]
    offtakes = [{"at": 4500, "flow": "10 L/s", "min_pressure": 15}]
    changes = {
        "structures": structures,
        "offtakes": offtakes,
        "source": source,
        "outlet": {"control": control},
    }
    own = design(tmp_path, points, pipes=[{"bore": "350 mm", "friction": HW130}], **changes)
    result = api.run(own)
    cells, case = Cells(result, Noise(0, 4, 150)), result.cases[0]
    # Long waves, which leave the pipe's length as it is.
    waves = 6 * np.sin(result.profile.chainage[:, None] / np.linspace(500, 900, 60) + np.arange(60))
    errors = Errors(
        cells, np.column_stack([np.interp(cells.chainage, result.profile.chainage, w) for w in waves.T])
    )
    heads = Heads(cells, case, case.flow)
    pumps = heads.given(errors, heads.needs(errors, case.flow), as_it_stands=False)[1]
    capacity = case.capacity and Heads(cells, case, case.capacity).capacity(errors).value
    for trial, wave in enumerate(waves.T[:2]):
        true = jobs.run_on(own, replace(result.profile, ground=result.profile.ground + wave)).cases[0]
        assert [pump.value[trial] for pump in pumps] == pytest.approx(
            [duty.needed for duty in true.line.pumps], abs=0.15
        )
        if case.capacity:
            assert capacity[trial] == pytest.approx(true.capacity, rel=2e-4)


@pytest.mark.parametrize(
    ("points", "changes"),
    [
        # A crest holds less water behind it at a lesser flow, and in some trials the outlet's level controls.
        (
            [(0, 200), (400, 170), (4900, 170), (5000, 199), (5100, 170), (LENGTH, 160)],
            {"outlet": {"control": "open", "level": 196}, "pipes": [{"bore": "1 m", "friction": HW130}]},
        ),
        # The shallow stretch after the source is longer at a greater flow.
        ([(0, 200), (400, 196), (LENGTH, 160)], {"outlet": {"level": 150}}),
    ],
)
def test_a_trial_s_capacity_is_the_engine_s_far_from_the_design_s(tmp_path, points, changes):
    own = design(tmp_path, points, source={"level": 200}, **changes)
    result = api.run(own)
    cells, case, chainage = Cells(result, Noise(0, 2, 150)), result.cases[0], result.profile.chainage
    lifts = np.interp(chainage, [400, 4000], [0, 1])[:, None] * np.linspace(-4, 1.2, 40)
    errors = Errors(cells, lifts[chainage.searchsorted(cells.chainage - 1e-3)])
    capacity = Heads(cells, case, case.capacity).capacity(errors).value
    for trial in (1, 23, 38):
        true = jobs.run_on(own, replace(result.profile, ground=result.profile.ground + lifts[:, trial]))
        assert capacity[trial] == pytest.approx(true.cases[0].capacity, rel=2e-3)


@pytest.mark.parametrize("kind", KINDS)
def test_a_trial_fails_where_the_whole_engine_does_on_that_ground(tmp_path, kind):
    ours, true = verdicts(tmp_path, kind, 6, sigma=3, step=50)
    assert true.any() and ours.tolist() == true.tolist()


@pytest.mark.parametrize("control", ["valve", "open"])
@pytest.mark.parametrize(("source", "sigmas"), [({"pump": {}}, 2**0.5), (PUMPED, 1)])
def test_the_band_at_a_pump_has_the_error_of_a_source_level_from_the_dem(tmp_path, source, sigmas, control):
    found = uncertainty_of(api.run(design(tmp_path, SHARP, source=source, outlet={"control": control})))
    low, high = (side[0] for side in found.bands[1])
    assert high - low == pytest.approx(3.29 * 3 * sigmas, rel=0.07)
    assert [low - 100, high - 100] == pytest.approx(found.answers[0].spread[::2], abs=0.01)


def test_the_band_of_a_gravity_main_has_the_error_of_its_source(tmp_path):
    low, high = uncertainty_of(api.run(design(tmp_path, [(0, 200), (LENGTH, 50)], source={}))).bands[1]
    assert high - low == pytest.approx(3.29 * 3, rel=0.07)


def test_a_pump_s_pressure_limit_is_passed_where_the_ground_is_lower(tmp_path):
    changes = {"source": {"level": 100, "pump": {"pressure_limit": 204.15}}}
    found, _ = doubt(tmp_path, SHARP, cases=[{"name": "a", "pump_head": 200}], **changes)
    assert found["chance_of_failing"]["limit"] == pytest.approx(beyond(3), abs=0.03)
    assert found["chance_of_failing"]["either"] == found["chance_of_failing"]["limit"]


def test_a_survey_that_overlaps_the_dem_measures_its_bias_and_error(tmp_path):
    chainage = np.arange(0, 4000, 100)
    misses = -4 + 1.5 * (-1.0) ** np.arange(len(chainage))
    survey = {"points": np.column_stack([chainage, 100 + misses]).tolist()}
    own = design(tmp_path, SHARP, {"product": "srtm"})
    summary = api.summary(api.run(api.design_from_dict({**own.origin.document, "profile": survey})))
    found = summary["uncertainty"]
    assert (found["bias_m"], found["sigma_m"]) == pytest.approx((-4, 1.5), rel=0.02)
    assert found["pump_head_m"]["p50"] == pytest.approx(summary["cases"][0]["pump_head_m"] - 4, abs=0.2)


def test_the_points_to_survey_come_back_as_a_survey_that_narrows_the_range(tmp_path):
    points = [(0, 100), (3000, 160), (5000, 110), (8000, 135), (LENGTH, 60)]
    own = design(tmp_path, points)
    result = api.run(own)
    before = api.summary(result)["uncertainty"]
    api.write_result(result, tmp_path / "out", formats=["csv", "gpx"])
    table = tmp_path / "out" / "to-survey.csv"
    rows = list(csv.reader(table.read_text().splitlines()))
    waypoints = list(ElementTree.parse(tmp_path / "out" / "to-survey.gpx").getroot())
    assert [[point.get("lon"), point.get("lat")] for point in waypoints] == [row[4:6] for row in rows[1:]]
    for row in rows[1:]:
        row[-1] = f"{np.interp(float(row[1].strip('K').replace('+', '')), *np.transpose(points)) - 0.5:.2f}"
    table.write_text("\n".join(map(",".join, rows)))
    assert "edited" in refusal(api.write_result, result, tmp_path / "out", formats=["csv"])
    surveyed = api.summary(
        api.run(api.design_from_dict({**own.origin.document, "profile": {"file": str(table)}}))
    )
    assert surveyed["length_m"] == pytest.approx(LENGTH)
    assert [each["from_m"] for each in surveyed["surveyed"]] == sorted(
        each["from_m"] for each in before["survey"]
    )
    assert width(surveyed["uncertainty"]["pump_head_m"]) < width(before["pump_head_m"]) / 2


def test_with_no_error_given_the_levels_are_said_to_be_taken_as_exact(tmp_path):
    result = api.run(design(tmp_path, SHARP, ""))
    assert api.summary(result)["uncertainty"] is None
    assert "taken as exact" in report_text(result).splitlines()[1]
    assert "rmse" in refusal(design, tmp_path, SHARP, {"range": 100})


def test_the_stored_keys_keep_their_meaning():
    error = api.load_design(ROOT / "tests" / "stored" / "0.2" / "uncertainty.yaml").terrain.error
    assert (error.product, error.rmse, error.range) == ("glo30", pytest.approx(3.048), 200)


def beyond(metres):
    """The chance that an error of 3 m RMSE is more than this."""
    return 1 - NormalDist(0, 3).cdf(metres)


VALLEY = [(0, 215), (400, 100), *SHARP[1:]]


@pytest.mark.parametrize("reach", ["150 m", "20 km"])
@pytest.mark.parametrize(
    "typed", [{"source": {"level": 215}}, {"cases": [{"name": "a", "source_level": 215}]}]
)
def test_the_pipe_stays_under_a_typed_source_level_and_only_near_it(tmp_path, typed, reach):
    found, _ = doubt(tmp_path, VALLEY, {"rmse": 3, "range": reach}, **{"source": {}, **typed})
    head, pipe = 215 - 201, np.hypot(400, 115) + 4590 + np.hypot(10, 100)
    flows = [((head + 3 * sigmas) / hw_loss(1, 0.3, pipe)) ** (1 / 1.852) for sigmas in (-1.645, 0, 1.645)]
    assert list(found["capacity_m3s"].values()) == pytest.approx(flows, rel=0.025)


def test_pumps_that_run_free_fail_only_below_the_flow_asked_for(tmp_path):
    source = {"level": 100, "pump": {"curve": [["50 L/s", "112 m"]]}}
    found, _ = doubt(
        tmp_path, SHARP, source=source, flow="50 L/s", outlet={"control": "open"}, min_pressure=0
    )
    # The water passes the crest about half a bore above the centreline, which lies 1.15 m deep.
    spare = 212 - 199 - hw_loss(0.05, 0.3, 5090)
    assert found["chance_of_failing"]["low_pressure"] == pytest.approx(beyond(spare), abs=0.03)


def test_the_chance_of_failing_counts_a_tank_at_its_low_level(tmp_path):
    tank = {"at": 1000, "type": "break_tank", "level": 220, "low_level": 204}
    found, _ = doubt(tmp_path, SHARP, source={"level": 230}, structures=[tank], flow="1 L/s")
    assert found["chance_of_failing"]["low_pressure"] == pytest.approx(beyond(204 - 201), abs=0.03)


DIP = [(6990, 100), (7000, 20), (7010, 100), (LENGTH, 100)]
TWICE = {"pipes": [{"material": "DI", "size": 300, "class": "C40"}], "pressure_rule": {"factor": 2}}
BORNE = 2e6 / 9810


@pytest.mark.parametrize(
    ("points", "changes", "sigmas"),
    [
        # A weeping reducing valve passes the source's level, wherever the valve lies.
        (
            [(0, 100), *DIP],
            {
                "source": {"level": 18.84 + BORNE - 3},
                "structures": [{"at": 2000, "type": "pressure_reducing_valve", "pressure": 40}],
            },
            1,
        ),
        # Water stands to the summit, and a pressure limit is over the pipe at the pumps. Both move with the ground.
        (
            [*SHARP[:2], (5000, 20 + BORNE - 3), SHARP[3], *DIP],
            {"operating_rules": [{"rule": "interlocked"}], "flow": "100 L/s"},
            2**0.5,
        ),
        ([*SHARP[:4], *DIP], {"source": {"level": 100, "pump": {"pressure_limit": BORNE - 83}}}, 2**0.5),
    ],
)
def test_still_water_moves_with_whatever_holds_it(tmp_path, points, changes, sigmas):
    found, _ = doubt(tmp_path, points, **TWICE, **changes)
    assert found["chance_of_failing"]["class"] == pytest.approx(beyond(3 / sigmas), abs=0.03)


def test_a_pin_in_a_tunnel_is_exact(tmp_path):
    laying = {"pins": [{"at": 5000, "level": 150}], "reaches": [{"from": 4500, "to": 5500, "type": "tunnel"}]}
    found, _ = doubt(tmp_path, SHARP, laying=laying, flow="1 L/s")
    assert width(found["pump_head_m"]) < 0.2


@pytest.mark.parametrize("control", ["valve", "open"])
def test_an_offtake_s_typed_level_is_exact(tmp_path, control):
    """Before an open outlet, the water stands at the summit's pipe, which is at 198.85 m."""
    village = {
        "at": 1000,
        "flow": "0.01 L/s",
        "level": 240 if control == "valve" else 187,
        "min_pressure": 10,
    }
    keys = {"offtakes": [village], "flow": "0.1 L/s", "outlet": {"control": control}, "min_pressure": 0}
    if control == "valve":
        found, _ = doubt(tmp_path, SHARP, **keys)
        assert list(found["pump_head_m"].values()) == pytest.approx([150] * 3, abs=0.01)
        assert not found["survey"] and found["chance_of_failing"]["low_pressure"] == 0
    else:
        found, _ = doubt(tmp_path, SHARP, source={"level": 230}, **keys)
        assert found["chance_of_failing"]["low_pressure"] == pytest.approx(beyond(198.85 - 197), abs=0.04)


def test_a_place_where_a_typed_level_controls_is_not_to_be_surveyed(tmp_path):
    found, _ = doubt(tmp_path, SHARP, outlet={"level": 203}, flow="0.1 L/s")
    assert [round(each["chainage_m"]) for each in found["controls"]] == [LENGTH, 5000]
    assert [round(each["chainage_m"]) for each in found["survey"]] == [5000]


def test_a_booster_s_stretches_count_those_before_them(tmp_path):
    points = [*SHARP[:4], (7990, 100), (8000, 260), (8010, 100)]
    found, _ = doubt(tmp_path, points, structures=[{"at": 6500, "type": "booster"}], flow="1 L/s")
    assert [(each["booster_m"], each["range_left"]) for each in found["survey"]] == [(None, 0), (6500, 0)]


def test_the_controlling_place_is_the_summit_itself(tmp_path):
    found, _ = doubt(tmp_path, [(0, 100), (4980, 100), (4990, 200), (5000, 100)])
    assert found["controls"][0]["chainage_m"] == pytest.approx(4990)


@pytest.mark.parametrize("units", ["metric", "us"])
@pytest.mark.parametrize("equations", [[], [[3000, 3500]], [[4800, 4300]], [[5040, 5000]]])
def test_the_points_join_a_survey_nearby_and_come_back_through_station_equations(tmp_path, equations, units):
    near = [[4500, 100], [4600, 100]] if not equations else [[100, 100], [200, 100]]
    document = {**design(tmp_path, SHARP, units=units).origin.document}
    result = api.run(api.design_from_dict({**document, "profile": {"points": near, "equations": equations}}))
    api.write_result(result, tmp_path / "out", formats=["csv"])
    heading, *rows = (tmp_path / "out" / "to-survey.csv").read_text().splitlines()
    running = np.array([float(row.split(",")[2]) for row in rows]) - 500_025
    assert equations or np.diff([4600, *running]).max() < 20.01
    rows = [f"{row}{np.interp(at, *np.transpose(SHARP)):.2f}" for row, at in zip(rows, running)]
    table = tmp_path / "survey.csv"
    table.write_text("\n".join([heading, *(f",{at},,,,,{level}" for at, level in near), *rows]))
    survey = {"file": str(table), "equations": equations}
    after = api.run(api.design_from_dict({**document, "profile": survey}))
    assert after.cases[0].controlling_chainage == pytest.approx(5000)
    # Points 20 m apart cut the corners at the foot of the spike, which shortens the pipe by 8 m.
    assert after.cases[0].pump_head == pytest.approx(result.cases[0].pump_head, abs=0.1)
    assert width(api.summary(after)["uncertainty"]["pump_head_m"]) == 0
    if " R" in table.read_text():
        assert "equations" in refusal(
            api.run, api.design_from_dict({**document, "profile": {"file": str(table)}})
        )


@pytest.mark.parametrize("row", ["S1-1,1+000,,,,,101.5,", "S1-1,1+000,,,,,,101.5"])
def test_a_level_is_seen_whatever_follows_it(tmp_path, row):
    table = tmp_path / "to-survey.csv"
    table.write_text(f"point,chainage,x,y,longitude,latitude,ground_m\n{row}\n")
    assert not has_no_levels(table)


def test_the_sheets_and_the_report_give_the_same_range_and_name_its_case(tmp_path):
    result = api.run(design(tmp_path, SHARP, cases=[{"name": "night", "flow": "40 %"}, {"name": "day"}]))
    line, low = sureness_line(result), api.summary(result)["uncertainty"]["pump_head_m"]["p05"]
    assert '"day"' in line and f"{low:.2f} m to" in line
    assert (
        f"on pressure: {100 * api.summary(result)['uncertainty']['chance_of_failing']['either']:.0f} %"
        in line
    )
    assert line in dict(note_sections(result))["Flows"]
    assert 'The ranges are of case "day"' in report_text(result)
