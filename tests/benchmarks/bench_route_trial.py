"""proposals between seeded pairs of points on real DEMs, beside a plain search and random moves of their vertices

It runs only when named. Options go in TRIAL, as in `make bench ONLY=route_trial TRIAL="--seeds 100-103 --seconds 10"`.
"""

import argparse
import os
import shlex
import time
import traceback
from dataclasses import replace
from heapq import heappop, heappush
from typing import NamedTuple

import numpy as np
import rasterio
from pyproj import Geod
from shapely.geometry import LineString

from plugin import api, jobs
from plugin.model.design import Origin
from plugin.studies.proposal.reserve import RESERVES, head_is_given
from plugin.writers.outputs import Order
from plugin.writers.reports.proposal_report import option_file
from tests.benchmarks.harness import FOLDER, report
from tests.builders import DATA, EXAMPLE

# Each with the least and the greatest distance between the points, in km.
DEMS = [
    (DATA / "N55W003.hgt", 5, 25),
    (DATA / "china_youwuzhen_gk39.tif", 1, 3),
    (DATA / "N41E001.hgt.zip", 5, 25),
    (DATA / "SainteHelens.dem", 2, 8),
    (EXAMPLE.with_suffix(".tif"), 4, 20),
]
# Material, size and about its bore.
PIPES = [("PE100", 160, 0.135), ("DI", 200, 0.2), ("DI", 350, 0.35), ("DI", 600, 0.6)]


class Pair(NamedTuple):
    keys: dict
    levels: np.ndarray
    matrix: rasterio.Affine
    sides: np.ndarray
    """Of a cell, down and across, in metres."""
    ends: np.ndarray
    gradient: float
    """By Hazen and Williams, with the local losses."""

    def on_map(self, cells):
        return [list(self.matrix * (column + 0.5, row + 0.5)) for row, column in np.asarray(cells).tolist()]


def seeded_pair(seed):
    """Odd seeds are by gravity, with 1.3 to 3 times the fall that friction takes along the straight line."""
    random, (path, least, most) = np.random.default_rng(seed), DEMS[seed % len(DEMS)]
    with rasterio.open(f"zip://{path}!{path.stem}" if path.suffix == ".zip" else path) as file:
        levels, matrix = file.read(1, masked=True).astype(float).filled(np.nan), file.transform
        sides, crs = np.abs([matrix.e, matrix.a]), file.crs
    if crs.is_geographic:
        x, y = matrix * (0, len(levels) / 2)
        sides = np.array(
            [Geod(ellps="WGS84").inv(x, y, x + a, y + b)[2] for a, b in ((0, sides[0]), (sides[1], 0))]
        )
    while True:
        ends = random.integers(5, np.subtract(levels.shape, 5), (2, 2))
        distance, (start, end) = np.hypot(*(ends[1] - ends[0]) * sides), levels[tuple(ends.T)]
        material, size, bore = PIPES[random.integers(len(PIPES))]
        flow = round(random.uniform(0.7, 1.4) * np.pi * bore**2 / 4, 4)
        gradient = 1.1 * 10.67 * flow**1.852 / (130**1.852 * bore**4.87)
        fall = (start - end) / max(gradient * distance, 1e-9)
        suits = 1.3 < fall < 3 if seed % 2 else 0 < end - start < (60 if material == "PE100" else 150)
        around = [levels[row - 2 : row + 3, column - 2 : column + 3] for row, column in ends]
        if suits and least < distance / 1000 < most and np.min(around) > 0:
            break
    keys = {
        "name": f"Seed {seed}",
        "terrain": {"dem": str(path)},
        "flow": flow,
        "source": {"level": float(start) + 3} if seed % 2 else {"pump": None},
        "pipes": [{"material": material, "size": size}],
        "minor_losses": "10 %",
        "pressure_rule": "en805",
    }
    pair = Pair(keys, levels, matrix, sides, ends, gradient)
    keys["routing"] = dict(zip(("start", "end"), pair.on_map(ends)))
    return pair


def shortest_under(pair, gradient, clearance):
    """Dijkstra's shortest path over cells that lie under the grade line at the length run so far."""
    start, end = map(tuple, pair.ends.tolist())
    head, (rows, columns) = pair.keys["source"]["level"], pair.levels.shape
    steps = [(a, b, float(np.hypot(*pair.sides * (a, b)))) for a in (-1, 0, 1) for b in (-1, 0, 1) if a or b]
    queue, previous = [(0.0, start, None)], {}
    while queue and end not in previous:
        length, here, before = heappop(queue)
        if here in previous:
            continue
        previous[here] = before
        for down, across, step in steps:
            row, column = there = here[0] + down, here[1] + across
            if 0 < row < rows - 1 and 0 < column < columns - 1 and there not in previous:
                spare = head - gradient * (length + step) - pair.levels.item(there)
                if spare >= clearance * min((length + step) / 500, 1):
                    heappush(queue, (length + step, there, here))
    path = [end] if end in previous else []
    while path and path[-1] != start:
        path.append(previous[path[-1]])
    return path[::-1]


def plain_search_passes(pair, crs):
    """It is tried with less and less in hand, and the engine judges each path."""
    for share, clearance in ((1.1, 8), (1, 4), (0.9, 2), (0.8, 1)):
        if path := shortest_under(pair, share * pair.gradient, clearance):
            route = {"crs": crs, "coordinates": pair.on_map(LineString(path).simplify(0.01).coords)}
            try:
                if api.run(api.design_from_dict({**pair.keys, "route": route})).ok:
                    return True
            except api.InputError:
                continue
    return False


def saved_by_moves(ranking, best, metres, seconds, seed):
    """Return the percentage that the moves save. Each shifts a vertex, or adds or drops one, and is kept if it pays."""
    random, least, deadline = np.random.default_rng(seed), best, time.process_time() + seconds
    vertices = np.array(best.result.design.origin.document["route"]["coordinates"], dtype=float)
    while time.process_time() < deadline:
        moved, kind = vertices.copy(), random.random()
        if kind < 0.15 or len(moved) == 2:
            at = random.integers(1, len(moved))
            moved = np.insert(moved, at, moved[at - 1 : at + 1].mean(axis=0), axis=0)
        else:
            at = random.integers(1, len(moved) - 1)
        moved[at] += random.normal(size=2) * best.result.length * 10 ** random.uniform(-3, -1.3) / metres
        try:
            tried = ranking.appraise(np.delete(moved, at, axis=0) if kind > 0.9 else moved)
        except api.InputError:
            continue
        if tried.merit < least.merit:
            vertices, least = np.delete(moved, at, axis=0) if kind > 0.9 else moved, tried
    return 100 * (1 - least.whole_life_cost / best.whole_life_cost)


class Outcome(NamedTuple):
    seconds: float
    """Of CPU."""
    passes: bool
    wrong: int
    """Options whose files have another verdict when they are run again."""
    missed: bool | None
    """None where the plain search finds no gravity route."""
    saved: float | None


def saved_on(option, pair, seconds, seed):
    """The moves are judged in steady flow, with the proposal's pipes, and must keep the head that it kept in hand."""
    asked = api.design_from_dict(option.document)
    document = option.reserve.kept(option.document, asked) if head_is_given(asked) else option.document
    document = {**document, "routing": {**document["routing"], "alternatives": 1, "trials": 0}}
    with jobs.route_ranking(api.design_from_dict(document)) as ranking:
        own = ranking.study().own
        if not own.ok:
            return (
                saved_on(replace(option, reserve=RESERVES[-1]), pair, seconds, seed)
                if any(option.reserve)
                else None
            )
        metres = pair.sides[::-1] / np.abs([pair.matrix.a, pair.matrix.e])
        return saved_by_moves(ranking, own, metres, seconds, seed)


def trial(seed, seconds):
    """The proposal is told neither the pipe nor whether to pump. The plain search has the pair's own pipe."""
    pair, folder, began = seeded_pair(seed), FOLDER / "proposed" / str(seed), time.process_time()
    request = {name: value for name, value in pair.keys.items() if name != "pipes"}
    request["source"] = {name: value for name, value in request["source"].items() if name != "pump"}
    proposal = jobs.propose_design(Origin(request))
    taken, best = time.process_time() - began, proposal.options[0]
    jobs.write_proposal(proposal, Order(folder, ["json"]))
    wrong = sum(
        api.run(api.load_design(folder / option_file(rank))).verdict != option.result.verdict
        for rank, option in enumerate(proposal.options, 1)
        if not option.is_unprotected
    )
    exists = seed % 2 and plain_search_passes(pair, best.result.design.route.crs)
    by_gravity = any(each.route.verdict == "passes" and not each.is_pumped for each in proposal.options)
    saved = saved_on(best, pair, seconds, seed) if best.route.ok and seconds else None
    remarks = [
        f"{'pumped' if best.is_pumped else 'gravity'}, {best.result.length / 1000:.1f} km in {taken:.1f} s",
        f"{best.route.whole_life_cost:,.0f}, {best.route.verdict}",
        *(each.code for each in best.route.errors),
        f"trench to {best.deepest:.1f} m",
        *([] if best.spare_head is None else [f"{best.spare_head:.2f} m to spare"]),
        f"{wrong} of {len(proposal.options)} options differ when run again",
        f"{sum(each.is_unprotected for each in proposal.options)} left unprotected",
        *([] if saved is None else [f"moves save {saved:.2f} %"]),
        *["the plain search passes"] * bool(exists),
    ]
    print(f"    seed {seed}: {'; '.join(remarks)}", flush=True)
    return Outcome(taken, best.route.verdict == "passes", wrong, not by_gravity if exists else None, saved)


def measure():
    parser = argparse.ArgumentParser("TRIAL")
    parser.add_argument("--seeds", default="0-29", help="the first and the last, such as 10-19, or just one")
    parser.add_argument(
        "--seconds", type=float, default=60, help="of CPU, for the moves on each route; 0: none"
    )
    options = parser.parse_args(shlex.split(os.environ.get("TRIAL", "")))
    if absent := [path.name for path, *_ in DEMS if not path.exists()]:
        print(f"  Not run: GRADELINE_TEST_DATA lacks {', '.join(absent)}.")
        return
    ends = [int(text) for text in options.seeds.split("-")]
    seeds, rows = range(ends[0], ends[-1] + 1), []
    for seed in seeds:
        try:
            rows.append(trial(seed, options.seconds))
        except Exception:
            print(f"    seed {seed} raised: {traceback.format_exc()}", flush=True)
    taken, passes, wrong, missed, saved = (
        [row[at] for row in rows if row[at] is not None] for at in range(5)
    )
    report(f"of {len(seeds)} pairs, those that raised", len(seeds) - len(rows), "", most=0)
    report("those whose first option passes", sum(passes), "")
    report("options with another verdict when run again", sum(wrong), "", most=0)
    report(f"of {len(missed)} gravity routes that a plain search finds, missed", sum(missed), "", most=0)
    if saved:
        what = f"of {len(saved)} that pass, within 2 % after {options.seconds:g} s of moves"
        report(what, 100 * np.mean(np.array(saved) <= 2), "%", least=90)
    report("the slowest proposal, in CPU time", max(taken, default=0), "s", most=60)
