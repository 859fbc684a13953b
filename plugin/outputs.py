"""Which files a result is written to, and by what."""

from __future__ import annotations

import re
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Callable

from .formats.calibration_report import calibration_summary
from .formats.design_file import is_unedited, write_design
from .formats.epanet import write_epanet
from .formats.geopackage import write_geopackage
from .formats.layers import chainage_layer, ground_layer, result_layers
from .formats.output_folder import Output
from .formats.stations import PROFILE_COLUMNS, STATION_COLUMNS, has_header, write_profile, write_stations
from .formats.styles import Styles, chainage_styles, ground_styles, result_styles
from .formats.summary import summarise, write_json
from .formats.vector_files import Layer
from .model.calibration import Calibration
from .model.design import Design, Origin
from .model.errors import InputError
from .model.messages import later
from .model.profile import Plan, Profile
from .model.result import CaseResult, Result

FORMATS = {
    "gpkg": later("Map layers"),
    "png": later("Overview picture"),
    "inp": later("EPANET model"),
    "csv": later("Table of stations"),
    "json": later("Summary for programs"),
}


def file_name(name: str) -> str:
    """Return a design's name as one that every system takes for a file.

    >>> file_name('输水 干线; "A" <b>/c'), file_name("con"), file_name("..")
    ('输水 干线_ _A_ _b_c', '_con', 'design')
    """
    safe = re.sub(r"[^\w \-()]+", "_", name)[:60].strip(" _") or "design"
    return f"_{safe}" if re.fullmatch(r"(?i)con|prn|aux|nul|(com|lpt)\d", safe) else safe


def _file(name: str, write: Callable[[Path], object]) -> Output:
    return Output(name, lambda path, _: write(path))


def _table(name: str, header: str, write: Callable[[Path], None]) -> Output:
    return _file(name, write)._replace(is_ours=lambda path: has_header(path, header))


def _map(name: str, plan: Plan, content: Callable[[], tuple[list[Layer], dict[str, Styles]]]) -> Output:
    return Output(name, lambda path, earlier: write_geopackage(path, *content(), plan.crs, earlier=earlier))


def check_formats(formats: Iterable[str] | None) -> set[str]:
    wanted = {name.strip().lstrip(".").lower() for name in (FORMATS if formats is None else formats)}
    if unknown := sorted(wanted - set(FORMATS)):
        raise InputError(
            '"{name}" is not an output format. Choose from: {known}.', name=unknown[0], known=list(FORMATS)
        )
    return wanted


def result_outputs(result: Result, formats: Iterable[str] | None, epanet_case: CaseResult) -> list[Output]:
    def overview(path: Path) -> None:
        from .sheets.overview import write_overview

        write_overview(result, path)

    outputs = [
        _file("summary.json", lambda path: write_json(summarise(result), path)),
        _table("stations.csv", STATION_COLUMNS, lambda path: write_stations(result, path)),
        _file("overview.png", overview),
        _file("model.inp", lambda path: write_epanet(result, epanet_case, path)),
    ]
    if plan := result.profile.plan:
        outputs.append(_map("design.gpkg", plan, lambda: (result_layers(result), result_styles(result))))
    wanted = check_formats(formats)
    return [output for output in outputs if output.name.rpartition(".")[2] in wanted]


def design_output(origin: Origin) -> Output:
    return Output("design.yaml", partial(write_design, origin), is_unedited)


def profile_outputs(profile: Profile, plan: Plan, name: str) -> list[Output]:
    from .sheets.overview import write_ground

    styles = {"ground": ground_styles(), "chainage": chainage_styles()}
    return [
        _map("ground.gpkg", plan, lambda: ([ground_layer(profile, plan), chainage_layer(plan)], styles)),
        _table("ground.csv", PROFILE_COLUMNS, lambda path: write_profile(profile, path)),
        _file("ground.png", lambda path: write_ground(profile, name, path)),
    ]


def chainage_output(plan: Plan, interval: float | None, name: str) -> Output:
    return _map(name, plan, lambda: ([chainage_layer(plan, interval)], {"chainage": chainage_styles()}))


def calibration_outputs(calibration: Calibration, name: str) -> list[Output]:
    from .sheets.calibration_plot import write_calibration_plot

    return [
        _file("calibration.json", lambda path: write_json(calibration_summary(calibration), path)),
        _file("calibration.png", lambda path: write_calibration_plot(calibration, name, path)),
    ]


def input_files(design: Design) -> list[Path]:
    """Return the files that a design reads, which no output may replace."""
    parts = (design.route, design.profile, design.offtake_layer)
    names = [
        design.catalogue,
        *(part.file for part in parts if part),
        *(design.terrain.dem if design.terrain else ()),
    ]
    own = [design.origin.file] if design.origin.file else []
    return own + [design.origin.folder / name.replace("\\", "/") for name in names if name]
