"""Resolves a design against its profile and catalogue: chainages become stations, names become pipes."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..basics.arrays import Floats
from ..basics.errors import InputError, known, under
from ..basics.keys import Share
from ..basics.resources import data
from ..hydraulics.friction import bend_zeta, water_viscosity
from ..model import materials
from ..model.catalogue import Catalogue, PipeType, find_class
from ..model.construction import Laying
from ..model.design import Case, Design
from ..model.friction import Friction
from ..model.parts import Pipe, Structure
from ..model.profile import SAME_PLACE, Alignment, Profile
from ..model.water_main import Main, Node, Operation, Span, at_stations
from ..terrain.laying import lay_pipe
from .pressure_rules import water_temperature

MAX_CASE_STATIONS = 10_000_000
END_TOLERANCE = 1.0
"""A chainage this near an end, in metres, is that end: people type the rounded length."""


@dataclass(frozen=True)
class PipeChoice:
    """The classes, weakest first, that one of the design's pipes may have."""

    classes: tuple[PipeType, ...]
    friction: Friction
    fixed: bool


def on_main(profile: Profile, chainage: float) -> float:
    """Return a chainage that the user gave, once it is known to lie on the main."""
    start, end = float(profile.chainage[0]), float(profile.chainage[-1])
    if not start - END_TOLERANCE <= chainage <= end + END_TOLERANCE:
        raise InputError(
            "{at:chainage} is not on the main, which runs from {start:chainage} to {end:chainage}. Correct it.",
            at=chainage,
            start=start,
            end=end,
        )
    return (
        start
        if chainage < start + END_TOLERANCE / 2
        else end
        if chainage > end - END_TOLERANCE / 2
        else chainage
    )


def pipe_choice(pipe: Pipe, catalogue: Catalogue) -> PipeChoice:
    material = catalogue.material(pipe.material) if pipe.material else None
    with under("friction"):
        friction = pipe.friction.completed(material)
    by_bore = PipeType(material, None, None, None, pipe.bore or 0.0, pipe.bore or 0.0)
    if pipe.joint and (made := materials.joints(by_bore)) and pipe.joint not in made:
        raise InputError(
            "{material} has no such joint. Use one of: {known}.", material=material, known=made
        ).at("joint")
    if pipe.bore is not None or material is None:
        return PipeChoice((by_bore,), friction, True)
    classes = catalogue.classes(material, pipe.size or 0)
    if pipe.pressure_class:
        with under("class"):
            return PipeChoice((find_class(classes, pipe.pressure_class),), friction, True)
    with under("min_class"):
        lightest = find_class(classes, pipe.min_class) if pipe.min_class else None
    light = pipe.light_classes or lightest is not None
    offered = [
        each for each in classes if (each.automatic and (each.standard or light)) or each is lightest
    ] or classes
    return PipeChoice(tuple(offered[offered.index(lightest) if lightest else 0 :]), friction, False)


def lay_out(
    design: Design, profile: Profile, catalogue: Catalogue, bore: Floats | None = None
) -> tuple[Main, list[PipeChoice]]:
    """Return the main with every pipe in its lightest class, and the classes open to each.

    Over surveyed inverts, the centreline is set by each segment's `bore`, or else by that of the lightest class.
    """
    starts = _pipe_starts(design, profile)
    design = replace(design, laying=_laying_on_main(design.laying, profile))
    choices = []
    for index, pipe in enumerate(design.pipes):
        with under("pipes", index):
            choices.append(pipe_choice(pipe, catalogue))
    places = {
        name: [
            _placed(profile, entry.at, name, index, "at") for index, entry in enumerate(getattr(design, name))
        ]
        for name in ("offtakes", "structures")
    }
    outage_ends = [
        _placed(profile, end, "cases", index, "out_of_service")
        for index, case in enumerate(design.cases)
        if isinstance(case.out_of_service, tuple)
        for end in case.out_of_service
    ]
    alignment = lay_pipe(
        profile,
        design.laying,
        tuple(
            (start, max(pipe.outside for pipe in choice.classes)) for start, choice in zip(starts, choices)
        ),
        [
            *places["offtakes"],
            *places["structures"],
            *outage_ends,
            *(item.chainage for item in profile.crossings),
        ],
        [at for at, item in zip(places["structures"], design.structures) if item.type != "cross_connection"],
    )
    _check_size(design, alignment)
    edges = [*map(alignment.station, starts), len(alignment.length)]
    if profile.inverts:
        lightest = np.repeat([choice.classes[0].bore for choice in choices], np.diff(edges))
        alignment = replace(
            alignment, pipe=alignment.pipe + at_stations(lightest if bore is None else bore) / 2
        )
    spans = tuple(
        Span(
            edges[index],
            edges[index + 1],
            choice.classes[0],
            design.pipes[index].count,
            choice.friction,
            index,
        )
        for index, choice in enumerate(choices)
    )
    nodes = _nodes(design, alignment, places["structures"])
    offtakes = sorted(
        zip(map(alignment.station, places["offtakes"]), design.offtakes), key=lambda pair: pair[0]
    )
    zeta, extra_length = _local_losses(design, profile, alignment, nodes)
    viscosity = design.viscosity or water_viscosity(water_temperature(design))
    return Main(design, alignment, spans, nodes, tuple(offtakes), zeta, extra_length, viscosity), choices


def _check_size(design: Design, alignment: Alignment) -> None:
    sections = sum(item.type == "cross_connection" for item in design.structures) + 1
    solved = sum(sections if case.out_of_service == "each" else 1 for case in design.cases)
    stations = len(alignment.chainage)
    if stations * len(design.cases) > MAX_CASE_STATIONS or stations * solved > 20 * MAX_CASE_STATIONS:
        raise InputError(
            "{cases} cases and outages on {stations} stations are too many. Use fewer cases, or a longer step.",
            cases=solved,
            stations=stations,
        ).at("cases")


def _placed(profile: Profile, chainage: float, *key: str | int) -> float:
    with under(*key):
        return on_main(profile, chainage)


def _laying_on_main(laying: Laying, profile: Profile) -> Laying:
    pins = [
        replace(pin, at=_placed(profile, pin.at, "laying", "pins", index, "at"))
        for index, pin in enumerate(laying.pins)
    ]
    reaches = []
    for index, reach in enumerate(laying.reaches):
        with under("laying", "reaches", index):
            reaches.append(
                replace(
                    reach, start=_placed(profile, reach.start, "from"), end=_placed(profile, reach.end, "to")
                )
            )
    for index, pin in enumerate(pins):
        if any(abs(pin.at - other.at) < 0.01 for other in pins[:index]):
            raise InputError("A level is already pinned at {at:chainage}. Remove one.", at=pin.at).at(
                "laying", "pins", index
            )
    return replace(laying, pins=tuple(pins), reaches=tuple(reaches))


def _pipe_starts(design: Design, profile: Profile) -> list[float]:
    starts = [float(profile.chainage[0])]
    if (design.pipes[0].start or 0) > starts[0] + END_TOLERANCE and design.pipes[0].start:
        raise InputError(
            "The main starts at {start:chainage}, before its first pipe. Start that pipe there.",
            start=starts[0],
        ).at("pipes", 0, "from")
    for index, pipe in enumerate(design.pipes[1:], 1):
        start = None if pipe.start is None else _placed(profile, pipe.start, "pipes", index, "from")
        if start is None or not starts[-1] + 2 * SAME_PLACE < start < profile.chainage[-1]:
            raise InputError(
                'This pipe needs a "from" after {previous:chainage}, where the one before starts, and before the end.',
                previous=starts[-1],
            ).at("pipes", index, "from")
        starts.append(start)
    return starts


def _nodes(design: Design, alignment: Alignment, places: list[float]) -> tuple[Node, ...]:
    nodes: list[Node] = []
    free = 0
    for index in sorted(range(len(places)), key=places.__getitem__):
        structure = design.structures[index]
        station = alignment.station(places[index])
        if structure.type != "cross_connection":
            # Structures at one chainage follow each other in the order given.
            station = max(station, free)
            free = station + 1
        with under("structures", index):
            nodes.append(Node(station, _with_level(replace(structure, at=places[index]), alignment, station)))
    return tuple(sorted(nodes, key=lambda node: node.station))


def _with_level(structure: Structure, alignment: Alignment, station: int) -> Structure:
    pipe = float(alignment.pipe[station])
    if structure.type in ("break_tank", "booster") and structure.at in alignment.chainage[[0, -1]]:
        raise InputError("A tank or pump at an end of the main is its source or outlet. Give it there.").at(
            "at"
        )
    if structure.type == "pressure_reducing_valve":
        level = structure.level if structure.pressure is None else pipe + structure.pressure
        if structure.relief is not None and pipe + structure.relief <= known(level):
            raise InputError(
                "The relief valve would always be open. Set it above the {held:head} that the reducing valve holds.",
                held=known(level) - pipe,
            ).at("relief")
        return replace(structure, level=level, pressure=None)
    if structure.type != "break_tank":
        return structure
    level = alignment.surface(station) if structure.level is None else structure.level
    if (structure.low_level or -np.inf) > level:
        raise InputError("The low level is above the tank's level, {level:level}. Lower it.", level=level).at(
            "low_level"
        )
    return replace(structure, level=level)


def _local_losses(
    design: Design, profile: Profile, alignment: Alignment, nodes: tuple[Node, ...]
) -> tuple[Floats, Floats]:
    count = len(alignment.length)
    fitted = [node for node in nodes if node.type in ("fitting", "check_valve")]
    segments, items = (
        np.array([node.station for node in fitted], dtype=int),
        [node.structure for node in fitted],
    )
    extra_length = np.bincount(segments, [item.equivalent_length or 0 for item in items], count)
    zeta = [
        data("standards")["fittings"][item.fitting]["zeta"] if item.fitting else item.zeta or 0
        for item in items
    ]
    if design.bend_losses and profile.plan:
        leaving = np.searchsorted(alignment.chainage, profile.plan.vertices[1:-1] + SAME_PLACE) - 1
        segments = np.concatenate([segments, np.minimum(leaving, count - 1)])
        zeta += bend_zeta(profile.plan.angles[1:-1]).tolist()
    return np.bincount(segments, zeta, count), extra_length


def source_level(main: Main) -> float:
    level = main.design.source.level
    return main.alignment.surface(0) if level is None else level


def isolating_stations(main: Main) -> list[int]:
    """Return where one of several parallel pipes can be shut off: wherever the pipes meet."""
    joined = ("cross_connection", "break_tank", "booster")
    stations = {0, len(main.bore), *(node.station for node in main.nodes if node.type in joined)}
    return sorted(stations | {b.first for a, b in zip(main.spans, main.spans[1:]) if a.count != b.count})


def parallel_sections(main: Main) -> list[tuple[int, int]]:
    """Return the first and last station of each section in which one of several pipes can be shut."""
    ends, chainage = isolating_stations(main), main.alignment.chainage
    return [(a, b) for a, b in zip(ends, ends[1:]) if main.span_at(a).count > 1 and chainage[b] > chainage[a]]


def operations(main: Main, case: Case) -> list[Operation]:
    """Return a case with its blanks filled in: once, or once for each section that it takes out of service."""
    design = main.design
    share = case.flow.of_design if isinstance(case.flow, Share) else 1.0
    operation = Operation(
        name=case.name,
        flow=case.flow if isinstance(case.flow, (int, float)) else design.flow * share,
        source_level=source_level(main) if case.source_level is None else case.source_level,
        outlet_level=design.outlet.level if case.outlet_level is None else case.outlet_level,
        offtake_share=share if case.offtakes is None else case.offtakes,
        peak=case.peak,
        pump_head=case.pump_head,
        pumps=case.pumps,
        low_tanks=case.tanks == "low",
    )
    if case.out_of_service is None:
        return [operation]
    with under("cases", design.cases.index(case), "out_of_service"):
        return [replace(operation, outage=section) for section in _sections(main, case.out_of_service)]


def _sections(main: Main, asked: tuple[float, float] | str) -> list[tuple[int, int]]:
    chainage = main.alignment.chainage
    count = main.by_segment([span.count for span in main.spans])
    if isinstance(asked, str):
        sections = parallel_sections(main)
        if not sections:
            raise InputError(
                "No section has parallel pipes, so none can be shut. Give the pipes a count of 2."
            )
        return sections
    first, last = (int(np.abs(chainage - end).argmin()) for end in sorted(asked))
    if first == last:
        raise InputError("The section out of service has no length. Give its two ends.")
    if count[first:last].min() < 2:
        raise InputError(
            "There is only one pipe at {at:chainage}; shutting it stops the main. "
            "Give the pipes a count of 2, or choose another section.",
            at=chainage[first + count[first:last].argmin()],
        )
    return [(first, last)]
