"""Whole jobs, from files to files, that the command line, Processing and the dock all offer."""

from __future__ import annotations

import re
from pathlib import Path

from .api import working_on
from .engineering.calibration import calibrate
from .formats.known_tables import GAUGES, readings_from
from .formats.output_folder import write_outputs
from .formats.tables import parse_table, read_table
from .model.calibration import Calibration
from .model.errors import within
from .model.messages import tr
from .model.result import Result
from .model.units import parse_chainage, plain
from .outputs import calibration_outputs


def calibrate_from(
    result: Result, gauges: Path | str, reaches: str, law: str | None, vary: str | None, folder: Path | None
) -> tuple[Calibration, list[Path]]:
    """Calibrate from a file of readings, or from pasted text."""
    with working_on(result.design):
        divides = [parse_chainage(text) for text in re.split("[,;]", plain(reaches)) if text.strip()]
        table = (
            read_table(gauges, GAUGES)
            if isinstance(gauges, Path)
            else parse_table(gauges, GAUGES, tr("Pasted text"))
        )
        with within(table.name):
            calibration = calibrate(
                result, readings_from(table), reaches=divides, law=law or None, vary=vary or None
            )
        return calibration, write_outputs(
            folder, calibration_outputs(calibration, result.name)
        ) if folder else []
