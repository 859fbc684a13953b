"""Keeps everything that a design places by chainage at its place on the ground when the route changes."""

from __future__ import annotations

from contextlib import suppress
from typing import Any, Callable

import numpy as np

from ..model.display import typed_chainage
from ..model.documents import as_list, converted
from ..model.errors import InputError, Key
from ..model.keys import Chainage, Document
from ..model.profile import Plan
from ..model.units import parse_chainage
from ..terrain.crs import transform
from ..terrain.route import locate

_Origins = dict[tuple[Key, Any], tuple[Plan, Any]]
"""For each key and its present chainage: the route on which it was placed, and its chainage there."""


class Anchors:
    """Remembers where each chainage was first placed, so that a route that is put back gets them back too."""

    def __init__(self, plan_of: Callable[[Document], Plan | None]) -> None:
        self._plan_of = plan_of
        self._route: Any = None
        """The route that the last edit left, for which the rest holds."""
        self._plan: Plan | None = None
        """The last that could be read."""
        self._origins: _Origins = {}

    def follow(self, before: Document, after: Document) -> Document:
        """Return an edited design, with what it places moved onto its route if that has changed."""
        if after.get("route") == before.get("route") or "profile" in after:
            return after
        if before.get("route") != self._route or not self._route:
            self._plan, self._origins = self._plan_of(before), {}
        self._route, old, new = after.get("route"), self._plan, self._plan_of(after)
        self._plan = new or old
        if old is None or new is None:
            return after
        return reanchored(after, old, new, self._origins)


def reanchored(document: Document, old: Plan, new: Plan, origins: _Origins | None = None) -> Document:
    """Move each chainage to the nearest point of the new route. What stood at an end stays at that end.

    Any `origins` are measured from in place of `old`, and are brought up to date.
    """
    origins = {} if origins is None else origins
    earlier, backwards = dict(origins), _is_reversed(old, new)
    origins.clear()

    def move(at: Key, text: Any) -> Any:
        if at[0] in ("route", "profile"):
            return text
        origin = earlier.get((at, text), (old, text))
        moved = _moved(*origin, new)
        if not (backwards and at[0] == "pipes"):
            origins[at, moved] = origin
        return moved

    document = converted(document, Chainage, move)
    pipes = as_list(document.get("pipes"))
    if backwards and pipes and all(isinstance(pipe, dict) for pipe in pipes):
        starts = [typed_chainage(new.chainage[0]), *(pipe.get("from") for pipe in pipes[:0:-1])]
        document["pipes"] = [{**pipe, "from": start} for pipe, start in zip(pipes[::-1], starts)]
    return document


def _moved(old: Plan, text: Any, new: Plan) -> Any:
    with suppress(InputError):
        before = parse_chainage(str(text))
        if old.chainage[0] - 1 <= before <= old.chainage[-1] + 1:
            at_end = np.abs(old.chainage[[0, -1]] - before) < 1
            if at_end.any():
                after = new.chainage[[-1, 0] if _is_reversed(old, new) else [0, -1]][at_end][0]
            else:
                after = locate(new, *old.position(np.array([before])), old.crs)[0][0]
            return typed_chainage(after) if abs(after - before) > 0.02 else text
    return text


def _is_reversed(old: Plan, new: Plan) -> bool:
    before = np.column_stack(transform(old.x[[0, -1]], old.y[[0, -1]], old.crs, new.crs))
    after = np.column_stack([new.x[[0, -1]], new.y[[0, -1]]])
    return bool(np.hypot(*(before - after[::-1]).T).sum() < np.hypot(*(before - after).T).sum())
