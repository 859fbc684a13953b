"""What could be read in a second way is asked about or warned of, and what could not is left in peace."""

import json

import ezdxf
import numpy as np
import pytest

from plugin import api
from plugin.basics.display import displayed
from plugin.basics.keys import keys_of
from plugin.model.parts import Offtake, Pump
from plugin.readers.inputs import load_profile
from plugin.readers.tables.known_tables import GAUGES, curve_from, entries_from, entry_columns
from plugin.readers.tables.table_reader import read_table
from tests.builders import NORTH, UTM, WEST, line, local, over_dem, refusal, write_dem, write_geojson
from tests.readers.survey_files import write_book
from tests.readers.test_drawings import length, plan
from tests.readers.test_surveys import read, said, table

ROWS = "\n0,820\n250,825"
NAMED = {"chainage": "A", "ground": "B"}
US = {"units": "us"}


def warned(profile):
    return " ".join(str(finding.message) for finding in profile.findings)


@pytest.mark.parametrize("columns", [{}, NAMED])
@pytest.mark.parametrize(
    "heading",
    [
        "Chainage x100m,Level",
        "Chainage (m) ×100,Level",
        "Chainage_100m,Level",
        "里程百米,高程",
        "Chainage (hm),Level",
        "Chainage,Level (pies)",
        "Chainage,(pies) Level",
        "Chainage,Level m/100",
        "Chainage,Ground level ft(m)",
        "Chainage,Level (m) (ft)",
        "Chainage,Level [0.01 m]",
        "Chainage,Existing ground level (Fuß)",
    ],
)
def test_a_factor_or_an_unknown_unit_is_a_question(heading, columns):
    assert "profile.column_units" in refusal(read, heading + ROWS, columns=columns)
    told = read(heading + ROWS, columns=columns, column_units={"chainage": "m", "ground": "ft"})
    assert told.ground[0] == pytest.approx(820 * 0.3048) and not told.findings


@pytest.mark.parametrize(
    ("heading", "word"),
    [
        ("Chainage,Level pies", "pies"),
        ("Distance from source hm,Level", "hm"),
        ("Chainage,Elev_F", "f"),
        ("桩号,高程尺", "尺"),
        ("Abscisa,Cota_pies", "pies"),
        ("Chainage,Pies level", "pies"),
        ("Chainage,FussElevation", "fuss"),
        ("hm_chainage,Level", "hm"),
        ("Chainage,Ground pies level", "pies"),
        ("桩号,市尺高程", "尺"),
    ],
)
def test_a_strange_word_where_a_unit_would_stand_is_warned_of(heading, word):
    assert f'"{word}" may be its unit' in warned(read(heading + ROWS, columns=NAMED))


@pytest.mark.parametrize("columns", [{}, NAMED])
@pytest.mark.parametrize(
    "heading",
    [
        "Distance from source,Existing Ground Level",
        "Chainage along pipe,Ground level (existing)",
        "Chainage,Level of ground 2019",
        "中桩里程,地面高程H",
        "dist,elev_dem",
        "Cumulative distance,Interpolated ground level",
        "Road chainage,Nat. surface level",
        "管线累计里程,现有地面高程",
        "Chainage (m),Ground level whatsoever (m)",
    ],
)
def test_ordinary_headings_raise_nothing(heading, columns):
    profile = read(heading + ROWS, columns=columns)
    assert profile.ground.tolist() == [820, 825] and not profile.findings


def test_bare_numbers_in_a_us_design_stay_metres_with_a_warning():
    profile = read("Station,Elevation" + ROWS, US)
    assert profile.ground.tolist() == [820, 825] and '"chainage = ft; ground = ft"' in warned(profile)
    assert not read("Station (m),Elevation (m)" + ROWS, US).findings
    assert "easting = ft" in warned(read("Easting,Northing,Elevation (m)\n1000,5000,8\n1300,5400,9", US))
    with displayed(units="us"):
        pasted = read_table("Station,Flow (gpm)\n300 m,5\n500,6", entry_columns(Offtake))
        assert "US units" in refusal(entries_from, pasted, Offtake)


@pytest.mark.parametrize("mark", [";", "\t"])
def test_a_point_that_may_mark_thousands_is_a_question(mark):
    text = "Chainage;Level\n0;998\n400;1.098\n900;1.120".replace(";", mark)
    assert 'row 3: "1.098" could mean 1098' in refusal(read, text)


def test_thousands_are_known_from_other_numbers_or_warned_of():
    assert read("Chainage;Level\n0;998,500\n400;1.098,250").ground.tolist() == [998.5, 1098.25]
    points = read("Easting;Northing;Level\n412.300;3.365.200;998\n412.600;3.365.600;1.098")
    assert (points.chainage[-1], points.ground[-1]) == pytest.approx((500, 1098))
    assert "may mean 1098" in warned(read("Chainage;Level\n0;1.098\n400;1.120"))
    assert "may mean 1098" in warned(read("Chainage\tLevel\n0\t1.098\n400\t1.120"))
    for rows in ("0;215.320\n400;219", "0;0.998\n400;1.098", "0.00;2\n400.00;1.098"):
        assert not read("Chainage;Level\n" + rows).findings


@pytest.mark.parametrize(
    ("heading", "sides"),
    [
        ("Offset (m)", (-5, 0, 5)),
        ("偏距", ("左5", "中", "右5")),
        ("Where", ("L", "C/L", "R")),
        ("Code", ("LT", "CL", "RT")),
    ],
)
@pytest.mark.parametrize("stagger", [0, 0.3])
def test_only_the_centre_of_a_cross_section_is_read(heading, sides, stagger):
    rows = [
        f"{at + stagger * step},{side},{100 + at / 50 + step}"
        for at in (100, 200, 300)
        for step, side in zip((-1, 0, 1), sides)
    ]
    profile = read("\n".join([f"Chainage,{heading},Level", *rows]))
    assert profile.ground.tolist() == [102, 104, 106] and not profile.findings
    assert "6 points of Pasted text are beside the centreline" in said(profile)


def test_offsets_with_no_centre_are_questioned():
    text = "Chainage,Offset,Level\n0,{},100\n100,{},109\n200,{},102"
    assert "have different offsets" in warned(read(text.format(0, 8, 0)))
    assert "left unread for their offsets" in warned(read(text.format(0, 8, 0) + "\n200,5,103"))
    text = text.replace("\n100,", "\n1,")
    assert "offset = none" in refusal(read, text.format(-5, 5, -5))
    assert read(text.format(-5, 5, -5), columns="offset = none").ground.tolist() == [100, 109, 102]
    assert read(text.format(5, 5, 5)).ground.tolist() == [100, 109, 102]


def test_a_line_beside_the_centre_and_a_benchmark_are_warned_of():
    assert "second line" in warned(read("Chainage,Offset,Level\n0,0,101\n0,6,100\n200,0,103\n200,6,102"))
    assert "benchmarks" in warned(read("Chainage,Level,Remarks\n0,100,\n90,104,TBM2\n200,102,"))
    assert "benchmarks" in warned(read("Point,Chainage,Level\n1,0,100\nTBM2,90,104\n2,200,102"))


@pytest.mark.parametrize("heading", ["Head (pressure)", "Head (calc)"])
def test_brackets_that_change_what_a_gauge_reads_are_a_question(heading):
    assert "is not known" in refusal(read_table, f"Chainage,{heading}\n300,40", GAUGES)


def test_a_route_of_points_leaves_out_cross_sections(tmp_path):
    rows = [f"{1000 + at},{5000 + side},{side}" for at in (0, 100, 200) for side in (-5, 0, 5)]
    (tmp_path / "p.csv").write_text("\n".join(["Easting,Northing,Offset", *rows]))
    assert length(tmp_path, file="p.csv") == pytest.approx(200)


def test_several_lines_in_one_table_are_questioned():
    text = "Line,Chainage,Level\nMain,0,100\nMain,200,101\nSpur,300,105\nSpur,400,106"
    assert 'several lines: "Main", "Spur"' in refusal(read, text)
    assert not read(text, columns="line = none").findings
    assert not read("Line,Chainage,Level\n1,0,100\n2,200,101\n3,300,105").findings
    text = "桩号,高程\n干0+000,100\n干0+200,101\n支0+300,105\n支0+400,106"
    assert '"干", "支"' in warned(read(text)) and not read(text, columns="line = none").findings
    assert not read("桩号,高程\nK0+000,100\nK0+200,101\nZYK0+300,105\nK0+400,106\nK0+500,106").findings


@pytest.mark.parametrize(
    ("text", "first"),
    [
        ("Flow (m3/h)\tHead (m)\tNPSH (m)\n360\t60\t3\n720\t40\t4", ["100 L/s", "60 m"]),
        ("扬程(m),流量(L/s)\n60,100\n40,200", ["100 L/s", "60 m"]),
        ("Q\tH\nm³/h\tft\n360\t100\n720\t50", ["100 L/s", "30.48 m"]),
    ],
)
def test_a_pump_curve_is_read_with_its_headings(text, first):
    assert curve_from(text, keys_of(Pump)["curve"].kind.item)[0] == first


@pytest.mark.parametrize(("code", "size"), [(10, 0.9144), (14, 0.1), (16, None)])
def test_no_unit_of_a_drawing_is_passed_over(tmp_path, code, size):
    document = ezdxf.new(units=code)
    document.modelspace().add_line((1000, 1000), (1600, 1800))
    document.saveas(tmp_path / "r.dxf")
    if size:
        assert length(tmp_path, file="r.dxf") == pytest.approx(1000 * size)
    else:
        assert "Set unit" in refusal(length, tmp_path, file="r.dxf")


def test_yards_that_fit_the_crs_as_well_as_metres_are_a_question(tmp_path):
    document = ezdxf.new(units=10)
    document.modelspace().add_line((WEST, NORTH), (WEST + 1000, NORTH))
    document.saveas(tmp_path / "r.dxf")
    assert "Set unit" in refusal(length, tmp_path, file="r.dxf", crs=UTM)
    assert length(tmp_path, file="r.dxf", crs=UTM, unit="yd", measure="grid") == pytest.approx(914.4)


def test_a_dem_in_centimetres_is_asked_for_its_unit(tmp_path):
    dem = write_dem(tmp_path / "d.tif", np.tile(25_000 + 10 * np.arange(60, dtype="int32"), (20, 1)))
    route = local((5, 100), (505, 100))
    assert "set height_unit" in refusal(load_profile, over_dem(dem, route))
    assert load_profile(over_dem(dem, route, {"height_unit": "cm"})).ground[[0, -1]] == pytest.approx(
        [250, 255]
    )


@pytest.mark.parametrize("encoding", ["utf-16", "utf-16-be", "gbk"])
def test_geojson_need_not_be_in_utf_8(tmp_path, encoding):
    lines = [line((WEST, NORTH), (WEST + 300, NORTH)), line((WEST, NORTH), (WEST, NORTH + 900))]
    path = write_geojson(tmp_path / "r.geojson", lines, UTM, [{"name": "干管"}, {"name": "道路"}])
    path.write_bytes(json.dumps(json.loads(path.read_text()), ensure_ascii=False).encode(encoding))
    found = plan(tmp_path, file=path.name, where="name = '干管'", measure="grid")
    assert found.chainage[-1] == pytest.approx(300)
    assert ("GBK" in " ".join(map(str, found.assumptions))) == (encoding == "gbk")
    path.write_bytes(path.read_bytes()[:80])
    with pytest.raises(api.InputError, match="cannot be read"):
        plan(tmp_path, file=path.name)


@pytest.mark.parametrize(
    ("encoding", "heading", "remark", "is_guessed"),
    [
        ("cp1251", "Пикет,Отметка", "Колодец", True),
        ("cp932", "追加距離,地盤高", "空気弁、起点", True),
        ("cp949", "누가거리,지반고", "공기밸브", False),
        ("cp1252", "Länge,Höhe", "Entlüftung", True),
    ],
)
def test_a_code_page_is_stated_as_a_guess(tmp_path, encoding, heading, remark, is_guessed):
    path = tmp_path / "s.csv"
    path.write_bytes(f"{heading},Remark\n0,100,{remark}\n500,110,".encode(encoding))
    assert "profile.encoding" in refusal(read, file=str(path))
    profile = read(file=str(path), columns=NAMED)
    assert "profile.encoding changes that" in said(profile)
    assert (profile.remarks[0].text == remark) == is_guessed
    assert read(file=str(path), columns=NAMED, encoding=encoding).remarks[0].text == remark


@pytest.mark.parametrize(
    ("text", "example"),
    [
        ("Chainage,Level" + ROWS + "\n# All values in feet", "chainage = ft"),
        ("Chainage,Level,Notes\n0,820,all in US survey feet\n250,825,", "chainage = ft"),
        ("Levels in centimetres\nChainage,Level" + ROWS, "chainage = m"),
        ("Chainages in kilometres\nChainage,Level" + ROWS, "chainage = kilometres"),
    ],
)
def test_a_unit_in_a_note_is_a_question(text, example):
    assert f'"{example}"' in refusal(read, text)


def test_names_and_notes_around_a_table_are_heeded(tmp_path):
    rows = [["Station", "Elevation"], [0, 820], [250, 825]]
    assert '"ft"' in refusal(read, file=str(write_book(tmp_path / "s.xlsx", {"Profile (ft)": rows})))
    assert '"ft"' in refusal(read, file=str(write_book(tmp_path / "s_ft.xlsx", {"Profile": rows})))
    assert '"Add 200"' in warned(read("Add 200 m to all levels\nChainage,Level" + ROWS))
    assert not read("Chainage,Level,Notes\n0,820,10 ft culvert\n250,825,").findings
    assert not read("Pipe diameters in mm\nChainage,Level" + ROWS).findings
    assert "pies" in warned(read("Easting (pies),Northing (pies),Level\n1000,5000,8\n1300,5400,9"))


def test_a_survey_that_goes_on_elsewhere_is_not_cut_short_in_silence(tmp_path):
    first, rest = [[0, 820], [250, 825]], [[400, 826], [600, 824]]
    path = write_book(tmp_path / "s.xlsx", {"A": [["Chainage", "Level"], *first], "B": rest})
    assert "Several sheets" in refusal(read, file=str(path))
    write_book(path, {"A": [["Chainage", "Level"], *([*a, None, *b] for a, b in zip(first, rest))]})
    assert 'go on in the column "D"' in warned(read(file=str(path)))


def test_the_hands_of_bends_and_small_offsets_are_no_cross_sections():
    for heading, cells in (("Hand", ["", *"LRLRL", ""]), ("Offset", [0.1, -0.7, 0.2, 0.9, 0, 0.8, 0])):
        profile = read(table(range(0, 700, 100), range(50, 57), cells, heading=f"Chainage,Level,{heading}"))
        assert len(profile.ground) == 7 and not profile.findings


STRAIGHT = [(1000 + at, 5000, "CL") for at in range(0, 800, 100)]


@pytest.mark.parametrize(
    ("points", "rows"),
    [
        ([(950, 5060, "BM1"), *STRAIGHT], "2."),
        ([*STRAIGHT[:4], (1350, 5050, "TREE"), *STRAIGHT[4:]], "6."),
        ([*STRAIGHT, (2500, 5200, "SPUR"), (2600, 5200, "SPUR")], "10."),
        ([(x, y + side, "") for x, y, _ in STRAIGHT for side in (-5, 0, 5)], "5, 8"),
        ([(x, y + side, "") for x, y, _ in STRAIGHT for side in (-20, 0, 20)], "5, 8"),
        ([*STRAIGHT, (1800, 5000, "BEND"), (1800, 5100, "CL"), (1800, 5200, "CL")], None),
    ],
)
def test_points_that_stray_from_the_line_are_warned_of(points, rows):
    profile = read(table(*zip(*points), [50] * len(points), heading="Easting,Northing,Code,Level"))
    assert f"another line: {rows}" in warned(profile) if rows else not profile.findings


def test_a_far_line_is_noticed_whatever_its_column_is_headed():
    points = [*((x, y, 1, 50) for x, y, _ in STRAIGHT), (2500, 5200, 2, 50), (2600, 5200, 2, 50)]
    assert "another line: 10." in warned(read(table(*zip(*points), heading="Easting,Northing,String,Level")))


def test_a_low_dem_in_centimetres_is_too_steep_to_pass(tmp_path):
    dem = write_dem(tmp_path / "d.tif", np.tile(1000 + 10 * np.arange(60, dtype="int32"), (20, 1)))
    assert "set height_unit" in warned(load_profile(over_dem(dem, local((5, 100), (505, 100)))))


def in_decimetres(folder, metres, terrain=None, **changes):
    """Design 500 m of main over a DEM that has `metres` in its 60 columns, but holds ten times that."""
    dem = write_dem(folder / "d.tif", np.tile(10 * np.asarray(metres, dtype="float32"), (20, 1)))
    document = over_dem(dem, local((5, 100), (505, 100)), terrain).origin.document
    found = api.run(api.design_from_dict({**document, **changes})).findings
    return " ".join(str(each.message) for each in found if each.code.endswith("_doubt"))


GENTLE = 250 + np.arange(60) / 10


@pytest.mark.parametrize(
    "typed",
    [
        {"source": {"level": 245, "pump": {}}},
        {"outlet": {"level": 275}},
        {"cases": [{"name": "a", "source_level": 250}]},
        {"profile": {"points": [[0, 250.3], [100, 250.9], [200, 252.2]]}},
    ],
)
def test_a_level_that_is_a_tenth_of_the_dem_s_shows_it_to_be_in_decimetres(tmp_path, typed):
    assert "heights were in decimetres" in in_decimetres(tmp_path, GENTLE, **typed)
    assert not in_decimetres(tmp_path, GENTLE, {"height_unit": "dm"}, **typed)


@pytest.mark.parametrize(
    "typed",
    [
        {"source": {"level": 0, "pump": {}}},
        {"source": {"level": 2300, "pump": {}}},
        {"source": {"level": 250, "pump": {}}, "outlet": {"level": 2560}},
        {"profile": {"points": [[0, 250], [100, 260], [200, 270]]}},
    ],
)
def test_a_deep_well_or_a_local_datum_is_not_taken_for_decimetres(tmp_path, typed):
    assert "decimetres" not in in_decimetres(tmp_path, GENTLE, **typed)


def test_decimetres_show_in_levels_beyond_any_on_earth_and_in_slopes(tmp_path):
    summit = 891.1 - np.abs(np.arange(60) - 25.2) / 2
    assert "higher than any ground" in in_decimetres(tmp_path, summit)
    assert "decimetres" in refusal(in_decimetres, tmp_path, GENTLE + 1000)
    assert "decimetres" in in_decimetres(tmp_path, 250 + np.arange(60) * 0.7)
