"""What a checker reads on the sheets, against figures worked by hand."""

import re
from itertools import combinations
from xml.etree import ElementTree

import ezdxf
import numpy as np
import pytest
from PIL import Image

from plugin import api
from plugin.files.vector_files import Ogr
from plugin.writers.sheets.drawing import Box
from plugin.writers.sheets.pagination import paginate
from plugin.writers.sheets.profile_panel import ProfilePanels
from plugin.writers.sheets.relief import contours
from plugin.writers.sheets.sheet_set import SheetSet
from tests.builders import NORTH, ROOT, WEST, designed, keys, local, refusal, write_dem
from tests.programs import run_program

IRON = [{"material": "DI", "size": 300, "class": "C40"}]  # 326 mm outside; 305.6 mm bore
SCALES = {"horizontal_scale": 5000, "vertical_scale": 500}


def words(page, *layers):
    return [text.text for text in page.texts if text.layer in layers]


def band(sheets, name):
    box = sheets.views[1].parts.bands[name]
    return [text.text for text in sheets.page(1).texts if box.holds(text.box)]


@pytest.fixture(scope="module")
def gravity():
    """A centreline that falls 1 in 4 for 100 m, 2 m below the ground, with a tank and a vessel."""
    rows = "chainage,ground,pipe\n0,152,150\n400,152,150\n500,127,125\n1000,127,125\n1500,102,100"
    return SheetSet(
        designed(
            profile={"pasted": rows, "levels": "pipe"},
            source={"level": 170},
            flow="50 L/s",
            pipes=IRON,
            structures=[{"at": 1000, "type": "break_tank", "level": 130, "low_level": 128.5}],
            offtakes=[{"at": 400, "flow": "10 L/s", "name": "Farm"}],
            surge_protection=[{"at": 733, "type": "air_vessel", "air_volume": 0.1, "volume": 0.25}],
            sheets=SCALES,
        )
    )


def test_bands_give_invert_depth_angles_and_tests(gravity):
    assert band(gravity, "invert")[0] == "149.85"  # 150 - 0.3056 / 2
    assert set(band(gravity, "depth")) == {"2.31"}  # 2 + 0.326 / 2 + 0.15
    assert {"C 14.0°", "S 14.0°"} <= set(band(gravity, "vertical_angle"))  # atan(1 / 4)
    first = gravity.result.test_sections[0]
    assert band(gravity, "test")[0].startswith(f"Test 1: {first.gauge / 1e6:.2f} MPa")


def test_the_trench_and_its_table_round_one_depth_alike():
    pipes = [{"material": "PE100", "size": 225}]
    sheets = SheetSet(
        designed([(0, 100), (300, 101)], "ground", flow=0.03, pipes=pipes, laying={"cover": 0.9})
    )
    depths = [text for text in words(sheets.page(len(sheets) - 1), "TRENCH") if text in ("1.27 m", "1.28 m")]
    assert depths in (["1.27 m"] * 2, ["1.28 m"] * 2)  # 0.15 + 0.225 + 0.9


def test_a_tunnel_has_no_trench_depth():
    laying = {"reaches": [{"from": 300, "to": 700, "type": "tunnel"}]}
    hill = [(0, 100), (300, 101), (500, 140), (700, 102), (1000, 103)]
    depths = band(SheetSet(designed(hill, "ground", pipes=IRON, laying=laying, sheets=SCALES)), "depth")
    assert "-" in depths and max(float(text) for text in depths if text != "-") < 3


def test_labels_give_levels_flows_bends_and_blocks(gravity):
    page, result = gravity.page(1), gravity.result
    arriving = result.cases[0].line.head[result.main.nodes[0].station]
    assert {
        "Water level 130.00 m",
        "Low level 128.50 m",
        f"Arriving head {arriving:.2f} m",
        "Draws 10.00 L/s",
        "0.25 m³",
    } <= set(words(page, "LABEL-DETAILS"))
    labels = words(page, "BEND-LABELS")
    assert labels.count("Vertical bend 11.25°") == 2
    blocks = [item for item in result.fittings if item.block and item.variety != "slope"]
    assert sum(text.startswith("Block") for text in labels) == len(blocks) > 1


def test_no_symbol_covers_another_and_a_vessel_stands_once_at_its_chainage(gravity):
    parts = gravity.views[1].parts
    symbols = [line for line in gravity.page(1).lines if line.pen.fill and line.pen.width]
    symbols = [line for line in symbols if line.points[0, 1] > parts.profile.bottom]
    boxes = [Box(*line.points.min(axis=0) + 0.02, *line.points.max(axis=0) - 0.02) for line in symbols]
    assert len(boxes) > 8 and not any(a.overlaps(b) for a, b in combinations(boxes, 2))
    [vessel] = [box for box, line in zip(boxes, symbols) if line.pen.fill == "#cc79a7"]
    assert vessel.middle[0] - parts.profile.left == pytest.approx(733 / 5)


def test_the_general_notes_and_the_trench_are_the_design_s_own(gravity):
    page = gravity.page(len(gravity.views))
    notes = " ".join(words(page, "NOTES"))
    assert all(
        part in notes for part in ("INCOMPLETE", "2 P up to", "rated 4.00 MPa", "DI (Socketed)", "Test 1")
    )
    # DN + 0.6 at the bed; 1 + 0.326 + 0.15 deep; and at 1:0.5 the top is wider by the depth.
    texts = words(page, "TRENCH")
    assert {"0.90 m", "1.48 m", "2.38 m"} <= set(texts)
    scale = int(re.search(r", 1:(\d+)", " ".join(texts))[1])
    [sides] = [
        line for line in page.lines if line.pen[:3] == ("TRENCH", "#000000", 0.35) and len(line.points) == 4
    ]
    assert np.ptp(sides.points, axis=0) * scale == pytest.approx((2376, 1476))


def test_long_notes_run_on_to_more_sheets_and_lose_nothing():
    notes = [f"<{number}>" + "x" * 300 for number in range(40)]
    sheets = SheetSet(designed(sheets={"paper": "A4", "notes": notes}))
    pages = [sheets.page(index) for index in range(len(sheets.views), len(sheets))]
    written = "".join(text for page in pages for text in words(page, "NOTES"))
    assert len(pages) > 2 and all(note in written for note in notes)


@pytest.mark.parametrize("fall", range(30, 100, 7))
def test_no_sliver_follows_a_datum_break(fall):
    result = designed([(0, 200), (1800, 200 - fall)], source={"level": 205}, sheets=SCALES)
    panels = ProfilePanels(result, SheetSet(result).views[1]).panels
    assert min(panel.box.width for panel in panels) > 40


def test_a_datum_break_changes_the_datum():
    """The lines fill the frame, and rise out of its margin only in the last metres."""
    profile = {"pasted": "chainage,ground,pipe\n0,102,100\n800,165,100\n900,168,100", "levels": "pipe"}
    result = designed(profile=profile, source={"level": 166}, pipes=IRON, sheets=SCALES)
    [panel] = ProfilePanels(result, paginate(result)[1]).panels
    assert (panel.start, panel.end, panel.box.width) == pytest.approx((0, 900, 180))


def test_a_reducing_valve_shows_its_relief_valve_and_its_block():
    pipes = [{"material": "DI", "size": 200}, {"from": 1200, "material": "PE100", "size": 250}]
    valve = {"at": 1200, "type": "pressure_reducing_valve", "pressure": 20, "relief": 35}
    changes = {
        "source": {"level": 225},
        "flow": "45 L/s",
        "sheets": {"paper": "A4", "horizontal_scale": 5000},
    }
    sheets = SheetSet(
        designed([(0, 200), (1200, 100), (2400, 50)], pipes=pipes, structures=[valve], **changes)
    )
    [thrust] = [item.force for item in sheets.result.fittings if item.variety == "valve"]
    for page in map(sheets.page, (1, 2)):
        labels = " ".join(words(page, "LABEL-DETAILS", "BEND-LABELS"))
        assert re.search(r"1 × Relief valve DN\d+, opening at 35.00 m", labels)
        assert f"Block {thrust / 1e3:.1f} kN" in labels


def test_the_notes_give_the_closing_time_and_the_river_s_level():
    river = {"from": 300, "to": 400, "type": "river", "water_level": 104}
    closure = {"event": "valve_closure", "time": 9, "duration": 10, "time_step": 0.1}
    changes = {"source": {"level": 140}, "laying": {"reaches": [river]}, "surge": [closure]}
    sheets = SheetSet(designed([(0, 100), (1000, 101)], "ground", pipes=IRON, **changes))
    notes = " ".join(words(sheets.page(len(sheets.views)), "NOTES"))
    assert "K1+000 is taken to shut in 9 s" in notes and "water up to 104.00 m" in notes


def test_contours_of_a_cone_are_closed_circles_and_stop_at_a_void():
    cone = np.hypot(*np.mgrid[-20:21, -20:21])
    [ring] = contours(cone, 12.5)
    assert (ring[0] == ring[-1]).all() and np.hypot(*(ring - 20).T) == pytest.approx(12.5, abs=0.02)
    cone[:, 20] = np.nan
    assert len(contours(cone, 12.5)) == 2


def test_a_winding_plan_keeps_the_profile_s_scale_with_true_contours_and_coordinates(tmp_path):
    # The ground rises 1 in 20 to the east, from 100 m at 500 m west of the start.
    levels = np.tile(100 + (np.arange(250) + 0.5) / 2, (250, 1))
    dem = write_dem(tmp_path / "d.tif", levels, west=WEST - 500, north=NORTH + 500)
    corners = [(0, 0), (700, 0), (700, -500), (1200, -500)]
    design = keys(route=local(*corners), terrain={"dem": str(dem)}, pipes=IRON, sheets=SCALES)
    del design["profile"]
    sheets = SheetSet(api.run(api.design_from_dict(design)))
    page, view = sheets.page(1), sheets.views[1]
    route = [line.points for line in page.lines if line.pen.width == 1.1]
    assert len(route) > 1
    assert sum(np.hypot(*np.diff(points, axis=0).T).sum() for points in route) == pytest.approx(1700 / 5)
    for east, south in local(*corners)["coordinates"]:
        assert {f"E {east:.2f}", f"N {south:.2f}"} <= set(words(page, "COORDINATES"))
    # Over the first leg, the contour of level h crosses the route at chainage 20 (h - 125).
    labels = [text for text in page.texts if text.layer == "CONTOURS" and text.box.right < view.x(400)]
    assert labels and f"E {WEST + 200:.0f}" in words(page, "MAP-GRID")
    for label in labels:
        assert label.box.middle[0] == pytest.approx(view.x(20 * (float(label.text) - 125)), abs=0.5)


def test_the_engineer_s_title_block_logo_and_words_reach_every_format(tmp_path):
    logo = Image.new("RGBA", (80, 40))
    logo.paste("#0060a0", (0, 0, 40, 40))
    logo.save(tmp_path / "logo.png")
    odd = r"<b>&amp; (a\) $x$"
    own = {"company": "Acme & Co", "logo": "logo.png", "fields": [{"caption": "Stage", "text": "Tender"}]}
    own["notes"] = [odd, "%%d \\U+0041 ^J\n0\nEOF"]
    result = api.run(api.design_from_dict(keys([(0, 10), (900, 20)], sheets=own), tmp_path))
    out = tmp_path / "out"
    *_, last = api.write_result(result, out, formats=["pdf", "svg", "dxf"])
    svg, drawing = ElementTree.parse(last).getroot(), ezdxf.readfile(out / "profile.dxf")
    cad = "\n".join(text.dxf.text for text in drawing.modelspace().query("TEXT"))
    for text in (run_program("pdftotext", out / "profile.pdf", "-"), "".join(svg.itertext()), cad):
        assert all(part in text for part in ("Acme & Co", "Stage", "Tender", odd, "Typical trench section"))
        assert "Approved" not in text
    assert "%%%%%%d" in cad and "\\U+0041" not in cad.replace("\\U+005C", "")
    assert len(svg.findall("{*}image")) == 1
    assert re.search(r"image +80 +40", run_program("pdfimages", "-list", out / "profile.pdf"))
    audit, [square] = drawing.audit(), drawing.blocks["LOGO"]
    assert not audit.errors and not audit.fixes and tuple(square.rgb) == (0, 0x60, 0xA0)
    assert np.divide(*np.ptp(square.paths[0].vertices, axis=0)[:2]) == pytest.approx(1, abs=0.01)
    sheets = SheetSet(result)
    assert len(drawing.modelspace().query("INSERT")) == len(sheets)
    titles = [text.dxf.text for text in drawing.modelspace().query('TEXT[layer=="TITLE-BLOCK"]')]
    assert titles == [
        text for index in range(len(sheets)) for text in words(sheets.page(index), "TITLE-BLOCK")
    ]


@pytest.mark.parametrize(
    ("name", "problem"), [("logo.png", "cannot be read as a picture"), ("no.png", "does not exist")]
)
def test_a_bad_logo_is_refused_before_anything_is_written(tmp_path, name, problem):
    (tmp_path / "logo.png").write_text("not a picture")
    result = api.run(api.design_from_dict(keys(sheets={"logo": name}), tmp_path))
    message = refusal(api.write_result, result, tmp_path / "out", formats=["json", "pdf"])
    assert problem in message and "logo" in message and not list(tmp_path.glob("out/*"))


def test_the_stored_keys_open():
    sheets = SheetSet(api.run(api.load_design(ROOT / "tests" / "stored" / "0.2" / "sheets.yaml")))
    page = sheets.page(1)
    assert page.logo and {"Revision", "B"} <= set(words(page, "TITLE-BLOCK"))


def test_a_crowded_sheet_labels_the_greatest_thrust_nearby_and_counts_the_rest():
    steps = [(at, 150 - at // 20 * 2 - at / 100 - 6 * (at >= 400)) for at in range(0, 500, 10)]
    result = designed([*steps, (1800, 80)], pipes=IRON, source={"level": 200}, sheets=SCALES)
    page = SheetSet(result).page(1)
    greatest = max(item.force for item in result.fittings if item.block)
    assert f"Block {greatest / 1000:.1f} kN" in " ".join(words(page, "BEND-LABELS"))
    assert "Labels left out" in " ".join(words(page, "NOTES"))
    leaders = [line.points for line in page.lines if line.pen.layer == "LEADERS"]
    assert max(np.ptp(points[:, 0]) for points in leaders) <= 30


def test_a_deep_trench_is_as_deep_in_its_warning_as_in_the_band():
    rows = "chainage,ground,pipe\n0,102,100\n500,110.8,105\n1000,102,100"
    result = designed(profile={"pasted": rows, "levels": "pipe"}, pipes=IRON, sheets=SCALES)
    [warning] = [finding for finding in result.findings if finding.code == "deep_cut"]
    # 5.8 + 0.326 / 2 + 0.15: only the bedding takes it past 6 m.
    assert "6.11 m deep" in str(warning.message) and "6.11" in band(SheetSet(result), "depth")


def test_cover_and_depth_are_those_of_the_pipe_there_on_each_side_of_a_reducer():
    rows = "chainage,ground,pipe\n0,102,100\n400,106,104\n800,110,108"
    pipes = [{"material": "DI", "size": 600}, {"from": 400, **IRON[0]}]
    sheets = SheetSet(designed(profile={"pasted": rows, "levels": "pipe"}, pipes=pipes, sheets=SCALES))
    # 2 m to the centre of pipes that are 635 and 326 mm outside.
    assert set(zip(band(sheets, "cover"), band(sheets, "depth"))) == {("1.68", "2.47"), ("1.84", "2.31")}


def test_every_angle_is_written_or_counted():
    teeth = [(at, 100 + at % 20 / 50) for at in range(0, 310, 10)]
    sheets = SheetSet(designed([*teeth, (1500, 110)], pipes=IRON, sheets=SCALES))
    counted = re.search(r"lack of room: (\d+)", " ".join(words(sheets.page(1), "NOTES")))
    assert int(counted[1]) >= 30 - len(band(sheets, "vertical_angle")) > 10


def test_a4_has_the_builder_s_bands_and_a_whole_legend_and_says_where_anchors_and_boosters_act():
    structures = [
        {"at": 500, "type": "break_tank", "level": 205},
        {"at": 800, "type": "pressure_reducing_valve", "pressure": 40},
        {"at": 900, "type": "booster", "head": 33},
    ]
    points, paper = [(0, 300), (100, 299), (300, 200), (500, 199), (800, 140), (1000, 139)], {"paper": "A4"}
    sheets = SheetSet(
        designed(points, source={"level": 305}, pipes=IRON, structures=structures, sheets=paper | SCALES)
    )
    page = sheets.page(1)
    assert {"invert", "vertical_angle", "test"} <= set(sheets.views[1].parts.bands)
    assert {"Break-pressure tank", "Pressure-reducing valve"} <= set(words(page, "LEGEND"))
    # 222.7 m of slope, in pipes of 6 m.
    assert [item.title for item in sheets.result.fittings if item.variety == "slope"] == [
        "38 anchors on the slope"
    ]
    assert "from K0+100 to K0+300" in " ".join(words(page, "BEND-LABELS"))
    assert "Pump head 33.00 m" in " ".join(words(page, "LABEL-DETAILS"))
    assert "booster at K0+900, 33.00 m" in " ".join(words(page, "NOTES"))


@pytest.mark.parametrize(("fall", "scale"), [(10, 500), (60, 500), (360, 2000)])
def test_a_steep_sheet_has_datum_breaks_or_a_scale_of_its_own_and_flattens_no_other(fall, scale):
    points = [(0, 500), (1800, 495), (3600, 495 - fall)]
    sheets = SheetSet(designed(points, source={"level": 505}, sheets={"horizontal_scale": 5000}))
    assert [view.vertical for view in sheets.views[1:]] == [500, scale]
    assert len(ProfilePanels(sheets.result, sheets.views[2]).panels) <= 3
    assert f"H 1:5000 V 1:{scale}" in words(sheets.page(2), "TITLE-BLOCK")
    assert (f"its vertical scale is 1:{scale}" in " ".join(words(sheets.page(2), "NOTES"))) == (scale > 500)
    assert {view.vertical for view in paginate(designed(points, sheets=SCALES))[1:]} == {500}


def test_a_symbol_where_two_parts_of_the_plan_meet_is_drawn_once():
    route, offtakes = local((0, 0), (900, 0), (900, 900)), [{"at": 900, "flow": "1 L/s"}]
    sheets = SheetSet(designed([(0, 10), (1800, 20)], route=route, offtakes=offtakes, sheets=SCALES))
    lines = [line for line in sheets.page(1).lines if line.points[0, 1] > sheets.views[1].parts.plan.bottom]
    assert sum(line.pen.width == 1.1 for line in lines) == 2
    assert sum(line.pen.layer == "OFFTAKES" for line in lines) == 1


@pytest.fixture(scope="module")
def cad(tmp_path_factory):
    folder, route = tmp_path_factory.mktemp("cad"), local((0, 0), (400, 0))
    vessel = [{"at": 100, "type": "air_vessel", "air_volume": 1, "volume": 2}]
    more = {"language": "zh", "sheets": {"paper": "A4"}, "surge_protection": vessel}
    result = designed([(0, 20), (200, 10), (400, 20)], route=route, **more)
    api.write_result(result, folder, formats=["dxf"])
    return folder


def test_cad_plots_each_sheet_true_to_size_with_its_line_weights_and_its_text_in_line(cad):
    drawing = ezdxf.readfile(cad / "profile.dxf")
    layouts = [drawing.layout(name) for name in drawing.layout_names_in_taborder()[1:]]
    frames = [
        line.get_points("xy")
        for line in drawing.modelspace().query('LWPOLYLINE[layer=="FRAME" & lineweight==50]')
    ]
    frames = [frame for frame in frames if np.ptp(frame, axis=0)[1] > 100]
    assert len(layouts) == len(frames) > 2 and drawing.header["$LWDISPLAY"]
    for layout, frame in zip(layouts, frames):
        view = layout.query("VIEWPORT")[-1].dxf
        assert (layout.dxf.paper_width, layout.dxf.paper_height, view.height, view.view_height) == (
            297,
            210,
            210,
            210,
        )
        assert frame[0][0] - view.view_center_point[0] + view.center[0] == pytest.approx(12)
    assert drawing.header["$EXTMAX"][0] == pytest.approx(frames[-1][1][0] + 6)
    # CAD's fonts are not ours, so text must hang from the end at which it lines up.
    texts = drawing.modelspace().query("TEXT")
    assert not any(text.rgb for text in texts)
    anchors = {text.dxf.text: text.dxf.halign for text in texts}
    assert (anchors["桩号"], anchors["设计"], texts.query('*[layer=="LEVELS"]')[0].dxf.halign) == (0, 0, 2)
    assert {line.dxf.color for line in drawing.modelspace().query('*[layer=="GRID" | layer=="LEADERS"]')} == {
        8
    }


def test_the_centreline_s_labels_stand_apart_and_qgis_reads_their_chinese(cad):
    drawing = ezdxf.readfile(cad / "centreline.dxf")
    labels = [text.dxf for text in drawing.modelspace().query('TEXT[layer!="NOTES"]')]
    assert sum("K0+200" in label.text for label in labels) > 2 and drawing.header["$PDMODE"]
    assert {abs(label.rotation) for label in labels} == {90}
    assert np.diff([label.insert[0] for label in labels]).min() > 1.4 * labels[0].height
    pytest.importorskip("osgeo", reason="QGIS reads it with GDAL")
    features, _ = Ogr().read(str(cad / "centreline.dxf"), "entities", None)
    read = "".join(feature.values["Text"] or "" for feature in features)
    # GBK has neither ³ nor the Ø in this pipe's name.
    assert "泄水阀" in read and "2 m3" in read and "PIPE-_300" in drawing.layers


def test_the_legend_has_the_source_and_the_outlet(gravity):
    assert {"Source", "Outlet"} <= set(words(gravity.page(0), "LEGEND"))
