"""Surveys as they come: their layouts, their points, their station equations, and a DEM beside them."""

import json

import numpy as np
import pytest

from plugin import api, jobs
from plugin.basics.display import chainage_label, typed_chainage
from plugin.basics.equations import equated
from plugin.basics.units import parse_chainage
from plugin.model.alternatives import settle
from plugin.readers.inputs import load_profile
from plugin.readers.surveys.point_tables import read_points
from plugin.readers.tables.known_tables import read_catalogue
from plugin.writers.map.layers import chainage_layer
from plugin.writers.sheets.marks import list_marks
from tests.builders import NORTH, ROOT, UTM, WEST, codes, keys, local, refusal, write_dem
from tests.readers.survey_files import POINTS, POINTS_LENGTH, write_book


def read(text=None, design=(), **survey):
    made = api.design_from_dict(keys(profile={"pasted": text, **survey}, **dict(design)))
    with jobs.working_on(made):
        return load_profile(made)


def said(profile):
    return " ".join(map(str, [*profile.assumptions, *(finding.message for finding in profile.findings)]))


def table(*columns, heading="chainage,level"):
    return "\n".join([heading, *(",".join(map(str, row)) for row in zip(*columns))])


@pytest.mark.parametrize(
    "text",
    [
        "Chainage,Level,Water level,Design level,Depth\n0,100,130,99,1\n500,110,128,108,2",
        "Chainage,Elevation,Invert level,Centreline elevation\n0,100,98,98.2\n500,110,107,107.2",
        "Chainage,Height,Diameter,Cover\n0,100,300,1.2\n500,110,200,1.3",
        "Station,Ground,Level,X,Y\n0,100,98,n/a,\n500,110,107,,",
        "Chainage,Cumulative distance,Station name,Level\n0,70,Intake,100\n500,570,Tank,110",
        "Start chainage,0,Start level,100\nChainage,Level\n0,100\n500,110",
        "Chainage Ground level Remarks\n0 100\n500 110",
        "Chainage,Level,End chainage,累计长度,Cumulative head loss\n0,100,500,0,0\n500,110,900,500.1,2",
        "Chainage,Elevation,Elevation in feet,Tank level,Surface code\n0,100,328.08,104,1\n500,110,360.89,,2",
        "Chainage,Level,Remark\n0,100,0+000 = 12+300 of the canal\n500,110,0+500 = 0+000 of the branch",
        "Project:,Water main\nChainage,Level\n0,100\n500,110",
        "Chainage,Water,Ground\n,level,level\nkm,m,m\n0,130,100\n0.5,128,110",
        "Chainage,Level (invert),Level (ground)\n0,98,100\n500,107,110",
    ],
)
def test_other_columns_that_leave_no_doubt_raise_no_question(text):
    profile = read(text)
    assert (profile.chainage.tolist(), profile.ground.tolist()) == ([0, 500], [100, 110])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Chainage,Cota,Height\n0,100,1.5\n500,110,1.6", '"Cota", "Height"'),
        ("Distance,Progressiva,Level\n0,0,1\n120,120,2\n250,370,3", '"Distance", "Progressiva"'),
        ("Chainage,Elevation,Elevation 2019\n0,100,101\n500,110,112", '"Elevation", "Elevation 2019"'),
        ("Chainage,Water level\n0,100\n500,110", "no column known as: ground"),
        ("Chainage,Invert\n0,100\n500,110", "Set profile.levels to invert"),
        ("Point No Chainage Level Invert\n1 0 100 98\n2 500 110 107", 'Its columns are: "A", "B", "C", "D"'),
        ("Chainage,Revised chainage,Level\n0,0,1\n500,540,2", '"Chainage", "Revised chainage"'),
        ("Chainage,Level\n0,1\n1+200=1+150,2\n1+300,3", "Put [K1+200, K1+150] in profile.equations"),
        ("0,100,98\n500,110,107", 'Its columns are: "A", "B", "C"'),
        ("Station,Level\n0+00,100\n12+50,110", '"chainage = ft"'),
        ("X,Y,Z\n100,200,5\n300,900,6", "could be the easting"),
        ("Easting,Level\n100,5\n300,6", "no column known as: northing"),
    ],
)
def test_two_reasonable_readings_are_a_question(text, words):
    assert words in refusal(read, text)


def test_columns_are_named_by_heading_letter_or_number():
    text = "Job 7,Mill Lane\n\nAbscisa,Cota,Cota\n0,98,100\n500,107,110"
    for columns in ({"chainage": "abscisa", "ground": "C"}, "chainage = A; ground = 3"):
        assert read(text, columns=columns).ground.tolist() == [100, 110]
    assert '"Abscisa", "B", "C"' in refusal(read, text, columns={"chainage": "A", "ground": "Cota"})
    assert "Use one of" in refusal(read, text, columns={"height": "C"})


@pytest.mark.parametrize("first", ["-0+050", "K0-050", "-50", "K-0+050", "支-0+050", "CH -50"])
def test_a_negative_chainage(first):
    assert read(f"chainage,level\n{first},1\nAK0+100,2").chainage.tolist() == [-50, 100]


def test_a_profile_beside_benchmarks_and_costs_needs_no_question(tmp_path):
    sheets = {
        "Costs": [["Item", "Quantity", "Rate"], [1, 20, 3000], [2, 45, 12], [3, 900, 7000], [4, 1000, 9000]],
        "Long section": [["Chainage", "Level"], [0, 300], [600, 362], [1500, 341]],
        "Marks": [["Peg", "Peg chainage", "Peg level"], ["A", 100, 305.2], ["B", 1400, 338]],
    }
    profile = read(file=str(write_book(tmp_path / "s.xlsx", sheets)))
    assert profile.ground.tolist() == [300, 362, 341] and 'left unread: "Costs", "Marks"' in said(profile)


def test_a_guessed_encoding_is_stated_and_can_be_changed(tmp_path):
    file = tmp_path / "s.csv"
    file.write_bytes("chainage,level,note\n0,1,Łódź\n90,2,".encode("cp1250"))
    assert "is taken to be in" in said(read(file=str(file)))
    profile = read(file=str(file), encoding="cp1250")
    assert profile.remarks[0].text == "Łódź" and "encoding" not in said(profile)
    assert "not in an encoding" in refusal(read, file=str(file), encoding="hex")


def test_a_catalogue_names_what_it_lacks_and_says_what_it_left(tmp_path):
    (tmp_path / "c.csv").write_text(
        "material,size,class,rating_mpa,outside_mm,ID,maker\nDI,315,PN16,1.6,315,258,Acme"
    )
    assert "no column known as: bore." in refusal(read_catalogue, tmp_path / "c.csv")
    settled = {"columns": {"bore": "ID"}, "column_units": {"bore": "mm"}}
    document = keys(catalogue="c.csv", catalogue_table=settled, pipes=[{"material": "DI", "size": 315}])
    result = api.run(api.design_from_dict(document, tmp_path))
    assert result.main.bore[0] == 0.258 and 'left unread: "maker"' in " ".join(map(str, result.assumptions))


@pytest.mark.parametrize("crs", [None, "EPSG:4547"])
@pytest.mark.parametrize(
    ("heading", "row"),
    [
        ("", "{n},{y},{x},{z},CL"),
        ("", "P{n} {x} {y} {z}"),
        ("", "{y}\t{x}\t{z}"),
        ("3\n", "{n},ZX,{x},{y},{z}"),
        ("点号,X,Y,H\n", "{n},{y},{x},{z}"),
        ("x;y;z\n", "{x};{y};{z}"),
    ],
)
def test_points_in_either_order_of_axes(tmp_path, heading, row, crs):
    rows = [row.format(n=n, x=x, y=y, z=z) for n, (x, y, z) in enumerate(POINTS, 1)]
    (tmp_path / "p.dat").write_text(heading + "\n".join(rows), encoding="utf-8")
    points = read_points(tmp_path / "p.dat", crs)
    assert list(zip(points.x, points.y, points.z)) == POINTS
    profile = read(file=str(tmp_path / "p.dat"), crs=crs)
    assert (
        profile.chainage[-1] == pytest.approx(POINTS_LENGTH, rel=2e-4) and profile.plan.x[0] == POINTS[0][0]
    )


def test_points_in_any_order_are_levels_on_a_route():
    places = [(1000, 0, 130), (400, 6, 999), (400, 1, 120), (700, 80, 999), (0, 0, 100)]
    text = table(*zip(*[(WEST + x, NORTH - y, z) for x, y, z in places]), heading="E,N,Z")
    profile = read(text, {"route": local((0, 0), (1000, 0))})
    assert (profile.chainage.tolist(), profile.ground.tolist()) == ([0, 400, 1000], [100, 120, 130])
    assert "2 that are farther off" in said(profile)
    assert "zigzag" in refusal(read, table([0, 90, 5, 95, 9, 99], range(6), [1] * 6, heading="E,N,Z"))


def test_coordinates_beside_chainages_check_them_and_with_a_crs_are_the_route():
    def text(last):
        return table(
            [0, 300, last],
            [WEST, WEST + 300, WEST + 300],
            [5e6, 5e6, 5e6 + 400],
            [1, 2, 3],
            heading="ch,E,N,z",
        )

    assert read(text(700)).plan is None and not read(text(700)).findings
    assert "K0+300 to K1+200: the chainage advances 900 m, but the coordinates beside it 400 m" in said(
        read(text(1200))
    )
    assert read(text(710), crs=UTM).plan.position(300) == pytest.approx((WEST + 300, 5e6), abs=1e-6)


@pytest.mark.parametrize(
    ("levels", "words"),
    [
        ([300, 302, 0, 305, 304], "K0+040: the level is 0"),
        ([0, 302, 301, 305, 304], "K0+000: the level is 0"),
        ([300, 302, 330, 305, 304], "K0+040: the level of 330.00 m stands 25.00 m out"),
        ([300, 302, 340, 341, 343], "K0+020 to K0+040: the level changes by 38.00 m in 20.00 m"),
        ([0, 4, 0, -3, 5], ""),
        ([0, 12, 22, 30, 41], ""),
    ],
)
def test_odd_levels_are_questioned_once(levels, words):
    profile = read(table(range(0, 100, 20), levels))
    assert len(profile.findings) == bool(words) and words in said(profile)


EQUATIONS = [["1+200", "1+737"], ["2+500", "2+400"]]
BROKEN = """chainage,level,note
0+000,100,Well
1+200,110,
1+737,110,
2+450,120,Ditch
2+500,121,
2+450,122,Road
3+000,130,"""


def test_station_equations_shorten_and_lengthen_the_main_and_keep_the_survey_s_labels():
    length = 1200 + (2500 - 1737) + (3000 - 2400)
    offtakes = [{"at": at, "flow": "1 L/s"} for at in ("2+000", "2+450 R3")]
    survey = {"pasted": BROKEN, "equations": EQUATIONS}
    design = api.design_from_dict(keys(profile=survey, offtakes=offtakes, route=local((0, 0), (length, 0))))
    result = api.run(design)
    assert result.length == length and [item.at for item in design.offtakes] == [1463, 2013]
    with jobs.working_on(design):
        remarks = {mark.title: chainage_label(mark.chainage) for mark in list_marks(result)}
        layer = chainage_layer(result.profile.plan)
    assert [remarks[name] for name in ("Ditch", "Road", "K1+200 = K1+737")] == [
        "K2+450 R2",
        "K2+450 R3",
        "K1+200",
    ]
    labels = json.dumps(layer.rows, default=str)
    assert (
        all(f"K{label}" in labels for label in ("1+100", "1+800", "2+900", "3+000"))
        and "K1+500" not in labels
    )
    for at, words in (("1+500", "skipped"), ("2+450", "2+450 R2, 2+450 R3")):
        assert words in refusal(
            api.design_from_dict, keys(profile=survey, offtakes=[{"at": at, "flow": "1 L/s"}])
        )
    beyond = api.design_from_dict(keys(profile=survey, offtakes=[{"at": "3+100", "flow": "1 L/s"}]))
    assert "3+100" in refusal(api.run, beyond)
    assert "profile.equations" in refusal(read, BROKEN)


def test_any_place_is_found_again_from_its_surveyed_chainage():
    with equated(((1200, 1737), (2500, 2400), (2600, 100))):
        for at in [1200, 1963, *np.random.default_rng(1).uniform(-100, 6000, 300)]:
            assert parse_chainage(typed_chainage(at)) == pytest.approx(at, abs=0.011)


def test_a_stored_design_with_every_key_of_a_survey_opens():
    result = api.run(api.load_design(ROOT / "tests" / "stored" / "0.2" / "survey.yaml"))
    assert result.length == 2000 and result.design.offtakes[0].at == 1500
    assert result.alignment.pipe[0] == pytest.approx(322 * 0.3048 + result.main.bore[0] / 2, abs=0.003)


def slope(at):
    return 100 + np.asarray(at) / 20


@pytest.fixture
def hillside(tmp_path):
    """3 km up a slope of 1 in 20."""
    levels = np.tile(slope(np.arange(300) * 10 + 5), (3, 1))
    levels[:, 60:90] = np.nan
    return {
        "terrain": {"dem": str(write_dem(tmp_path / "d.tif", levels))},
        "route": local((0, 15), (3000, 15)),
    }


def test_the_dem_fills_what_the_survey_does_not_cover(hillside):
    at = np.array([500, 550, 1000, 1050, 1100, 2000, 2050, 2100])
    profile = read(table(at, slope(at) + np.where(at < 1500, 2, 0.5)), hillside)
    assert profile.surveyed_stretches == ((500, 1100), (2000, 2100))
    assert profile.dem_stretches == [(0, 500), (1100, 2000), (2100, 3000)]
    places = [250, 750, 1500, 2050, 2500]
    assert np.interp(places, profile.chainage, profile.ground) - slope(places) == pytest.approx(
        [0, 2, 0, 0.5, 0]
    )
    steps = [(finding.code, finding.start) for finding in profile.findings]
    assert steps == [("survey_join", 500), ("survey_join", 1100)]
    assert "At the join at K2+000, the survey less the DEM is 0.50 m" in said(profile)
    assert "from the DEM at K0+000 to K0+500, K1+100 to K2+000, K2+100 to K3+000" in said(profile)
    assert profile.residuals.chainage.tolist() == at.tolist()
    assert profile.residuals.values == pytest.approx([2] * 5 + [0.5] * 3)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda levels: levels + 1, ""),
        (lambda levels: levels + 30, "30.00 m higher throughout"),
        (lambda levels: levels / 0.3048, "the survey's levels were in feet"),
        (lambda levels: levels * 0.3048, "the DEM's heights were in feet"),
        (lambda levels: levels[::-1], "ran the other way"),
    ],
)
def test_a_survey_that_disagrees_with_the_dem_is_told_why(hillside, change, words):
    at = np.arange(0, 3001, 500)
    profile = read(
        table(at, change(slope(at))), {**hillside, "terrain": {**hillside["terrain"], "max_gap": 400}}
    )
    assert [finding.code for finding in profile.findings] == ["survey_doubt"] * bool(words) and words in said(
        profile
    )
    assert profile.ground == pytest.approx(change(slope(at)))


def test_a_dem_gives_the_ground_over_a_surveyed_pipe_but_cannot_complete_it(hillside):
    hillside["terrain"]["max_gap"] = 400
    result = api.run(api.design_from_dict(keys([(0, 98), (3000, 248)], **hillside)))
    assert result.alignment.ground - result.alignment.pipe == pytest.approx(2, abs=0.26)
    assert result.alignment.grades.tolist() == [0, 3000] and "low_cover" not in codes(result)
    assert "cannot complete" in refusal(
        api.run, api.design_from_dict(keys([(0, 98), (900, 140)], **hillside))
    )
    assert "route.start_chainage" in refusal(read, table([57_000, 58_000], [1, 2]), hillside)


def test_points_over_a_dem_need_their_crs_and_no_other_route_takes_their_levels(hillside):
    text, dem = (
        table([WEST + 10, WEST + 410], [NORTH - 15] * 2, [101, 121], heading="E,N,Z"),
        {"terrain": hillside["terrain"]},
    )
    assert "Give profile.crs" in refusal(read, text, dem)
    assert read(text, dem, crs=UTM).residuals.values == pytest.approx([0.5, 0.5])
    assert "on the DEM alone" in refusal(jobs.find_routes, api.design_from_dict(keys(**hillside)))


def test_the_optimiser_s_design_keeps_the_survey_s_chainages():
    pytest.importorskip("scipy", "1.7", reason="this SciPy has no HiGHS")
    survey = {
        "points": [[0, 200], [300, 196], [5300, 196], [7000, 195], [9000, 120]],
        "equations": [[300, 5300]],
    }
    document = keys(profile=survey, source={"level": 205}, pipes=[{"material": "DI", "size": 400}])
    after = jobs.optimise_design(api.design_from_dict(document)).after
    typed = [parse_chainage(pipe["from"]) for pipe in after.design.origin.document["pipes"][1:]]
    assert after.ok and typed and not any(300 < at < 5300 for at in typed)


def test_neither_the_survey_nor_the_dem_is_lost_in_the_panel():
    survey, dem = {"profile": {"pasted": "0 1\n9 2"}}, {"terrain": {"dem": "d.tif"}}
    both = {**survey, **dem}
    assert settle(survey, both, {})[:2] == settle(dem, both, survey)[:2] == (both, {})
    assert settle(both, dem, {}).aside == survey and settle(dem, survey, survey).aside == dem
    filed = settle(survey, {"profile": {**survey["profile"], "file": "s.csv"}}, {})
    assert filed.document == {"profile": {"file": "s.csv"}}
    assert settle(filed.document, {}, filed.aside).document == survey
