"""From the stretches to survey, through the surveyor's levels, back to a surer answer."""

import re

import numpy as np
import pytest

from plugin import api
from plugin.studies.uncertainty.trials import uncertainty_of
from plugin.writers.reports.uncertainty_report import survey_lines
from tests.builders import NORTH, WEST, local, over_dem, refusal, write_dem
from tests.studies.test_uncertainty import LENGTH, SHARP, design, doubt, width

RISE = [(0, 100), (9000, 100), (LENGTH, 200)]


def with_survey(own, survey):
    return api.summary(api.run(api.design_from_dict({**own.origin.document, "profile": survey})))


def filled_in(folder, own, points):
    """Return the heading and the rows of the points to survey, with levels that agree with the DEM."""
    api.write_result(api.run(own), folder / "out", formats=["csv", "gpx"])
    heading, *rows = (folder / "out" / "to-survey.csv").read_text().splitlines()
    levels = np.interp([float(row.split(",")[2]) - 500_025 for row in rows], *np.transpose(points))
    return heading, [f"{row}{level}" for row, level in zip(rows, levels)]


def surveyed(folder, points, **changes):
    own = design(folder, points, **changes)
    heading, rows = filled_in(folder, own, points)
    return with_survey(own, {"pasted": "\n".join([heading, *rows])})


@pytest.mark.parametrize("short", [0.004, 0.6])
def test_a_survey_whose_last_chainage_is_rounded_down_reaches_the_end(tmp_path, short):
    levels = [[9700, 165], [9850, 180], [LENGTH - short, 195]]
    summary = with_survey(design(tmp_path, RISE, flow="0.01 L/s"), {"points": levels})
    found = summary["uncertainty"]
    assert summary["cases"][0]["pump_head_m"] == pytest.approx(195 - 1 + 2 - 100, abs=0.01)
    assert width(found["pump_head_m"]) == 0 and not found["survey"]


def test_stretches_near_both_ends_do_not_stretch_the_route(tmp_path):
    chainage = np.r_[60:300:20, 9700:9960:20]
    levels = np.column_stack([chainage, np.interp(chainage, *np.transpose(RISE))]).tolist()
    summary = with_survey(design(tmp_path, RISE, flow="0.01 L/s"), {"points": levels})
    assert summary["length_m"] == pytest.approx(LENGTH)
    assert summary["cases"][0]["pump_head_m"] == pytest.approx(200 - 1 + 2 - 100, abs=0.01)


def test_points_along_nearly_the_whole_route_go_on_to_its_ends(tmp_path):
    plateau = [(0, 100), (100, 100), (110, 200), (LENGTH, 200)]
    summary = surveyed(tmp_path, plateau, flow="0.01 L/s")
    assert summary["length_m"] == pytest.approx(LENGTH)


@pytest.mark.parametrize(
    "structure", [{"type": "break_tank"}, {"type": "pressure_reducing_valve", "pressure": 10}]
)
def test_a_tank_or_valve_whose_level_is_from_the_dem_is_to_be_surveyed(tmp_path, structure):
    points = [(0, 400), (1000, 230), (2000, 100), *SHARP[1:]]
    changes = {"source": {"level": 400}, "structures": [{"at": 1000, **structure}]}
    found, _ = doubt(tmp_path, points, **changes)
    assert [(each["chainage_m"], each["share"]) for each in found["survey"]] == [
        (1000, 0),
        (pytest.approx(5000), 1),
    ]
    assert width(surveyed(tmp_path, points, **changes)["uncertainty"]["capacity_m3s"]) == 0


def test_a_class_is_not_doubted_for_the_pressure_across_a_valve_from_it(tmp_path):
    """PN6 bears 40 m. Above the valve stand the pump's 48 m; below it, 2 m."""
    changes = {
        "pipes": [
            {"material": "PE100", "size": 315, "class": "PN16"},
            {"from": 5200, "material": "PE100", "size": 315, "class": "PN6"},
        ],
        "outlet": {"control": "open"},
        "fittings": {"line_valve_spacing": "20 km", "added": [{"at": 5200, "type": "line_valve"}]},
        "cases": [{"name": "day", "pump_head": 36}],
    }
    found, summary = doubt(tmp_path, [(0, 100), (LENGTH, 99)], {"rmse": 0.5}, flow="5 L/s", **changes)
    assert not [each for each in summary["findings"] if each["code"] == "excess_pressure"]
    assert (found["chance_of_failing"]["class"], found["classes"]) == (0, [])


def test_a_graded_pipe_passes_under_the_small_humps_before_an_open_outlet(tmp_path):
    """The whole engine, laying the pipe again on 100 such grounds, finds low pressure on 18."""
    points = [(0, 200), (1000, 150), (6000, 50), (7000, 110), (LENGTH, 0)]
    changes = {"source": {"level": 200}, "outlet": {"control": "open"}, "laying": {"method": "graded"}}
    found, _ = doubt(tmp_path, points, flow="20 L/s", **changes)
    assert found["chance_of_failing"]["low_pressure"] == pytest.approx(0.18, abs=0.1)


@pytest.mark.parametrize(
    ("chainage", "keys"),
    [(np.r_[0:4201:100], {}), (np.r_[3000:3501:20], {"max_gap": 2000}), (np.r_[0:500:20, 4500], {})],
    ids=["wide spacing", "max_gap", "lone point"],
)
def test_no_hill_is_lost_between_an_earlier_survey_and_the_new_points(tmp_path, chainage, keys):
    points = [(0, 100), (4600, 100), (4700, 150), (4800, 100), *SHARP[1:]]
    earlier = {"points": [[at, 100] for at in chainage.tolist()], **keys}
    own = api.design_from_dict({**design(tmp_path, points).origin.document, "profile": earlier})
    heading, rows = filled_in(tmp_path, own, points)
    survey = {"pasted": "\n".join([heading, *(f",{at},,,,,100" for at in chainage), *rows]), **keys}
    profile = api.run(api.design_from_dict({**own.origin.document, "profile": survey})).profile
    assert np.interp(4700, profile.chainage, profile.ground) == pytest.approx(150, abs=0.01)


def test_the_points_come_back_as_gpx_in_any_order_and_are_never_written_over(tmp_path):
    own, file = design(tmp_path, RISE, flow="0.01 L/s"), tmp_path / "out" / "to-survey.gpx"
    _, rows = filled_in(tmp_path, own, RISE)
    assert "elevation" in refusal(with_survey, own, {"file": str(file)})
    *start, end = re.split(r"(?=<wpt|</gpx)", file.read_text())
    measured = [
        point.replace("<name>", f"<ele>{float(row.split(',')[-1]) + 0.5}</ele><name>")
        for point, row in zip(start[1:], rows)
    ]
    file.write_text(text := "".join([*start, *measured[::-1], end]))
    summary = with_survey(own, {"file": str(file)})
    assert summary["cases"][0]["pump_head_m"] == pytest.approx(200.5 - 1 + 2 - 100, abs=0.01)
    assert width(summary["uncertainty"]["pump_head_m"]) == 0
    assert "not replaced" in refusal(lambda: api.write_result(api.run(own), file.parent, formats=["gpx"]))
    assert file.read_text() == text
    file.write_text(text[:-30])
    assert "damaged" in refusal(with_survey, own, {"file": str(file)})


def test_rows_in_any_order_are_placed_by_their_coordinates_and_one_given_twice_is_named(tmp_path):
    own = design(tmp_path, RISE, flow="0.01 L/s")
    heading, rows = filled_in(tmp_path, own, RISE)
    survey = {"pasted": "\n".join([heading, *rows[::-1]]), "columns": {"chainage": "none"}}
    assert with_survey(own, survey)["cases"][0]["pump_head_m"] == pytest.approx(101, abs=0.01)
    assert "given twice" in refusal(with_survey, own, {"pasted": "\n".join([heading, *rows, rows[-1] + "1"])})


@pytest.mark.parametrize(("chainage", "is_doubted"), [(1800, False), (1100, True)])
def test_a_bend_of_the_route_between_two_stretches_is_no_doubt_of_the_survey(tmp_path, chainage, is_doubted):
    """The second stretch lies at 1+800, which is 300 m from the first as the crow flies."""
    dem = write_dem(tmp_path / "dem.tif", np.full((50, 100), 100.0))
    own = over_dem(dem, local((50, 50), (900, 50), (900, 350), (50, 350)), {})
    rows = [f"{120 + step},{500_170 + step},4000050,100" for step in range(0, 81, 20)]
    rows += [f"{chainage + step},{500_250 - step},4000350,100" for step in range(0, 81, 20)]
    findings = with_survey(own, {"pasted": "\n".join(["chainage,easting,northing,ground", *rows])})[
        "findings"
    ]
    assert any(each["code"] == "survey_doubt" for each in findings) == is_doubted


def test_surge_heads_are_said_to_move_with_the_source(tmp_path):
    surge = [{"event": "pump_trip", "wave_speed": 1000, "time_step": "0.2 s", "duration": "40 s"}]
    found, _ = doubt(tmp_path, RISE, source={"pump": {}}, outlet={"level": 220}, surge=surge)
    said = " ".join(map(str, found["assumptions"]))
    assert "move with the steady grade line" in said and "surge heads fixed" not in said


def test_ten_spot_levels_far_apart_measure_the_error_and_are_themselves_exact(tmp_path):
    """They are 1 m and 3 m high by turns: the mean is 2, and the variance 10 / 9."""
    chainage = np.arange(10) * 1000.0
    levels = np.interp(chainage, *np.transpose(SHARP)) + np.tile([1, 3], 5)
    own = design(tmp_path, SHARP, "srtm", source={"pump": {}})
    summary = with_survey(own, {"points": np.column_stack([chainage, levels]).tolist(), "max_gap": 100})
    found = summary["uncertainty"]
    assert (found["bias_m"], found["sigma_m"]) == pytest.approx((2, (10 / 9) ** 0.5))
    assert "standard deviation of 1.05 m" in " ".join(map(str, summary["assumptions"]))
    # The source and the summit are both among them.
    head = summary["cases"][0]["pump_head_m"]
    assert list(found["pump_head_m"].values()) == pytest.approx([head] * 3, abs=0.01)


@pytest.mark.parametrize(("keys", "gaps"), [({}, 1), ({"max_gap": 100}, 0)])
def test_a_hill_between_spot_levels_is_not_lost_in_silence(tmp_path, keys, gaps):
    spots = [[at, 100] for at in range(500, LENGTH, 1000)]
    findings = with_survey(design(tmp_path, SHARP), {"points": spots, **keys})["findings"]
    said = [str(each["message"]) for each in findings if each["code"] == "survey_gap"]
    assert len(said) == gaps and all("K4+500 to K5+500" in each and "100.00 m" in each for each in said)


@pytest.mark.parametrize(
    ("points", "structures", "needs"),
    [
        ([(0, 100), (50, 100), (60, 200), (70, 100), (LENGTH, 100)], [], [False]),
        (SHARP, [{"at": 2000, "type": "booster", "min_pressure": 40}], [True, False]),
    ],
    ids=["in the stretch", "before a booster"],
)
def test_the_source_s_level_is_asked_for_only_where_it_has_a_say(tmp_path, points, structures, needs):
    result = api.run(design(tmp_path, points, source={"pump": {}}, structures=structures))
    lines = [line for line in survey_lines(uncertainty_of(result)) if line.startswith("Survey")]
    assert ["typed too" in line for line in lines] == needs


def test_points_placed_by_their_coordinates_fall_on_their_pegs(tmp_path):
    own = design(tmp_path, RISE)
    rows = [f"{WEST + 25 + at - 0.0003},{NORTH - 25},100" for at in (100, 150, 200)]
    survey = {"pasted": "\n".join(["easting,northing,ground", *rows])}
    profile = api.run(api.design_from_dict({**own.origin.document, "profile": survey})).profile
    assert profile.survey_points.tolist() == [100, 150, 200]


@pytest.mark.parametrize("columns", [range(7), (0, 1, 2, 3, 6)], ids=["degrees", "grid"])
def test_a_route_that_is_redrawn_after_the_survey_is_questioned(tmp_path, columns):
    """The intake moves 120 m along the line, so each surveyed chainage is 120 m too great."""
    own = design(tmp_path, SHARP)
    heading, rows = filled_in(tmp_path, own, SHARP)
    table = "\n".join(",".join(row.split(",")[each] for each in columns) for row in [heading, *rows])

    def said(own, **keys):
        findings = with_survey(own, {"pasted": table, **keys})["findings"]
        return [str(each["message"]) for each in findings if "coordinates lie" in str(each["message"])]

    route = own.origin.document["route"]
    (east, north), end = route["coordinates"]
    route = {**route, "coordinates": [[east + 120, north], end]}
    moved = api.design_from_dict({**own.origin.document, "route": route})
    assert not said(own) and not said(moved, columns={"chainage": "none"})
    assert ["up to 120 m" in each for each in said(moved)] == [True]


@pytest.mark.parametrize(
    ("at", "changes"),
    [
        (0, {"source": {"level": 197}}),
        (1000, {"source": {"level": 300}, "structures": [{"at": 1000, "type": "break_tank", "level": 197}]}),
    ],
    ids=["source", "tank"],
)
def test_a_pipe_that_the_dem_puts_above_a_measured_water_level_is_in_doubt(tmp_path, at, changes):
    """Its crown is 2 m above the water, and the error is 2 m all along: it is under water in Φ(−1) of the trials."""
    points = [(0, 200), (at + 20, 200), (at + 200, 150), (LENGTH, 0)]
    found, _ = doubt(tmp_path, points, {"rmse": 2, "range": "100 km"}, flow="1 L/s", **changes)
    assert found["chance_of_failing"]["low_pressure"] == pytest.approx(0.84, abs=0.05)
    assert found["capacity_m3s"]["p05"] == 0 < found["capacity_m3s"]["p95"]
    assert any(each["from_m"] <= at < each["to_m"] for each in found["survey"])


@pytest.mark.parametrize(
    ("at", "changes"),
    [
        (0, {"source": {"level": 185}}),
        (1000, {"source": {"level": 300}, "structures": [{"at": 1000, "type": "break_tank", "level": 185}]}),
    ],
    ids=["source", "tank"],
)
def test_ground_that_stops_all_flow_is_to_be_surveyed_as_far_as_it_does(tmp_path, at, changes):
    """The DEM stands 15 m over the water for 400 m, under trees. The true ground is 20 m lower there."""
    points = [(0, 200), (at + 400, 200), (at + 500, 150), (LENGTH, 0)]
    own = design(tmp_path, points, flow="1 L/s", **changes)
    found = uncertainty_of(api.run(own))
    ((answer, settled),) = found.survey
    assert answer.spread == (0, 0, 0)
    assert settled.control.start <= at and at + 430 < settled.control.end < at + 600
    assert "too high for any flow" in list(survey_lines(found))[-1]
    heading, rows = filled_in(tmp_path, own, [(place, min(level, 180)) for place, level in points])
    assert with_survey(own, {"pasted": "\n".join([heading, *rows])})["uncertainty"]["capacity_m3s"]["p05"] > 0


def test_no_ground_is_blamed_for_an_outlet_above_the_source(tmp_path):
    own = design(tmp_path, [(0, 200), (LENGTH, 0)], source={"level": 200}, outlet={"level": 210})
    (line,) = survey_lines(uncertainty_of(api.run(own)))
    assert "Measure the water levels" in line


def test_a_stretch_that_controls_often_but_settles_little_is_not_listed_first(tmp_path):
    """The typed outlet level controls most trials. The summit, near the source, takes far more flow when it does."""
    points = [(0, 200), (400, 150), (500, 193), (600, 150), (9900, 60), (LENGTH, 99)]
    found, _ = doubt(tmp_path, points, source={"level": 202}, outlet={"level": 101}, flow="1 L/s")
    assert [each["chainage_m"] for each in found["controls"]] == pytest.approx([LENGTH, 500])
    assert [each["chainage_m"] for each in found["survey"]] == pytest.approx([500, LENGTH])
