"""From the stretches to survey, through the surveyor's levels, back to a surer answer."""

import numpy as np
import pytest

from plugin import api
from tests.studies.test_uncertainty import LENGTH, SHARP, design, doubt, width

RISE = [(0, 100), (9000, 100), (LENGTH, 200)]


def with_survey(own, survey):
    return api.summary(api.run(api.design_from_dict({**own.origin.document, "profile": survey})))


def surveyed(folder, points, **changes):
    """Return the summary once the points to survey are read back in, all agreeing with the DEM."""
    own = design(folder, points, **changes)
    api.write_result(api.run(own), folder / "out", formats=["csv"])
    heading, *rows = (folder / "out" / "to-survey.csv").read_text().splitlines()
    rows = [f"{row}{np.interp(float(row.split(',')[2]) - 500_025, *np.transpose(points))}" for row in rows]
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
