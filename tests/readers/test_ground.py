"""Terrains of contours, spot heights and mixed tiles, and the questions asked of any terrain."""

import contextlib
import zipfile

import ezdxf
import numpy as np
import pytest
from pyproj import Transformer
from scipy.interpolate import LinearNDInterpolator

from plugin import api, jobs
from plugin.readers.inputs import load_profile
from plugin.terrain.grid import to_cells
from plugin.terrain.tin import Tin
from tests.builders import NORTH, ROOT, UTM, WEST, local, over_dem, refusal, write_dem
from tests.readers.deliveries import SLOPE, STRAIGHT, landxml, write_layer
from tests.readers.test_drawings import damaged

EAST, SOUTH = np.random.default_rng(3).uniform([-200, 300], [2300, 700], (600, 2)).T
SPOTS = np.column_stack([WEST + EAST, NORTH - SOUTH, 200 + EAST / 100])


def ground(dem, route=STRAIGHT, **terrain):
    files = [str(each) for each in dem] if isinstance(dem, list) else str(dem)
    return load_profile(over_dem("", route, {"dem": files, **terrain}))


def said(profile):
    return " ".join(map(str, [*profile.assumptions, *(finding.message for finding in profile.findings)]))


def is_the_slope(profile, within=0.002):
    return profile.ground == pytest.approx(201 + profile.chainage / 100, abs=within)


def xyz(path, points=SPOTS, **options):
    np.savetxt(path, points, "%.3f", **options)
    return path


def spot_layer(path, rows, layer="spots", points=SPOTS[:, :2]):
    kind = "Point" if points.shape[1] == 2 else "3D Point"
    return write_layer(path, layer, kind, list(map(tuple, points.tolist())), rows)


@pytest.mark.parametrize("seed", range(4))
def test_levels_agree_with_scipy_s_own_interpolation(seed):
    random = np.random.default_rng(seed)
    points = random.uniform(0, [900, 500, 80], (300, 3))
    tin = Tin("", "local", points, np.empty((0, 3)), 1e4)
    x, y = random.uniform(-50, [950, 550], (2000, 2)).T
    expected = LinearNDInterpolator(points[:, :2], points[:, 2])(x, y)
    assert tin.levels(*to_cells(tin, x, y)) == pytest.approx(expected, abs=1e-6, nan_ok=True)


def test_a_route_along_the_rim_of_a_grid_of_points_has_its_levels(tmp_path):
    grid = [(WEST + x, NORTH - y, 200 + x / 100) for x in range(100, 2001, 50) for y in range(500, 701, 50)]
    assert is_the_slope(ground(xyz(tmp_path / "p.xyz", np.random.default_rng(0).permutation(grid)), crs=UTM))


def test_a_crest_between_stations_keeps_its_level(tmp_path):
    points = [(WEST + x, NORTH - y, z) for x, z in ((0, 100), (777, 160), (2100, 100)) for y in (0, 1000)]
    profile = ground(xyz(tmp_path / "p.xyz", points), crs=UTM, step="500 m")
    assert (profile.ground.max(), profile.chainage[profile.ground.argmax()]) == pytest.approx((160, 677))


def test_the_contours_of_a_cone_give_its_sides_and_question_its_flat_top(tmp_path):
    turn = np.linspace(0, 2 * np.pi, 120)
    radii = range(100, 1101, 100)
    rings = [
        np.column_stack([WEST + 1050 + r * np.cos(turn), NORTH - 500 + r * np.sin(turn)]).tolist()
        for r in radii
    ]
    file = write_layer(tmp_path / "c.gpkg", "c", "LineString", rings, [{"高程": 300 - r / 10} for r in radii])
    profile = ground(file)
    assert profile.ground == pytest.approx(
        np.minimum(300 - np.abs(profile.chainage - 950) / 10, 290), abs=0.05
    )
    [finding] = profile.findings
    assert "cut flat at the contour of 290" in said(profile) and finding.start < 950 < finding.end
    spot_layer(file, [{"Z": 300.0}], points=np.array([[WEST + 1050.0, NORTH - 500]]))
    assert "Name those of the ground as layer: c, spots" in refusal(ground, file)
    both = ground(file, layer=["c", "spots"])
    assert both.ground.max() == pytest.approx(300, abs=0.01) and not both.findings


def test_there_are_no_levels_beyond_the_data_or_across_the_inside_of_a_bend(tmp_path):
    file = xyz(tmp_path / "p.xyz", SPOTS[EAST < 1500])
    assert "off the DEM at K1+3" in refusal(ground, file, crs=UTM)
    leg = np.column_stack([WEST + 1800 + SOUTH, NORTH - 700 - EAST, SPOTS[:, 2]])
    file = xyz(tmp_path / "bend.xyz", np.vstack([SPOTS, leg]))
    assert "only gaps up to" in refusal(ground, file, local((100, 500), (2300, 2500)), crs=UTM)


def test_a_valley_floor_between_contours_is_ground_but_a_bay_beside_their_ends_is_not(tmp_path):
    easts = [*range(0, 301, 20), *range(1800, 2101, 20)]
    lines = [[(WEST + x, NORTH), (WEST + x, NORTH - 3000)] for x in easts]
    rows = [{"elev": 200 + x / 100} for x in easts]
    profile = ground(write_layer(tmp_path / "v.gpkg", "c", "LineString", lines, rows))
    assert is_the_slope(profile) and "over 1500 m of this stretch the contours are far apart" in said(profile)
    lines = [
        [(WEST + x, NORTH - y), (WEST + x + 300, NORTH - y)] for x in (0, 1800) for y in range(0, 1000, 20)
    ]
    rows = [{"elev": 200 + y / 100} for y in range(0, 1000, 20)] * 2
    assert "only gaps up to" in refusal(
        ground, write_layer(tmp_path / "b.gpkg", "c", "LineString", lines, rows)
    )


def test_a_dem_listed_second_fills_in_and_its_step_is_reported(tmp_path):
    files = [xyz(tmp_path / "p.xyz", SPOTS[EAST < 1000]), write_dem(tmp_path / "d.tif", SLOPE + 3)]
    profile = ground(files, crs=UTM)
    assert profile.ground[[0, -1]] == pytest.approx([201, 223], abs=0.002)
    assert "steps by 3.00 m from p.xyz to d.tif" in said(profile)


def test_the_field_of_levels_is_the_only_likely_one_or_is_asked_for(tmp_path):
    levels = SPOTS[:, 2].tolist()
    file = spot_layer(tmp_path / "a.gpkg", [{"elev": z, "tree_height": 12.0} for z in levels])
    assert "differ in elev, tree_height" in refusal(ground, file)
    assert is_the_slope(ground(file, field="ELEV"))
    file = spot_layer(tmp_path / "b.gpkg", [{"n": 1, "v": z} for z in levels])
    assert "Name it as field: n, v" in refusal(ground, file)
    assert is_the_slope(ground(spot_layer(tmp_path / "c.gpkg", [{"ELEV_FT": z / 0.3048} for z in levels])))
    assert is_the_slope(ground(spot_layer(tmp_path / "d.gpkg", [{"elev": z} for z in levels], points=SPOTS)))
    flat = SPOTS * [1, 1, 0]
    assert is_the_slope(ground(spot_layer(tmp_path / "e.gpkg", [{"elev": z} for z in levels], points=flat)))


@pytest.mark.parametrize(("scale", "units"), [(1, 6), (1, 4), (1000, 4)])
def test_a_drawing_s_contours_and_symbols(tmp_path, scale, units):
    document = ezdxf.new(units=units)
    space = document.modelspace()
    document.blocks.new("gc200").add_circle((0, 0), 0.5)
    for point in SPOTS[:60] * scale:
        space.add_blockref("gc200", point, {"layer": "GCD"})
        space.add_text("1.5", dxfattribs={"layer": "GCD", "insert": (*point[:2] + 1, 77)})
    for east in range(0, 2401, 200):
        ends = np.array([(WEST + east, NORTH), (WEST + east, NORTH - 1000)]) * scale
        space.add_lwpolyline(
            ends.tolist(), dxfattribs={"layer": "DGX", "elevation": (200 + east / 100) * scale}
        )
    space.add_line(SPOTS[0, :2] * scale, SPOTS[1, :2] * scale, {"layer": "ROAD"})
    space.add_point(np.array([WEST + 555, NORTH - 500, 0]) * scale, {"layer": "GCD"})
    document.saveas(tmp_path / "t.dxf")
    assert "as layer: GCD, DGX." in refusal(ground, tmp_path / "t.dxf", crs=UTM)
    profile = ground(tmp_path / "t.dxf", crs=UTM, layer=["dgx", "GCD"])
    assert is_the_slope(profile) and "Left unread: ROAD" in said(profile) and not profile.findings


def test_lists_in_either_order_grids_and_landxml_surfaces(tmp_path):
    assert is_the_slope(ground(xyz(tmp_path / "a.csv", SPOTS[:, [1, 0, 2]], delimiter=","), crs=UTM))
    grid = [(WEST + x, NORTH - y, 200 + x / 100) for y in range(0, 901, 100) for x in range(0, 2101, 100)]
    profile = ground(xyz(tmp_path / "g.xyz", grid), crs=UTM)
    assert is_the_slope(profile) and "bilinear" in said(profile)
    points = "".join(f"<P>{y} {x} {z}</P>" for x, y, z in SPOTS)
    surface = (
        f'<Surfaces><Surface name="EG"><Definition><Pnts>{points}</Pnts></Definition></Surface></Surfaces>'
    )
    assert is_the_slope(ground(landxml(tmp_path / "s.xml", surface), crs=UTM))


def test_tables_of_spot_heights_with_headings_units_or_shapes(tmp_path):
    feet = np.column_stack([np.arange(len(SPOTS)), SPOTS[:, 1], SPOTS[:, 0], SPOTS[:, 2] / 0.3048])
    file = xyz(
        tmp_path / "a.csv", feet, delimiter=",", header="Point,Northing,Easting,Level (ft)", comments=""
    )
    assert is_the_slope(ground(file, crs=UTM)) and is_the_slope(ground(file, crs=UTM, height_unit="ft"))
    (tmp_path / "cass.dat").write_text("".join(f"{n},,{x},{y},{z}\n" for n, (x, y, z) in enumerate(SPOTS)))
    assert is_the_slope(ground(tmp_path / "cass.dat", crs=UTM))
    (tmp_path / "w.csv").write_text("WKT,elev\n" + "".join(f"POINT ({x} {y}),{z}\n" for x, y, z in SPOTS))
    assert is_the_slope(ground(tmp_path / "w.csv", crs=UTM))
    columns = {"columns": "northing = A; easting = B; ground = C"}
    site = {"coordinates": [[100, -500], [2000, -500]]}
    assert is_the_slope(
        ground(xyz(tmp_path / "s.txt", (SPOTS - [WEST, NORTH, 0])[:, [1, 0, 2]]), site, table=columns)
    )


def test_a_blunder_among_spot_heights_is_questioned(tmp_path):
    file = xyz(tmp_path / "p.xyz", [*SPOTS, (WEST + 600, NORTH - 503, 226), (WEST + 900, NORTH - 500, 0)])
    profile = ground(file, crs=UTM)
    assert "a level of 226.00 m stands" in said(profile) and profile.ground.min() > 200
    assert all(400 < finding.start < 500 < finding.end < 600 for finding in profile.findings)


def test_a_route_is_found_over_spot_heights_on_a_site_grid(tmp_path):
    file = xyz(tmp_path / "p.xyz", SPOTS - [WEST, NORTH, 0])
    routing = {"start": [100, -500], "end": [900, -500], "alternatives": 1}
    design = over_dem(file, None, routing=routing, pipes=[{"material": "DI", "size": 300}])
    profile = jobs.find_routes(design).alternatives[0].result.profile
    assert profile.chainage[-1] == pytest.approx(800, rel=0.01)
    assert profile.ground[[0, -1]] == pytest.approx([201, 209], abs=0.002)


def test_a_site_grid_does_not_meet_a_map(tmp_path):
    unplaced = {"coordinates": STRAIGHT["coordinates"]}
    assert "Give the route its crs" in refusal(ground, write_dem(tmp_path / "d.tif", SLOPE), unplaced)
    assert "p.xyz has no CRS" in refusal(ground, xyz(tmp_path / "p.xyz"))
    assert is_the_slope(ground(write_dem(tmp_path / "n.tif", SLOPE, crs=None), unplaced))


def test_tiles_in_different_systems_and_units_make_one_slope(tmp_path):
    longitude, latitude = np.meshgrid(
        9.01 + (np.arange(200) + 0.5) / 5000, 45.16 - (np.arange(100) + 0.5) / 5000
    )
    east = Transformer.from_crs(4326, UTM, always_xy=True).transform(longitude, latitude)[0] - WEST
    feet = write_dem(
        tmp_path / "b.tif", (200 + east / 100) / 0.3048, 1 / 5000, 9.01, 45.16, "EPSG:4326", unit="ft"
    )
    profile = ground([write_dem(tmp_path / "a.tif", SLOPE[:, :100], unit="m"), feet])
    assert is_the_slope(profile, 0.051) and not profile.findings
    assert is_the_slope(ground([xyz(tmp_path / "p.xyz", SPOTS[EAST < 1200]), feet], crs=UTM))


def test_overlapping_tiles_that_disagree_are_questioned(tmp_path):
    files = [write_dem(tmp_path / "a.tif", SLOPE + 18), write_dem(tmp_path / "b.tif", SLOPE)]
    assert "b.tif differs by -18.00 m" in said(ground(files))


@pytest.mark.parametrize(
    ("wests", "columns", "ends"),
    [
        ([0], 3600, (-0.25, 0.25)),
        ([-180], 3600, (179.75, -179.75)),
        ([179, -180], 10, (179.75, -179.75)),
        ([280], 50, (-79.25, -78.75)),
    ],
)
def test_longitudes_go_round_the_globe(tmp_path, wests, columns, ends):
    def level(longitude):
        return 500 + 400 * np.sin(np.radians(longitude))

    files = [
        write_dem(
            tmp_path / f"{west}.tif",
            np.tile(level(west + np.arange(columns) / 10 + 0.05), (4, 1)),
            0.1,
            west,
            0.2,
            "EPSG:4326",
        )
        for west in wests
    ]
    profile = ground(files, {"coordinates": [[end, 0] for end in ends], "crs": "EPSG:4326"}, step="2000 m")
    assert profile.chainage[-1] == pytest.approx(6378137 * np.radians(0.5))
    assert profile.ground == pytest.approx(level(ends[0] + np.degrees(profile.chainage / 6378137)), abs=0.36)


@pytest.mark.parametrize(
    "names", [("N45_dem.tif", "N45_num.tif"), ("a_MSK.tif", "a_DSM.tif"), ("dtm.tif", "dsm.tif")]
)
def test_an_archive_with_one_reasonable_raster_asks_nothing(tmp_path, names):
    right = int("MSK" in names[0])
    with zipfile.ZipFile(tmp_path / "t.zip", "w") as archive:
        for index, name in enumerate(names):
            archive.write(write_dem(tmp_path / name, SLOPE + 9 * (index != right)), name)
    profile = ground(tmp_path / "t.zip")
    assert is_the_slope(profile) and f"Left unread: {names[1 - right]}" in said(profile)


def test_a_band_of_flags_asks_nothing(tmp_path):
    file = write_dem(tmp_path / "d.tif", np.array([SLOPE, SLOPE // 210]))
    assert is_the_slope(ground(file)) and "has no band 3" in refusal(ground, file, band=3)


def test_zeros_spikes_and_cliffs_are_questioned_but_a_shore_is_not(tmp_path):
    def changed(columns, value, levels=SLOPE, rows=slice(None)):
        levels = levels.copy()
        levels[rows, columns] = value
        return write_dem(tmp_path / "d.tif", levels)

    assert "exactly zero at K0+89" in refusal(ground, changed(100, 0, rows=50))
    assert "exactly zero at K1+39" in refusal(ground, changed(slice(150, None), 0))
    assert "cliff" in said(ground(changed(slice(150, None), 0), zero_is_level=True))
    assert "may be a void" in said(ground(changed(100, 0, SLOPE - 190)))
    [spike] = ground(changed(100, 225)).findings
    assert "spike" in str(spike.problem) and spike.start <= 905 <= spike.end
    assert not ground(changed(slice(0, 50), 0, SLOPE - 204.5)).findings


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_damaged_list_is_read_or_refused(tmp_path):
    content, read = xyz(tmp_path / "p.xyz", SPOTS[:40]).read_bytes(), 0
    for seed in range(120):
        (tmp_path / f"{seed}.xyz").write_bytes(damaged(content, seed))
        with contextlib.suppress(api.InputError):
            read += np.isfinite(
                ground(tmp_path / f"{seed}.xyz", local((800, 500), (1200, 500)), crs=UTM).ground
            ).all()
    assert 5 < read < seed


def test_the_stored_keys_of_routes_and_terrains_open():
    design = api.load_design(ROOT / "tests" / "stored" / "0.2" / "ground.yaml")
    terrain = design.terrain
    assert (design.route.unit, design.route.crs, terrain.unit, terrain.band) == ("mm", "local", "m", 2)
    assert (terrain.layer, terrain.field, terrain.zero_is_level) == (("DGX", "GCD"), ("Z",), True)
