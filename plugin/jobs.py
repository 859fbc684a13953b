"""Whole jobs, from files to files, that the command line, Processing and the dock all offer."""

from __future__ import annotations

import re
from pathlib import Path

from .api import working_on
from .engineering.calibration import calibrate
from .formats.known_tables import GAUGES, readings_from
from .formats.output_folder import write_outputs
from .formats.tables import read_table
from .model.calibration import Calibration
from .model.errors import within
from .model.result import Result
from .model.units import parse_chainage, plain
from .outputs import calibration_outputs


def calibrate_from(
    result: Result, gauges: Path, reaches: str, law: str | None, vary: str | None, folder: Path | None
) -> tuple[Calibration, list[Path]]:
    with working_on(result.design):
        divides = [parse_chainage(text) for text in re.split("[,;]", plain(reaches)) if text.strip()]
        with within(gauges.name):
            readings = readings_from(read_table(gauges, GAUGES))
            calibration = calibrate(result, readings, reaches=divides, law=law or None, vary=vary or None)
        paths = (
            write_outputs(folder, calibration_outputs(calibration, result.name), [gauges]) if folder else []
        )
    return calibration, paths
