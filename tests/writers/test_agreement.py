"""Every output of one run tells the same story as summary.json."""

import re
import sqlite3
from collections import Counter
from contextlib import closing
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pytest

from plugin import api
from plugin.basics.display import displayed
from plugin.basics.messages import tr
from plugin.model.fittings import KINDS
from plugin.model.verdict import VERDICTS
from tests.builders import designed, hw_loss, local
from tests.documents import Docx
from tests.programs import run_program

HILL = [(0, 100), (500, 145), (900, 120), (1200, 150)]
SOURCES = {"pumped": {"pump": {}}, "gravity": {"level": 190}}


def metres(label):
    return round(float(label.removeprefix("K").replace("+", "")))


def inp_sections(path):
    parts = re.split(r"^\[(\w+)\]$", path.read_text(encoding="utf-8"), flags=re.MULTILINE)
    return {
        name: [line.split() for line in rows.splitlines() if line and line[0] != ";"]
        for name, rows in zip(parts[1::2], parts[2::2])
    }


@pytest.mark.parametrize("language", ["en", "zh"])
@pytest.mark.parametrize("source", SOURCES)
def test_head_zones_fittings_and_verdict_are_the_same_in_every_output(tmp_path, source, language):
    pipes = [{"material": "DI", "size": 300}, {"from": 600, "material": "PE100", "size": 355}]
    route = local((0, 0), (700, 0), (700, 500))
    result = designed(HILL, "ground", route=route, source=SOURCES[source], pipes=pipes, language=language)
    api.write_result(
        result,
        tmp_path,
        formats=["json", "docx", "xlsx", "landxml", "gpkg", "pdf", "dxf", "csv", "svg", "kml", "inp"],
    )
    summary, report = api.read_summary(tmp_path), Docx(tmp_path / "report.docx")
    book = openpyxl.load_workbook(tmp_path / "calculations.xlsx", data_only=True)
    features = {}
    for feature in ElementTree.parse(tmp_path / "alignment.xml").iterfind(".//{*}Feature"):
        features.setdefault(feature.get("code"), []).append(
            {each.get("label"): each.get("value") for each in feature}
        )
    with closing(sqlite3.connect(tmp_path / "design.gpkg")) as layers:
        segments = layers.execute("select from_m, to_m, pipe from segments").fetchall()
        mapped = dict(layers.execute("select kind, sum(count) from fittings group by kind"))
        [(recorded,)] = layers.execute("select value from record where item = 'verdict'")
    sheets = [
        " ".join(run_program("pdftotext", "-raw", tmp_path / "profile.pdf", "-").split()),
        (tmp_path / "profile.dxf").read_text(encoding="utf-8"),
        " ".join(
            text.text
            for file in sorted(tmp_path.glob("sheets/*.svg"))
            for text in ElementTree.parse(file).iterfind(".//{*}text")
        ),
    ]
    model = inp_sections(tmp_path / "model.inp")
    with displayed(language):
        word, names = tr(VERDICTS[summary["verdict"]]), {kind: tr(title) for kind, title in KINDS.items()}
        front, zone_rows, fitting_rows = (
            list(book[tr(name)].values) for name in ("Summary", "Zones", "Fittings")
        )
        reported, bill = report.table(tr("Zones")), {row[0]: row[1] for row in report.table(tr("Quantities"))}

    assert recorded == features["design"][0]["verdict"] == summary["verdict"]
    assert all(word in text for text in (report.styled("Subtitle")[-1], front[2][0], *sheets))

    [case] = summary["cases"]
    head, capacity = case["pump_head_m"], case["capacity_m3s"]
    figure = f"{head:.2f} m" if source == "pumped" else f"{capacity * 1000:.2f} L/s"
    assert all(figure in text for text in (report.text, features["case"][0]["note"], *sheets))
    assert front[4][3:6] == pytest.approx((capacity, head, head))
    first_row = (tmp_path / "stations.csv").read_text(encoding="utf-8-sig").splitlines()[:2]
    start = float(dict(zip(*(line.split(",") for line in first_row)))["head_m"])
    assert start == pytest.approx(190 if head is None else 100 + head, abs=1e-3)
    [(_, level)], duties = model["RESERVOIRS"], [tuple(map(float, row[1:])) for row in model["CURVES"]]
    assert float(level) + (head or 0) == pytest.approx(start, abs=1e-3)
    assert duties == ([pytest.approx((case["flow_m3s"] * 1000, head))] if head else [])
    assert sum(float(row[2]) for row in model["JUNCTIONS"]) == pytest.approx(case["flow_m3s"] * 1000)

    def zones(rows):
        return [(start, end, pipe.split()[0], pipe.split()[-1]) for start, end, pipe in rows]

    wanted = [(round(z["from_m"]), round(z["to_m"]), z["material"], z["class"]) for z in summary["zones"]]
    assert len(wanted) > 1
    for rows in (reported, zone_rows[2:]):
        assert zones((metres(row[0]), metres(row[1]), row[2]) for row in rows) == wanted
    assert zones((metres(z["staStart"]), metres(z["staEnd"]), z["pipe"]) for z in features["zone"]) == wanted
    for start, end, material, grade in wanted:
        [pipe] = {pipe for low, high, pipe in segments if start < (low + high) / 2 < end}
        assert re.fullmatch(rf"{material} \S+ {grade}", pipe) and all(pipe in text for text in sheets)
    marks = list(ElementTree.parse(tmp_path / "centreline.kml").iterfind(".//{*}Placemark"))
    named = [re.fullmatch(r"(.*), (\S+) – (\S+)", mark.findtext("{*}name")).groups() for mark in marks]
    assert zones((metres(low), metres(high), pipe) for pipe, low, high in named) == wanted
    links = [row for row in model["PIPES"] if row[0].startswith("P-")]
    levels = {row[0]: float(row[1]) for row in model["JUNCTIONS"]}
    assert sum(float(row[3]) for row in links) == pytest.approx(summary["pipe_length_m"], abs=0.01)
    for zone, mark, (_, *ends) in zip(summary["zones"], marks, named):
        bores = {float(row[4]) for row in links if metres(ends[0]) <= metres(row[1]) < metres(ends[1])}
        assert list(bores) == pytest.approx([zone["bore_m"] * 1000])
        heights = [float(point.split(",")[2]) for point in mark.findtext(".//{*}coordinates").split()]
        assert [heights[0], heights[-1]] == pytest.approx([levels[end] for end in ends], abs=1e-3)

    counts, listed, exported = Counter(), Counter(), Counter()
    for item in summary["fittings"]:
        counts[item["kind"]] += item["count"]
    for row in fitting_rows[2:]:
        listed[row[0]] += row[4]
    for item in features["fitting"]:
        exported[item["kind"]] += int(item["count"])
    assert {"air_valve", "washout", "thrust_block", "bend"} <= set(counts) and counts == mapped == exported
    assert {names[kind]: count for kind, count in counts.items()} == listed
    assert {name: int(bill[name]) for name in listed} == listed
    valves = [item.title.split()[-1] for item in result.fittings if item.kind in ("air_valve", "washout")]
    assert all(size in text for size in valves for text in sheets)


def test_a_booster_s_head_basis_and_controlling_summit_are_in_every_output(tmp_path):
    booster = {"at": 700, "type": "booster", "pump": {"station_loss": 1.5, "efficiency": 0.6, "hours": 5000}}
    points = [(0, 100), (300, 130), (700, 110), (1000, 170), (1200, 150)]
    result = designed(points, route=local((0, 0), (1200, 0)), structures=[booster])
    api.write_result(result, tmp_path, formats=["json", "docx", "xlsx", "landxml", "gpkg", "dxf"])
    # Both summits have just their least pressure, so it lifts the 40 m between them, and the losses.
    head = 40 + hw_loss(0.1, 0.3, np.hypot(400, 20) + np.hypot(300, 60)) + 1.5
    [case], title = api.read_summary(tmp_path)["cases"], "Controls the booster at K0+700"
    assert [pump["controlling_chainage_m"] for pump in case["pumps"]] == [300, 1000] and not case["summits"]

    report, sheets = Docx(tmp_path / "report.docx"), (tmp_path / "profile.dxf").read_text(encoding="utf-8")
    for text in (report.text, (tmp_path / "alignment.xml").read_text(encoding="utf-8")):
        assert f"booster at K0+700, {head:.2f} m, controlled at K1+000" in text
    assert title in report.text and "Controls the booster" in sheets
    assert report.results("H")[1] == round(head, 2)
    assert report.results("N")[1] == round(9.81 * 0.1 * head / 0.6, 1)
    assert re.search(r"K0\+700: .* 1.50 m.* 60 % efficiency, for 5000 hours", report.text)
    with closing(sqlite3.connect(tmp_path / "design.gpkg")) as layers:
        marked = layers.execute("select chainage_m from key_points where kind = 'controlling'").fetchall()
    assert sorted(marked) == [(300,), (1000,)]
    front = list(openpyxl.load_workbook(tmp_path / "calculations.xlsx", data_only=True)["Summary"].values)
    assert front[5][2:6] == ("K1+000", None, pytest.approx(head), pytest.approx(head))


def test_the_least_pressure_in_surge_is_the_one_that_the_check_found():
    trip = {"event": "pump_trip", "air_valves": True, "duration": 10}
    points = [(0, 100), (410, 122), (510, 130), (610, 122), (1000, 110)]
    result = designed(points, pipes=[{"material": "DI", "size": 300}], surge=[trip])
    lows = [
        item.problem.values["problem"].values for item in result.findings if item.code == "surge_low_pressure"
    ]
    over_crown = min(values["pressure"] for values in lows)
    assert api.summary(result)["surge"][0]["min_pressure_m"] == pytest.approx(over_crown + 0.1528, abs=2e-3)


def rows_of(folder, sheet):
    return list(openpyxl.load_workbook(folder / "calculations.xlsx", data_only=True)[sheet].values)


def test_twin_pipes_with_a_curve_and_a_vessel_read_alike_in_us_units_and_in_the_metric_book(tmp_path):
    result = designed(
        [(0, 100), (1000, 120)],
        units="us",
        source={"pump": {"curve": [["100 L/s", 60]]}},
        pipes=[{"material": "DI", "size": 300, "count": 2}],
        cases=[{"name": "normal"}, {"name": "repair", "flow": "70 %", "out_of_service": "each"}],
        surge_protection=[{"at": 0, "type": "air_vessel", "air_volume": "40 ft3", "volume": "200 ft3"}],
    )
    api.write_result(result, tmp_path, formats=["json", "docx", "xlsx", "dxf"])
    report, sheets = Docx(tmp_path / "report.docx"), (tmp_path / "profile.dxf").read_text(encoding="utf-8")
    assert all("Air volume 40 ft³; Total volume 200 ft³" in text for text in (report.text, sheets))
    assert "Air vessel 5.66 m³" in [row[0] for row in rows_of(tmp_path, "Quantities")]
    for sheet in ("Summary", "Out of service"):
        assert any("Pump head needed (m)" in row for row in rows_of(tmp_path, sheet))
    # The one pipe left in the repair carries 70 L/s, where each usually carries 50.
    rise = report.results("a")[0] * 0.07 / (np.pi / 4 * result.zones[0].pipe.bore ** 2) / 9.81
    stated = [*report.results("ΔH"), api.read_summary(tmp_path)["joukowsky_head_m"]]
    assert stated == pytest.approx([rise, rise], rel=1e-3) and 'in case "repair". This gives' in report.text


def test_the_book_gives_a_part_full_pipe_the_velocity_of_its_wetted_area(tmp_path):
    points = [(0, 100), (500, 98), (600, 80), (1000, 40)]
    result = designed(points, source={"level": 104}, outlet={"control": "open"})
    api.write_result(result, tmp_path, formats=["xlsx"])
    row = next(row for row in rows_of(tmp_path, "1 normal") if row[0] == "K0+600")
    angle = 2 * np.arccos(1 - 2 * result.cases[0].line.fill[result.alignment.station(600)])
    assert row[9] == pytest.approx(0.1 / (0.3**2 / 8 * (angle - np.sin(angle))), rel=1e-3) and row[9] > 3
    assert row[10] is None and row[15] is None
