import json

import numpy as np
import pytest
from pyproj import Geod, Transformer
from scipy.ndimage import label
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import dijkstra
from shapely.geometry import LineString, Point, box, mapping

from plugin import api, jobs
from plugin.cli import main
from plugin.files.raster_files import RasterioFile
from plugin.studies.routing.candidates import Prospector
from plugin.terrain.paths import surface
from plugin.terrain.paths.burning import Outline
from plugin.terrain.paths.search import Finder
from plugin.writers.reports.route_report import named_routes
from tests.builders import NORTH, UTM, WEST, flat_surface, line, refusal, write_dem, write_geojson

FLAT = np.full((200, 300), 100, dtype="float32")


def spot(east, south):
    return [WEST + east, NORTH - south]


def study(tmp_path, levels=FLAT, start=(500, 3000), end=(8500, 3000), design=None, **routing):
    dem = (
        levels if isinstance(levels, str) else str(write_dem(tmp_path / "dem.tif", levels, 30, nodata=-9999))
    )
    routing = {"start": spot(*start), "end": spot(*end), "alternatives": 1, "trials": 0, **routing}
    keys = {
        "terrain": {"dem": dem},
        "routing": routing,
        "flow": 0.2,
        "source": {"pump": None},
        "pipes": [{"material": "DI", "size": 500}],
    }
    return jobs.find_routes(api.design_from_dict({**keys, **(design or {})}))


def course(alternative):
    plan = alternative.result.profile.plan
    return LineString(np.column_stack(plan.position(plan.vertices)))


def areas(tmp_path, *shapes, name="areas", crs=UTM, properties=None):
    return str(
        write_geojson(tmp_path / f"{name}.geojson", [mapping(shape) for shape in shapes], crs, properties)
    )


def block(west, top, east, bottom):
    return box(*spot(west, bottom), *spot(east, top))


@pytest.mark.parametrize("bearing", range(0, 360, 17))
def test_on_a_plane_the_search_itself_is_straight_at_every_bearing(tmp_path, monkeypatch, bearing):
    # Otherwise the plain line between the ends, which is always tried, would win.
    monkeypatch.setattr(Prospector, "straight", lambda *_: [])
    end = (4500 + 2800 * np.sin(np.radians(bearing)), 3000 - 2800 * np.cos(np.radians(bearing)))
    [best] = study(tmp_path, start=(4500, 3000), end=end).alternatives
    assert course(best).length == pytest.approx(2800, rel=0.005) and len(course(best).coords) == 2


def test_cells_in_degrees_are_not_square(tmp_path):
    """The way round a wall to the north is shorter on the ground, and longer in cells."""
    dem = str(write_dem(tmp_path / "d.tif", FLAT, 0.001, 10, 70.1, "EPSG:4326"))
    wall = areas(
        tmp_path, box(10.09, 69.985, 10.15, 70.004), box(10.149, 69.985, 10.21, 70.03), crs="EPSG:4326"
    )
    ends = {"start": [10.08, 70.0], "end": [10.22, 70.0], "avoid": [wall]}
    [best] = study(tmp_path, dem, design={"routing": {**ends, "alternatives": 1, "trials": 0}}).alternatives
    shortest = Geod(ellps="WGS84").line_length([10.08, 10.09, 10.21, 10.22], [70, 69.985, 69.985, 70])
    assert shortest < best.result.length < shortest * 1.04


def ridge():
    south, east = np.mgrid[:200, :300] * 30 + 15
    return (
        100 + 60 * np.exp(-(((east - 4500) / 500) ** 2)) * (1 - np.exp(-(((south - 1200) / 200) ** 2)))
    ).astype("float32")


@pytest.mark.parametrize("in_memory", [True, False])
def test_it_takes_the_low_pass_when_energy_is_dear_and_goes_over_when_it_is_free(
    tmp_path, monkeypatch, in_memory
):
    monkeypatch.setattr(surface, "IN_MEMORY", 1e9 * in_memory)
    dear, free = (
        study(tmp_path, ridge(), design={"prices": {"tariff": tariff}}).alternatives[0] for tariff in (2, 0)
    )
    assert course(dear).distance(Point(spot(4500, 1200))) < 150 and dear.result.profile.ground.max() < 112
    assert course(free).length == pytest.approx(8000, rel=0.005)


def test_a_gravity_main_stays_below_its_grade_line(tmp_path):
    [best] = study(tmp_path, ridge(), design={"source": {"level": 130}}).alternatives
    assert best.result.ok and best.result.profile.ground.max() < 122


@pytest.mark.parametrize("in_memory", [True, False])
def test_a_thin_wall_bars_and_its_narrow_gaps_give_different_routes(tmp_path, monkeypatch, in_memory):
    monkeypatch.setattr(surface, "IN_MEMORY", 1e9 * in_memory)
    walls = [
        block(4500, top, 4501, bottom)
        for top, bottom in ((-99, 1200), (1265, 3300), (3365, 5000), (5065, 7000))
    ]
    # A fourth is asked for. A vast window may offer a bowed copy of another; one in memory must not.
    found = study(tmp_path, avoid=[areas(tmp_path, *walls)], alternatives=4)
    gaps = [
        NORTH - course(each).intersection(LineString([spot(4500, 0), spot(4500, 6000)])).y
        for each in found.alternatives
    ]
    assert (gaps if in_memory else gaps[:3]) == pytest.approx([3330, 1230, 5030], abs=36)
    assert not any(
        course(each).intersects(wall) or len(course(each).coords) > 4
        for each in found.alternatives[:3]
        for wall in walls
    )
    assert np.diff([each.whole_life_cost for each in found.alternatives]).min() > 0


def test_buffers_and_via_points_hold_in_any_crs(tmp_path):
    to_degrees = Transformer.from_crs(UTM, 4326, always_xy=True).transform
    well = areas(tmp_path, Point(to_degrees(*spot(3000, 3000))), crs="EPSG:4326")
    points = {
        "start": to_degrees(*spot(500, 3000)),
        "end": to_degrees(*spot(8500, 3000)),
        "via": [to_degrees(*spot(7000, 3500))],
    }
    [best] = study(
        tmp_path,
        design={
            "routing": {
                **points,
                "crs": "EPSG:4326",
                "alternatives": 1,
                "trials": 0,
                "avoid": [{"file": well, "buffer": "800 m"}],
            }
        },
    ).alternatives
    assert (
        800 <= course(best).distance(Point(spot(3000, 3000))) < 860
        and course(best).distance(Point(spot(7000, 3500))) < 0.01
    )


@pytest.mark.parametrize("kind", ["polygon", "field", "raster"])
def test_dear_ground_is_gone_round(tmp_path, kind):
    marsh, factors = block(3000, 2400, 6000, 3900), np.ones_like(FLAT)
    factors[80:130, 100:200] = 5
    costs = {
        "polygon": {"file": areas(tmp_path, marsh), "factor": 5},
        "field": {"file": areas(tmp_path, marsh, name="own", properties=[{"k": 5}]), "field": "k"},
        "raster": {"file": str(write_dem(tmp_path / "cost.tif", factors, 30))},
    }[kind]
    [best] = study(tmp_path, costs=[costs]).alternatives
    assert course(best).intersection(marsh).length < 60 and course(best).length < 8250


def test_a_road_is_followed_and_a_dear_crossing_avoided(tmp_path):
    road = LineString([spot(500, 3000), spot(4500, 4200), spot(8500, 3000)])
    [best] = study(tmp_path, corridors=[{"file": areas(tmp_path, road), "factor": 0.6}]).alternatives
    assert course(best).hausdorff_distance(road) < 80 and best.surcharge < 0
    railway = str(write_geojson(tmp_path / "rail.geojson", [line(spot(4500, 2000), spot(4500, 7000))]))
    assert [
        study(tmp_path, crossings=[{"file": railway, "price": price}]).alternatives[0].crossings
        for price in (1e4, 5e6)
    ] == [1, 0]


def test_each_bad_start_has_its_own_message(tmp_path):
    void, ring = (
        FLAT.copy(),
        areas(tmp_path, Point(spot(500, 3000)).buffer(400).difference(Point(spot(500, 3000)).buffer(390))),
    )
    void[95:105, 10:20] = -9999
    assert "The start is off the DEM" in refusal(study, tmp_path, start=(-50, 3000))
    assert "The start is where the DEM has no level" in refusal(study, tmp_path, void)
    assert "The start is walled in" in refusal(study, tmp_path, avoid=[ring])
    assert "The end is walled in" in refusal(
        study, tmp_path, start=(8500, 3000), end=(500, 3000), avoid=[ring]
    )
    assert "The start is inside a no-go area" in refusal(study, tmp_path, start=(105, 3000), avoid=[ring])


def test_only_a_window_of_a_vast_mosaic_is_read(tmp_path):
    """The mosaic's far tile does not exist, so any reading of it would fail."""
    write_dem(tmp_path / "near.tif", FLAT, 30)
    source = """<SimpleSource><SourceFilename relativeToVRT="1">{}</SourceFilename>
        <SourceProperties RasterXSize="300" RasterYSize="200" DataType="Float32" BlockXSize="300" BlockYSize="1"/>
        <SrcRect xOff="0" yOff="0" xSize="300" ySize="200"/>
        <DstRect xOff="{}" yOff="0" xSize="300" ySize="200"/></SimpleSource>"""
    (tmp_path / "m.vrt").write_text(
        f"""<VRTDataset rasterXSize="18000" rasterYSize="18000"><SRS>{UTM}</SRS>
        <GeoTransform>{WEST},30,0,{NORTH},0,-30</GeoTransform><VRTRasterBand dataType="Float32" band="1">
        {source.format("near.tif", 0)}{source.format("far.tif", 400)}</VRTRasterBand></VRTDataset>"""
    )
    found = study(tmp_path, str(tmp_path / "m.vrt"), (3000, 3000), (5000, 3000))
    assert found.alternatives[0].result.length == pytest.approx(
        2000, abs=2
    ) and "A window of 186 × 120" in str(found.assumptions[0])


@pytest.mark.parametrize("seed", range(20))
def test_coarsening_keeps_every_connection_and_the_cost_is_near_the_exact_one(seed):
    random = np.random.default_rng(seed)
    weight = np.where(random.random((61, 83)) < 0.36, np.inf, random.uniform(1, 3, (61, 83))).astype(
        "float32"
    )
    weight[0, 0] = weight[-1, -1] = 1
    ground = flat_surface(weight)
    ground.__dict__["block"] = 7
    found, parts = Finder(ground, np.array([(0, 0), (60, 82)])).search(), label(np.isfinite(weight))[0]
    assert (found is not None) == (parts[0, 0] == parts[-1, -1])
    if found:
        cell, edges = np.arange(weight.size).reshape(weight.shape), []
        squares = np.isfinite(weight[:-1, :-1] + weight[1:, 1:] + weight[1:, :-1] + weight[:-1, 1:])
        pairs = [(cell[:, :-1], cell[:, 1:], 1), (cell[:-1], cell[1:], 1)]
        pairs += [
            (a[squares], b[squares], 2**0.5)
            for a, b in ((cell[:-1, :-1], cell[1:, 1:]), (cell[1:, :-1], cell[:-1, 1:]))
        ]
        edges = np.hstack(
            [
                [a.ravel(), b.ravel(), (weight.take(a) + weight.take(b)).ravel() / 2 * length]
                for a, b, length in pairs
            ]
        )
        exact = dijkstra(coo_matrix((edges[2], edges[:2].astype(int)), shape=(weight.size,) * 2), False, 0)[
            -1
        ]
        assert found.cost == pytest.approx(exact, rel=0.005)


def test_burning_marks_the_cells_that_shapely_says_are_inside():
    shape = Point(20.3, 14.1).buffer(13).difference(box(15.5, 9.5, 22.5, 30)).union(box(-5, -5, 3.2, 4.7))
    inside = [[shape.contains(Point(column, row)) for column in range(2, 30)] for row in range(1, 25)]
    assert Outline(shape).burn(slice(1, 25), slice(2, 30)).tolist() == inside


def test_it_beats_the_drawn_borders_route(borders_file, tmp_path):
    quick = borders_file.with_name("quick.yaml")
    quick.write_text(borders_file.read_text() + "\nrouting: {trials: 0}\n")
    assert main(["route", str(quick), "--out", str(tmp_path), "--formats", "json,png"]) == 0
    routes = [
        feature["properties"] for feature in json.loads((tmp_path / "routes.geojson").read_text())["features"]
    ]
    own = api.summary(api.run(api.load_design(borders_file)))["cost"]["whole_life"]
    again = api.summary(api.run(api.load_design(tmp_path / "design.yaml")))
    assert [route["rank"] for route in routes] == [1, 2, 3] and again["cost"]["whole_life"] < own
    assert (again["cost"]["whole_life"], again["length_m"]) == pytest.approx(
        (routes[0]["whole_life_cost"] - routes[0]["steep_cost"], routes[0]["length_m"])
    )
    corridor = RasterioFile(str(tmp_path / "corridor.tif"))
    assert np.nanmin(corridor.read(0, 0, corridor.header.height, corridor.header.width)[0]) == pytest.approx(
        0, abs=1e-6
    )


def test_the_user_s_own_line_is_not_offered_as_a_new_one(tmp_path):
    def beside(*points):
        route = {"crs": UTM, "coordinates": [spot(*point) for point in points]}
        return study(tmp_path, end=(2500, 3000), design={"route": route}, alternatives=3)

    bent = beside((500, 3000), (1500, 3400), (2500, 3000))
    assert all(course(each).hausdorff_distance(course(bent.own)) > 1 for each in bent.alternatives)
    assert named_routes(bent)[0][0] == "Route 1"
    assert named_routes(beside((500, 3000), (2500, 3000)))[0][0] == "Route 1 (Your route)"
    nearly = beside((500, 3000), (1500, 3020), (2500, 3000))
    assert named_routes(nearly)[0][0] == "Route 1 (yours, moved up to 20 m)"
