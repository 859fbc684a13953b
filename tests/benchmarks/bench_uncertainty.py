"""1,000 trials of the DEM's error on 100 km, and how often their range holds the truth on real terrain"""

from dataclasses import replace
from itertools import product

import numpy as np
import rasterio

from plugin import api
from plugin.studies.uncertainty.trials import uncertainty_of
from tests.benchmarks.harness import FOLDER, made_up_dem, report, seconds
from tests.builders import DATA, local, over_dem, write_dem
from tests.studies.true_ground import KINDS, chances, verdicts

FINE, TIMES, ROUTES = "SainteHelens.dem", 5, 50
SRTM, HELENS = ("N55W003.hgt", "EPSG:4326"), (FINE, "EPSG:26710")
KENTUCKY, CHINA = ("kentucky_ftUS_xy_metre_z.tif", "EPSG:3547"), ("china_youwuzhen_gk39.tif", "EPSG:2415")
GRADED = [
    (SRTM, [[-2.194, 55.316], [-2.178, 55.337], [-2.175, 55.362]], 2, 293, None),
    (SRTM, [[-2.557, 55.836], [-2.55, 55.818], [-2.551, 55.799]], 3, 419, None),
    (SRTM, [[-2.632, 55.951], [-2.656, 55.969], [-2.685, 55.973]], 1, 118, None),
    (SRTM, [[-2.515, 55.954], [-2.543, 55.958], [-2.565, 55.975]], 2, 124, 90),
    (KENTUCKY, [[4966629, 3896636], [4973082, 3891433], [4981239, 3889959]], 2, 202, 25),
    (HELENS, [[566755, 5113168], [565880, 5112038], [564570, 5111466]], 3, 1109, 60),
    (SRTM, [[-2.632, 55.951], [-2.656, 55.969], [-2.685, 55.973]], 3, 118, None),
    (SRTM, [[-2.614, 55.465], [-2.614, 55.48], [-2.608, 55.493]], 7.47, 207, None),
    (SRTM, [[-2.986, 55.934], [-2.962, 55.948], [-2.948, 55.972]], 7.47, 132, None),
    (HELENS, [[564798, 5119866], [563212, 5121003], [561274, 5121240]], 5, 1270, None),
]
"""The DEM, route, RMSE, source level and pump head of mains that nothing in the study was fitted to."""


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
    if all((DATA / name).exists() for name, _ in (SRTM, HELENS, KENTUCKY, CHINA)):
        graded_mains()
        pump_trip()
        coverage()


def against_the_engine():
    ours, true = np.moveaxis([verdicts(FOLDER, kind, 100, sigma=2, step=10) for kind in KINDS], 1, 0)
    report(f"of 100 trials on each of {len(KINDS)} designs, failed by the engine", true.any(axis=1).sum(), "")
    report("judged otherwise by the trials", (ours != true).any(axis=1).sum(), "")
    report("greatest difference in a chance", np.abs(ours.sum(axis=2) - true.sum(axis=2)).max(), "%")


def real_main(dem, route, rmse, **changes):
    return {
        "route": {"coordinates": route, "crs": dem[1]},
        "terrain": {"dem": str(DATA / dem[0]), "height_unit": "m", "error": {"rmse": rmse}},
        "flow": "50 L/s",
        "pipes": [{"material": "DI", "size": 300}],
        **changes,
    }


def graded_mains():
    for number, (dem, route, rmse, level, head) in enumerate(GRADED, 1):
        source = {"level": level, **({"pump": {}} if head else {})}
        ours, true = chances(
            real_main(
                dem,
                route,
                rmse,
                source=source,
                outlet={"control": "open"},
                cases=[{"name": "day", **({"pump_head": head} if head else {})}],
            ),
            150,
        )
        report(f"graded main {number}, too little pressure: by the trials", 100 * ours[0], "%")
        report("by the engine", 100 * true[0], "%")


def pump_trip():
    route = [[39444700, 2840400], [39445500, 2841300], [39446100, 2841400]]
    changes = {
        "flow": "90 L/s",
        "minor_losses": "10 %",
        "pipes": [{"material": "GRP", "size": 300}],
        "outlet": {"level": 370},
        "operating_rules": [{"rule": "interlocked"}],
        "surge": [{"event": "pump_trip"}],
    }
    for name, level in (("from the DEM", {}), ("typed", {"level": 293.6})):
        ours, true = chances(real_main(CHINA, route, 3, source={**level, "pump": {}}, **changes), 100)
        report(f"pump trip, source level {name}, too weak a class: by the trials", 100 * ours[1], "%")
        report("by the engine", 100 * true[1], "%")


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
