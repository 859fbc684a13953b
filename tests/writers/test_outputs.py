import csv
import json
import re
import sqlite3
from contextlib import closing

import ezdxf
import fiona
import numpy as np
import pytest

from plugin import api
from plugin.cli import main
from plugin.files.vector_files import Fiona, Ogr
from plugin.terrain.route import locate
from plugin.writers.map.geopackage import write_geopackage
from plugin.writers.map.layers import result_layers
from plugin.writers.map.styles import result_styles
from plugin.writers.reports.report import class_range
from tests.builders import CASES, designed, hw_loss, local, over_dem, refusal, with_gdal, write_dem


def rows_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def layer(path, name):
    with fiona.open(path, layer=name) as source:
        return [(dict(item["properties"]), item["geometry"]["coordinates"]) for item in source]


@pytest.mark.parametrize(
    ("name", "status", "words"),
    [("twin-main", 0, "Pump head 45.76 m, controlled at K13+270"), ("gravity-main", 3, "TOO WEAK")],
)
def test_the_command_reports_and_exits_by_the_outcome(tmp_path, capsys, name, status, words):
    assert (
        main(["design", str(CASES / f"{name}.yaml"), "--out", str(tmp_path), "--formats", "json,csv"])
        == status
    )
    assert words in capsys.readouterr().out
    assert sorted(path.name for path in tmp_path.iterdir()) == ["stations.csv", "summary.json"]
    assert api.read_summary(tmp_path)["ok"] is (status == 0)


def test_bad_input_is_one_line_and_writes_nothing(tmp_path, capsys):
    assert main(["design", str(CASES / "twin-main.csv"), "--out", str(tmp_path / "out")]) == 2
    assert len(capsys.readouterr().err.splitlines()) == 1 and not list(tmp_path.iterdir())


def test_summary_has_the_documented_shape(twin_main):
    summary = api.summary(twin_main)
    assert (summary["format"], summary["ok"], summary["length_m"]) == (1, True, 36200)
    expected = {
        "flow_m3s": 4.63,
        "pump_head_m": 45.76,
        "capacity_m3s": None,
        "controlling_chainage_m": 13270,
        "head_loss_m": 27.98,
        "residual_head_m": 23.74,
    }
    assert {name: summary["cases"][0][name] for name in expected} == pytest.approx(expected, abs=0.01)
    zone = {
        "from_m": 0,
        "material": "PCCP",
        "size": 1600,
        "class": "P0.8",
        "rating_mpa": 0.8,
        "design_pressure_mpa": 4 / 3 * 47.93 * 0.00981,
        "governed_by": "shut-off",
    }
    assert {name: summary["zones"][0][name] for name in zone} == pytest.approx(zone, abs=1e-3)


def test_a_tank_has_two_rows_and_values_are_those_downstream(gravity_main, tmp_path):
    api.write_result(gravity_main, tmp_path, formats=["csv"])
    rows = rows_of(tmp_path / "stations.csv")
    arriving, leaving = (row for row in rows if float(row["chainage_m"]) == 4950)
    assert float(arriving["head_m"]) == pytest.approx(802.7 - 18.81, abs=0.06)
    assert [float(leaving[name]) for name in ("head_m", "pressure_m", "bore_m")] == pytest.approx(
        [714.02, 3.02, 0.1846]
    )
    assert [float(row["flow_m3s"]) for row in rows if float(row["chainage_m"]) == 2054] == [0.01919]
    assert leaving["x"] == leaving["ground_m"] == ""


@pytest.mark.parametrize("library", [Fiona, with_gdal(Ogr)])
def test_segments_cover_the_main_and_agree_with_the_result(example, tmp_path, library):
    path = tmp_path / "d.gpkg"
    write_geopackage(
        path, result_layers(example), result_styles(example), example.profile.plan.crs, library=library()
    )
    segments, shapes = zip(*layer(path, "segments"))
    assert [item["from_m"] for item in segments[1:]] == [item["to_m"] for item in segments[:-1]]
    assert segments[-1]["to_m"] == pytest.approx(example.length)
    assert sum(item["loss_m"] for item in segments) == pytest.approx(example.cases[0].head_loss, abs=1e-3)
    assert sum(item["length_m"] for item in segments) == pytest.approx(example.alignment.length.sum())
    assert min(item["min_pressure_m"] for item in segments) == pytest.approx(
        min(case.pressure.min() for case in example.cases)
    )
    assert all(item["design_pressure_mpa"] <= item["rating_mpa"] for item in segments)
    vertices, alignment = np.concatenate(shapes), example.alignment
    along = locate(example.profile.plan, *vertices.T[:2], example.profile.plan.crs)[0]
    assert np.interp(alignment.chainage, along, vertices[:, 2]) == pytest.approx(alignment.pipe, abs=0.005)
    [peak] = [item for item, _ in layer(path, "key_points") if item["kind"] == "controlling"]
    assert peak["margin_m"] == pytest.approx(0, abs=1e-6)
    with closing(sqlite3.connect(path)) as database:
        defaults = database.execute("SELECT f_table_name FROM layer_styles WHERE useAsDefault").fetchall()
    assert {name for (name,) in defaults} == set(fiona.listlayers(path)) - {"layer_styles"}


def test_a_bridged_gap_is_marked_in_every_output(tmp_path):
    levels = np.full((5, 200), 100, dtype="int16")
    levels[:, 100:105] = -32768
    result = api.run(over_dem(write_dem(tmp_path / "d.tif", levels), local((0, 25), (2000, 25))))
    api.write_result(result, tmp_path)
    assert [item["code"] for item in json.loads((tmp_path / "summary.json").read_text())["findings"]] == [
        "dem_gap"
    ]
    marked = [float(row["chainage_m"]) for row in rows_of(tmp_path / "stations.csv") if row["bridged"] == "1"]
    assert (min(marked), max(marked)) == (1010, 1050)
    assert [
        (item["from_m"], item["to_m"])
        for item, _ in layer(tmp_path / "design.gpkg", "segments")
        if item["bridged"]
    ] == [(1000, 1050)]
    assert "bridged" in (tmp_path / "model.inp").read_text()


def test_part_full_reaches_show_in_the_segments(tmp_path):
    result = designed(route=local((0, 0), (10_000, 0)), outlet={"level": 115, "control": "open"})
    api.write_result(result, tmp_path, formats=["gpkg", "png"])
    part_full = [item for item, _ in layer(tmp_path / "design.gpkg", "segments") if item["part_full"]]
    [reach] = result.cases[0].line.part_full
    assert (part_full[0]["from_m"], part_full[-1]["to_m"]) == pytest.approx((5000, reach.end), abs=20)


def test_a_drawing_saved_from_cad_is_not_replaced(tmp_path):
    for _ in range(2):
        api.write_result(designed(), tmp_path, formats=["dxf"])
    drawing = ezdxf.readfile(tmp_path / "profile.dxf")
    drawing.modelspace().add_text("checked")
    drawing.save()
    assert "has been edited" in refusal(api.write_result, designed(), tmp_path, formats=["dxf"])


def test_surge_outputs_go_when_the_design_no_longer_has_surge(tmp_path):
    event = {"name": "x", "event": "pump_trip", "wave_speed": 1000, "duration": 5}
    for surge in ([event], None):
        api.write_result(designed(surge=surge), tmp_path, formats=["csv", "png"])
        assert len(list(tmp_path.glob("surge.*"))) == (2 if surge else 0)


def test_a_main_of_very_many_stations_is_written_whole(tmp_path):
    changes = {"route": local((0, 0), (450_000, 0)), "laying": {"method": "parallel"}}
    api.write_result(designed([(0, 0), (450_000, 45)], "ground", **changes), tmp_path, formats=["csv", "kml"])
    chainage, ground = np.loadtxt(tmp_path / "stations.csv", delimiter=",", skiprows=1, usecols=(1, 4)).T
    assert np.array_equal(chainage, np.arange(22_501) * 20) and ground == pytest.approx(chainage / 1e4)
    first, second = (
        text.split()
        for text in re.findall("<coordinates>(.*?)<", (tmp_path / "centreline.kml").read_text("utf-8"))
    )
    assert first[-1] == second[0] and len(first) + len(second) == 22_502


def test_a_tank_with_no_level_stands_at_ground_level_and_every_output_says_so(tmp_path):
    tanks = [{"at": at, "type": "break_tank"} for at in (500, 750)]
    result = designed(
        [(0, 200), (1000, 100)], "ground", source={}, structures=tanks, route=local((0, 0), (1000, 0))
    )
    assert [node.structure.level for node in result.main.nodes] == [150, 125]
    api.write_result(result, tmp_path)
    assert any("tanks at K0+500, K0+750" in text for text in api.read_summary(tmp_path)["assumptions"])


def test_the_segments_losses_include_those_of_fittings(tmp_path):
    fittings = [{"at": at, "type": "fitting", "zeta": 10} for at in (0, 500, 1000)]
    result = designed([(0, 100), (1000, 100)], structures=fittings, route=local((0, 0), (1000, 0)))
    api.write_result(result, tmp_path, formats=["gpkg"])
    local_loss = 30 * (0.1 / (np.pi * 0.15**2)) ** 2 / 19.62
    total = sum(item["loss_m"] for item, _ in layer(tmp_path / "design.gpkg", "segments"))
    assert total == pytest.approx(hw_loss(0.1, 0.3, 1000) + local_loss, abs=0.002)


def test_a_range_of_classes_names_its_materials_when_another_lies_between_its_ends():
    pipes = [
        {"from": at, "material": material, "size": 315, "class": name}
        for at, material, name in ((0, "PE100", "PN16"), (500, "PVC-U", "PN10"), (1000, "PE100", "PN8"))
    ]
    assert class_range(designed([(0, 100), (1500, 110)], pipes=pipes)) == "PE100 PN8 – PE100 PN16"
