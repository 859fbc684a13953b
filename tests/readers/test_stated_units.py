"""Whatever a table says of its units, wherever it says it, is used or asked about."""

import openpyxl
import pytest

from plugin import api
from plugin.model.parts import Offtake
from plugin.readers.tables.known_tables import CATALOGUE, GAUGES, entry_columns
from plugin.readers.tables.table_reader import read_table
from tests.builders import codes, keys, refusal
from tests.readers.test_surveys import read, said

FT = 0.3048
PIPE = "material,size,class,rating (MPa),outside (mm),bore (mm),{}\nPE,315,PN10,1,315,277.6,40"


@pytest.mark.parametrize(
    ("heading", "along", "up"),
    [
        ("里程km,高程m", 1000, 1),
        ("累计距离公里,黄海高程m", 1000, 1),
        ("桩号(km+m),高程(85高程)", 1, 1),
        ("樁號,地面高程(1985国家高程基准)", 1, 1),
        ("Distance in kilometres,Level (m NAP)", 1000, 1),
        ("Chainage [m],Level [m ü. NN]", 1, 1),
        ("Chainage (m),Level (masl)", 1, 1),
        ("CHAINAGE,GROUND LEVEL IN AHD", 1, 1),
        ("Chainage,Level in", 1, 1),
        ("Station (ft.),Elevation (NAVD 88 ft)", FT, FT),
        ("Station ft.,Ground Elev ft.", FT, FT),
        ("Station_ftUS,Ground_Elev_ftUS", FT, FT),
        ("StationFt,ElevFt", FT, FT),
        ("Station (ft),ELEVFT", FT, FT),
        ("Station',Elevation'", FT, FT),
        ("Station (ft),Elevation (Ft-NGVD29)", FT, FT),
        ("Station-ft,Elevation (US survey feet)", FT, FT),
        ("Distance miles,Elevation feet", 5280 * FT, FT),
    ],
)
def test_a_unit_is_found_however_it_is_joined_to_its_heading(heading, along, up):
    profile = read(f"{heading}\n0,820\n250,825")
    assert (profile.chainage[-1], profile.ground[0]) == pytest.approx((250 * along, 820 * up))
    assert not profile.findings


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("All units in feet\nStation,Elevation\n0,820\n500,835", '"chainage = ft"'),
        ("# US survey feet\nStation (ft),Elevation\n0,820\n500,835", '"ground = ft"'),
        ("Station,Elevation,Units\n0,820,ft\n500,835,ft", '"chainage = ft"'),
        ("纵断面\n单位:km\n桩号,高程\n0,100\n0.5,110", '"chainage = km"'),
        ("桩号,高程\nK-1+950,100\nK0+000,102", "-1950 m or -50 m"),
        ("Easting,Northing,Ellipsoidal elevation\n500000,3400000,100\n500300,3400400,110", "ground"),
    ],
)
def test_what_speaks_against_the_plain_reading_is_a_question(text, words):
    assert words in refusal(read, text)


@pytest.mark.parametrize(
    ("text", "crs", "words"),
    [
        ("Northing,Easting,Elevation\n2100000,6500000,820\n2100400,6500300,830", "EPSG:2229", "ground = ft"),
        ("Northing (ft),Easting (ft),Elevation\n21000,65000,820\n21400,65300,830", None, "ground = ft"),
        ("Northing,Easting,Elevation (ft)\n21000,65000,820\n21400,65300,830", None, "easting = ft"),
        ("Chainage,Level\n0,100\n0.5,100.2\n1.2,100.4", None, "chainage = km"),
        ("KP,Level\n0,100\n40,102\n95,104", None, "chainage = km"),
        ("Chainage,Level\n0,100\n100,101\n200,102\n300,103\n400,10.4", None, "like a cliff"),
    ],
)
def test_doubtful_metres_are_warned_of(text, crs, words):
    assert words in " ".join(str(finding.message) for finding in read(text, crs=crs).findings)


def test_the_bottom_of_the_pipe_is_not_its_centreline():
    text = "Chainage,Ground,Pipe bottom level\n0,100,98\n500,110,108"
    assert "no column of pipe levels" in refusal(lambda: read(text, levels="pipe"))


def test_three_decimals_after_a_comma_need_no_question_between_semicolons():
    assert read("Chainage;Level\n0;100,250\n500;110,500").ground.tolist() == [100.25, 110.5]


def test_a_numbered_remark_does_not_make_its_row_a_comment():
    profile = read("Remark,Chainage,Level\n,0,100\n#2 air valve,500,150\n# old,700,90\n,900,111")
    assert profile.ground.tolist() == [100, 150, 111] and profile.remarks[0].text == "#2 air valve"


def test_garbled_headings_point_to_the_encoding(tmp_path):
    path = tmp_path / "s.csv"
    path.write_bytes("樁號,高程\n0,100\n500,110".encode("big5"))
    assert "profile.encoding" in refusal(lambda: read(file=str(path)))
    assert read(file=str(path), encoding="Big5").ground.tolist() == [100, 110]


def book(folder, rows, formats=("General", "General")):
    made = openpyxl.Workbook()
    for row in [["Station", "Elevation"], *rows]:
        made.active.append(row)
        for cell, shown in zip(made.active[made.active.max_row], formats):
            cell.number_format = shown
    made.save(folder / "s.xlsx")
    return str(folder / "s.xlsx")


def test_a_cell_s_format_may_be_all_that_gives_its_unit(tmp_path):
    profile = read(file=book(tmp_path, [[0, 820], [1.25, 821]], ('0.0" km"', "0.00\\'")))
    assert (profile.chainage[-1], profile.ground[0]) == pytest.approx((1250, 820 * FT))
    assert read(file=book(tmp_path, [[0, 820], [1250, 821]], ('0.000," km"', "0"))).chainage[-1] == 1250
    stations = book(tmp_path, [[0, 820], [1250, 821]], ("0\\+00.00", "0.00"))
    assert '"chainage = ft"' in refusal(lambda: read(file=stations))
    assert read(file=stations, column_units={"chainage": "m", "ground": "m"}).chainage[-1] == 1250
    assert read(file=book(tmp_path, [[0, 820], [1250, 821]], ('"K"0"+"000', "0.00"))).chainage[-1] == 1250


def test_a_row_of_formulas_that_were_never_calculated_does_not_vanish(tmp_path):
    path = book(tmp_path, [[0, 820], ["=A2+500", "=B2+1"], [1250, 835]])
    assert "row 3" in refusal(lambda: read(file=path))


@pytest.mark.parametrize(
    ("heading", "size"),
    [
        ("price_per_m", 1),
        ("price (USD)", 1),
        ("单价(元/m)", 1),
        ("price ($/ft)", FT),
        ("Price per foot", FT),
        ("price ($/LF)", FT),
    ],
)
def test_a_price_is_per_the_length_that_its_heading_gives(heading, size):
    assert read_table(PIPE.format(heading), CATALOGUE).rows[0][1]["price_per_m"] == pytest.approx(40 / size)


@pytest.mark.parametrize(
    ("text", "columns", "words"),
    [
        (
            "Name,Chainage,Flow (L/s)\nA,300,1\nB,500,2\nTotal,800,3",
            entry_columns(Offtake),
            "row 4: This row is a total",
        ),
        (PIPE.format("单价(元/吨)"), CATALOGUE, "元/吨"),
        (PIPE.format("单价(万元/km)"), CATALOGUE, "万元/km"),
        ("Station (ft),Pressure (psig),Elevation\n12+50,60,820", GAUGES, '"level = ft"'),
        ("Station (ft),Flow (gpm),Pressure needed\n12+50,100,40", entry_columns(Offtake), "Pressure needed"),
    ],
)
def test_other_tables_ask_too(text, columns, words):
    assert words in refusal(read_table, text, columns)


def test_gauges_may_have_longer_headings():
    text = "桩号,实测压力(kg/cm2),计算压力(MPa),Flow rate (t/h)\n0+300,2,0.3,36"
    wanted = {"chainage": 300, "pressure": 2 * 98066.5 / 9810, "flow": 0.01}
    assert read_table(text, GAUGES).rows[0][1] == pytest.approx(wanted)


@pytest.mark.parametrize(
    ("between", "is_clear"), [([1180], False), ([1140], True), ([1180, 1200], True), ([1180, 1160], True)]
)
def test_a_point_that_could_be_on_either_side_of_an_equation_is_questioned(between, is_clear):
    profile = read(points=[[at, 50] for at in (1000, *between, 1300)], equations=[[1200, 1150]])
    assert ("occurs twice" not in said(profile)) == is_clear


def test_typed_summits_and_valleys_may_be_far_apart():
    points = [[0, 100], [200, 110], [350, 90], [600, 120], [8000, 140], [8300, 100]]
    assert "no point for" not in said(read(points=points))
    assert "no point for 7.40 km" in said(read(points=points, max_gap=1000))


def test_the_invert_is_the_one_given_in_whatever_class_is_chosen():
    profile = {"points": [[0, 195], [2000, 60], [4000, 60]], "levels": "invert"}
    pipes = [{"material": "PE100", "size": 400}]
    result = api.run(api.design_from_dict(keys(profile=profile, pipes=pipes, source={"level": 200})))
    main, chainage = result.main, result.alignment.chainage
    assert len({span.pipe.bore for span in main.spans}) > 2 and "survey_gap" not in codes(result)
    for span in main.spans:
        within = slice(span.first + 1, span.last)
        given = (195 - 135 * chainage[within] / 2000).clip(60)
        assert result.alignment.pipe[within] - span.pipe.bore / 2 == pytest.approx(given, abs=1e-9)
