"""The design report, read back as XML and through LibreOffice."""

import io
import re
import shutil
import zipfile
from collections import Counter

import numpy as np
import pytest
from PIL import Image

from plugin import api
from plugin.engineering.quantities import take_off
from plugin.model.options import LAW_NAMES
from plugin.writers.document import figures
from plugin.writers.document.working import worked
from tests.builders import HW130, designed, hw_loss, local, over_dem, refusal, write_dem
from tests.documents import Docx, W
from tests.programs import program_path, run_program

IRON = [{"material": "DI", "size": 300}]
ODD = '<w:b/> & "R&D" {x} a^2_b $1$ \x07管'


@pytest.fixture
def report(tmp_path, monkeypatch):
    """Drawing takes most of the time, so the pictures are left blank."""
    blank = bytes(16) + (1).to_bytes(4, "big") * 2
    monkeypatch.setattr(figures, "_png", lambda *_: blank)
    return lambda result: Docx(*api.write_result(result, tmp_path, formats=["docx"]))


@pytest.fixture(scope="module")
def written(tmp_path_factory, example):
    return api.write_result(example, tmp_path_factory.mktemp("report"), formats=["docx"])[0]


def test_it_is_built_of_real_headings_captions_and_fields(written):
    document = Docx(written)
    chapters = document.styled("Heading1")
    assert (chapters[0], chapters[-1], len(chapters)) == ("Basis and data", "Conclusions", 14)
    assert document.styled("TOC1") == [f"{number}{title}" for number, title in enumerate(chapters, 1)]
    codes = [each.text.split()[0] for part in document.parts.values() for each in part.iter(f"{W}instrText")]
    captions = document.styled("Caption")
    assert {"TOC", "PAGE"} <= set(codes) and codes.count("SEQ") == len(captions) + len(
        document.styled("Figure")
    )
    assert [caption.split()[1] for caption in captions] == [str(n + 1) for n in range(len(captions))]
    assert all(
        table.find(f"{W}tr/{W}trPr/{W}tblHeader") is not None for table in document.body.iter(f"{W}tbl")
    )
    defined = {style.get(f"{W}styleId") for style in document.parts["word/styles.xml"]}
    assert {
        each.get(f"{W}val") for part in document.parts.values() for each in part.iter(f"{W}pStyle")
    } <= defined


def test_properties_are_in_the_order_of_the_schema(written):
    """Word refuses any other. These are the sequences of ECMA-376's wml.xsd, less what the report does not use."""
    sequences = {
        "pPr": "pStyle keepNext keepLines pageBreakBefore widowControl numPr tabs spacing ind jc outlineLvl",
        "rPr": "rFonts b sz vertAlign lang",
        "style": "name basedOn next qFormat pPr rPr tblPr",
        "tblPr": "tblStyle tblW jc tblBorders tblLayout tblCellMar",
        "tcPr": "tcW shd vAlign",
        "lvl": "start numFmt pStyle lvlText lvlJc pPr",
        "sectPr": "footerReference pgSz pgMar titlePg",
        "settings": "updateFields compat",
    }
    for part in Docx(written).parts.values():
        for name, sequence in sequences.items():
            for element in part.iter(W + name):
                order = [sequence.split().index(child.tag.removeprefix(W)) for child in element]
                assert order == sorted(set(order))


def test_the_worked_lines_give_the_engine_s_figures(written, example):
    document, case = Docx(written), example.cases[0]
    assert not document.wrong_sums()
    blocks = [item for item in example.fittings if item.variety in ("valve", "end")]
    thrusts = [max(item.force for item in items) / 1e3 for items in (example.bends, blocks)]
    assert document.results("H") == pytest.approx([case.pump_head], abs=0.005)
    assert document.results("N") == pytest.approx([case.line.pump.power / 1e3], abs=0.05)
    assert document.results("T") == pytest.approx(thrusts, abs=0.05)
    assert document.results("Pt") == [round(max(each.gauge for each in example.test_sections) / 1e6, 2)]
    # Under EN 805, so high a working pressure is itself the rating needed.
    working = [
        [zone.working_pressure for zone in example.zones if zone.pipe.material == name]
        for name in ("DI", "PE100")
    ]
    assert document.results("Pr") == [round(max(own) / 1e6, 2) for own in working]
    # A block is the least that will do, in steps of 50 mm.
    assert 1.5 <= document.results("F")[0] < 1.6
    usages = np.array(
        [[float(cell or 0) for cell in row[3:]] for row in document.table("Demand over capacity")]
    )
    iron = usages[:, 1] > 0
    assert sorted(document.results("u")) == sorted(
        [usages[iron, 0].max(), usages[~iron, 0].max(), *usages[:, 1:].max(axis=0)]
    )
    power = next(row for row in document.table("Quantities") if row[0] == "Pump power")
    assert power[1:3] == [f"{9.81 * 0.11 * case.pump_head / 0.75:.1f}", "kW"]


def test_every_friction_law_is_worked_to_the_loss_that_the_engine_has(report):
    laws = [{"law": law, **({"lambda": 0.02} if law == "darcy" else {})} for law in LAW_NAMES]
    laws[0] = {"preset": "zhang-c"}
    pipes = [
        {"from": 1000 * at, "bore": 0.4, "material": "DI", "friction": law} for at, law in enumerate(laws)
    ]
    result = designed([(0, 100), (8000, 120)], pipes=pipes, minor_losses=0.05)
    document = report(result)
    losses = np.diff(np.interp(range(0, 8001, 1000), result.alignment.chainage, result.cases[0].line.loss))
    assert document.results("h") == pytest.approx(losses, abs=0.0051) and not document.wrong_sums()


def test_the_published_twin_main_is_worked_to_its_pump_head(report, twin_main):
    document = report(twin_main)
    assert document.table("Pump duties")[1][4] == "47.93"  # Hao et al. 2022, table 1
    assert document.results("H") == [round(twin_main.cases[0].pump_head, 2)]


def test_a_booster_on_a_gravity_main_is_worked_from_its_own_suction(report):
    result = designed(source={"level": 150}, structures=[{"at": 1000, "type": "booster"}])
    lift = 180 + 0.15 + 2 - 150 + hw_loss(0.1, 0.3, np.hypot(5000, 80))
    assert report(result).results("H") == pytest.approx([lift], abs=0.006)


def test_the_options_are_those_of_designing_the_main_in_each_size(report):
    rows = {row[0]: row[1:] for row in report(designed(pipes=IRON)).table("The options compared")}
    assert rows["Pipe"] == ["DI DN250", "DI DN300", "DI DN350"]
    others = [designed(pipes=[{"material": "DI", "size": size}]) for size in (250, 300, 350)]
    assert rows["Pump head needed (m)"] == [f"{other.cases[0].pump_head:.2f}" for other in others]
    assert [cell == "Nothing" for cell in rows["Checks that fail, surge apart"]] == [
        other.ok for other in others
    ]


def test_a_booster_s_head_is_in_the_options_and_the_conclusions(report):
    result = designed(pipes=IRON, source={"level": 150}, structures=[{"at": 1000, "type": "booster"}])
    document, lift = report(result), 180 + 0.1528 + 2 - 150 + hw_loss(0.1, 0.3056, np.hypot(5000, 80))
    rows = {row[0]: row[1:] for row in document.table("The options compared")}
    head = rows["Head needed at the booster at K1+000 (m)"][1]
    assert float(head) == pytest.approx(lift, abs=0.006)
    assert f"booster at K1+000, {head} m" in document.text.split("Conclusions")[-1]


def test_the_options_say_why_they_cost_less_when_surge_raises_only_the_blocks(report):
    surge, pipes = [{"event": "valve_closure", "time": 0.5, "duration": 3}], [{**IRON[0], "class": "C40"}]
    document = report(designed([(0, 100), (500, 110)], pipes=pipes, outlet={"level": 120}, surge=surge))
    [option] = [row[2] for row in document.table("The options compared") if row[0].startswith("Capital")]
    assert option != document.table("Quantities")[-1][-1] and "Surge adds to" in document.text


def test_the_worst_cover_is_placed_where_it_is(report):
    rows = "chainage,ground,pipe\n0,102,100\n400,109,104\n800,110,108"
    document = report(designed(profile={"pasted": rows, "levels": "pipe"}, pipes=IRON))
    # 5 - 0.326 / 2
    assert re.search(r"at K0\+400\. DI DN300 \w+, under 4\.84 m of cover", document.text)
    assert set(re.findall(r"(?:Wall bending|Ring \w+): DI DN300 \w+ at (K[\d+]+)", document.text)) == {
        "K0+400"
    }


def test_buckling_is_worked_with_the_water_over_a_river_s_bed(report):
    laying = {
        "method": "parallel",
        "reaches": [{"from": 300, "to": 500, "type": "river", "water_level": 115}],
    }
    document = report(designed([(0, 110), (400, 100), (800, 108)], "ground", pipes=IRON, laying=laying))
    # 9.81 × (15 + 2) + 0.67 × 18 × 2
    assert 190.9 in document.results("p") and not document.wrong_sums()


def test_the_bill_has_a_line_for_each_rating_of_valve():
    hills = [(0, 100), (500, 110), (1000, 100), (1500, 250), (2000, 240), (2500, 260)]
    result = designed(hills, pipes=IRON)
    valves = Counter((item.size, item.rating_text) for item in result.fittings if item.kind == "washout")
    lines = [item for item in take_off(result).items if item.keys.get("kind") == "washout"]
    assert {(item.keys["size"], item.keys["class"]): item.quantity for item in lines} == valves
    assert len(lines) > len({size for size, _ in valves})
    assert all(str(item.name).endswith(item.keys["class"]) for item in lines)


def test_what_does_not_apply_is_left_out_and_what_was_not_checked_is_said(report):
    document = report(designed(source={"level": 300}))
    assert not {"Pumps", "Structural checks"} & set(document.styled("Heading1"))
    assert "The options compared" not in document.text
    assert "Surge: There is no surge event." in document.text.partition("What was not checked")[2]


def test_a_long_main_has_a_short_report(report):
    chainage = np.arange(0, 100_001, 500)
    points = zip(chainage.tolist(), (100 + 45 * np.sin(chainage / 500) + chainage / 2000).tolist())
    offtakes = [{"at": at, "flow": "0.1 L/s"} for at in range(700, 100_000, 1500)]
    pipes = [{"from": 1500 * at, "material": "DI", "size": 500 + at % 2 * 100} for at in range(64)]
    result = designed(list(points), pipes=pipes, offtakes=offtakes)
    document = report(result)
    assert min(len(result.zones), len(result.test_sections)) > 60
    assert max(len(table.findall(f"{W}tr")) for table in document.body.iter(f"{W}tbl")) < 40
    points = document.table('Key points in case "normal"')
    assert points[-1][0] == "K100+000" and any("Controlling point" in row[1] for row in points)


def test_the_user_s_text_stays_text(report):
    result = designed(
        name=ODD,
        cases=[{"name": ODD}],
        offtakes=[{"at": 900, "flow": "1 L/s", "name": ODD}],
        prices={"currency": ODD},
    )
    document, kept = report(result), ODD.replace("\x07", "")
    assert document.styled("Title") == [kept] and document.table("Offtakes")[0][1] == kept
    assert f'Key points in case "{kept}"' in document.text and document.body.find(f".//{W}b") is None


def test_the_chinese_report_has_no_english_left(report):
    document = report(designed(pipes=IRON, language="zh"))
    assert set(re.findall(r"[A-Za-z]*[a-z]{3,}", document.text)) <= {"Gradeline", "min", "max", "sin", "pcr"}
    assert document.parts["word/styles.xml"].find(f".//{W}rFonts").get(f"{W}eastAsia") == "SimSun"


def test_a_worked_line_has_the_figures_that_it_needs():
    line = worked("d", "a − b", "m", 2, {"a": 0.123449, "b": -0.001549}).line
    assert line == "d = a − b = 0.1234 − (−0.001549) = 0.12 m"
    assert worked("d", "a × b", "m", 2, {"a": 1.23456, "b": 1000}).line.endswith("1.23456 × 1000 = 1234.56 m")


def test_an_air_valve_and_the_leakage_are_worked_to_their_closed_forms(report):
    pipes = [{"material": "DI", "size": 300, "class": "C40", "friction": HW130}]
    pipes.append({**pipes[0], "from": 600, "size": 400})
    result = designed([(0, 100), (300, 130), (900, 124)], pipes=pipes)
    document, bores = report(result), [zone.pipe.bore for zone in result.zones]
    assert not document.wrong_sums() and "down a fall of 10.0%" in document.text
    # GB 50268 allows ductile iron 0.1 √D litres a minute for each km.
    assert document.results("qa") == pytest.approx(
        [0.1 * np.sqrt(np.multiply(bores, 1000)) @ [0.6015, 0.3]], abs=0.006
    )
    # AWWA M51: a 4 in orifice admits 2,007 scfm at 5 psi.
    burst = 0.1 * (30 / hw_loss(0.1, bores[0], np.hypot(300, 30))) ** (1 / 1.852)
    [needed], [valve] = document.results("d"), [item for item in result.fittings if item.air_flow]
    assert needed == pytest.approx(101.6 * np.sqrt(burst * 2118.88 / 2007), rel=0.02) and needed <= valve.size


def test_the_map_lies_over_the_terrain_the_right_way_up(tmp_path):
    # Level ground, but for a slope in shadow to the north of the route.
    levels = 100 + np.maximum(90 - np.arange(200.0), 0)[:, None] * np.full(200, 5)
    result = api.run(over_dem(write_dem(tmp_path / "d.tif", levels), local((500, 1000), (1500, 1000))))
    grey = np.array(Image.open(io.BytesIO(figures.route_map(result, result.profile.plan))).convert("L"))
    north, south = (np.median(grey[rows, 300:800]) for rows in (slice(40, 120), slice(380, 460)))
    assert north < south - 20 and south < 245


def test_libreoffice_reads_it_and_a_report_that_it_has_saved_is_not_overwritten(written, example, tmp_path):
    profile = f"-env:UserInstallation=file://{program_path(written.parent / 'profile')}"
    run_program("soffice", profile, "--headless", "--convert-to", "docx", "--outdir", tmp_path, written)
    saved = (tmp_path / "report.docx").read_bytes()
    assert Docx(tmp_path / "report.docx").table("Zones") == Docx(written).table("Zones")
    assert "has been edited" in refusal(api.write_result, example, tmp_path, formats=["docx"])
    assert (tmp_path / "report.docx").read_bytes() == saved


@pytest.mark.parametrize("keeps_comment", [False, True], ids=["as Word saves", "as an archiver does"])
def test_an_edited_report_is_not_overwritten_though_it_is_still_signed(
    written, example, tmp_path, keeps_comment
):
    """Word stores pictures uncompressed, so their signature can still be found."""
    with zipfile.ZipFile(written) as ours, zipfile.ZipFile(tmp_path / "report.docx", "w") as edited:
        for name in ours.namelist():
            edited.writestr(name, ours.read(name).replace(b"Conclusions", b"Summing up"))
        edited.comment = ours.comment * keeps_comment
    assert b"Made by Gradeline" in (tmp_path / "report.docx").read_bytes()
    assert "has been edited" in refusal(api.write_result, example, tmp_path, formats=["docx"])


def test_our_own_report_is_replaced_or_else_said_to_be_out_of_date(report, written, tmp_path):
    shutil.copy(written, tmp_path)
    with pytest.warns(UserWarning, match="Out of date: report.docx"):
        api.write_result(designed(), tmp_path, formats=["json"])
    with pytest.warns(UserWarning, match="were replaced|summary.json"):
        assert report(designed(name="Another")).styled("Title") == ["Another"]


def test_the_cases_say_which_draw_at_the_peak_and_the_worked_block_is_named(report):
    offtakes = [{"at": 1000, "flow": "10 L/s", "peak_factor": 1.5}]
    cases = [{"name": "usual", "peak": False}, {"name": "evening"}]
    document = report(designed(pipes=IRON, offtakes=offtakes, cases=cases, laying={"cover": 2}))
    rows = [["".join(cell.itertext()) for cell in row.iter(f"{W}tc")] for row in document.body.iter(f"{W}tr")]
    peaks = [(row[0], row[-1]) for row in rows if row[-1].lower().endswith("applied")]
    assert peaks == [("usual", "Not applied"), ("evening", "Applied")]
    assert re.search(r"For example, that at K\S+ \(.+?\) has", "".join(document.body.itertext()))


def test_the_pumps_chapter_gives_the_curve_and_how_many_run(report):
    pump = {"count": 3, "curve": [[0, 90], ["30 L/s", 80], ["60 L/s", 55]]}
    cases = [{"name": "all"}, {"name": "one", "pumps": 1, "flow": "30 L/s"}]
    document = report(designed(pipes=IRON, flow="90 L/s", source={"level": 100, "pump": pump}, cases=cases))
    rows = [["".join(cell.itertext()) for cell in row.iter(f"{W}tc")] for row in document.body.iter(f"{W}tr")]
    assert ["K0+000", "60.00", "55.00"] in rows
    duties = [row[1:4] + row[5:6] for row in rows if row[1] in ("all", "one")]
    assert duties == [["all", "3", "90.00", "80.00"], ["one", "1", "30.00", "80.00"]]
