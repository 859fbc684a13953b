from pathlib import Path

import numpy as np
import pytest
import rasterio
from pyproj import Transformer
from scipy.ndimage import map_coordinates

from plugin import api
from plugin.files.raster_files import GdalFile, RasterioFile
from plugin.model.sources import Terrain
from plugin.readers.ground.opening import open_terrain
from plugin.readers.inputs import load_profile
from plugin.terrain.grid import bilinear
from tests.builders import NORTH, UTM, WEST, codes, local, over_dem, refusal, with_gdal, write_dem


def plane(rows=40, columns=200):
    """Rises 1 in 100 to the east and 1 in 50 to the south, from 100 m at the corner."""
    south, east = np.mgrid[:rows, :columns] * 10 + 5
    return (100 + east / 100 + south / 50).astype("float32")


def profile_of(dem, route, **terrain):
    return load_profile(over_dem(dem, route, terrain))


@pytest.mark.parametrize("reader", [RasterioFile, with_gdal(GdalFile)])
def test_levels_agree_with_scipy_s_bilinear_across_blocks(tmp_path, reader):
    random = np.random.default_rng(1)
    levels = random.uniform(0, 500, (700, 600)).astype("float32")
    path = write_dem(tmp_path / "d.tif", levels, tiled=True, compress="deflate")
    column, row = random.uniform(0, 600, 5000), random.uniform(0, 700, 5000)
    with open_terrain(Terrain((str(path),)), Path(), reader) as dem:
        ours = bilinear(dem, column, row)
    assert ours == pytest.approx(
        map_coordinates(levels.astype(float), [row - 0.5, column - 0.5], order=1, mode="nearest")
    )


def test_a_route_in_degrees_samples_a_projected_dem(tmp_path):
    x, y = Transformer.from_crs(UTM, 4326, always_xy=True).transform(
        [WEST + 100, WEST + 1900], [NORTH - 100, NORTH - 300]
    )
    profile = profile_of(
        write_dem(tmp_path / "d.tif", plane()), {"coordinates": list(zip(x, y)), "crs": "EPSG:4326"}
    )
    assert profile.ground == pytest.approx(
        np.interp(profile.chainage, profile.chainage[[0, -1]], [103, 125]), abs=0.003
    )


def test_there_is_a_station_in_every_cell_and_at_every_vertex(tmp_path):
    profile = profile_of(write_dem(tmp_path / "d.tif", plane()), local((10, 10), (333.3, 10), (333.3, 222.2)))
    assert np.diff(profile.chainage).max() <= 10 + 1e-9
    assert np.abs(profile.chainage - 323.3).min() < 1e-6


def test_only_the_blocks_under_the_route_are_read(tmp_path):
    path = write_dem(tmp_path / "d.tif", plane(1024, 1024), tiled=True, compress="deflate")
    with rasterio.open(path) as file:
        offsets = [int(file.get_tag_item(f"BLOCK_OFFSET_{x}_{y}", "TIFF", 1)) for x, y in ((3, 0), (0, 3))]
    with path.open("r+b") as file:
        for offset in offsets:
            file.seek(offset)
            file.write(b"ruined" * 10)
    assert profile_of(path, local((100, 100), (10000, 10000))).ground[-1] == pytest.approx(400)
    assert "cannot be read" in refusal(profile_of, path, local((100, 100), (10000, 100)))


@pytest.mark.parametrize("route", [[(0, 100), (2000, 100)], [(0, 0), (2000, 0)], [(500, 200), (2000, 400)]])
def test_lines_along_cell_edges_and_to_the_raster_s_edge_have_full_profiles(tmp_path, route):
    profile = profile_of(write_dem(tmp_path / "d.tif", plane()), local(*route))
    assert profile.ground[-1] == pytest.approx(120 + route[1][1] / 50, abs=0.151) and not profile.findings


VOIDS = [
    (-9999, -9999),
    (np.nan, None),
    (32767, 32767),
    (-32768, None),
    (32767, None),
    (0, 0),
    (-3.4e38, -3.4e38),
]


@pytest.mark.parametrize(("value", "declared"), VOIDS)
def test_a_short_void_is_bridged_and_marked(tmp_path, value, declared):
    levels = plane()
    levels[:, 100:105] = value
    result = api.run(
        over_dem(write_dem(tmp_path / "d.tif", levels, nodata=declared), local((100, 205), (1900, 205)))
    )
    assert result.profile.ground == pytest.approx(105.1 + result.profile.chainage / 100, abs=0.051)
    [(start, end)] = result.profile.bridged
    assert 885 <= start <= 900 and 950 <= end <= 965 and codes(result) == ["dem_gap"]


def test_a_long_void_or_one_at_an_end_is_refused_with_its_chainages(tmp_path):
    levels = plane()
    levels[:, 100:150] = -9999
    dem = write_dem(tmp_path / "d.tif", levels, nodata=-9999)
    assert "K0+900 to K1+400" in refusal(profile_of, dem, local((100, 205), (1900, 205)))
    assert "an end of the route" in refusal(profile_of, dem, local((100, 205), (1050, 205)))
    assert len(profile_of(dem, local((100, 205), (1900, 205)), max_gap="600 m").bridged) == 1


def test_the_range_off_the_dem_is_named(tmp_path):
    dem = write_dem(tmp_path / "d.tif", plane())
    assert "off the DEM at K1+870 to K2+070" in refusal(profile_of, dem, local((130, 200), (2200, 200)))
    assert "wholly outside" in refusal(profile_of, dem, local((130, 900), (2200, 900)))


def test_a_narrow_ridge_under_a_long_two_vertex_line_controls(tmp_path):
    levels = np.full((3, 10_010), 100, dtype="int16")
    levels[:, 6123:6126] = 400
    result = api.run(
        over_dem(write_dem(tmp_path / "d.tif", levels), local((3, 15), (100_003, 15)), flow="30 L/s")
    )
    assert 61_227 <= result.cases[0].controlling_chainage <= 61_257
    assert result.profile.ground.max() == pytest.approx(400)


def test_a_one_cell_summit_keeps_its_full_height_whatever_the_step(tmp_path):
    levels = np.full((3, 200), 100, dtype="int16")
    levels[:, 77] = 160
    profile = profile_of(write_dem(tmp_path / "d.tif", levels), local((3, 15), (1903, 15)), step="500 m")
    assert (profile.ground.max(), profile.chainage[profile.ground.argmax()]) == pytest.approx((160, 772))


def test_constant_cover_is_over_the_outside_of_the_pipe(tmp_path):
    pipes = [{"material": "PE100", "size": 400}]
    design = over_dem(write_dem(tmp_path / "d.tif", plane()), local((10, 10), (900, 300)), pipes=pipes)
    alignment = api.run(design).alignment
    assert alignment.ground - alignment.pipe == pytest.approx(1.2)
