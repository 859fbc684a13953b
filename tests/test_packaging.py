"""The zip and the wheel, installed and run as a user would."""

import configparser
import json
import os
import re
import shutil
import subprocess
import sys
import venv
import zipfile

import ezdxf
import numpy as np
import openpyxl
import pytest

from plugin.writers.design_file import dump_yaml
from tests.builders import EXAMPLE, ROOT, UTM, keys, line, local, write_dem, write_geojson
from tools.make_zip import bundled_libraries, install, make_zip

EVERY_OUTPUT = {
    "summary.json",
    "stations.csv",
    "design.gpkg",
    "overview.png",
    "model.inp",
    "calculations.xlsx",
    "report.docx",
    "alignment.xml",
}
EVERY_OUTPUT |= {"profile.pdf", "profile.dxf", "centreline.dxf", "centreline.kml", "sheets"}
# Makes the system's copies invisible, as on a stock Windows or macOS QGIS, and notes which were asked for.
HIDE_LIBRARIES = """
import pathlib, sys
from importlib.machinery import PathFinder

class Hide:
    def find_spec(self, name, path=None, target=None):
        if name in ("rasterio", "fiona", "ezdxf", "openpyxl", "xlsxwriter", "typing_extensions"):
            pathlib.Path(__file__).with_name(name + ".asked").touch()
            found = PathFinder.find_spec(name, [folder for folder in sys.path if folder.endswith("bundled")])
            return found
        return PathFinder.find_spec(name, path, target)

    def __getattr__(self, name):
        return getattr(PathFinder, name)

sys.meta_path[sys.meta_path.index(PathFinder)] = Hide()
"""


def run(*command, **options):
    done = subprocess.run(
        [str(part) for part in command], capture_output=True, text=True, timeout=900, **options
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def plugin_zip(tmp_path_factory):
    return make_zip(tmp_path_factory.mktemp("zip") / "gradeline.zip")


@pytest.fixture(params=["example", "borders"])
def design_and_length(request):
    return (
        (EXAMPLE, 26_159) if request.param == "example" else (request.getfixturevalue("borders_file"), 44_658)
    )


@pytest.mark.parametrize("stock", [False, True], ids=["debian", "stock"])
def test_the_zip_runs_through_qgis_process_in_a_clean_profile(plugin_zip, design_and_length, tmp_path, stock):
    design, length = design_and_length
    (tmp_path / "sitecustomize.py").write_text(HIDE_LIBRARIES if stock else "")
    home = {
        **os.environ,
        "HOME": str(tmp_path),
        "XDG_DATA_HOME": str(tmp_path / "data"),
        "PYTHONPATH": str(tmp_path),
        "PATH": "/usr/bin:/bin",
    }
    install(plugin_zip, tmp_path / "data" / "QGIS" / "QGIS3" / "profiles" / "default")
    # Debian 12's wrapper script passes a flag that its own program rejects.
    program = shutil.which("qgis_process.bin") or "qgis_process"
    run(
        program,
        "run",
        "gradeline:rundesignfile",
        "--",
        f"DESIGN={design}",
        f"OUTPUT_FOLDER={tmp_path / 'out'}",
        env=home,
        cwd=tmp_path,
    )
    assert json.loads((tmp_path / "out" / "summary.json").read_text())["length_m"] == pytest.approx(
        length, abs=1
    )
    assert {path.name for path in (tmp_path / "out").iterdir()} == EVERY_OUTPUT | (
        {"surge.csv", "surge.png"} if design == EXAMPLE else set()
    )
    assert not stock or {"rasterio", "ezdxf"} <= {path.stem for path in tmp_path.glob("*.asked")}


EVERY_READER_AND_WRITER = """
import json, sys
from gradeline.plugin import api
from gradeline.plugin.writers import outputs

for design, folder in json.loads(sys.argv[1]):
    api.write_result(api.run(api.load_design(design)), folder, formats=outputs.FORMATS)
print(json.dumps({name: getattr(module, "__file__", None) for name, module in list(sys.modules.items())}))
"""


def test_every_reader_and_writer_works_from_the_zip_s_own_libraries(plugin_zip, tmp_path):
    shutil.unpack_archive(plugin_zip, tmp_path)
    (tmp_path / "sitecustomize.py").write_text(HIDE_LIBRARIES)
    survey = openpyxl.Workbook()
    for row in (["桩号", "地面高程"], [0, 10], [400, 35.5], [900, 20]):
        survey.active.append(row)
    survey.save(tmp_path / "survey.xlsx")
    write_dem(tmp_path / "dem.tif", np.full((9, 99), 50, "int16"))
    write_geojson(tmp_path / "route.geojson", [line(*local((5, 5), (905, 5))["coordinates"])])
    route = {"file": "route.geojson", "measure": "grid"}
    surge = [{"name": "停泵", "event": "pump_trip", "wave_speed": 1000, "duration": 2}]
    drawing = ezdxf.new("R2000", units=6)
    start, middle, end = local((5, 45), (405, 45), (905, 45))["coordinates"]
    drawing.modelspace().add_spline(
        [start, (start[0] + 200, start[1] + 9), middle], dxfattribs={"layer": "管"}
    )
    drawing.blocks.new("b").add_polyline2d([middle, end])
    drawing.modelspace().add_blockref("b", (0, 0), {"layer": "管"})
    drawing.saveas(tmp_path / "route.dxf")
    drawn = {"file": "route.dxf", "layer": "管", "crs": UTM}
    designs = {
        "survey": keys(profile={"file": "survey.xlsx"}, route=route, language="zh", surge=surge),
        "dem": keys(profile=None, terrain={"dem": "dem.tif"}, route=route),
        "cad": keys(profile=None, terrain={"dem": "dem.tif"}, route=drawn),
    }
    for name, document in designs.items():
        (tmp_path / f"{name}.yaml").write_bytes(dump_yaml(document).encode())
    work = json.dumps([[f"{name}.yaml", name] for name in designs])
    alone = {**os.environ, "PYTHONPATH": str(tmp_path)}
    loaded = json.loads(run(sys.executable, "-c", EVERY_READER_AND_WRITER, work, cwd=tmp_path, env=alone))
    assert loaded["ezdxf"].startswith(str(tmp_path / "gradeline" / "bundled"))
    assert not {"rasterio", "fiona", "openpyxl"} & set(loaded)
    for name, ground in (("survey", 35.5), ("dem", 50), ("cad", 50)):
        out = tmp_path / name
        assert {path.name for path in out.iterdir()} >= EVERY_OUTPUT
        rows = openpyxl.load_workbook(out / "calculations.xlsx").worksheets[-1].iter_rows(min_row=3)
        assert max(row[3].value for row in rows) == ground
        sheets, centreline = (ezdxf.readfile(out / file) for file in ("profile.dxf", "centreline.dxf"))
        assert not sheets.audit().errors and not centreline.audit().errors
        assert {entity.dxftype() for entity in sheets.modelspace()} == {"HATCH", "LINE", "LWPOLYLINE", "TEXT"}
        assert centreline.modelspace().query("POLYLINE")


@pytest.fixture(scope="module")
def checkout(tmp_path_factory):
    """A repository of the working tree, so that building leaves nothing in the real one."""
    folder = tmp_path_factory.mktemp("checkout")
    for name in (
        "__init__.py",
        "metadata.txt",
        "pyproject.toml",
        "README.md",
        "LICENSE",
        "plugin",
        "resources",
    ):
        (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, folder / name)
    for command in (
        ["init"],
        ["add", "."],
        ["-c", "user.name=test", "-c", "user.email=test@localhost", "commit", "-m", "test"],
    ):
        run("git", *command, cwd=folder)
    return folder


@pytest.fixture(scope="module")
def without_qgis(tmp_path_factory):
    folder = tmp_path_factory.mktemp("venv")
    venv.create(folder, with_pip=True)
    assert subprocess.run([folder / "bin" / "python", "-c", "import qgis"], capture_output=True).returncode
    return folder / "bin"


@pytest.fixture(scope="module", params=["wheel", "git"])
def command(request, checkout, without_qgis, tmp_path_factory):
    source = f"git+{checkout.as_uri()}"
    if request.param == "wheel":
        wheels = tmp_path_factory.mktemp("wheels")
        run(sys.executable, "-m", "build", "--wheel", "--outdir", wheels, checkout, cwd=wheels)
        [source] = wheels.glob("*.whl")
    run(without_qgis / "pip", "uninstall", "-y", "gradeline")
    run(without_qgis / "pip", "install", "--no-compile", source)
    return without_qgis / "gradeline"


def test_the_installed_command_runs_without_qgis(command, design_and_length, tmp_path):
    design, length = design_and_length
    # Only the example has surge events.
    verdict, surge = ("PASSES", {"surge.csv", "surge.png"}) if design == EXAMPLE else ("INCOMPLETE", set())
    assert verdict in run(command, "design", design, "--out", "out", cwd=tmp_path)
    assert json.loads((tmp_path / "out" / "summary.json").read_text())["length_m"] == pytest.approx(
        length, abs=1
    )
    assert {path.name for path in (tmp_path / "out").iterdir()} == EVERY_OUTPUT | surge


def test_the_zip_is_what_the_plugin_repository_asks_for(plugin_zip, tmp_path):
    with zipfile.ZipFile(plugin_zip) as archive:
        names = archive.namelist()
        archive.extractall(tmp_path)
    assert plugin_zip.stat().st_size < 25e6 and {name.split("/")[0] for name in names} == {"gradeline"}
    assert {"gradeline/__init__.py", "gradeline/LICENSE", "gradeline/metadata.txt"} <= set(names)
    assert not [name for name in names if re.search(r"\.(so|pyd|dll|exe|pyc|sh)$|/tests/|/\.|__MACOSX", name)]
    metadata = configparser.ConfigParser(interpolation=None)
    metadata.read(tmp_path / "gradeline" / "metadata.txt", encoding="utf-8")
    general = metadata["general"]
    assert all(general[name] for name in ("name", "description", "about", "author", "qgisMinimumVersion"))
    assert (tmp_path / "gradeline" / general["icon"]).exists() and "supportsQt6" not in general
    assert f'version = "{general["version"]}"' in (ROOT / "pyproject.toml").read_text()


def test_the_zip_passes_the_plugin_repository_s_scan(plugin_zip, tmp_path):
    """Its rules are in bandit_rules.json of qgis/QGIS-Plugins-Website, which marks these five as ones to waive."""
    shutil.unpack_archive(plugin_zip, tmp_path)
    command = [sys.executable, "-m", "bandit", "-qr", "--exit-zero", "--format", "json", "gradeline"]
    found = json.loads(run(*command, cwd=tmp_path))["results"]
    assert {item["test_id"] for item in found} <= {"B101", "B112", "B311", "B314", "B405"}
    assert len(found) <= 280 and all("/bundled/" in item["filename"] for item in found)
    for file in (tmp_path / "gradeline" / "bundled").rglob("*.py"):
        original = bundled_libraries() / file.relative_to(tmp_path / "gradeline" / "bundled")
        assert file.read_bytes() == original.read_bytes()
