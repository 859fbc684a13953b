"""the sheets and the example's export, beside release 0.1.0"""

import shutil
import subprocess
import sys

from plugin.writers.design_file import dump_yaml
from tests.benchmarks.bench_length import long_main
from tests.benchmarks.harness import FOLDER, made_up_dem, released, report
from tests.builders import EXAMPLE, ROOT

SHEETS = ["pdf", "svg", "dxf"]
RELEASED_FORMATS = [*SHEETS, "gpkg", "xlsx", "kml", "png", "inp", "csv", "json"]
# The time includes loading the libraries that only the writers need, as a user's first export does.
EXPORT = """
import sys, time
from plugin import api
result = api.run(api.load_design(sys.argv[1]))
start = time.process_time()
paths = api.write_result(result, sys.argv[2], formats=sys.argv[3:])
print(time.process_time() - start, sum(path.suffix == ".svg" for path in paths))
"""


def export(root, design, formats):
    """Return the processor's seconds and the number of sheets, with the plugin that is in `root`."""
    shutil.rmtree(FOLDER / "sheets", ignore_errors=True)
    command = [sys.executable, "-c", EXPORT, design, FOLDER / "sheets", *formats]
    taken, count = subprocess.run(command, cwd=root, stdout=subprocess.PIPE, check=True).stdout.split()
    return float(taken), int(count)


def long_design(kilometres):
    keys = long_main(made_up_dem("strip-30m", 64, 33_400, 30), kilometres, 1900)
    path = FOLDER / f"sheets-{kilometres}.yaml"
    path.write_text(dump_yaml({**keys, "sheets": {"horizontal_scale": 5000}}))
    return path


def compare(release, what, design, formats):
    taken, count = export(ROOT, design, formats)
    report(f"{what}, {count} sheets", taken, "s", most=20)
    if release:
        before, _ = export(release, design, formats)
        report("  release 0.1.0", before, "s")
        report("  share of the release's time", taken / before, "", most=0.5)
    return taken


def measure():
    if not (release := released()):
        print("  There is no git history here, so nothing is compared with the release.")
    # The release cannot read today's example, so both export its own.
    example = (release or ROOT) / EXAMPLE.relative_to(ROOT)
    compare(release, "the example in the release's formats", example, RELEASED_FORMATS)
    short = compare(release, "100 km as PDF, SVG and DXF", long_design(100), SHEETS)
    long, count = export(ROOT, long_design(400), SHEETS)
    report(f"400 km, {count} sheets", long, "s")
    report("four times the length takes", long / short, "times", most=4.4)
