"""Writes tables with a row for each station."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..model import progress
from ..model.arrays import Floats
from ..model.profile import Plan, Profile
from ..model.result import Result
from ..terrain.crs import unit_length

STATION_COLUMNS = (
    "case,chainage_m,x,y,ground_m,pipe_m,bore_m,flow_m3s,velocity_ms,head_m,pressure_m,fill_ratio,bridged"
)
PROFILE_COLUMNS = "chainage_m,x,y,ground_m,bridged"
_ROWS_AT_ONCE = 20_000
Values = Sequence[tuple[Any, int]]
"""Columns: each an array, or None for blanks, with its number of decimals."""


def csv_text(text: str) -> str:
    """Return text as a CSV cell that a spreadsheet will not take for a formula."""
    text = "'" + text if text.startswith(("=", "+", "-", "@", "\t", "\r")) else text
    return '"' + text.replace('"', '""') + '"' if set(text) & set(',;"\r\n') else text


def write_csv(path: Path, header: str, blocks: Any, names: Sequence[str] = ()) -> None:
    """Write blocks of columns, each with its name, if there are names, as the first cell of its rows."""
    # Excel needs the byte-order mark to read anything but ASCII; scripts are happier without it.
    with path.open("w", encoding="utf-8" if "".join(names).isascii() else "utf-8-sig", newline="") as file:
        file.write(header + "\n")
        for index, columns in enumerate(blocks):
            cells = [csv_text(names[index]).replace("%", "%%")] if names else []
            row = (
                ",".join(cells + ["" if values is None else f"%.{places}f" for values, places in columns])
                + "\n"
            )
            arrays = [values for values, _ in columns if values is not None]
            for start in range(0, len(arrays[0]), _ROWS_AT_ONCE):
                progress.advance()
                block = np.column_stack([values[start : start + _ROWS_AT_ONCE] for values in arrays])
                file.write(row * len(block) % tuple(block.ravel().tolist()))


def has_header(path: Path, header: str) -> bool:
    with path.open(encoding="utf-8-sig", errors="replace") as file:
        return file.readline(1000).strip() == header


def bridged(profile: Profile, chainage: Floats) -> Floats:
    """Say which chainages lie within a bridged gap of the DEM."""
    return np.searchsorted(np.ravel(profile.bridged), chainage) % 2 == 1


def _position(plan: Plan | None, chainage: Floats) -> Values:
    if plan is None:
        return [(None, 0), (None, 0)]
    return [(values, 8 if unit_length(plan.crs) > 1000 else 3) for values in plan.position(chainage)]


def write_stations(result: Result, path: Path) -> None:
    alignment = result.alignment

    def downstream(by_segment: Floats) -> Floats:
        return np.append(by_segment, by_segment[-1])

    shared = [
        (alignment.chainage, 3),
        *_position(result.profile.plan, alignment.chainage),
        (alignment.ground, 3),
        (alignment.pipe, 4),
        (downstream(result.main.bore), 5),
    ]
    blocks = (
        [
            *shared,
            (downstream(case.line.flow), 8),
            (downstream(case.line.velocity), 4),
            (case.line.head, 4),
            (case.pressure, 4),
            (np.ones(len(case.pressure)) if case.line.fill is None else downstream(case.line.fill), 3),
            (bridged(result.profile, alignment.chainage), 0),
        ]
        for case in result.cases
    )
    write_csv(path, STATION_COLUMNS, blocks, [case.name for case in result.cases])


def write_profile(profile: Profile, path: Path) -> None:
    chainage = profile.chainage
    columns = [
        (chainage, 3),
        *_position(profile.plan, chainage),
        (profile.ground, 3),
        (bridged(profile, chainage), 0),
    ]
    write_csv(path, PROFILE_COLUMNS, [columns])
