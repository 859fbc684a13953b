import re
from xml.etree import ElementTree

import ezdxf
import numpy as np
import pytest
from PIL import Image
from scipy.ndimage import binary_dilation
from scipy.spatial import cKDTree

from plugin import api
from plugin.files.vector_files import Ogr
from plugin.writers.sheets.drawing import Box, Text
from plugin.writers.sheets.marks import list_marks
from plugin.writers.sheets.painting import write_png
from plugin.writers.sheets.pdf import write_pdf
from plugin.writers.sheets.sheet_set import SheetSet
from tests.builders import CASES, EXAMPLE, designed, varied
from tests.programs import run_program

ACROSS_THE_MOUNTAINS = {
    "coordinates": [[-84.39, 36.47], [-84.27, 36.50], [-84.25, 36.52], [-84.19, 36.49]],
    "crs": "EPSG:4326",
}


def mountain(**changes):
    return api.run(
        varied(EXAMPLE, route=ACROSS_THE_MOUNTAINS, pipes=[{"material": "steel", "size": 350}], **changes)
    )


def test_a_kilometre_is_200_mm_and_ten_metres_20_mm_in_every_format(tmp_path):
    result = designed([(0, 100), (1000, 110)], sheets={"horizontal_scale": "1:5000", "vertical_scale": 500})
    api.write_result(result, tmp_path, formats=["pdf", "svg", "dxf"])
    run_program("pdftocairo", "-svg", "-f", "2", "-l", "2", tmp_path / "profile.pdf", tmp_path / "pdf.svg")
    assert "1190.55 x 841.89 pts" in run_program("pdfinfo", tmp_path / "profile.pdf")
    for file in (tmp_path / "pdf.svg", tmp_path / "sheets" / "profile-002.svg"):
        paths = [item.get("d") for item in ElementTree.parse(file).findall(".//{*}path")]
        sizes = [
            np.ptp(np.array(re.findall(r"-?[\d.]+", path), float).reshape(-1, 2), axis=0)
            for path in paths
            if path
        ]
        assert any(np.allclose(size * 25.4 / 72, (200, 20), atol=0.01) for size in sizes)
    lines = ezdxf.readfile(tmp_path / "profile.dxf").modelspace().query('LWPOLYLINE[layer=="PIPE"]')
    assert np.ptp(lines[-1].get_points("xy"), axis=0) == pytest.approx((200, 20), abs=0.001)


def overlapping_words(pdf):
    """Ask poppler where each word really is."""
    clashes = []
    for page in run_program("pdftotext", "-bbox", pdf, "-").split("<page ")[1:]:
        words = re.findall(r'xMin="(.*?)" yMin="(.*?)" xMax="(.*?)" yMax="(.*?)">(.*?)<', page)
        boxes = np.array([word[:4] for word in words], dtype=float)
        assert len(words) > 50
        for a, b in cKDTree((boxes[:, :2] + boxes[:, 2:]) / 2).query_pairs(80):
            if (np.minimum(boxes[a, 2:], boxes[b, 2:]) - np.maximum(boxes[a, :2], boxes[b, :2])).min() > 0.3:
                clashes.append((words[a][4], words[b][4]))
    return clashes


@pytest.mark.parametrize(
    "name", ["twin", "borders", "mountain", "mountain on A4", "mountain in Chinese", "mountain on A0 in feet"]
)
def test_no_text_overlaps(name, request, tmp_path):
    result = {
        "twin": lambda: request.getfixturevalue("twin_main"),
        "borders": lambda: api.run(api.load_design(request.getfixturevalue("borders_file"))),
        "mountain": mountain,
        "mountain on A4": lambda: mountain(
            sheets={"paper": "A4", "horizontal_scale": 20_000, "vertical_scale": 1000}
        ),
        "mountain in Chinese": lambda: mountain(language="zh"),
        "mountain on A0 in feet": lambda: mountain(units="us", sheets={"paper": "A0"}),
    }[name]()
    api.write_result(result, tmp_path, formats=["pdf"])
    assert overlapping_words(tmp_path / "profile.pdf") == []


def test_in_mountains_every_valve_is_labelled_and_the_pipe_never_leaves_the_frame():
    sheets = SheetSet(mountain(sheets={"vertical_scale": 500}))
    breaks = 0
    for index, view in enumerate(sheets.views[1:], 1):
        page = sheets.page(index)
        titles = [mark for mark in list_marks(sheets.result) if view.holds(mark.chainage) and mark.rank < 4]
        assert sum(text.layer == "LABELS" for text in page.texts) == 2 * len(titles)
        pipe = [
            line.points
            for line in page.lines
            if line.pen.layer == "PIPE" and line.points[0, 1] > view.parts.foot.top
        ]
        assert sum(np.ptp(points[:, 0]) for points in pipe) == pytest.approx(
            (view.end - view.start) / 5, abs=0.01
        )
        breaks += sum(line.pen.layer == "DATUM-BREAKS" for line in page.lines)
    assert breaks > 20 and [view.start for view in sheets.views[2:]] == [
        view.end for view in sheets.views[1:-1]
    ]


def test_bands_come_in_the_order_asked_for():
    page = SheetSet(designed(sheets={"bands": ["chainage", "pressure", "pipe"]})).page(1)
    headings = sorted(
        (-text.box.top, text.text) for text in page.texts if text.layer == "BANDS" and text.box.left < 25
    )
    assert [text for _, text in headings] == ["Chainage", "Pressure (m)", "Pipe and class"]


def test_the_sheets_show_the_published_figures_as_searchable_text(twin_main, tmp_path):
    api.write_result(twin_main, tmp_path, formats=["pdf"])
    text = run_program("pdftotext", tmp_path / "profile.pdf", "-")
    assert all(
        words in text for words in ("K13+270", "65.70", "68.50", "Pump head 45.76 m", "2 × PCCP DN1600 P0.4")
    )


def test_drawings_for_cad_pass_a_strict_audit_and_hold_the_centreline(example, tmp_path):
    api.write_result(example, tmp_path, formats=["dxf", "kml"])
    sheets, centreline = (ezdxf.readfile(tmp_path / name) for name in ("profile.dxf", "centreline.dxf"))
    for drawing in (sheets, centreline):
        audit = drawing.audit()
        assert not audit.errors and not audit.fixes
    assert {"GROUND", "PIPE", "GRADE-LINES", "AIR-VALVES", "TITLE-BLOCK"} <= {
        layer.dxf.name for layer in sheets.layers
    }
    assert "Valley town" in [text.dxf.text for text in sheets.modelspace().query("TEXT")]
    points = np.concatenate([list(line.points()) for line in centreline.modelspace().query("POLYLINE")])
    assert np.linalg.norm(np.diff(points, axis=0), axis=1).sum() == pytest.approx(
        example.alignment.length.sum(), rel=5e-4
    )
    pytest.importorskip("osgeo", reason="only GDAL's own bindings read KML")
    start = Ogr().read(str(tmp_path / "centreline.kml"), "centreline", None)[0][0].geometry["coordinates"][0]
    assert start == pytest.approx(
        [example.profile.plan.x[0], example.profile.plan.y[0], example.alignment.pipe[0]]
    )


def test_fewer_sheets_leave_no_stale_pictures(tmp_path):
    for scale in (10_000, 50_000):
        api.write_result(
            api.run(varied(CASES / "gravity-main.yaml", sheets={"horizontal_scale": scale})),
            tmp_path,
            formats=["sheet-png"],
        )
    assert sorted(path.name for path in (tmp_path / "sheets").iterdir()) == [
        "profile-001.png",
        "profile-002.png",
        "profile-003.png",
    ]


@pytest.mark.parametrize("name", ["Ågård & <Sons> (50 %)", "输水干线"])
def test_the_pdf_s_own_font_draws_what_freetype_draws_from_the_installed_one(name, tmp_path):
    sheets = SheetSet(designed([(0, 10), (900, 20)], name=name))
    page = sheets.page(0)
    page.lines, page.texts, page.pictures = [], [], []
    page.texts.append(Text(name, Box(20, 100, 400, 130), 25, False, "TEXT", "#000000"))
    write_pdf(sheets, tmp_path / "a.pdf")
    run_program("pdftoppm", "-r", "50", "-singlefile", "-png", tmp_path / "a.pdf", tmp_path / "pdf")
    write_png(page, tmp_path / "agg.png", 50)
    ours, theirs = (
        np.array(Image.open(tmp_path / file).convert("L"))[:580, :820] < 128
        for file in ("pdf.png", "agg.png")
    )
    assert ours.sum() == pytest.approx(theirs.sum(), rel=0.15)
    assert not (ours & ~binary_dilation(theirs, iterations=4)).any()
    assert name in run_program("pdftotext", "-l", "1", tmp_path / "a.pdf", "-")
    assert re.search(r"CID TrueType +Identity-H +yes yes yes", run_program("pdffonts", tmp_path / "a.pdf"))


def test_a_road_is_marked_at_both_its_ends():
    road = {"from": 300, "to": 340, "type": "road", "name": "A6091"}
    marks = list_marks(designed(laying={"reaches": [road]}))
    assert [mark.chainage for mark in marks if mark.symbol == "crossing"] == [300, 340]
