"""Timing, made-up terrain, the release to compare with, and the line that each benchmark prints."""

import io
import subprocess
import sys
import tarfile
import time

import numpy as np
import rasterio

from tests.builders import NORTH, ROOT, UTM, WEST

RELEASE = "905d721"
FOLDER = ROOT / "build" / "bench"
FOLDER.mkdir(parents=True, exist_ok=True)


def seconds(call, repeats=5):
    """The median wall time."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return float(np.median(times))


def report(what, value, unit, *, least=None, most=None):
    verdict = ""
    if least is not None or most is not None:
        met = value >= least if most is None else value <= most
        verdict = f"{'met' if met else 'MISSED'}: " + (
            f"at least {least}" if most is None else f"at most {most}"
        )
    print(f"  {what:<66}{value:>10.4g} {unit:<7}{verdict}", flush=True)


def in_own_process(code, *arguments):
    """Run Python code, and return its seconds and its peak memory in MB."""
    peak = "\nprint([line for line in open('/proc/self/status') if 'VmHWM' in line][0].split()[1])"
    start = time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-c", code + peak, *map(str, arguments)],
        stdout=subprocess.PIPE,
        text=True,
        check=True,
        cwd=ROOT,
    )
    return time.perf_counter() - start, int(done.stdout.split()[-1]) * 1024 / 1e6


def released():
    """Return a folder that holds the release, or None where there is no git history."""
    try:
        archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True, check=True)
    except (OSError, subprocess.CalledProcessError):
        return None
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(FOLDER / RELEASE)
    return FOLDER / RELEASE


def hills(east, south):
    """Rolling ground, with relief at every scale from 300 m to 40 km."""
    random = np.random.default_rng(0)
    levels = np.full(np.broadcast(east, south).shape, 300, dtype="float32")
    for length in np.geomspace(300, 40_000, 9):
        a, b = random.uniform(0, 6.3, 2)
        levels += (length**0.75 / 110 * np.sin(east * 6.3 / length + a)).astype("float32") * np.cos(
            south * 5.1 / length + b
        ).astype("float32")
    return levels


def made_up_dem(name, rows, columns, cell, dtype="float32"):
    """A tiled, compressed GeoTIFF, made once."""
    path = FOLDER / f"{name}.tif"
    if not path.exists():
        shape = {"height": rows, "width": columns, "count": 1, "dtype": dtype, "crs": UTM}
        transform = rasterio.Affine(cell, 0, WEST, 0, -cell, NORTH)
        with rasterio.open(
            FOLDER / "partial.tif",
            "w",
            "GTiff",
            transform=transform,
            tiled=True,
            compress="deflate",
            zlevel=1,
            bigtiff="if_safer",
            **shape,
        ) as file:
            for top in range(0, rows, 256):
                for left in range(0, columns, 32_768):
                    south, east = np.ogrid[top : min(top + 256, rows), left : min(left + 32_768, columns)]
                    window = ((top, top + south.size), (left, left + east.size))
                    file.write(hills(east * cell, south * cell).round(2).astype(dtype), 1, window=window)
        (FOLDER / "partial.tif").rename(path)
    return path


def start_qgis(_running=[]):  # noqa: B006 (the list keeps the application alive)
    from qgis.core import QgsApplication

    if not _running:
        _running.append(QgsApplication([], False))
        _running[0].initQgis()
