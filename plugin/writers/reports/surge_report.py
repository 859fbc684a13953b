"""Surge in words, for summary.json, and as surge.csv."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from ...basics.display import show
from ...basics.keys import Document, keys_of
from ...basics.messages import tr
from ...engineering.checks.surge import gap_messages
from ...engineering.surge_runs import hardest_stop
from ...model.options import EVENTS
from ...model.result import Result
from ...model.surge import DEVICES, DeviceDuty, Protection, SurgeRun
from .stations import Values, write_csv

SURGE_COLUMNS = "event,chainage_m,max_head_m,min_head_m,uncertain"
_PLAIN = {"size": "mm", "release_size": "mm", "inertia": ""}
"""The keys of a device that have one unit everywhere."""


def write_surge_csv(result: Result, path: Path) -> None:
    chainage = result.alignment.chainage

    def table(run: SurgeRun, rows: slice) -> Values:
        own = run.reached[rows]
        places, highest, lowest = (values[rows][own] for values in (chainage, run.highest, run.lowest))
        return [
            (places, 3),
            (highest, 4),
            (lowest, 4),
            (np.full(len(places), run.separated_at is not None), 0),
        ]

    write_csv(
        path, SURGE_COLUMNS, len(chainage), [(run.event.name, partial(table, run)) for run in result.surge]
    )


def surge_keys(result: Result, run: SurgeRun) -> Document:
    chainage, pipe = result.alignment.chainage[run.own], result.alignment.pipe[run.own]
    highest, lowest = run.highest[run.own] - pipe, run.lowest[run.own] - pipe
    # The nodes count too, as they do in the check: beside an air valve, one can be lower than any station.
    at_nodes = run.history[0].min(axis=0) - np.interp(run.chainage, chainage, pipe)
    lower = at_nodes < lowest.min() - 1e-3
    places, lowest = np.append(chainage, run.chainage[lower]), np.append(lowest, at_nodes[lower])
    return {
        "name": run.event.name,
        "event": run.event.event,
        "case": run.case,
        "at_m": run.origin,
        "from_m": chainage[0],
        "to_m": chainage[-1],
        "max_pressure_m": highest.max(),
        "max_at_m": chainage[highest.argmax()],
        "min_pressure_m": lowest.min(),
        "min_at_m": places[lowest.argmin()],
        "column_separation_s": run.separated_at,
        "uncertain": run.separated_at is not None,
        "closing_time_s": run.event.stroke_time,
        "search": run.event.find,
        "found": run.found,
        "duration_s": run.times[-1],
        "time_step_s": run.time_step,
        "reaches": len(run.chainage) - 1,
        "wave_speeds_ms": run.wave_speeds,
        "wave_speed_adjustment": run.adjustment,
        "devices": [
            {
                "type": duty.protection.type,
                "chainage_m": duty.protection.at,
                "least": duty.least,
                "most": duty.most,
            }
            for duty in run.devices
        ],
    }


def surge_lines(result: Result) -> Iterator[str]:
    if not result.surge:
        rise = hardest_stop(result)[0]
        yield (
            tr("No surge analysis has been run.")
            + " "
            + (
                tr("An instant stop would move the head by about {rise:head} (Joukowsky).", rise=rise)
                if rise
                else tr(
                    "The wave speed is not known; at 1000 m/s an instant stop moves the head by about "
                    "{rise:head} (Joukowsky).",
                    rise=max(case.line.velocity.max() for case in result.cases) * 1000 / 9.81,
                )
            )
        )
    yield from map(str, gap_messages(result))
    for run in result.surge:
        yield from run_lines(result, run)


def run_lines(result: Result, run: SurgeRun) -> Iterator[str]:
    keys, name, kind = surge_keys(result, run), run.event.name, tr(EVENTS[run.event.event])
    yield tr(
        '{name}, {start:chainage} to {end:chainage}, case "{case}": pressure from {low:head} at '
        "{low_at:chainage} to {high:head} at {high_at:chainage}.",
        name=name if kind.lower() in name.lower() else tr("{name} ({unit})", name=name, unit=kind),
        start=keys["from_m"],
        end=keys["to_m"],
        case=run.case,
        low=keys["min_pressure_m"],
        low_at=keys["min_at_m"],
        high=keys["max_pressure_m"],
        high_at=keys["max_at_m"],
    ) + (" " + tr("The column separates, so the peaks are uncertain.") if keys["uncertain"] else "")
    yield from ("  " + note for note in run_notes(run, keys["to_m"]))


def run_notes(run: SurgeRun, end: float) -> Iterator[str]:
    """Say what an event assumed or found, and what each device did. `end` is the chainage where its stretch ends."""
    if run.found is None and run.event.stroke_time is not None:
        yield tr(
            "The valve at {at:chainage} is taken to shut in {time:g} s.",
            at=end,
            time=run.event.stroke_time,
        )
    elif run.found is not None and run.event.find == "closing_time":
        yield tr("The shortest safe closing time is {time:g} s.", time=run.found)
    elif run.found is not None:
        yield tr(
            "The smallest safe air vessel holds {volume:storage} of air in steady flow.", volume=run.found
        )
    working = [duty for duty in run.devices if duty.most > duty.least + 1e-4]
    working.sort(key=lambda duty: (duty.protection.type == "air_valve", -duty.most))
    yield from map(device_line, working[:6])


def particulars(device: Protection) -> str:
    """Return all that was given for a device, on which its events rest."""

    def shown(key: str, value: float) -> str:
        if key in _PLAIN:
            return f"{value:g} {_PLAIN[key]}".strip()
        return show(value, "storage" if key.endswith("volume") else "level")

    given = [(key, entry.label, getattr(device, key)) for key, entry in keys_of(Protection).items()]
    return tr("; ").join(
        f"{tr(label)} {shown(key, value)}" for key, label, value in given[2:] if value is not None
    )


def device_line(duty: DeviceDuty) -> str:
    kind = duty.protection.type
    if kind in ("surge_tank", "one_way_tank"):
        use = tr("level from {low:level} to {high:level}", low=duty.least, high=duty.most)
    elif kind == "relief_valve":
        use = tr("passes up to {flow:flow}", flow=duty.most)
    else:
        use = tr("air from {low:storage} to {high:storage}", low=duty.least, high=duty.most)
    return tr(
        "{place}: {message}", place=f"{tr(DEVICES[kind])} {show(duty.protection.at, 'chainage')}", message=use
    )
