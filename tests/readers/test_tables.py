import math
from contextlib import suppress

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from plugin import api
from plugin.model.parts import Offtake
from plugin.readers.inputs import load_profile
from plugin.readers.tables.known_tables import CATALOGUE, GAUGES, entries_from, entry_columns, readings_from
from plugin.readers.tables.table_reader import read_table
from tests.builders import keys, refusal

CLEAN = ([57_290, 58_250, 59_000.5], [812.5, 1003.25, 790])


def survey(path):
    profile = load_profile(api.design_from_dict(keys(profile={"file": str(path)})))
    return profile.chainage.tolist(), profile.ground.tolist()


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("chainage,level\n57+290,812.5\n58+250,1003.25\n59+000.5,790\n", "utf-8-sig"),
        (
            "输水管线纵断面成果表\r\n\r\n桩号,地面高程（m）,备注\r\nK57+290,812.5,起点\r\n\r\n58＋250,1003.25,\r\nK59+000.5,790,终点\r\n",
            "gbk",
        ),
        ("Station\tElevation\r\n57290\t812.5\r\n58250\t1,003.25\r\n59000.5\t790\r\n", "utf-16"),
        (
            "sep=;\nNr;Chainage [km];Level [m];Höhe\n1;57,29;812,5;\n2;58,250;1.003,25;\n3;59,0005;790;\n;;;\n",
            "cp1252",
        ),
        ("57+290   812.5\n58+250  1003.25\n# a note\n59+000.5 790\n", "ascii"),
        ('"level","chainage"\n"m","m"\n"812,5","57 290"\n"1003,25","58 250"\n"790","59 000,5"\n', "utf-8"),
    ],
)
def test_a_survey_reads_alike_however_it_was_saved(tmp_path, text, encoding):
    (tmp_path / "s.csv").write_bytes(text.encode(encoding))
    chainage, levels = survey(tmp_path / "s.csv")
    assert (chainage, levels) == (pytest.approx(CLEAN[0]), CLEAN[1])


def test_a_survey_in_a_workbook_behind_a_cover_sheet(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["封面"])
    sheet = book.create_sheet("成果")
    for row in (
        ["纵断面"],
        [],
        [None, "桩号", "地面高程"],
        [None, "K57+290", 812.5],
        [],
        [None, 58_250, "1003.25"],
        [None, "59＋000.5", 790],
    ):
        sheet.append(row)
    book.save(tmp_path / "s.xlsx")
    assert survey(tmp_path / "s.xlsx") == CLEAN


def test_feet_in_the_headings_are_honoured(tmp_path):
    (tmp_path / "s.csv").write_text("Station (ft),Elevation (ft)\n0+00,100\n12+50,200\n")
    assert survey(tmp_path / "s.csv") == ([0, 381], [30.48, 60.96])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("chainage,level\n0,1\n200,2\n\n100,3\n", "s.csv, row 5: Chainage K0+100 does not come after K0+200"),
        ('chainage,level\n0,1\n"1,250",2\n', 'row 3: "1,250" could mean 1250 or 1.250'),
        ("chainage,level\n0,1,5\n200,2,5\n", "row 2: This row has more cells"),
        ("chainage,level\n0,1\n200,\n", "row 3: The level is blank"),
        ("chainage,level\n0,1\n200,-9999\n", "no level on earth"),
        ("chainage,level\n0,1\n200,#N/A\n", 'row 3: "#N/A" is not a number'),
        ("chainage,level,elevation\n0,1,2\n200,2,3\n", 'could be the ground: "level", "elevation"'),
        ("chainage,level (cubits)\n0,1\n200,2\n", 'unit "cubits" of the column'),
        ("a,b,z\n0,1,2\n", "no column known as: chainage"),
        ("", "no rows of values"),
    ],
)
def test_a_doubtful_survey_is_refused_with_its_row(tmp_path, text, words):
    (tmp_path / "s.csv").write_text(text)
    assert words in refusal(survey, tmp_path / "s.csv")


def test_a_gauge_s_pressure_must_have_a_unit():
    assert "has no unit" in refusal(read_table, "chainage,pressure\n0,0.5\n", GAUGES)
    assert readings_from(read_table("桩号,压力/bar\n0,0.981\n", GAUGES))[0].pressure == pytest.approx(10)


def test_two_unheaded_columns_of_gauges_are_chainage_and_head():
    assert readings_from(read_table("0+000\t79\n1+000\t71,5", GAUGES))[1].head == 71.5


def test_pasted_text_becomes_entries():
    pasted = entries_from(
        read_table(
            "Name\tChainage\tFlow (m3/h)\tPeak factor\nMill\tK2+054\t3,6\t2\n", entry_columns(Offtake)
        ),
        Offtake,
    )
    assert pasted == [{"name": "Mill", "at": "K2+054", "flow": "1 L/s", "peak_factor": "2"}]


CELLS = st.sampled_from(
    ["chainage", "level", "ground (ft)", "1", "2,5", "0+100", "1e308", "", '"', "m", "K1+", "桩号", "head"]
) | st.text(max_size=4)


@given(
    st.lists(st.lists(CELLS, max_size=4), max_size=5),
    st.sampled_from(",;\t |"),
    st.sampled_from(["", "chainage,level\n"]),
)
def test_any_table_gives_values_or_our_own_error(rows, delimiter, heading):
    text = heading.replace(",", delimiter) + "\n".join(delimiter.join(row) for row in rows)
    for columns in (GAUGES, CATALOGUE):
        with suppress(api.InputError):
            assert not any(math.isnan(row["chainage"]) for _, row in read_table(text, columns).rows)


@given(st.sampled_from([b"", b"PK\x03\x04", b"\xff\xfe", b"chainage,level\n"]), st.binary(max_size=60))
def test_any_bytes_give_values_or_our_own_error(tmp_path_factory, start, content):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_bytes(start + content)
    with suppress(api.InputError):
        assert survey(path)


@pytest.mark.parametrize("error", ["#DIV/0!", "#REF!", "#N/A", "#NAME?", "#####"])
def test_a_spreadsheet_error_is_not_taken_for_a_comment(tmp_path, error):
    (tmp_path / "s.csv").write_text(f"# a comment\nchainage,level\n{error},100\n500,110\n900,105\n")
    assert f'row 3: "{error}" is not a chainage' in refusal(survey, tmp_path / "s.csv")
