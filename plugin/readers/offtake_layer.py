"""Reads offtakes from a layer of points."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from ..basics.arrays import Floats
from ..basics.display import typed_chainage
from ..basics.errors import InputError, under, within
from ..basics.keys import Document, Group
from ..basics.messages import Message, distinct
from ..model.design import Design
from ..model.parts import Offtake
from ..model.profile import Profile
from ..model.sources import OfftakeLayer
from ..terrain.crs import transform
from ..terrain.route import locate
from .features import read_parts


def _point(layer: OfftakeLayer, keys: Document, index: int) -> Message:
    return Message("{file}, point {name}", file=Path(layer.file).name, name=keys.get("name", index + 1))


def _read(
    layer: OfftakeLayer, folder: Path, beside: str, notes: list[Message]
) -> tuple[Floats, str, list[Document]]:
    """Return the points, their CRS, and each as an offtake would be typed, at chainage 0."""
    points, rows, crs = read_parts(
        folder, "Point", layer.file, layer.layer, layer.where, layer.crs, beside=beside, notes=notes
    )
    entries = []
    for index, row in enumerate(rows):
        values = {name.lower(): str(value) for name, value in row.items() if value is not None}
        keys: Document = {
            name: values[name] for name in ("name", "min_pressure", "peak_factor") if name in values
        }
        with within(_point(layer, keys, index)):
            if layer.flow_field.lower() not in values:
                raise InputError(
                    'It has no value in the field "{field}". Fill it in, or name another field: {fields}.',
                    field=layer.flow_field,
                    fields=list(row),
                ).at("flow_field")
            entries.append(
                {"at": "0", "flow": f"{values[layer.flow_field.lower()]} {layer.flow_unit}", **keys}
            )
            Group(Offtake).read(entries[-1])
    return np.array(points), crs, entries


def layer_places(layer: OfftakeLayer | None, folder: Path, crs: str) -> tuple[Floats, list[Document]]:
    """Return where the offtakes of a layer are, and each as it would be typed, at chainage 0."""
    if layer is None:
        return np.empty((0, 2)), []
    with under("offtake_layer"):
        points, own, entries = _read(layer, folder, crs, [])
    return np.column_stack(transform(points[:, 0], points[:, 1], own, crs)), entries


def with_layer_offtakes(design: Design, profile: Profile) -> tuple[Design, Profile]:
    """Put the points of the offtake layer among the design's offtakes, and what was chosen among the assumptions."""
    layer = design.offtake_layer
    if layer is None or profile.plan is None:
        return design, profile
    notes: list[Message] = []
    offtakes = []
    with under("offtake_layer"):
        points, crs, entries = _read(layer, design.origin.folder, profile.plan.crs, notes)
        located = locate(profile.plan, points[:, 0], points[:, 1], crs)
        for index, (keys, at, offset) in enumerate(zip(entries, *located)):
            with within(_point(layer, keys, index)):
                if offset > layer.max_offset:
                    raise InputError(
                        "It lies {offset:length} from the route; the limit is {most:length}. "
                        "Move it, or raise max_offset.",
                        offset=offset,
                        most=layer.max_offset,
                    )
                offtakes.append(Group(Offtake).read({**keys, "at": typed_chainage(at)}))
    notes.append(
        Message(
            '{count} offtakes are from {file}, with their flows in {unit} from the field "{field}".',
            count=len(offtakes),
            file=Path(layer.file).name,
            unit=layer.flow_unit,
            field=layer.flow_field,
        )
    )
    return (
        replace(design, offtakes=(*design.offtakes, *offtakes)),
        replace(profile, assumptions=tuple(distinct([*profile.assumptions, *notes]))),
    )
