"""LibreOffice recalculates every book here, from a copy that has lost the values that we stored."""

import re
from collections import Counter

import ezdxf
import fiona
import openpyxl
import pyproj
import pytest

from plugin import api
from plugin.model.options import LAW_NAMES
from plugin.writers.sheets.dxf import write_centreline_dxf
from plugin.writers.sheets.sheet_set import SheetSet
from tests.builders import CASES, designed, refusal, varied
from tests.programs import program_path, run_program

LAWS = [{"law": law, **({"lambda": 0.02} if law == "darcy" else {})} for law in LAW_NAMES] + [
    {"preset": "zhang-c"},
    {"preset": "zhang-n"},
]
STRUCTURES = [
    {"at": 900, "type": "fitting", "zeta": 4},
    {"at": 2000, "type": "booster", "head": 20, "pump": {"station_loss": 1}},
    {"at": 3000, "type": "booster"},
    {"at": 6000, "type": "pressure_reducing_valve", "pressure": 30},
    {"at": 8000, "type": "break_tank", "level": 111},
]


@pytest.fixture(scope="module")
def books(tmp_path_factory, twin_main, gravity_main, example):
    folder = tmp_path_factory.mktemp("books")
    pipes = [
        {"from": 1000 * index, "material": "DI", "size": 300, "friction": law}
        for index, law in enumerate(LAWS)
    ]
    results = {
        "twin": twin_main,
        "gravity": gravity_main,
        "example": example,
        "everything": designed(pipes=pipes, structures=STRUCTURES, minor_losses=0.05),
        "open": api.run(varied(CASES / "twin-main.yaml", outlet={"level": 29.74, "control": "open"})),
    }
    for name, result in results.items():
        [ours] = api.write_result(result, folder / name, formats=["xlsx"])
        openpyxl.load_workbook(ours).save(folder / f"{name}.xlsx")

    # A checker narrows and roughens the pipe and raises the flow, which moves control to another point.
    book = openpyxl.load_workbook(folder / "twin.xlsx")
    book["Inputs"]["B3"] = 6
    for row in book["Inputs"].iter_rows(
        min_row=11, max_row=10 + len({zone.pipe for zone in twin_main.zones})
    ):
        row[1].value, row[4].value = 1.4, 0.013
    book.save(folder / "changed.xlsx")
    pipes = [{"bore": 1.4, "count": 2, "friction": {"n": 0.013}}]
    results["changed"] = api.run(varied(CASES / "twin-main.yaml", flow=6, pipes=pipes))

    profile = f"-env:UserInstallation=file://{program_path(folder / 'profile')}"
    command = [
        "soffice",
        profile,
        "--headless",
        "--convert-to",
        "xlsx",
        "--outdir",
        folder / "out",
        *folder.glob("*.xlsx"),
    ]
    run_program(*command)
    return {
        name: (
            result,
            openpyxl.load_workbook(folder / "out" / f"{name}.xlsx", data_only=True),
            folder / "out" / f"{name}.xlsx",
        )
        for name, result in results.items()
    }


@pytest.mark.parametrize("name", ["twin", "gravity", "example", "everything", "open", "changed"])
def test_the_formulas_give_the_engine_s_figures(books, name):
    result, book, _ = books[name]
    assert not [
        cell for sheet in book for row in sheet.values for cell in row if str(cell).startswith(("#", "Err:"))
    ]
    for number, case in enumerate(result.cases, 1):
        sheet = book[f"{number} {case.name}"]
        assert (sheet["B6"].value, sheet["B7"].value) == pytest.approx(
            (case.pump_head, case.head_loss), abs=0.002
        )
        earlier = None
        for row in sheet.iter_rows(min_row=12, values_only=True):
            station = result.alignment.station(row[2]) + (row[2] == earlier)
            assert row[17] == pytest.approx(case.pressure[station], abs=0.002)
            earlier = row[2]


@pytest.mark.parametrize("name", ["twin", "gravity", "example", "everything", "open"])
def test_every_formula_is_stored_with_the_value_that_it_computes_to(books, name):
    _, computed, saved = books[name]
    ours = saved.parents[1] / name / "calculations.xlsx"
    live, stored = (openpyxl.load_workbook(ours, data_only=only) for only in (False, True))
    cells = [(sheet.title, cell) for sheet in live for row in sheet for cell in row if cell.data_type == "f"]
    assert len(cells) > 100
    for title, cell in cells:
        value, wanted = (book[title][cell.coordinate].value for book in (stored, computed))
        if "MATCH" in cell.value:
            # Round-off decides between two places that both have nothing to spare.
            rows = list(computed[title].iter_rows(min_row=12, values_only=True))
            assert value in [
                row[0] for row in rows if row[18] == pytest.approx(stored[title]["B8"].value, abs=1e-6)
            ]
        elif (value, wanted) != (None, None):
            assert value == pytest.approx(wanted, rel=1e-6, abs=1e-6), (title, cell.coordinate)


def test_setting_out_is_in_the_grid_of_the_dxf_though_the_route_is_in_degrees(books, tmp_path):
    result, book, _ = books["example"]
    plan, rows = result.profile.plan, list(book["Setting out"].values)
    to_utm = pyproj.Transformer.from_crs("EPSG:4326", "EPSG:32616", always_xy=True).transform
    assert "EPSG:32616" in rows[0][0]
    assert rows[-1][1:3] == pytest.approx(to_utm(plan.x[-1], plan.y[-1]), abs=0.001)
    write_centreline_dxf(result, plan, tmp_path / "c.dxf")
    drawn = ezdxf.readfile(tmp_path / "c.dxf").modelspace().query("POLYLINE")[0]
    assert tuple(next(drawn.points())) == pytest.approx((*rows[2][1:3], rows[2][4]), abs=0.001)


def test_sheets_workbook_layers_and_summary_give_the_same_totals(books, tmp_path):
    result, book, _ = books["example"]
    api.write_result(result, tmp_path, formats=["gpkg", "json"])
    bill = {row[0]: row for row in book["Quantities"].values}
    summary = api.read_summary(tmp_path)
    assert bill["Whole-life cost"][4] == pytest.approx(summary["cost"]["whole_life"])

    lengths, plan_lengths, counts = Counter(), Counter(), Counter()
    with fiona.open(tmp_path / "design.gpkg", layer="segments") as segments:
        for values in (item["properties"] for item in segments):
            lengths[values["pipe"]] += values["length_m"] * values["count"]
            plan_lengths[values["pipe"]] += values["to_m"] - values["from_m"]
    with fiona.open(tmp_path / "design.gpkg", layer="fittings") as fittings:
        counts.update(item["properties"]["label"] for item in fittings if item["properties"]["size"])
    assert lengths == pytest.approx({name: bill[name][1] for name in lengths})
    # A valve has a line for each rating.
    assert counts == {
        label: sum(row[1] for name, row in bill.items() if str(name).split(" PN")[0] == label)
        for label in counts
    }

    sheets, drawn, stated = SheetSet(result), set(), set()
    for index in range(1, len(sheets)):
        labels = [text.text for text in sheets.page(index).texts if text.layer == "LABELS"]
        drawn |= set(zip(labels[::2], labels[1::2]))
        stated |= {
            (text.text, round(zone.start))
            for text in sheets.page(index).texts
            for zone in result.zones
            if text.text == f"{zone.pipe}, {zone.end - zone.start:.0f} m"
        }
    valves = {name: count for name, count in counts.items() if name.startswith(("Air", "Washout", "Line"))}
    assert Counter(title for title, _ in drawn if "DN" in title) == valves
    on_sheets = Counter()
    for text, _ in stated:
        on_sheets[text.split(",")[0]] += float(re.search(r", (\d+) m", text)[1])
    assert on_sheets == pytest.approx(plan_lengths, abs=1)


def test_a_book_that_a_checker_has_saved_is_not_overwritten(books, tmp_path):
    result, _, saved = books["twin"]
    for _ in range(2):
        api.write_result(result, tmp_path, formats=["xlsx"])
    (tmp_path / "calculations.xlsx").write_bytes(saved.read_bytes())
    assert "has been edited" in refusal(api.write_result, result, tmp_path)


def test_every_long_table_has_its_own_headings_on_each_printed_page(tmp_path):
    sizes = (300, 350, 400, 450, 500, 600)
    pipes = [
        {
            "from": 100 * at,
            "material": "DI",
            "size": sizes[at % 6],
            "count": 2,
            "friction": {"law": "hazen-williams", "c": 110 + at},
        }
        for at in range(20)
    ]
    result = designed(
        [(0, 100), (2000, 110)],
        pipes=pipes,
        structures=[{"at": at, "type": "cross_connection"} for at in range(100, 2000, 100)],
        cases=[{"name": "normal"}, {"name": "repair", "out_of_service": "each"}],
        surge=[
            {"event": "valve_closure", "time": time, "duration": 1, "time_step": 0.04} for time in range(1, 6)
        ],
    )
    long, header = set(), 0
    for sheet in openpyxl.load_workbook(*api.write_result(result, tmp_path, formats=["xlsx"])):
        for cell in (row[0] for row in sheet if row[0].border.left.style):
            header = cell.row if cell.font.bold else header
            if cell.row - header > 15:
                long.add(sheet.title)
                assert sheet.print_title_rows.replace("$", "") == f"{header}:{header}", sheet.title
    assert {"Inputs", "Out of service", "Surge envelope", "Surge envelope 2", "Fittings"} <= long
