"""Whole jobs, from files to files, that the command line, Processing and the dock all offer."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

from .basics import progress
from .basics.display import displayed
from .basics.equations import equated
from .basics.errors import InputError, known, under, within
from .basics.keys import Document
from .basics.units import parse_chainage, split_list
from .engineering.design_main import OnDraft, design_main
from .engineering.surge_memory import SurgeMemory
from .model.calibration import Calibration
from .model.design import Design, Origin
from .model.profile import Profile
from .model.result import Result
from .model.studies import Routing
from .model.table_keys import TableKeys
from .readers.design_file import read_design
from .readers.ground.opening import open_terrain
from .readers.inputs import check_placed, load_catalogue, load_plan, load_profile
from .readers.land import read_land
from .readers.offtake_layer import layer_places, with_layer_offtakes
from .readers.tables.known_tables import GAUGES, readings_from
from .readers.tables.table_reader import read_table
from .studies.calibration.estimation import calibrate
from .studies.optimiser.search import Optimum, optimise
from .studies.proposal.blanks import readable
from .studies.proposal.options import Proposal
from .studies.proposal.propose import propose
from .studies.proposal.sketches import Ends, Engine
from .studies.protection.protect import Protected, protect
from .studies.routing.candidates import Brief, waypoints
from .studies.routing.ranking import Ranking, RouteStudy
from .studies.routing.rates import design_rates
from .studies.routing.spurs import Places
from .terrain import datums
from .terrain.crs import flat_crs
from .terrain.grid import Grid, cell_size, to_cells
from .terrain.route import measure_route
from .writers import outputs
from .writers.folder.deliveries import Delivery, deliver
from .writers.folder.output_folder import Output
from .writers.outputs import Formats, Order
from .writers.record import author_of, design_basis, input_files, result_basis
from .writers.reports.optimum_report import optimum_keys
from .writers.reports.proposal_report import proposal_keys
from .writers.reports.protection_report import protection_keys
from .writers.reports.route_report import route_keys, route_notes


@contextmanager
def working_on(design: Design) -> Iterator[None]:
    """Show text and convert coordinates as the design asks, and trace bad input back to the line of its file."""
    try:
        equations = design.origin.equations
        with displayed(design.language, design.units), datums.using(design.datum), equated(equations):
            yield
    except InputError as error:
        if error.key and not error.place:
            error.place = design.origin.place(error.key)
        raise


def run(design: Design, *, surge: bool = True) -> Result:
    """Design the main, with its surge events unless told not to.

    A design that fails a check is still a result; only bad input raises InputError.
    """
    share = 0.1 if surge and design.surge else 0.6
    with working_on(design), progress.stage(0, share):
        profile = load_profile(design)
    with progress.stage(share, 1):
        return run_on(design, profile, surge=surge)


def run_on(
    design: Design,
    profile: Profile,
    *,
    surge: bool = False,
    memory: SurgeMemory | None = None,
    drafted: OnDraft | None = None,
) -> Result:
    """Design the main on a profile that has already been read."""
    with working_on(design):
        return design_main(
            *with_layer_offtakes(design, profile),
            load_catalogue(design),
            with_surge=surge,
            memory=memory,
            drafted=drafted,
        )


def write(result: Result, order: Order) -> Delivery:
    with working_on(result.design):
        return deliver(
            order.folder,
            outputs.result_outputs(result, order),
            result_basis(result),
            author_of(result),
            inputs=input_files(result.design),
            tables=outputs.table_outputs(result),
        )


def calibrate_from(
    result: Result,
    gauges: Path | str,
    reaches: str,
    law: str | None,
    vary: str | None,
    folder: Path | None,
    *,
    keys: TableKeys | None = None,
    prefix: str = "",
) -> tuple[Calibration, Delivery]:
    """Calibrate from a file of readings, or pasted text. A question puts `prefix` before the names of `keys`."""
    with working_on(result.design):
        divides = [parse_chainage(text) for text in split_list(reaches)]
        table = read_table(gauges, GAUGES, keys, prefix)
        with within(table.name):
            calibration = calibrate(
                result, readings_from(table), reaches=divides, law=law or None, vary=vary or None
            )
        notes = (*table.doubts_in_words(), *table.notes, *calibration.assumptions)
        calibration = replace(calibration, assumptions=notes)
        return calibration, write_calibration(calibration, result, folder) if folder else Delivery()


def write_calibration(calibration: Calibration, result: Result, folder: Path) -> Delivery:
    files = outputs.calibration_outputs(calibration, result.name)
    return deliver(folder, files, design_basis(result), author_of(result), inputs=input_files(result.design))


def optimise_design(design: Design) -> Optimum:
    with progress.stage(0, 0.1):
        before = run(design, surge=False)
    with working_on(design), progress.stage(0.1, 1):
        return optimise(before)


def with_surge(result: Result) -> Result:
    """Searches and live edits are for steady flow, but what is written must hold the design's surge events."""
    return run(read_design(result.design.origin)) if result.surge_pending else result


def _write_found(
    found: Result, order: Order | None, files: Callable[[Formats], list[Output]], keys: Callable[[], Document]
) -> tuple[Result, Delivery]:
    """Write the design that a study found, with all its usual outputs, the study's files and its summary's keys."""
    result = with_surge(found)
    if order is None:
        return result, Delivery()
    with working_on(result.design):
        order = order._replace(design_file=True, more=files(order.formats), summary_keys=keys())
    return result, write(result, order)


def write_optimum(optimum: Optimum, order: Order | None) -> tuple[Result, Delivery]:
    files = partial(outputs.optimum_outputs, optimum)
    return _write_found(optimum.after, order, files, lambda: {"optimisation": optimum_keys(optimum)})


def protect_design(design: Design) -> Protected:
    with progress.stage(0, 0.05):
        steady = run(design, surge=False)
    with working_on(design), progress.stage(0.05, 1):
        return protect(steady)


def write_protected(protected: Protected, order: Order | None) -> tuple[Result, Delivery]:
    files = partial(outputs.protection_outputs, protected)
    return _write_found(protected.after, order, files, lambda: {"protection": protection_keys(protected)})


def find_routes(design: Design) -> RouteStudy:
    with route_ranking(design) as ranking:
        return ranking.study()


@contextmanager
def _search_terrain(design: Design) -> Iterator[Grid]:
    if design.terrain is None:
        raise InputError("Finding a route needs a DEM. Give one under terrain.").at("terrain")
    if design.profile:
        raise InputError(
            "A survey's levels belong to its own route, so routes are compared on the DEM alone. "
            "Remove profile; in the panel, choose DEM only."
        ).at("profile")
    with ExitStack() as files:
        with under("terrain"):
            grid = files.enter_context(open_terrain(design.terrain, design.origin.folder))
        yield grid


@contextmanager
def route_ranking(design: Design) -> Iterator[Ranking]:
    """Hold the DEM and the layers open for a route search."""
    origin, rules = design.origin, design.routing or Routing()
    with working_on(design), ExitStack() as files:
        grid = files.enter_context(_search_terrain(design))
        own = load_plan(design.route, origin.folder) if design.route else None
        check_placed(own, grid.crs)
        catalogue = load_catalogue(design)
        with under("routing"):
            points = waypoints(rules, own, grid)
            column, row = to_cells(grid, points[:1, 0], points[:1, 1])
            flat = flat_crs(measure_route(points, grid.crs))
            land = read_land(
                rules, origin.folder, flat, cell_size(grid, column, row), design.prices.crossing, files
            )
        rates = design_rates(design, catalogue, grid.levels(*to_cells(grid, *points.T)))
        layer = layer_places(design.offtake_layer, origin.folder, grid.crs)
        yield Ranking(
            design,
            own,
            Brief(grid, land, rules, rates, points),
            Places(design, catalogue, own, grid, *layer),
            lambda document: run(read_design(replace(origin, document=document)), surge=False),
        )


def write_routes(study: RouteStudy, order: Order | None) -> tuple[Result, Delivery]:
    best, files = study.alternatives[0].result, partial(outputs.route_outputs, study)
    return _write_found(
        best, order, files, lambda: {"routes": route_keys(study), "route_assumptions": route_notes(study)}
    )


def propose_design(request: Origin) -> Proposal:
    """The request is a design as typed, which may lack its pipes."""

    def read(document: Document) -> Design:
        return read_design(replace(request, document=document))

    with working_on(read(readable(request.document))), ExitStack() as files:
        engine = Engine(
            read,
            lambda document: run(read(document), surge=False),
            lambda document: files.enter_context(route_ranking(read(document))),
            _ends,
            load_catalogue,
            _places,
        )
        return propose(request.document, engine)


def _places(design: Design) -> Places | None:
    if not (design.offtake_layer and design.terrain):
        return None
    with under("terrain"), open_terrain(design.terrain, design.origin.folder) as grid:
        layer = layer_places(design.offtake_layer, design.origin.folder, grid.crs)
        return Places(design, load_catalogue(design), None, grid, *layer)


def _ends(design: Design) -> Ends:
    if design.route or not design.routing:
        profile = load_profile(design)
        levels = known(profile.pipe if profile.ground is None else profile.ground)
        return Ends(float(levels[0]), float(levels[-1]), float(profile.chainage[-1] - profile.chainage[0]))
    with _search_terrain(design) as grid, under("routing"):
        points = waypoints(design.routing, None, grid)
        levels = grid.levels(*to_cells(grid, *points.T))
        return Ends(float(levels[0]), float(levels[-1]), float(measure_route(points, grid.crs).chainage[-1]))


def write_proposal(proposal: Proposal, order: Order | None) -> tuple[Result, Delivery]:
    best, files = proposal.options[0].result, partial(outputs.proposal_outputs, proposal)
    return _write_found(best, order, files, lambda: {"proposal": proposal_keys(proposal)})
