"""the least-cost design of 100 km in three cases, from every size and class of ductile iron"""

from plugin import api, jobs
from tests.benchmarks.bench_length import long_main
from tests.benchmarks.harness import made_up_dem, report, seconds


def measure():
    cases = [{"name": "normal"}, {"name": "peak", "flow": "120 %"}, {"name": "night", "flow": "50 %"}]
    keys = long_main(made_up_dem("strip-30m", 64, 33_400, 30), 100, 1900)
    design, found = api.design_from_dict({**keys, "structures": None, "cases": cases}), []
    taken = seconds(lambda: found.append(jobs.optimise_design(design)), 3)
    assert found[0].after.ok
    report("from the DEM to the checked design", taken, "s", most=5)
    report("above the lower bound by", 100 * found[0].gap, "%", most=1)
