"""Designs of every kind, and the whole engine run on each trial's ground with the design held as it stands."""

from dataclasses import replace

import numpy as np

from plugin import api, jobs
from plugin.model.uncertainty import Noise
from plugin.studies.uncertainty.classes import overloads
from plugin.studies.uncertainty.heads import Heads
from plugin.studies.uncertainty.levels import Cells, Errors
from plugin.studies.uncertainty.noise import draw
from plugin.studies.uncertainty.pressures import out_of_bounds
from plugin.studies.uncertainty.trials import uncertainty_of
from tests.builders import codes, local, over_dem, write_dem

LENGTH = 3000
HILL = [(0, 100), (400, 80), (1000, 130), (1400, 110), (1800, 124), (2400, 90), (LENGTH, 95)]
FALL = [(0, 200), (400, 170), (900, 189), (1500, 150), (1900, 141), (2300, 60), (LENGTH, 40)]
POOL = [(0, 200), (400, 170), (1500, 150), (1800, 110), (2100, 127), (2400, 110), (2700, 130), (LENGTH, 90)]
PLAIN = [(0, 100), (900, 98), (1500, 80), (LENGTH, 70)]
DEEP = [(0, 200), (400, 170), (1500, 150), (2300, 98), (LENGTH, 130)]
OPEN, PUMP = {"outlet": {"control": "open"}}, {"source": {"level": 100, "pump": {}}}
CURVE = {"level": 100, "pump": {"curve": [["55 L/s", "33 m"]]}}
TANK, VALVE = {"at": 1500, "type": "break_tank"}, {"at": 1900, "type": "pressure_reducing_valve"}
PLASTIC = {"pipes": [{"material": "PE100", "size": 315}]}
STOPS = {"operating_rules": [{"rule": "interlocked"}]}
KINDS = {
    "gravity": (FALL, {"source": {}, "flow": "130 L/s"}),
    "gravity over a plain": (PLAIN, {"source": {}, "flow": "25 L/s"}),
    "gravity, classes": (DEEP, {"source": {}, **PLASTIC}),
    "field test": (
        DEEP,
        {"source": {}, "pipes": [{"material": "PCCP", "size": 600}], "pressure_rule": "en805"},
    ),
    "gravity, open": (POOL, {"source": {"level": 200}, **OPEN}),
    "gravity, open, tank": (POOL, {"source": {}, "structures": [TANK], **OPEN}),
    "gravity, drowned outlet": (
        HILL,
        {"source": {"level": 140}, "outlet": {"control": "open", "level": 124}},
    ),
    "tank, valve, offtake": (
        FALL,
        {
            "source": {},
            "structures": [{**TANK, "level": 152, "low_level": 150}, {**VALVE, "pressure": 5}],
            "offtakes": [{"at": 2300, "flow": "10 L/s", "min_pressure": 83}],
        },
    ),
    "tank and valve, classes": (
        FALL,
        {
            "source": {},
            "structures": [{**TANK, "at": 900}, {**VALVE, "pressure": 20, "relief": 30}],
            **PLASTIC,
        },
    ),
    "pumped": (HILL, {"source": {"pump": {}}, **PLASTIC}),
    "pumped, open": (HILL, {**PUMP, **OPEN, "cases": [{"name": "day", "pump_head": 45}]}),
    "pumped, open, classes": (HILL, {**PUMP, **OPEN, **PLASTIC, **STOPS}),
    "pumped, open, offtake": (
        HILL,
        {
            **PUMP,
            **OPEN,
            "offtakes": [{"at": 1400, "flow": "10 L/s", "min_pressure": 13}],
            "cases": [{"name": "day", "pump_head": 45}, {"name": "night", "flow": "40 %", "pump_head": 40}],
        },
    ),
    "pumps that run free": (HILL, {"source": CURVE, **OPEN}),
    "free pumps, limit": (
        HILL,
        {"source": {**CURVE, "pump": {**CURVE["pump"], "pressure_limit": 34.5}}, **OPEN},
    ),
    "booster": (
        HILL,
        {**PUMP, "structures": [{"at": 600, "type": "booster", "min_pressure": 10}], **PLASTIC},
    ),
    "booster, open": (
        HILL,
        {"source": {}, "structures": [{"at": 400, "type": "booster", "head": 35}], **OPEN},
    ),
    "relief valve": (
        HILL,
        {**PUMP, "surge_protection": [{"at": 400, "type": "relief_valve", "pressure": 55, "size": "100 mm"}]},
    ),
    "twin pipes": (
        HILL,
        {
            **PUMP,
            "pipes": [{"material": "DI", "size": 200, "count": 2}],
            "structures": [{"at": 600, "type": "cross_connection"}],
            "cases": [{"name": "repair", "out_of_service": "each"}],
        },
    ),
}
CODES = (
    {"low_pressure", "negative_pressure", "low_delivery", "low_flow"},
    {"excess_pressure", "no_class"},
    {"over_limit"},
)


def verdicts(folder, kind, trials, sigma=1.5, step=20):
    """Return the trials' verdicts and the engine's, each with a row for each of CODES and a column for each trial."""
    points, changes = KINDS[kind]
    levels = np.interp(np.arange(-2, LENGTH / step + 3) * step, *np.transpose(points))
    dem, start = write_dem(folder / "dem.tif", np.tile(levels, (5, 1)), step), 2.5 * step
    # With no limit to their height, the test sections are the same on any ground.
    changes = {
        "flow": "50 L/s",
        "field_test": {"max_height": 500},
        "pipes": [{"material": "DI", "size": 300}],
        **changes,
    }
    route = {**local((start, start), (start + LENGTH, start)), "measure": "grid"}
    result = api.run(over_dem(dem, route, {"step": step}, **changes))
    cells = Cells(result, noise := Noise(0, sigma, 300))
    ground = draw(cells.chainage, noise, trials)
    cases, errors = [Heads(cells, case, case.flow) for case in result.cases], Errors(cells, ground)
    too_low, over_limit = out_of_bounds(cases, errors)
    design, profile, true = _as_it_stands(result), result.profile, []
    for error in ground[cells.chainage.searchsorted(profile.chainage + 1e-3) - 1].T.astype(float):
        moved = replace(profile, ground=profile.ground + _under_water(result, error))
        found = {each.code for each in jobs.run_on(design, moved).findings if each.severity == "error"}
        true.append([bool(found & each) for each in CODES])
    return np.array([too_low, overloads(cases, errors)[1].any(axis=0), over_limit]), np.transpose(true)


def chances(document, trials):
    """Return the study's chances of the first two CODES, and the engine's on grounds that are drawn independently."""
    result = api.run(api.design_from_dict(document))
    doubt, design, profile = uncertainty_of(result), _as_it_stands(result), result.profile
    apart = np.abs(profile.chainage - profile.chainage[:, None])
    factor = doubt.noise.sigma * np.linalg.cholesky(np.exp(-apart / doubt.noise.range))
    true = []
    for error in (factor @ np.random.default_rng(77).standard_normal((len(apart), trials))).T:
        moved = replace(profile, ground=profile.ground + _under_water(result, error))
        found = set(codes(jobs.run_on(design, moved, surge=True), "error"))
        true.append([bool(found & each) for each in CODES[:2]])
    return np.array([doubt.too_low, doubt.too_weak]), np.mean(true, axis=0)


def _as_it_stands(result):
    """Return the design with its classes and its pumps' heads written in."""
    document = result.design.origin.document
    pipes = [
        {**document["pipes"][0], "from": zone.start, "class": zone.pipe.pressure_class}
        for zone in result.zones
    ]
    design = api.design_from_dict({**document, "pipes": pipes})
    heads = {duty.node.structure.at: duty.head for duty in result.cases[0].line.pumps if duty.node}
    structures = [replace(each, head=heads.get(each.at)) for each in design.structures]
    cases = [
        replace(case, pump_head=own.line.pump.head) if own.line.pump and not own.duty_point else case
        for case, own in zip(design.cases, result.cases)
    ]
    return replace(design, structures=tuple(structures), cases=tuple(cases))


def _under_water(result, error):
    """For 300 m after a tank or a gravity source, the pipe moves with the water's level."""
    design, chainage = result.design, result.profile.chainage
    surfaces = [(each.at, each.level) for each in design.structures if each.type == "break_tank"]
    for at, typed in [(0, design.source.level)] * (not design.source.pump) + surfaces:
        near = (chainage > at - 1e-3) & (chainage < at + 300 - 1e-3)
        error[near] = error[near][0] if typed is None else 0
    return error
