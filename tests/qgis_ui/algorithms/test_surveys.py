"""Surveys that are easy to misread give the same right result from the command and from QGIS."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
import yaml
from qgis.core import QgsProcessingContext, QgsProcessingFeedback

from plugin import api, cli
from plugin.basics.resources import data
from plugin.model.options import SURVEYED_LEVELS
from plugin.studies.uncertainty.noise import noise_of
from plugin.writers import outputs
from tests.builders import CASES, NORTH, WEST, line, write_dem, write_geojson
from tests.qgis_ui.toolbox import small_cases
from tests.readers.survey_files import MAIN, SAMPLES, route_from_points, write_sample


@pytest.fixture
def process(qgis, project, tmp_path, monkeypatch):
    # The drawings take ten times as long as all the rest, and are tested on their own.
    monkeypatch.setattr(outputs, "_drawings", lambda *_: [])

    def run(name, **parameters):
        context, feedback = QgsProcessingContext(), QgsProcessingFeedback()
        context.setProject(project)
        algorithm = qgis.processingRegistry().algorithmById(f"gradeline:{name}")
        ok = algorithm.run({"OUTPUT_FOLDER": str(tmp_path / "out"), **parameters}, context, feedback)[1]
        return ok, feedback.textLog()

    return run


@pytest.fixture(params=["command", "qgis"])
def design(request, tmp_path, capsys):
    """Design a main, and return whether that could be done, and all that was said."""

    def by_command(document):
        (tmp_path / "d.yaml").write_text(json.dumps(document))
        status = cli.main(
            ["design", str(tmp_path / "d.yaml"), "--out", str(tmp_path / "out"), "--formats", "csv"]
        )
        return status != 2, "".join(capsys.readouterr())

    def in_qgis(document):
        process = request.getfixturevalue("process")
        if "route" in document:
            (tmp_path / "d.yaml").write_text(json.dumps(document))
            return process("rundesignfile", DESIGN=str(tmp_path / "d.yaml"))
        survey = dict(document["profile"])
        form = {
            "SURVEY": survey.pop("file"),
            "LEVELS": list(SURVEYED_LEVELS).index(survey.pop("levels", "ground")),
            "EQUATIONS": "; ".join(map("=".join, survey.pop("equations", []))),
        }
        return process(
            "design",
            FLOW=60,
            SIZE=250,
            MATERIAL=list(data("materials")).index("DI"),
            CLASS="C40",
            **form,
            **{key.upper(): value for key, value in survey.items()},
        )

    return by_command if request.param == "command" else in_qgis


def ends(folder, *names):
    with (folder / "out" / "stations.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    return [[float(row[name]) for row in (rows[0], rows[-1])] for name in names]


@pytest.mark.parametrize("name", SAMPLES)
def test_a_survey_is_read_rightly_or_asked_about(design, tmp_path, name):
    sample = SAMPLES[name]
    survey = {"file": str(write_sample(tmp_path, sample)), **dict(sample.keys)}
    if sample.asks:
        done, said = design({**MAIN, "profile": survey})
        assert not done and sample.asks in said
    done, said = design({**MAIN, "profile": {**survey, **dict(sample.settled)}})
    assert done and sample.says in " ".join(said.split())
    chainage, ground, pipe, bore = ends(tmp_path, "chainage_m", "ground_m", "pipe_m", "bore_m")
    assert (chainage, ground) == (
        pytest.approx([0, sample.length], abs=1e-3),
        pytest.approx(sample.ground, abs=1e-3),
    )
    if name == "invert-column":
        assert pipe == pytest.approx([98 + bore[0] / 2, 125 + bore[0] / 2], abs=1e-3)
    if name == "merged-header":
        assert pipe == [297.6, 333]


def test_feet_beside_bare_numbers_are_questioned(design, tmp_path):
    done, said = design({**MAIN, "profile": {"file": str(write_sample(tmp_path, SAMPLES["mixed-feet"]))}})
    assert done and "is in feet, but numbers with no unit are taken as metres" in " ".join(said.split())


def test_a_list_of_points_is_a_route(design, tmp_path):
    assert design(route_from_points(tmp_path))[0]
    assert ends(tmp_path, "chainage_m", "ground_m") == [[0, 1000], [201, 211]]


def test_the_keys_settle_a_table_of_gauges(process, tmp_path, capsys):
    gauges, design = tmp_path / "g.csv", str(CASES / "twin-main.yaml")
    gauges.write_text("Where,Reading,Spare\n0,79,1\n10,71,2\n20,63.2,3\n")
    assert cli.main(["calibrate", design, str(gauges)]) == 2 and "--columns" in capsys.readouterr().err
    columns, units = "chainage = Where; head = B", "chainage = km"
    assert cli.main(["calibrate", design, str(gauges), "--columns", columns, "--column-units", units]) == 0
    done, log = process("calibrate", DESIGN=design, GAUGES=str(gauges), COLUMNS=columns, COLUMN_UNITS=units)
    for said in (capsys.readouterr().out, log):
        assert done and "20+000" in said and 'left unread: "Spare"' in " ".join(said.split())


@pytest.mark.parametrize(
    ("form", "noise"), [({"DEM_PRODUCT": 1}, (7.47, 150)), ({"DEM_RMSE": 2, "DEM_RANGE": 80}, (2, 80))]
)
def test_the_form_gives_the_dem_s_error(process, tmp_path, form, noise):
    dem = write_dem(tmp_path / "dem.tif", np.tile(np.linspace(100, 130, 50), (5, 1)))
    route = write_geojson(tmp_path / "r.geojson", [line((WEST + 25, NORTH - 25), (WEST + 475, NORTH - 25))])
    done, said = process("design", ROUTE=str(route), DEM=str(dem), FLOW=50, SIZE=315, **form)
    found = json.loads((tmp_path / "out" / "summary.json").read_text())["uncertainty"]
    assert done and "With the DEM's error" in said
    assert (found["sigma_m"], found["range_m"]) == noise


@pytest.mark.parametrize(
    ("name", "in_file", "form", "noise"),
    [
        ("route", {"rmse": 1, "range": 60}, {"DEM_PRODUCT": 1}, (7.47, 60)),
        ("propose", None, {"DEM_RMSE": 2, "DEM_RANGE": 80}, (2, 80)),
    ],
)
def test_a_study_s_form_gives_the_dem_s_error_over_the_file_s(process, tmp_path, name, in_file, form, noise):
    case = small_cases(tmp_path)[name]
    if in_file:
        document = yaml.safe_load(Path(case["DESIGN"]).read_text())
        document["terrain"]["error"] = in_file
        Path(case["DESIGN"]).write_text(json.dumps(document))
    done, said = process(name, **case, **form)
    assert done and "With the DEM's error" in said
    found = json.loads((tmp_path / "out" / "summary.json").read_text())["uncertainty"]
    assert (found["sigma_m"], found["range_m"]) == noise
    assert (tmp_path / "out" / "to-survey.csv").exists()
    saved = api.load_design(tmp_path / "out" / "design.yaml").terrain.error
    assert noise_of(saved, None)[0][1:] == noise
