"""A LandXML alignment's station equations, spirals and partial profiles."""

import math

import numpy as np
import pytest
from scipy.integrate import quad

from plugin import api, jobs
from plugin.basics.keys import Group
from plugin.files.landxml import LandXml
from plugin.model.sources import Route
from plugin.readers.inputs import load_plan
from plugin.terrain.anchoring import reanchored
from tests.builders import NORTH, WEST, keys, local, refusal, write_dem
from tests.readers.deliveries import PUMPED, SLOPE, landxml

EQUATIONS = (
    '<StaEquation staInternal="1400" staAhead="2000"/><StaEquation staInternal="2000" staAhead="2550"/>'
)
"""1+400 = 2+000, then 2+600 = 2+550."""
FEET = '<Units><Imperial linearUnit="foot" elevationUnit="feet"/></Units>'


def straight(folder, more="", ground=("1000 201 1400 205 1800 209 2200 213 2500 216",), **units):
    """1,500 m to the east, from station 1+000."""
    ends = f"<Start>{NORTH - 500} {WEST + 100}</Start><End>{NORTH - 500} {WEST + 1600}</End>"
    lists = "".join(f"<PntList2D>{part}</PntList2D>" for part in ground)
    body = f"""<CoordinateSystem epsgCode="32632"/><Alignments><Alignment name="a" length="1500" staStart="1000">
    <CoordGeom><Line>{ends}</Line></CoordGeom>{more}<Profile><ProfSurf>{lists}</ProfSurf></Profile></Alignment></Alignments>"""
    write_dem(folder / "d.tif", SLOPE)
    return {"file": landxml(folder / "a.xml", body, **units).name}


def run(folder, **parts):
    return api.run(api.design_from_dict({**PUMPED, **parts}, folder))


def warned(result):
    return " ".join(str(finding.problem) for finding in result.profile.findings)


@pytest.mark.parametrize("levels", ["profile", "dem"])
def test_chainages_are_typed_and_shown_through_the_alignment_s_equations(tmp_path, levels):
    file = straight(tmp_path, EQUATIONS)
    parts = {"profile": file} if levels == "profile" else {"route": file, "terrain": {"dem": "d.tif"}}
    result = run(tmp_path, **parts, offtakes=[{"at": at, "flow": "1 L/s"} for at in ("2+100", "2+580 R3")])
    assert [offtake.at for offtake in result.design.offtakes] == pytest.approx([1500, 2030])
    assert np.interp(1500, result.profile.chainage, result.profile.ground) == pytest.approx(206, abs=0.001)
    assert [remark.chainage for remark in result.profile.remarks] == [1400, 2000] and not warned(result)
    assert "K1+400 = K2+000, K2+600 = K2+550" in " ".join(api.summary(result)["assumptions"])
    assert "skipped" in refusal(run, tmp_path, **parts, offtakes=[{"at": "1+700", "flow": "1 L/s"}])


def test_an_equation_at_the_start_renumbers_the_alignment(tmp_path):
    result = run(tmp_path, profile=straight(tmp_path, '<StaEquation staInternal="1000" staAhead="7000"/>'))
    assert result.profile.chainage[[0, -1]] == pytest.approx([7000, 8500]) and not warned(result)


def test_equations_that_cannot_hold_are_warned_of(tmp_path):
    file = straight(tmp_path, EQUATIONS)
    for change in ({"reverse": True}, {"start_chainage": "0+000"}):
        result = run(tmp_path, route={**file, **change}, terrain={"dem": "d.tif"})
        assert "are not applied" in warned(result) and not result.design.origin.equations
    result = run(tmp_path, route=file, profile=keys([(1000, 5), (1500, 6), (2000, 7), (2500, 9)])["profile"])
    assert "[K1+400, K2+000], [K2+600, K2+550]" in str(result.profile.findings[-1].remedy)


def test_an_offtake_keeps_its_place_when_the_route_loses_its_equations(tmp_path):
    routes = straight(tmp_path, EQUATIONS), local((100, 500), (1600, 500))
    old, new = (load_plan(Group(Route).read(route), tmp_path) for route in routes)
    assert reanchored({"offtakes": [{"at": "2+100"}]}, old, new)["offtakes"] == [{"at": "K0+500"}]


@pytest.mark.parametrize(("start", "end"), [(1020, 2500), (1200, 1600)])
def test_a_profile_of_part_of_the_alignment_is_not_stretched_along_it(tmp_path, start, end):
    result = run(tmp_path, profile=straight(tmp_path, ground=[f"{start} 201 {end} 205"]))
    assert result.profile.plan.x[[0, -1]] - WEST == pytest.approx([start - 900, end - 900])
    assert "only this stretch has a profile" in warned(result)


def test_a_route_that_is_found_keeps_the_alignment_s_start_and_its_offtakes(tmp_path):
    parts = {
        "route": straight(tmp_path, EQUATIONS),
        "terrain": {"dem": "d.tif"},
        "routing": {"alternatives": 1},
    }
    write_dem(tmp_path / "d.tif", SLOPE[::5, ::5], 50)
    design = api.design_from_dict(
        {**PUMPED, **parts, "offtakes": [{"at": "2+100", "flow": "1 L/s"}]}, tmp_path
    )
    found = jobs.find_routes(design).alternatives[0].result
    assert found.profile.chainage[0] == 1000
    assert found.profile.plan.position(found.design.offtakes[0].at)[0] == pytest.approx(WEST + 600, abs=5)


def test_a_hole_in_the_surface_line_is_marked(tmp_path):
    file = straight(tmp_path, ground=["1000 201 1400 205", "1700 208 2100 212 2500 216"])
    [finding] = run(tmp_path, profile=file).profile.findings
    assert (finding.start, finding.end) == (1400, 1700)


def test_levels_in_feet_as_the_schema_spells_them(tmp_path):
    straight(tmp_path, units=FEET)
    assert LandXml(tmp_path / "a.xml").alignment("a").profiles[0].level[0] == pytest.approx(201 * 0.3048)


@pytest.mark.parametrize(
    ("kind", "share"),
    [
        ("bloss", lambda u: 3 * u**2 - 2 * u**3),
        ("cosine", lambda u: (1 - math.cos(math.pi * u)) / 2),
        ("sinusoid", lambda u: u - math.sin(math.tau * u) / math.tau),
        ("biquadratic", lambda u: 2 * u**2 if u < 0.5 else 1 - 2 * (1 - u) ** 2),
        ("radioid", lambda u: u),
    ],
)
def test_a_spiral_follows_the_curvature_of_its_type(tmp_path, kind, share):
    def place(length):
        return [
            quad(lambda s, f=f: f(quad(share, 0, s / 200)[0] * 200 / 150), 0, length)[0]
            for f in (math.cos, math.sin)
        ]

    east, north = place(200)
    figures = f'spiType="{kind}" rot="ccw" length="200" radiusStart="INF" radiusEnd="150"'
    spiral = f"<Spiral {figures}><Start>0 0</Start><End>{north} {east}</End></Spiral>"
    landxml(
        tmp_path / "a.xml", f"<Alignments><Alignment><CoordGeom>{spiral}</CoordGeom></Alignment></Alignments>"
    )
    plan = load_plan(Route("a.xml"), tmp_path)
    assert plan.position(100) == pytest.approx(place(100), abs=0.01)
    assert ("followed as clothoids" in " ".join(map(str, plan.assumptions))) == (kind == "radioid")
