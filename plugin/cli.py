"""The `gradeline` command. It exits with 0 if the design passes, 3 if it fails a check, 2 on bad input."""

from __future__ import annotations

import argparse
import io
import os
import sys
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from .basics import display
from .basics.errors import InputError
from .basics.keys import Group, keys_of
from .basics.libraries import check_libraries
from .basics.messages import tr
from .basics.resources import version
from .model.options import LAW_NAMES
from .model.table_keys import TableKeys

if TYPE_CHECKING:
    from .model.result import Result
    from .writers.folder.deliveries import Delivery
    from .writers.outputs import Order

PASSES, BAD_INPUT, FAILS, INTERRUPTED = 0, 2, 3, 130


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A console's code page may lack a character of a name; that is no reason to stop.
            stream.reconfigure(errors="replace")
    options = _parser().parse_args(arguments)
    with display.displayed(options.language, options.units):
        try:
            check_libraries()
            return options.command(options)
        except InputError as error:
            print(f"gradeline: {error}", file=sys.stderr)
            return BAD_INPUT
        except KeyboardInterrupt:
            return INTERRUPTED
        except BrokenPipeError:
            # Whatever was reading the report, such as `head`, has had enough. Python flushes again as it ends.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return INTERRUPTED


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="gradeline",
        description="Design water transmission mains.",
        epilog="Exit status: 0 the design passes, 3 it fails a check, 2 bad input.",
    )
    parser.add_argument("--version", action="version", version=f"Gradeline {version()}")
    shared = argparse.ArgumentParser(add_help=False)
    shared.add_argument(
        "--language", choices=["en", "zh"], help="of messages and outputs, unless the design says"
    )
    shared.add_argument(
        "--units", choices=["metric", "us"], help="of messages and drawings, unless the design says"
    )
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, function: object, summary: str) -> argparse.ArgumentParser:
        added = commands.add_parser(name, parents=[shared], help=summary, description=summary)
        added.set_defaults(command=function)
        return added

    for name, function, summary in (
        ("propose", _propose, "propose a route, sizes, structures and protection"),
        ("design", _design, "compute a design and write its outputs"),
        ("optimise", _optimise, "find the least-cost sizes, classes and structures"),
        ("protect", _protect, "find the cheapest surge protection that passes"),
        ("route", _route, "find the cheapest routes between two points"),
    ):
        added = command(name, function, summary)
        added.add_argument("design", type=Path, metavar="DESIGN.yaml")
        added.add_argument(
            "--out", type=Path, metavar="DIR", help="folder for the outputs; without it, only the report"
        )
        added.add_argument(
            "--formats", help="outputs by extension, such as json,csv; the default is all but sheet-png"
        )
        if name == "design":
            added.add_argument(
                "--epanet-case", metavar="NAME", help="the case in model.inp; the default is the first"
            )

    calibrate = command("calibrate", _calibrate, "fit roughness to gauge readings")
    calibrate.add_argument("design", type=Path, metavar="DESIGN.yaml")
    calibrate.add_argument("gauges", type=Path, metavar="GAUGES.csv")
    calibrate.add_argument(
        "--out", type=Path, metavar="DIR", help="folder for calibration.json and calibration.png"
    )
    calibrate.add_argument(
        "--reaches", default="", help="chainages that divide reaches, such as 5+000,12+300"
    )
    calibrate.add_argument("--law", choices=list(LAW_NAMES), help="fit this law, not the design's")
    calibrate.add_argument("--vary", choices=["power", "log"], help="let the coefficient follow velocity")
    calibrate.add_argument("--sheet", help="the worksheet that holds the readings")
    calibrate.add_argument("--encoding", help="of a text file, such as GBK")
    calibrate.add_argument("--columns", help='by heading or letter, such as "chainage = A; pressure = Gauge"')
    calibrate.add_argument("--column-units", help='such as "pressure = bar; flow = L/s"')

    part_full = command(
        "part-full", _part_full, "uniform flow in a part-full pipe: give three values, get the fourth"
    )
    for name, example in (("flow", "250 L/s"), ("bore", "600 mm"), ("slope", "0.0024"), ("fill", "0.75")):
        part_full.add_argument(f"--{name}", help=f'such as "{example}"')
    part_full.add_argument("--n", required=True, help="Manning's n, such as 0.013")
    return parser


def _written(paths: Delivery) -> None:
    from .writers.outputs import written_text

    if paths:
        print("\n" + written_text(paths))
    for message in paths.warnings:
        print(tr("Warning: {message}", message=message))


def _order(options: argparse.Namespace) -> Order | None:
    """Return what to write, if anything. A wrong format is refused before any work is done."""
    from .writers.outputs import Order, check_formats

    formats = check_formats(options.formats.split(",") if options.formats else None)
    return Order(options.out, formats, getattr(options, "epanet_case", None)) if options.out else None


def _design(options: argparse.Namespace) -> int:
    from . import api, jobs
    from .writers.reports.report import report_text

    order = _order(options)
    result = api.run(api.load_design(options.design))
    paths = jobs.write(result, order) if order else None
    with jobs.working_on(result.design):
        print(report_text(result))
        if paths is not None:
            _written(paths)
        if order and "gpkg" in (order.formats or ()) and result.profile.plan is None:
            print(tr("The design has no route, so there are no map layers."))
    return PASSES if result.ok else FAILS


def _optimise(options: argparse.Namespace) -> int:
    from . import api, jobs
    from .writers.reports.optimum_report import optimum_text

    order = _order(options)
    optimum = jobs.optimise_design(api.load_design(options.design))
    return _report_study(partial(optimum_text, optimum), *jobs.write_optimum(optimum, order))


def _protect(options: argparse.Namespace) -> int:
    from . import api, jobs
    from .writers.reports.protection_report import protection_text

    order = _order(options)
    protected = jobs.protect_design(api.load_design(options.design))
    return _report_study(partial(protection_text, protected), *jobs.write_protected(protected, order))


def _route(options: argparse.Namespace) -> int:
    from . import api, jobs
    from .writers.reports.route_report import routes_text

    order = _order(options)
    study = jobs.find_routes(api.load_design(options.design))
    return _report_study(partial(routes_text, study), *jobs.write_routes(study, order))


def _propose(options: argparse.Namespace) -> int:
    from . import jobs
    from .readers.design_file import load_origin
    from .writers.reports.proposal_report import proposal_text

    order = _order(options)
    proposal = jobs.propose_design(load_origin(options.design))
    return _report_study(partial(proposal_text, proposal), *jobs.write_proposal(proposal, order))


def _report_study(text: Callable[[], str], result: Result, paths: Delivery) -> int:
    """A search is for steady flow, so the last word goes to the design's surge events, if it has any."""
    from .jobs import working_on
    from .writers.reports.report import verdict
    from .writers.reports.surge_report import surge_lines

    with working_on(result.design):
        print(text())
        if result.surge:
            print("", *surge_lines(result), verdict(result), sep="\n")
        _written(paths)
    return PASSES if result.ok else FAILS


def _calibrate(options: argparse.Namespace) -> int:
    from . import api, jobs
    from .writers.reports.calibration_report import calibration_text

    result = api.run(api.load_design(options.design))
    keys = Group(TableKeys).read({name: getattr(options, name) for name in keys_of(TableKeys)})
    calibration, paths = jobs.calibrate_from(
        result,
        options.gauges,
        options.reaches,
        options.law,
        options.vary,
        options.out,
        keys=keys,
        prefix="--",
    )
    with jobs.working_on(result.design):
        print(calibration_text(calibration))
        _written(paths)
    return PASSES if all(estimate.friction for estimate in calibration.estimates) else FAILS


def _part_full(options: argparse.Namespace) -> int:
    from .writers.reports.calculator import calculate, calculator_text

    print(
        calculator_text(
            calculate({name: getattr(options, name) for name in ("flow", "bore", "slope", "fill", "n")})
        )
    )
    return PASSES
