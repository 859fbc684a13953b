"""Keeps surge runs by all that went into them, so that one holds until something that affects it changes."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass

import numpy as np

from ..basics.resources import version
from ..model.result import Draft, GradeLine
from ..model.surge import SurgeRun

_MOST_RUNS = 100
_MOST_BYTES = 200 * 2**20
# These reach a surge run, if at all, only through the levels, pipes, heads and devices that it is given.
_NO_EFFECT = {
    *("name", "case", "origin", "language", "units", "price", "prices", "sheets", "optimise", "routing"),
    *(
        "route",
        "terrain",
        "profile",
        "datum",
        "catalogue",
        "crossings",
        "offtake_layer",
        "laying",
        "fittings",
    ),
    *("cases", "surge", "surge_protection", "velocity", "min_zone_length", "watch"),
    *(
        "min_dip_length",
        "field_test",
        "joint",
        "light_classes",
        "findings",
        "efficiency",
        "hours",
        "yearly_energy",
        "locked",
        "datum",
    ),
}


class NotRun(Exception):
    """An event is not remembered, and was not to be run."""


class SurgeMemory:
    def __init__(self, runs: Mapping[str, SurgeRun] | None = None) -> None:
        self.runs = dict(runs or {})
        """By `run_key`, with the most recently used last."""
        self.latest = set(self.runs)
        self.wanted: set[str] = set()
        """The keys that the design in hand has asked for so far."""

    def in_use(self) -> dict[str, SurgeRun]:
        """Return the runs behind the latest result that has surge, which are those worth saving."""
        return {key: run for key, run in self.runs.items() if key in self.latest}

    def may_hold(self, steady: Draft) -> bool:
        """Return whether any run started from one of these grade lines. If none did, none counts for them."""
        starts = tuple(_fingerprint(case.line) for case in steady.cases)
        return any(key.startswith(starts) for key in self.runs)

    def keep(self, key: str, run: SurgeRun) -> None:
        self.wanted.add(key)
        # A new dictionary, since another thread may be saving the old one.
        others = [(other, item) for other, item in self.runs.items() if other != key]
        room = min(_MOST_RUNS, _MOST_BYTES // (run.history.nbytes + 2 * run.highest.nbytes))
        self.runs = dict([*others[-max(room, 10) :], (key, run)])


def run_key(start: GradeLine, *inputs: object) -> str:
    return _fingerprint(start) + _fingerprint(*inputs)


def _fingerprint(*inputs: object) -> str:
    digest = hashlib.sha256(version().encode())
    for part in _parts(inputs):
        digest.update(part + b";")
    return digest.hexdigest()


def _parts(value: object) -> Iterator[bytes]:
    if is_dataclass(value):
        for field in fields(value):
            if field.name not in _NO_EFFECT:
                yield from _parts(getattr(value, field.name))
    elif isinstance(value, (list, tuple)):
        yield b"%d" % len(value)
        for item in value:
            yield from _parts(item)
    elif isinstance(value, (np.ndarray, float)):
        # Rounded, since another machine's last digits differ. Adding zero turns -0.0 into 0.0.
        numbers = np.asarray(value, dtype=float)
        yield (np.round(numbers, 6 if numbers.ndim else 10) + 0.0).tobytes()
    else:
        yield str(value).encode()
