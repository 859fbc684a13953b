"""Keeps everything that a design places by chainage at its place on the ground when the route changes."""

from __future__ import annotations

import json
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

_MOST_ROUTES = 50
_Origins = dict[tuple[Key, Any], tuple[Plan, Any]]
"""For each key and its present chainage: the route on which it was placed, and its chainage there."""


class Anchors:
    """Remembers where each chainage was first placed, so that a route that is put back gets them back too."""

    def __init__(self, plan_of: Callable[[Document], Plan | None]) -> None:
        self._plan_of = plan_of
        self._known: dict[int, tuple[Plan | None, _Origins]] = {}
        """For each recent route, since Undo can return to any. One that cannot be read has the plan before it."""

    def follow(self, before: Document, after: Document) -> Document:
        """Return an edited design, with what it places moved onto its route if that has changed."""
        if after.get("route") == before.get("route") or "profile" in after or not after.get("route"):
            return after
        old, origins = self._known.get(_identity(before)) or (self._plan_of(before), {})
        new, origins = self._plan_of(after), dict(origins)
        self._known.pop(_identity(after), None)
        self._known[_identity(after)] = new or old, origins
        if len(self._known) > _MOST_ROUTES:
            del self._known[next(iter(self._known))]
        return reanchored(after, old, new, origins) if old and new else after


def _identity(document: Document) -> int:
    return hash(json.dumps(document.get("route"), sort_keys=True, default=str))


def reanchored(document: Document, old: Plan, new: Plan, origins: _Origins | None = None) -> Document:
    """Move each chainage to the nearest point of the new route. What stood at an end stays at that end.

    Any `origins` are measured from in place of `old`, and are brought up to date.
    """
    origins = {} if origins is None else origins
    earlier, backwards = dict(origins), _is_reversed(old, new)
    pipes = as_list(document.get("pipes"))
    origins.clear()

    def move(at: Key, text: Any) -> Any:
        if at[0] in ("route", "profile"):
            return text
        origin = earlier.get((at, text), (old, text))
        moved = _moved(*origin, new)
        if backwards and at[0] == "pipes":
            # The pipes are about to be turned round, and each start becomes that of the pipe on its other side.
            at = ("pipes", len(pipes) - int(at[1]), *at[2:])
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
