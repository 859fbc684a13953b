"""The zip and the wheel, installed and run as a user would."""

import json
import os
import shutil
import subprocess
import sys
import venv

import pytest

from tests.builders import EXAMPLE, ROOT
from tools.make_zip import install, make_zip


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


def test_the_zip_runs_through_qgis_process_in_a_clean_profile(plugin_zip, design_and_length, tmp_path):
    design, length = design_and_length
    home = {
        **os.environ,
        "HOME": str(tmp_path),
        "XDG_DATA_HOME": str(tmp_path / "data"),
        "PYTHONPATH": "",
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
    assert (tmp_path / "out" / "design.gpkg").exists()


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
    assert "PASSES" in run(command, "design", design, "--out", "out", cwd=tmp_path)
    assert json.loads((tmp_path / "out" / "summary.json").read_text())["length_m"] == pytest.approx(
        length, abs=1
    )
    assert (tmp_path / "out" / "design.gpkg").exists()
