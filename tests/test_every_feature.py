"""Designs that use the rarer features, taken through every output in both languages and both kinds of unit."""

import re
import sqlite3
from contextlib import closing

import numpy as np
import openpyxl
import pytest

from plugin import api, jobs
from plugin.model.parts import STRUCTURES
from plugin.writers.outputs import DEFAULT_FORMATS, Order
from plugin.writers.reports.optimum_report import optimum_text
from plugin.writers.reports.proposal_report import proposal_text
from plugin.writers.reports.protection_report import protection_text
from plugin.writers.reports.report import report_text
from plugin.writers.reports.route_report import routes_text
from tests.builders import NORTH, ROOT, WEST, codes, designed, line, local, over_dem, write_dem, write_geojson
from tests.documents import Docx
from tests.readers.deliveries import drawing
from tests.readers.test_alignments import EQUATIONS, run, straight

HILL = [(0, 100), (600, 125), (1200, 110), (2000, 130)]
SHOWN = [("en", "metric"), ("zh", "us")]


def written(folder, language, units, **changes):
    """Return the result, and all the words of its report and its workbook."""
    result = designed(
        HILL, "ground", route=local((0, 0), (2000, 0)), language=language, units=units, **changes
    )
    api.write_result(result, folder)
    with jobs.working_on(result.design):
        report = report_text(result)
    assert not Docx(folder / "report.docx").wrong_sums()
    book = openpyxl.load_workbook(folder / "calculations.xlsx")
    return result, " ".join([report, *(str(cell) for sheet in book for row in sheet.values for cell in row)])


@pytest.mark.parametrize(("language", "units"), SHOWN)
def test_twin_pipes_with_a_pump_curve_crossings_reaches_and_the_engineer_s_fittings(
    tmp_path, language, units
):
    road = write_geojson(
        tmp_path / "road.geojson", [line((WEST + 300, NORTH - 50), (WEST + 300, NORTH + 50))]
    )
    kinds = ("air_valve", "washout", "line_valve", "thrust_block", "marker_post")
    pins = [{"at": 1500, "level": 114}, {"at": 1540, "level": 114}]
    result, words = written(
        tmp_path / "out",
        language,
        units,
        source={"pump": {"curve": [[0.01, 70], [0.03, 65], [0.06, 50]]}},
        pipes=[{"material": "DI", "size": 250, "count": 2}],
        structures=[{"at": 1000, "type": "cross_connection"}],
        cases=[{"name": "normal"}, {"name": "repair", "out_of_service": "each"}],
        crossings=[{"file": str(road), "name": "Mill Lane"}],
        laying={"pins": pins, "reaches": [{"from": 800, "to": 900, "type": "river", "water_level": 135}]},
        fittings={"added": [{"at": 100 + 30 * index, "type": kind} for index, kind in enumerate(kinds)]},
    )
    assert {"off_pump_curve", "flat_grade"} <= set(codes(result)) and "Mill Lane" in words
    assert [item.kind for item in result.fittings if item.added] == list(kinds)
    assert {"en": "Each section out of service", "zh": "正常"}[language] in words


@pytest.mark.parametrize(("language", "units"), SHOWN)
def test_idle_pumps_need_no_head_and_converted_prices_state_their_rate(tmp_path, language, units):
    result, words = written(
        tmp_path,
        language,
        units,
        pipes=[{"material": "DI", "size": 300}],
        source={"level": 200, "pump": {}},
        structures=[{"at": 1000, "type": "booster"}],
        prices={"currency": "USD", "exchange_rate": 7.2},
    )
    summary, document = api.summary(result), Docx(tmp_path / "report.docx")
    booster = summary["cases"][0]["pumps"][1]
    assert booster["head_m"] == 0
    # All that is left at the outlet, over its crown and the least pressure, is to spare.
    left = result.cases[0].line.head[-1] - result.main.crown[-1] - 2
    assert booster["needed_head_m"] == pytest.approx(-left)
    assert {trial["pump_head_m"] for trial in summary["friction_comparison"]} == {0}
    assert {"en": f"K1+000: idle; there is {left:.2f} m to spare", "zh": "无需运行"}[language] in words
    assert "1 USD = 7.2 CNY" in words and "1 USD = 7.2 CNY" in document.text
    if language == "en":
        assert {row[3] for row in document.table("Pump duties")[1:]} == {"0.00"}
        assert not [row for row in document.table("The options compared") if re.match(r"[-−]\d", row[1])]


@pytest.mark.parametrize(("language", "units"), SHOWN)
def test_every_surge_device_reports_its_duty(tmp_path, language, units):
    devices = [
        {"at": 50, "type": "air_vessel", "air_volume": 0.2},
        {"at": 600, "type": "one_way_tank", "diameter": 2, "level": 126},
        {"at": 1500, "type": "surge_tank", "diameter": 0.5},
        {"at": 1990, "type": "relief_valve", "size": 50, "pressure": "15 m"},
    ]
    events = [
        {"name": "trip", "event": "pump_trip", "duration": 30},
        {"name": "shut", "event": "valve_closure", "time": 1, "duration": 30},
    ]
    result, words = written(
        tmp_path,
        language,
        units,
        pipes=[{"material": "DI", "size": 300}],
        surge=events,
        surge_protection=devices,
    )
    working = {duty.protection.type for run in result.surge for duty in run.devices if duty.most > duty.least}
    assert working >= {item["type"] for item in devices}
    assert {"en": "passes up to", "zh": "gpm"}[language] in words


@pytest.mark.parametrize(("language", "units"), SHOWN)
def test_chosen_events_a_start_and_one_that_cannot_be_analysed(tmp_path, language, units):
    quick = {"duration": 8, "time_step": 0.05}
    result, words = written(
        tmp_path,
        language,
        units,
        pipes=[{"material": "DI", "size": 300}],
        structures=[
            {"at": 900, "type": "booster", "head": 20},
            {"at": 1500, "type": "check_valve", "reverse_velocity": 0.1, "bypass": 50},
        ],
        surge=[
            {"event": "auto", "closing_time": 5, **quick},
            {"event": "pump_start", "time": 3, **quick},
            {"name": "too fine", "event": "pump_start", "time": 3, "time_step": 1e-6},
        ],
        surge_protection=[
            {"at": 33, "type": "air_vessel", "air_volume": 0.2, "volume": 0.21},
            {"at": 900, "type": "flywheel", "inertia": 2},
        ],
    )
    assert len(result.surge) == 5 and "too fine" in words and "surge_tank_empties" in codes(result)
    with closing(sqlite3.connect(tmp_path / "design.gpkg")) as layers:
        mapped = layers.execute(
            "select chainage_m from key_points where kind = 'surge_protection'"
        ).fetchall()
    assert [at for (at,) in mapped] == pytest.approx([33, 900])
    assert {run.devices[0].protection.at for run in result.surge} == {33}


@pytest.mark.parametrize(("language", "units"), SHOWN)
def test_a_gravity_main_through_a_valve_to_an_open_outlet(tmp_path, language, units):
    valve = {"at": 700, "type": "pressure_reducing_valve", "pressure": "30 m"}
    _, words = written(
        tmp_path, language, units, source={"level": 180}, structures=[valve], outlet={"control": "open"}
    )
    assert {"en": "Open outlet", "zh": "ft/s"}[language] in words


@pytest.mark.parametrize(("language", "units"), SHOWN)
def test_a_survey_with_remarks_and_an_equation_beside_a_dem(tmp_path, language, units):
    dem = write_dem(tmp_path / "d.tif", np.full((10, 210), 100.0), north=NORTH + 50)
    rows = "chainage,level,remark\n0+400,103,Mill race\n0+700,106,\n1+300,104,"
    survey = {"pasted": rows, "equations": [["0+700", "1+000"]]}
    result, words = written(tmp_path / "out", language, units, profile=survey, terrain={"dem": str(dem)})
    assert result.profile.surveyed_stretches == ((400, 1000),) and "survey_join" in codes(result)
    assert {"en": "2+300", "zh": "75+46"}[language] in words
    assert "Mill race" in (tmp_path / "out" / "profile.dxf").read_text(encoding="utf-8")


@pytest.mark.parametrize(("language", "units"), SHOWN)
def test_an_alignment_with_equations_and_a_profile_of_part_of_it(tmp_path, language, units):
    file = straight(tmp_path, EQUATIONS, ["1200 203 1600 207 2000 211 2400 215"])
    result = run(tmp_path, profile=file, language=language, units=units)
    api.write_result(result, tmp_path / "out")
    with jobs.working_on(result.design):
        assert {"en": "2+950", "zh": "96+78"}[language] in report_text(result)


@pytest.mark.parametrize(("language", "units"), SHOWN)
def test_a_datum_transformation_is_stated(tmp_path, language, units):
    choice = {"from": "EPSG:4230", "to": "EPSG:4326", "operation": "+proj=noop", "name": "Site shift"}
    _, words = written(tmp_path, language, units, datum={"transformations": [choice]})
    assert {"en": "Site shift, between ED50 and WGS 84, as chosen", "zh": "由用户选定"}[language] in words


@pytest.mark.parametrize(("language", "units"), SHOWN)
def test_pipes_in_inches_beside_metric_ones(tmp_path, language, units):
    pipes = [
        {"material": "DI-US", "size": 12},
        {"from": 500, "material": "PVC-C900", "size": "14 in"},
        {"from": 1000, "material": "PE4710", "size": '16"'},
        {"from": 1500, "material": "DI", "size": 300},
    ]
    relief = {"at": 1990, "type": "relief_valve", "size": "2 in", "pressure": "15 m"}
    shut = {"name": "shut", "event": "valve_closure", "time": 20, "duration": 30}
    result, words = written(tmp_path, language, units, pipes=pipes, surge=[shut], surge_protection=[relief])
    assert all(name in words for name in ("DI-US 12 in PC350", "PVC-C900 14 in", "PE4710 16 in", "DI DN300"))
    assert "DN12" not in words and result.design.surge_protection[0].size == 50


@pytest.mark.parametrize(("language", "units"), SHOWN)
def test_a_drawing_on_a_site_grid_with_its_spot_heights_and_a_road(tmp_path, language, units):
    def site(document):
        space = document.modelspace()
        space.add_line((500, 0), (500, 300), {"layer": "ROAD"})
        for x in range(0, 1101, 100):
            for y in (0, 110, 200):
                space.add_point((x + y / 10, y, 50 + x / 50), {"layer": "GCD"})

    file = str(tmp_path / drawing(tmp_path / "site.dxf", [(50, 100), (1050, 100)], more=site)["file"])
    crossings = [{"file": file, "layer": "ROAD"}]
    route = {"file": file, "layer": "PIPE"}
    result = api.run(over_dem(file, route, crossings=crossings, language=language, units=units))
    written = {path.name for path in api.write_result(result, tmp_path / "out")}
    assert {"design.gpkg", "profile.pdf", "centreline.dxf", "model.inp"} <= written
    assert "centreline.kml" not in written and result.profile.crossings[0].chainage == pytest.approx(450)


@pytest.mark.parametrize(("language", "units"), SHOWN)
def test_bends_blocks_and_every_kind_of_valve(tmp_path, language, units):
    structures = [
        {"at": 200, "type": "fitting", "fitting": "bend_45"},
        {"at": 300, "type": "check_valve"},
        {"at": 400, "type": "fitting", "fitting": "gate_valve"},
        {"at": 700, "type": "pressure_reducing_valve", "pressure": "20 m", "relief": "30 m"},
        {"at": 1200, "type": "break_tank", "level": 138},
    ]
    pipes = [{"material": "DI", "size": 400}, {"from": 900, "material": "PE100", "size": 355}]
    result, words = written(
        tmp_path, language, units, source={"level": 220}, structures=structures, pipes=pipes
    )
    varieties = {"check", "stop", "reducing", "relief", "inlet", "outlet", "transition", "standard"}
    assert varieties <= {item.variety for item in result.fittings} and "cavitation" in codes(result)
    assert "DN400 45°" in words and {"en": "Or restrain", "zh": "消能级数"}[language] in words


@pytest.mark.parametrize(("language", "units"), SHOWN)
def test_an_optimum_that_cannot_be_had_is_reported_with_its_remedies(tmp_path, language, units):
    pytest.importorskip("scipy", "1.7", reason="this SciPy has no HiGHS")
    pipes, rules = [{"material": "DI", "size": 300}], {"sizes": [300], "structures": False}
    design = designed(
        HILL, source={"level": 103}, pipes=pipes, optimise=rules, language=language, units=units
    ).design
    optimum = jobs.optimise_design(design)
    jobs.write_optimum(optimum, Order(tmp_path, formats=["json", "png"]))
    with jobs.working_on(design):
        text = optimum_text(optimum)
    [remedy] = api.read_summary(tmp_path)["optimisation"]["remedies"]
    assert remedy in text and ("What would do" in text) == (language == "en")


@pytest.mark.parametrize(("language", "units"), SHOWN)
def test_the_dem_s_error_on_a_main_with_a_booster_and_a_tunnel(tmp_path, language, units):
    dem = write_dem(tmp_path / "d.tif", np.tile(np.interp(np.arange(210) * 10, *np.transpose(HILL)), (10, 1)))
    design = over_dem(
        dem,
        local((20, 50), (2020, 50)),
        {"error": "glo30"},
        pipes=[{"material": "PE100", "size": 400}],
        structures=[{"at": 900, "type": "booster"}],
        laying={"reaches": [{"from": 1300, "to": 1500, "type": "tunnel"}]},
        language=language,
        units=units,
    )
    written = {path.name for path in api.write_result(api.run(design), tmp_path / "out")}
    found = api.read_summary(tmp_path / "out")["uncertainty"]
    assert {"to-survey.csv", "to-survey.gpx"} <= written and len(found["boosters"]) == 1
    assert {"en": "9 trials of 10", "zh": "DEM"}[language] in Docx(tmp_path / "out" / "report.docx").text
    with closing(sqlite3.connect(tmp_path / "out" / "design.gpkg")) as layers:
        mapped = layers.execute("select from_m from to_survey order by rank").fetchall()
    assert [at for (at,) in mapped] == [each["from_m"] for each in found["survey"]] != []


@pytest.mark.parametrize(("language", "units"), SHOWN)
def test_a_route_that_fails_on_steep_ground_with_a_spur(tmp_path, language, units):
    dem = write_dem(tmp_path / "dem.tif", np.tile(100 + 4 * np.arange(40, dtype="float32"), (40, 1)), 10)
    ends = {"start": [WEST + 50, NORTH - 100], "end": [WEST + 350, NORTH - 100]}
    spurs = [{"at": 100, "to": [WEST + 200, NORTH - 300]}]
    design = over_dem(
        dem,
        None,
        source={"level": 150},
        pipes=[{"material": "DI", "size": 300}],
        offtakes=[{"at": 100, "flow": "2 L/s", "name": "Mill", "min_pressure": 1, "level": 0}],
        routing={**ends, "spurs": spurs, "spur_price": 1, "trials": 0, "alternatives": 1},
        language=language,
        units=units,
    )
    study = jobs.find_routes(design)
    jobs.write_routes(study, Order(tmp_path / "out", formats=["json"]))
    with jobs.working_on(design):
        text = routes_text(study)
    [route] = api.read_summary(tmp_path / "out")["routes"]
    assert route["verdict"] == "fails" and route["spur_length_m"] == pytest.approx(200, rel=0.02)
    words = {"en": ("It lacks", "Mill needs a spur", "slopes at"), "zh": ("水头不足", "支线", "地面坡度")}[
        language
    ]
    assert all(word in text and word in route["remarks"] for word in words)


@pytest.mark.parametrize(("language", "units"), SHOWN)
def test_chosen_protection_is_reported_and_scheduled(tmp_path, language, units):
    design = designed(
        [(0, 0), (600, 38), (2000, 45)],
        pipes=[{"material": "DI", "size": 300}],
        outlet={"level": 55},
        operating_rules=[{"rule": "locked_open"}],
        surge=[{"event": "auto", "time_step": 0.1}],
        language=language,
        units=units,
    ).design
    protected = jobs.protect_design(design)
    jobs.write_protected(protected, Order(tmp_path, formats=["json", "png", "xlsx"]))
    summary = api.read_summary(tmp_path)
    with jobs.working_on(design):
        text = protection_text(protected)
    assert all(measure["without"] in text for measure in summary["protection"]["measures"])
    assert ("Without it" in text) == (language == "en") and (tmp_path / "protection.png").exists()
    assert "surge_device" in {item["kind"] for item in summary["fittings"]}


@pytest.mark.parametrize(("language", "units"), SHOWN)
def test_the_engineer_s_own_title_block_and_notes(tmp_path, language, units):
    logo = ROOT / "tests" / "stored" / "0.2" / "logo.png"
    own = {"company": "Acme", "logo": str(logo), "fields": ["Stage"], "notes": ["Hand dig here."]}
    written(tmp_path, language, units, sheets=own)
    drawing = (tmp_path / "profile.dxf").read_text(encoding="utf-8")
    assert "Hand dig here." in drawing and {"en": "Invert level", "zh": "管内底高程"}[language] in drawing


def random_design(folder, seed, kinds, fall, **changes):
    """900 m of twin main over rolling ground, with a structure of each kind in this order."""
    random, (south, east) = np.random.default_rng(seed), np.mgrid[:12, :32] * 30
    levels = 200 - fall * east / 900 + 1.5 * np.sin(east / 90 + random.uniform(0, 6)) * np.cos(south / 70)
    more = {"fitting": {"fitting": "gate_valve"}, "pressure_reducing_valve": {"pressure": "15 m"}}
    places = np.linspace(200, 700, len(kinds)) + random.integers(-30, 30, len(kinds))
    keys = {
        "terrain": {
            "dem": str(write_dem(folder / "dem.tif", levels, 30)),
            "error": {"rmse": 1, "range": 100},
        },
        "route": local((30, 150), (930, random.uniform(120, 240))),
        "flow": f"{random.integers(30, 50)} L/s",
        "pipes": [{"material": "DI", "size": 200, "count": 2}],
        "offtakes": [{"at": 850, "flow": "2 L/s"}],
        "structures": [
            {"at": at, "type": kind, **more.get(kind, {})} for at, kind in zip(places.tolist(), kinds)
        ],
        "surge": [{"event": "auto", "time": 10, "time_step": 0.05}],
        "optimise": {"sizes": [150, 200], "structures": False},
        "routing": {"alternatives": 1, "trials": 0},
        "sheets": {"horizontal_scale": 5000},
    }
    return api.design_from_dict({**keys, **changes})


def test_random_designs_with_every_structure_go_through_every_study_and_output(tmp_path):
    pytest.importorskip("scipy", "1.7", reason="this SciPy has no HiGHS")
    pumped = ["check_valve", "booster", "cross_connection"]
    by_gravity = ["pressure_reducing_valve", "break_tank", "fitting"]
    assert {*pumped, *by_gravity} == set(STRUCTURES)
    for seed, kinds, fall, changes in (
        (1, pumped, -20, {"source": {"pump": {}}}),
        (2, by_gravity, 90, {"source": {"level": 203}, "language": "zh", "units": "us"}),
    ):
        (folder := tmp_path / str(seed)).mkdir()
        design = random_design(folder, seed, kinds, fall, **changes)
        proposal = jobs.propose_design(design.origin)
        for name, write, found, formats in (
            ("route", jobs.write_routes, jobs.find_routes(design), ["json"]),
            ("optimise", jobs.write_optimum, jobs.optimise_design(design), ["json"]),
            ("protect", jobs.write_protected, jobs.protect_design(design), ["json"]),
            ("propose", jobs.write_proposal, proposal, None),
        ):
            result, files = write(found, Order(folder / name, formats))
            again = api.run(api.load_design(folder / name / "design.yaml"))
            assert (again.verdict, codes(again)) == (result.verdict, codes(result)), name
            assert [item.type for item in again.design.structures] == kinds
        endings = {path.suffix[1:].replace("xml", "landxml") for path in files}
        assert result.verdict == "passes" and endings >= set(DEFAULT_FORMATS)
        assert api.read_summary(folder / "propose")["uncertainty"]["survey"]
        with jobs.working_on(design):
            assert ("Why option 1" in proposal_text(proposal)) == (seed == 1)
        # Readings taken from the design's own grade line must give its own friction back.
        chainage, head = result.alignment.chainage, result.cases[0].line.head
        rows = "".join(f"{at},{np.interp(at, chainage, head):.6f}\n" for at in (0, 60, 120))
        [fit] = jobs.calibrate_from(result, f"chainage,head\n{rows}", "", None, None, folder)[0].estimates
        assert fit.friction.c == pytest.approx(result.main.spans[0].friction.c, rel=0.01)
