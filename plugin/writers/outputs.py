"""Which files a result is written to, and by what."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Callable, NamedTuple, Optional

from ..basics.display import displayed
from ..basics.errors import InputError
from ..basics.messages import later, tr
from ..files.raster_files import write_raster
from ..files.vector_files import Layer, default_library
from ..model.calibration import Calibration
from ..model.design import Origin
from ..model.profile import Plan, Profile
from ..model.result import CaseResult, Result
from ..studies.optimiser.search import Optimum
from ..studies.proposal.options import Proposal
from ..studies.protection.protect import Protected
from ..studies.routing.ranking import RouteStudy
from ..studies.uncertainty.trials import uncertainty_of
from ..terrain.crs import is_on_earth, plan_crs
from .design_file import is_unedited, write_design
from .epanet import write_epanet
from .folder.deliveries import TABLES
from .folder.output_folder import Output
from .landxml import write_landxml
from .map.centreline import write_kml
from .map.geopackage import write_geopackage
from .map.layers import chainage_layer, ground_layer, result_layers
from .map.styles import Styles, chainage_styles, ground_styles, result_styles
from .office import is_untouched
from .record import record_table
from .reports.calibration_report import calibration_summary
from .reports.proposal_report import option_file
from .reports.route_report import route_layer
from .reports.stations import has_header, write_ground_csv, write_stations_csv
from .reports.summary import json_ready, summarise, write_json
from .reports.surge_report import write_surge_csv
from .reports.uncertainty_report import has_no_elevations, has_no_levels, write_survey_csv, write_survey_gpx
from .stamps import stamped_signature
from .workbook.book import write_workbook

if TYPE_CHECKING:
    from .sheets.windows import Backdrop

FORMATS = {
    "gpkg": later("Map layers"),
    "pdf": later("Profile sheets"),
    "dxf": later("Profile sheets and 3D centreline for CAD"),
    "xlsx": later("Calculation book"),
    "svg": later("Each sheet as a drawing"),
    "sheet-png": later("Each sheet as a picture"),
    "kml": later("3D centreline for globes"),
    "png": later("Overview picture"),
    "inp": later("EPANET model"),
    "csv": later("Table of stations"),
    "json": later("Summary for programs"),
    "gpx": later("Points to survey, if the DEM's error is given"),
    "docx": later("Design report"),
    "landxml": later("Alignment and profiles for CAD"),
}
Formats = Optional[Iterable[str]]
"""Names from FORMATS; None is the usual ones."""
_BY_ENDING = {"xml": "landxml"}
_DRAWN = {"png", "pdf", "dxf", "svg", "sheet-png"}
# Pictures of the sheets take longer than everything else together, and are seldom wanted.
DEFAULT_FORMATS = [name for name in FORMATS if name != "sheet-png"]


class Order(NamedTuple):
    """What a job is to write, and where."""

    folder: Path
    formats: Formats = None
    epanet_case: str | None = None
    """None is the first."""
    backdrop: Backdrop | None = None
    """What lies behind the sheets' plans, in place of the hillshade."""
    design_file: bool = False
    more: Sequence[Output] = ()
    """A study's own files."""
    summary_keys: Mapping[str, object] | None = None
    """What a study adds to summary.json."""


def file_name(name: str) -> str:
    """Return a design's name as one that every system takes for a file.

    >>> file_name('输水 干线; "A" <b>/c'), file_name("con"), file_name("..")
    ('输水 干线_ _A_ _b_c', '_con', 'design')
    """
    safe = re.sub(r"[^\w \-()]+", "_", name)[:60].strip(" _") or "design"
    return f"_{safe}" if re.fullmatch(r"(?i)con|prn|aux|nul|(com|lpt)\d", safe) else safe


def _file(name: str, write: Callable[[Path], object]) -> Output:
    return Output(name, lambda path, _: write(path))


def _table(name: str, write: Callable[[Path], None]) -> Output:
    return _file(name, write)._replace(is_ours=lambda path: has_header(path, TABLES[path.name]))


def _map(name: str, plan: Plan, content: Callable[[], tuple[list[Layer], dict[str, Styles]]]) -> Output:
    return Output(name, lambda path, earlier: write_geopackage(path, *content(), plan.crs, earlier=earlier))


def check_formats(formats: Formats) -> set[str]:
    # These name what `optimise` and `route` always write.
    always = {"yaml", "geojson", "tif"}
    wanted = {name.strip().lstrip(".").lower() for name in (DEFAULT_FORMATS if formats is None else formats)}
    wanted = {_BY_ENDING.get(name, name) for name in wanted}
    if unknown := sorted(wanted - set(FORMATS) - always):
        raise InputError(
            '"{name}" is not an output format. Choose from: {known}.', name=unknown[0], known=list(FORMATS)
        )
    return wanted


def _format_of(output: Output) -> str:
    ending = output.name.rpartition(".")[2]
    return _BY_ENDING.get(ending, ending)


def table_outputs(result: Result) -> list[Output]:
    stations = _table("stations.csv", partial(write_stations_csv, result))._replace(series="surge.csv")
    tables = [stations, _table("surge.csv", partial(write_surge_csv, result))] if result.surge else [stations]
    if doubt := uncertainty_of(result):
        write = partial(write_survey_csv, doubt, result)
        tables.append(_file("to-survey.csv", write)._replace(is_ours=has_no_levels))
    return tables


def _write_summary(result: Result, extra: Mapping[str, object], path: Path) -> None:
    write_json({**summarise(result), **json_ready(dict(extra)), "stamp": stamped_signature()}, path)


def _write_report(result: Result, path: Path) -> None:
    # Imported only now, for its figures: see _drawings.
    from .document.design_report import write_report

    write_report(result, path)


def _case(result: Result, name: str | None) -> CaseResult:
    names = [case.name for case in result.cases]
    if name not in (None, *names):
        raise InputError('There is no case "{name}". The cases are: {known}.', name=name, known=names)
    return result.case(name or names[0])


def result_outputs(result: Result, order: Order) -> list[Output]:
    wanted, plan = check_formats(order.formats), result.profile.plan
    offered = [
        _file("summary.json", partial(_write_summary, result, order.summary_keys or {})),
        *table_outputs(result),
        _file("model.inp", partial(write_epanet, result, _case(result, order.epanet_case))),
        _file("calculations.xlsx", partial(write_workbook, result)),
        _file("report.docx", partial(_write_report, result))._replace(is_ours=is_untouched),
        _file("alignment.xml", partial(write_landxml, result)),
    ]
    if plan:
        offered.append(
            _map(
                "design.gpkg",
                plan,
                lambda: ([*result_layers(result), record_table(result)], result_styles(result)),
            )
        )
    if plan and is_on_earth(plan.crs):
        offered.append(_file("centreline.kml", partial(write_kml, result, plan)))
        if doubt := uncertainty_of(result):
            write = partial(write_survey_gpx, doubt, result)
            offered.append(_file("to-survey.gpx", write)._replace(is_ours=has_no_elevations))
    chosen = [output for output in offered if _format_of(output) in wanted]
    if wanted & _DRAWN:
        chosen += _drawings(result, wanted, order.backdrop)
    if order.design_file and all(output.name != "design.yaml" for output in order.more):
        chosen.append(design_output(result.design.origin))
    return [*chosen, *order.more]


def _drawings(result: Result, wanted: set[str], backdrop: Backdrop | None) -> Iterator[Output]:
    # Imported only now, since matplotlib takes longer to load than most designs do to compute.
    from .charts import overview, surge_chart
    from .sheets import dxf, painting, pdf, svg
    from .sheets.sheet_set import SheetSet

    if "png" in wanted:
        yield _file("overview.png", partial(overview.write_overview, result))._replace(series="surge.png")
    if "png" in wanted and result.surge:
        yield _file("surge.png", partial(surge_chart.write_surge_chart, result))
    if not wanted & _DRAWN - {"png"}:
        return
    with displayed(result.design.language, result.design.units):
        sheets = SheetSet(result, backdrop)
    if "pdf" in wanted:
        yield _file("profile.pdf", partial(pdf.write_pdf, sheets))._replace(effort=len(sheets))
    if "dxf" in wanted:
        yield _file("profile.dxf", partial(dxf.write_sheets_dxf, sheets))._replace(effort=len(sheets))
        if plan := result.profile.plan:
            yield _file("centreline.dxf", partial(dxf.write_centreline_dxf, result, plan))

    def write_page(write: Callable, index: int, path: Path) -> None:
        write(sheets.page(index), path)

    for name, ending, write in (("svg", "svg", svg.write_svg), ("sheet-png", "png", painting.write_png)):
        for index in range(len(sheets) if name in wanted else 0):
            page = _file(f"sheets/profile-{index + 1:03}.{ending}", partial(write_page, write, index))
            yield page._replace(series=f"sheets/profile-*.{ending}", effort=1)


def design_output(origin: Origin, name: str = "design.yaml") -> Output:
    return Output(name, partial(write_design, origin), is_unedited)


def ground_outputs(profile: Profile, plan: Plan, name: str) -> list[Output]:
    from .charts.overview import write_ground_chart

    styles = {"ground": ground_styles(), "chainage": chainage_styles()}
    return [
        _map("ground.gpkg", plan, lambda: ([ground_layer(profile, plan), chainage_layer(plan)], styles)),
        _table("ground.csv", lambda path: write_ground_csv(profile, path)),
        _file("ground.png", lambda path: write_ground_chart(profile, name, path)),
    ]


def chainage_output(plan: Plan, interval: float | None, name: str) -> Output:
    return _map(name, plan, lambda: ([chainage_layer(plan, interval)], {"chainage": chainage_styles()}))


def calibration_outputs(calibration: Calibration, name: str) -> list[Output]:
    from .charts.calibration_chart import write_calibration_chart

    return [
        _file("calibration.json", lambda path: write_json(calibration_summary(calibration), path)),
        _file("calibration.png", lambda path: write_calibration_chart(calibration, name, path)),
    ]


def optimum_outputs(optimum: Optimum, formats: Formats) -> list[Output]:
    files = [design_output(optimum.simplest.design.origin, "simplest.yaml")] if optimum.simplest else []
    if "png" not in check_formats(formats):
        return files
    from .charts.optimum_chart import write_optimum_chart

    return [*files, _file("optimum.png", partial(write_optimum_chart, optimum))]


def protection_outputs(protected: Protected, formats: Formats) -> list[Output]:
    if "png" not in check_formats(formats):
        return []
    from .charts.protection_chart import write_protection_chart

    return [_file("protection.png", partial(write_protection_chart, protected))]


def proposal_outputs(proposal: Proposal, formats: Formats) -> list[Output]:
    files = [
        design_output(option.result.design.origin, option_file(rank))._replace(series="option-*.yaml")
        for rank, option in enumerate(proposal.options, 1)
    ]
    if "png" not in check_formats(formats):
        return files
    from .charts.route_chart import write_proposal_chart

    return [*files, _file("options.png", partial(write_proposal_chart, proposal))]


def route_outputs(study: RouteStudy, formats: Formats) -> list[Output]:
    (a, b, c), (d, e, f) = study.corridor_matrix[:2].tolist()
    wkt = plan_crs(study.crs).wkt
    files = [
        _file(
            "routes.geojson", lambda path: default_library().write(path, *route_layer(study, in_degrees=True))
        ),
        _file(
            "corridor.tif",
            lambda path: write_raster(path, study.corridor, (c, a, b, f, d, e), wkt, stamped_signature()),
        ),
    ]
    if "png" in check_formats(formats):
        from .charts.route_chart import write_route_chart

        files.append(_file("routes.png", partial(write_route_chart, study)))
    return files


def written_text(paths: Sequence[Path]) -> str:
    """Say where files went, with each folder of sheets named once."""
    folder = common_folder(paths)
    names = [path.name if path.parent == folder else f"{path.parent.name}/" for path in paths]
    return tr("Written to {folder}: {files}", folder=str(folder), files=list(dict.fromkeys(names)))


def common_folder(paths: Sequence[Path]) -> Path:
    return min((path.parent for path in paths), key=lambda folder: len(folder.parts))
