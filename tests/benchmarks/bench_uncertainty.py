"""1,000 trials of the DEM's error on 100 km, and how often their range holds the truth on real terrain"""

from dataclasses import replace
from itertools import product

import numpy as np
import rasterio

from plugin import api
from plugin.studies.uncertainty.trials import uncertainty_of
from tests.benchmarks.harness import FOLDER, made_up_dem, report, seconds
from tests.builders import DATA, local, over_dem, write_dem
from tests.studies.true_ground import KINDS, verdicts

FINE, TIMES, ROUTES = "SainteHelens.dem", 5, 50


def measure():
    dem, route = made_up_dem("uncertainty", 100, 3400, 30), local((100, 1500), (100_100, 1500))
    pipes = [{"material": "DI", "size": 600}]
    sources = {"pumped": {"pump": {}}, "by gravity": {"level": 400}}
    for (name, source), control in product(sources.items(), ("valve", "open")):
        ends = {"source": source, "outlet": {"control": control}}
        result = api.run(over_dem(dem, route, {"error": "srtm"}, pipes=pipes, **ends))
        took = seconds(lambda: uncertainty_of(replace(result)), 3)  # noqa: B023
        report(f"{name}, {control} outlet, with the stretches to survey", took, "s", most=2)
    against_the_engine()
    if (DATA / FINE).exists():
        coverage()


def against_the_engine():
    ours, true = np.moveaxis([verdicts(FOLDER, kind, 100, sigma=2, step=10) for kind in KINDS], 1, 0)
    report(f"of 100 trials on each of {len(KINDS)} designs, failed by the engine", true.any(axis=1).sum(), "")
    report("judged otherwise by the trials", (ours != true).any(axis=1).sum(), "")
    report("greatest difference in a chance", np.abs(ours.sum(axis=2) - true.sum(axis=2)).max(), "%")


def coverage():
    """The input is the mean of each 5 × 5 cells, and its RMSE is measured against the fine DEM on every route."""
    with rasterio.open(DATA / FINE) as file:
        fine, cell = file.read(1)[20:-20, 20:-20].astype("float32"), file.res[0]
    rows, columns = (size // TIMES for size in fine.shape)
    fine = fine[: rows * TIMES, : columns * TIMES]
    coarse = fine.reshape(rows, TIMES, columns, TIMES).mean(axis=(1, 3))
    truth, given = (
        write_dem(FOLDER / "fine.tif", fine, cell),
        write_dem(FOLDER / "coarse.tif", coarse, cell * TIMES),
    )
    random, routes = np.random.default_rng(21), []
    while len(routes) < ROUTES:
        ends = random.uniform(0.03, 0.97, (2, 2)) * fine.shape[::-1] * cell
        routes += [local(*ends.tolist())] * bool(np.hypot(*(ends[1] - ends[0])) > 3000)

    def run(dem, route, **terrain):
        return api.run(over_dem(dem, route, {"step": 15, **terrain}, source={"level": 0, "pump": {}}))

    true = [run(truth, route) for route in routes]
    pairs = [(each.profile, run(given, route).profile) for each, route in zip(true, routes)]
    misses = [own.ground - np.interp(own.chainage, other.chainage, other.ground) for own, other in pairs]
    rmse = float(np.sqrt(np.mean(np.concatenate(misses) ** 2)))
    ranges = [uncertainty_of(run(given, route, error={"rmse": rmse})).answers[0].spread for route in routes]
    heads, (low, _, high) = np.array([each.cases[0].pump_head for each in true]), np.transpose(ranges)
    report(f"Mount St Helens at {cell * TIMES:.0f} m against {cell:.0f} m: RMSE", rmse, "m")
    report(
        f"of {ROUTES} routes, true pump head within the 90 % range",
        ((low <= heads) & (heads <= high)).sum(),
        "",
    )
    report("above it", (heads > high).sum(), "")
    report("below it", (heads < low).sum(), "")
