"""Takes a survey's chainages through its station equations, and asks about any that it only mentions."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from ...basics.arrays import Floats
from ...basics.display import typed_chainage
from ...basics.equations import Equations, equated, regions
from ...basics.errors import InputError
from ...basics.messages import Message
from ...basics.units import parse_chainage
from ...model.profile import SAME_PLACE, Finding, Remark
from ...terrain.survey_checks import doubt

_STATION = r"(\d{1,6}\+\d{2,3}(?:\.\d+)?)"
_EQUATION = re.compile(_STATION + r"[^\d=]{0,12}=[^\d=]{0,12}" + _STATION)
MENTION = re.compile(r"(?i)断链|长链|短链|\bequation\b|\bsta\.? ?eq|\bbk\b.*\bahd?\b")
_CLOSE = 0.006


class Chain:
    """Turns surveyed chainages, taken in order, into running ones."""

    def __init__(self, equations: Equations) -> None:
        self._equations, self._regions = equations, regions(equations)
        self._region, self._last = 0, float("-inf")

    def enter(self, region: int) -> None:
        """Go on in the region that a row names, counted from 1."""
        if not (self._equations and 1 <= region <= len(self._regions)):
            raise InputError(
                "R{region} names a region between station equations that the design lacks. "
                "Give them in profile.equations.",
                region=region,
            )
        self._region = region - 1

    def running(self, surveyed: float) -> float:
        while self._region < len(self._equations):
            (back, ahead), region = self._equations[self._region], self._regions[self._region]
            goes_back = surveyed - region.shift < self._last - _CLOSE and surveyed >= ahead - _CLOSE
            if surveyed <= back + _CLOSE and not goes_back:
                break
            if surveyed < ahead - _CLOSE:
                raise InputError(
                    "Chainage {at:chainage} is skipped by a station equation. Mend one of them.", at=surveyed
                )
            self._region += 1
        self._last = surveyed - self._regions[self._region].shift
        return self._last


def advance(chain: Chain, surveyed: float, before: tuple[float, float] | None, *, repeats: bool) -> float:
    """Return a row's running chainage. `before` has the surveyed and the running one of the row before."""
    running = chain.running(surveyed)
    if before and running < before[1] + 0.002 and not (repeats and abs(running - before[1]) < SAME_PLACE):
        if running > before[1] - SAME_PLACE:
            raise InputError("Chainage {at:chainage} is given twice. Keep one of its levels.", at=surveyed)
        raise InputError(
            "Chainage {at:chainage} does not come after {previous:chainage}. Mend it, or put the rows in order; "
            "a station equation goes in profile.equations.",
            at=surveyed,
            previous=before[0],
        )
    return running


def check_within(equations: Equations, start: float, end: float) -> None:
    for region in regions(equations)[:-1]:
        if not start <= region.end <= end:
            with equated(()):
                raise InputError(
                    "The station equation at {at:chainage} is outside the survey. Mend or remove it.",
                    at=region.end + region.shift,
                ).at("profile", "equations")


def check_overlaps(running: Floats, equations: Equations) -> Iterator[Finding]:
    """Question a point whose chainage occurs twice, where the order of the rows does not tell which is meant."""
    for region, (back, ahead) in zip(regions(equations), equations):
        after = int(np.searchsorted(running, region.end + _CLOSE))
        if not 0 < after < len(running):
            continue
        last, overlap = float(running[after - 1]), back - ahead
        if region.end - overlap + _CLOSE < last < min(region.end, running[after] - overlap) - _CLOSE:
            problem = Message("this chainage occurs twice, and the point is put before the station equation.")
            yield doubt(
                last, last, problem, Message("Add a point at the equation, to show which come after it.")
            )


def check_declared(text: str, equations: Equations, unit: float, following: float | None) -> None:
    """Refuse a row that spells out an equation which the design does not have.

    Two chainages may also be those of two lines that meet here. `following`, the next row's, tells which.
    """
    found, back, ahead = _EQUATION.search(text), 0.0, 0.0
    with suppress(InputError):
        back, ahead = (parse_chainage(part, bare=unit) for part in found.groups()) if found else (0, 0)
    breaks = (
        following is not None
        and following >= ahead - _CLOSE
        and (ahead > max(back - 1000, 0) or following < back)
    )
    if (
        (breaks or MENTION.search(text))
        and abs(back - ahead) > _CLOSE
        and not any(min(abs(given - back), abs(given - ahead)) < 0.02 for given, _ in equations)
    ):
        raise InputError(
            "This row gives a station equation, which changes the length of the main. "
            "Put [{back}, {ahead}] in profile.equations; or [{back}, {back}], if the chainages allow for it already.",
            back=typed_chainage(back),
            ahead=typed_chainage(ahead),
        ).at("equations")


def equation_remarks(equations: Equations, start: float, end: float) -> list[Remark]:
    return [
        Remark(region.end, _equation(*pair), is_major=True)
        for region, pair in zip(regions(equations), equations)
        if start <= region.end <= end
    ]


def equations_note(equations: Equations) -> Message:
    return Message(
        "Station equations: {equations}. Chainages are typed and shown as surveyed; "
        "as plain numbers in data files they run on unbroken.",
        equations=[_equation(*pair) for pair in equations],
    )


def _equation(back: float, ahead: float) -> str:
    with equated(()):
        return str(Message("{back:chainage} = {ahead:chainage}", back=back, ahead=ahead))
