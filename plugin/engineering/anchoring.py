"""Keeps everything that a design places by chainage at its place on the ground when the route changes."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np

from ..model.display import typed_chainage
from ..model.documents import as_list, converted
from ..model.errors import InputError, Key
from ..model.keys import Chainage, Document
from ..model.profile import Plan
from ..model.units import parse_chainage
from ..terrain.crs import transform
from ..terrain.route import locate


def reanchored(document: Document, old: Plan, new: Plan) -> Document:
    """Move each chainage to the nearest point of the new route. What stood at an end stays at that end."""
    backwards = _is_reversed(old, new)
    ends = new.chainage[[-1, 0] if backwards else [0, -1]]

    def move(at: Key, text: Any) -> Any:
        with suppress(InputError):
            before = parse_chainage(str(text))
            if at[0] not in ("route", "profile") and old.chainage[0] - 1 <= before <= old.chainage[-1] + 1:
                at_end = np.abs(old.chainage[[0, -1]] - before) < 1
                after = (
                    ends[at_end][0]
                    if at_end.any()
                    else locate(new, *old.position(np.array([before])), old.crs)[0][0]
                )
                return typed_chainage(after) if abs(after - before) > 0.02 else text
        return text

    document = converted(document, Chainage, move)
    pipes = as_list(document.get("pipes"))
    if backwards and pipes and all(isinstance(pipe, dict) for pipe in pipes):
        starts = [typed_chainage(new.chainage[0]), *(pipe.get("from") for pipe in pipes[:0:-1])]
        document["pipes"] = [{**pipe, "from": start} for pipe, start in zip(pipes[::-1], starts)]
    return document


def _is_reversed(old: Plan, new: Plan) -> bool:
    before = np.column_stack(transform(old.x[[0, -1]], old.y[[0, -1]], old.crs, new.crs))
    after = np.column_stack([new.x[[0, -1]], new.y[[0, -1]]])
    return bool(np.hypot(*(before - after[::-1]).T).sum() < np.hypot(*(before - after).T).sum())
