"""What loads the pipe, what was checked, and the verdict that follows."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from ..basics.arrays import Floats
from ..basics.messages import Message, later
from .profile import Finding

Counts = Literal["working", "occasional", "test"]
Status = Literal["passed", "failed", "not_checked", "not_applicable"]
CHECKS = {
    "steady": later("Steady flow"),
    "tank_levels": later("Tanks low and high"),
    "outage": later("One section out"),
    "shut_valves": later("Shut valves"),
    "reducing_valves": later("Reducing valves leaking or failed"),
    "surge": later("Surge"),
    "pressure_test": later("Field test"),
    "laying": later("Levels and cover"),
    "buried": later("Soil, traffic and groundwater"),
    "restraint": later("Restraint"),
    "valves": later("Valves, venting and draining"),
}
STATUSES = {
    "passed": later("Passed"),
    "failed": later("Failed"),
    "not_checked": later("Not checked"),
    "not_applicable": later("Does not apply"),
}
VERDICTS = {"passes": later("PASSES"), "incomplete": later("INCOMPLETE"), "fails": later("FAILS")}
# What can set a pipe's class, beside the user's own cases.
GOVERNORS = {
    "static": later("standing water"),
    "shut-off": later("pump shut-off"),
    "shut-valve": later("a shut valve"),
    "valve-leak": later("a reducing valve leaking"),
    "valve-failure": later("a reducing valve failed open"),
    "tank-levels": later("the tanks' other level"),
    "section-out": later("one section out"),
    "surge": later("surge"),
    "field-test": later("the field test"),
    "ring-deflection": later("deflection"),
    "ring-bending": later("bending of the wall"),
    "ring-buckling": later("buckling"),
    "flotation": later("flotation"),
    "normal": later("normal"),
}


def governor_message(name: str) -> Message | str:
    return Message(GOVERNORS[name]) if name in GOVERNORS else name


@dataclass(frozen=True, eq=False)
class State:
    """Anything that loads the pipe. It has a head at both ends of each segment, or -inf where it does not reach."""

    name: str
    check: str
    counts: Counts
    upstream: Floats
    downstream: Floats

    @classmethod
    def along(cls, name: str, check: str, counts: Counts, head: Floats) -> State:
        """Make one from the head at each station."""
        return cls(name, check, counts, head[:-1], head[1:])


@dataclass(frozen=True)
class TestSection:
    """A length that is tested at once, to one level. Leakage and thrust are for one of any parallel pipes."""

    start: float
    end: float
    head: float
    lowest_at: float
    gauge: float
    """The test pressure, which is read at the lowest point."""
    top_pressure: float
    leakage: float | None
    """The make-up water allowed, in m³/s. None for a pipe that is judged by its fall in pressure."""
    end_thrust: float
    capped: bool
    """The test is less than the rule asks, since the pipe may be taken no higher."""


class Usage(NamedTuple):
    """Demand over capacity at one place, and what it is of."""

    ratio: float
    chainage: float
    what: Message


@dataclass(frozen=True)
class Check:
    name: str
    status: Status
    note: Message
    worst: Usage | None = None
    findings: tuple[Finding, ...] = ()


def worst_finding(findings: Sequence[Finding]) -> Finding:
    """Faults of different kinds cannot be ranked, so return the worst of the first kind. Errors come first."""
    first = min(findings, key=lambda each: each.severity != "error")
    alike = (each for each in findings if (each.code, each.severity) == (first.code, first.severity))
    return max(alike, key=lambda each: each.excess)


def judged(
    name: str,
    findings: Iterable[Finding] = (),
    usages: Iterable[Usage | None] = (),
    *,
    missing: Message | None = None,
    overloaded: bool = False,
) -> Check:
    """Return a check that applies. `missing` says what part of it could not be made, if any.

    An overloaded pipe has one finding, under the check that loads it most; `overloaded` fails the others too.
    """
    found = tuple(findings)
    worst = max(filter(None, usages), key=lambda usage: usage.ratio, default=None)
    errors = [finding for finding in found if finding.severity == "error"]
    if errors and not (worst and worst.ratio > 1):
        # The error has no ratio, and one from another place would be read as its own.
        return Check(name, "failed", worst_finding(errors).message, None, found)
    note = worst.what if worst else Message("Nothing was found.")
    if errors or overloaded:
        return Check(name, "failed", note, worst, found)
    return Check(name, "not_checked" if missing else "passed", missing or note, worst, found)


def not_applicable(name: str, why: Message) -> Check:
    return Check(name, "not_applicable", why)


def verdict_of(checks: Iterable[Check]) -> str:
    statuses = {check.status for check in checks}
    return "fails" if "failed" in statuses else "incomplete" if "not_checked" in statuses else "passes"
