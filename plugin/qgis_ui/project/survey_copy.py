"""Copies a survey from its file into the design, where it can be edited. The file is only read."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path

import numpy as np

from ...basics.display import chainage_label, displayed, typed_chainage
from ...basics.equations import equated
from ...basics.errors import InputError, known
from ...basics.keys import Document, Group
from ...files.landxml import is_landxml
from ...model.profile import Profile
from ...model.sources import Route, Survey
from ...readers.alignments import alignment_levels, own_route_of
from ...readers.design_file import equations_of
from ...readers.surveys.survey_reader import survey_reader
from ...readers.tables.cells import text_of
from .computing import profile_of

_MOST_ROWS = 20_000


def _from_table(survey: Survey) -> list[list[str]]:
    reader = survey_reader(survey, Path())
    cells = reader.choose_sheet(reader.layouts()).grid.whole()
    return [[" ".join(text_of(cell).split()) for cell in row] for row in cells]


def _from_landxml(document: Document, survey: Survey, path: Path) -> tuple[Document, list[list[str]]]:
    """The alignment's line and station equations came with its levels, so the design must now name them."""
    route = Group(Route).read(document["route"]) if document.get("route") else None
    read, alignment = alignment_levels(path, survey, own_route_of(route, path, Path()))
    equations = equations_of(document)
    with equated(()):
        keys = {"equations": [list(map(typed_chainage, pair)) for pair in equations]}
    with equated(equations), displayed(units="metric"):
        rows = [
            [chainage_label(at, decimals=3), *(f"{level:.4f}" for level in levels)]
            for at, *levels in zip(read.chainage, *read.levels.values())
        ]
    document = {**document, "profile": {**document["profile"], **keys, "columns": None, "column_units": None}}
    if route is None and len(alignment.vertices):
        document["route"] = {"file": survey.file, "layer": alignment.name, "crs": survey.crs}
    return document, [["chainage", *(f"{name} (m)" for name in read.levels)], *rows]


def _agree(one: Profile, other: Profile) -> bool:
    if (one.plan is None) != (other.plan is None) or abs(one.chainage[-1] - other.chainage[-1]) > 0.01:
        return False
    # Chainages are copied to the millimetre, and a kerb has two levels within a few.
    apart = np.flatnonzero(np.diff(one.chainage) > 0.02)
    at = (one.chainage[apart] + one.chainage[apart + 1]) / 2
    return all(
        mine is theirs
        if mine is None or theirs is None
        else np.allclose(np.interp(at, one.chainage, mine), np.interp(at, other.chainage, theirs), 0, 0.005)
        for mine, theirs in ((one.ground, other.ground), (one.pipe, other.pipe))
    )


def with_survey_copied(document: Document) -> Document:
    """Return the design with its survey's rows as pasted text, if that gives the same levels."""
    survey = Group(Survey).read(document["profile"])
    path, before = Path(known(survey.file)), None
    # A table that cannot be read is copied all the same, to be mended.
    with suppress(InputError), equated(equations_of(document)):
        before = profile_of(document)
    copy, rows = (
        _from_landxml(document, survey, path) if is_landxml(path) else (document, _from_table(survey))
    )
    if len(rows) > _MOST_ROWS:
        raise InputError("The survey has more than {most} rows. Edit it in its own file.", most=_MOST_ROWS)
    keys = {
        name: value
        for name, value in copy["profile"].items()
        if value and name not in ("file", "sheet", "encoding")
    }
    copy = {**copy, "profile": {**keys, "pasted": "\n".join(map("\t".join, rows))}}
    with suppress(InputError), equated(equations_of(copy)):
        if before is None or _agree(before, known(profile_of(copy))):
            return copy
    raise InputError(
        "A copy of {file} would not be read in the same way. Edit the file itself.", file=path.name
    )
