"""States what a result rests on, whether the user gave it or Gradeline filled it in."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from ..basics.messages import Message
from ..basics.resources import data, standard
from ..mechanics.thrust import SAFETY
from ..model.catalogue import Catalogue
from ..model.construction import BEDDINGS, JOINTS, REACH_TYPES, STRAIGHT, TRAFFIC
from ..model.materials import hottest, is_rigid, usual_joint
from ..model.profile import Profile
from ..model.result import CaseResult
from ..model.surge import SurgeRun
from ..model.water_main import Main
from ..terrain.laying import flooded
from .classes import Classed
from .pressure_rules import derating, describe_rule, water_temperature
from .stationing import source_level


def list_assumptions(
    classed: Classed,
    profile: Profile,
    catalogue: Catalogue,
    cases: Sequence[CaseResult],
    runs: Sequence[SurgeRun],
) -> tuple[Message, ...]:
    main = classed.main
    groups = (
        _levels(main, profile),
        _losses(main),
        _limits(main, cases),
        _pumps(main),
        _classes(main, catalogue),
        _field_test(classed),
        _burial(classed),
        _fittings(main, profile),
        _surge(main, runs),
    )
    return (*profile.assumptions, *(message for group in groups for message in group))


def _levels(main: Main, profile: Profile) -> Iterator[Message]:
    design = main.design
    laying = design.laying
    if profile.pipe is None and laying.method == "parallel":
        yield Message("The pipe follows the ground with {cover:level} of cover.", cover=laying.cover)
    elif profile.pipe is None:
        yield Message(
            "The pipe is laid in straight grades of at least {length:length} and {gradient:.2%}, "
            "with at least {cover:level} of cover.",
            length=laying.min_grade_length,
            gradient=laying.min_gradient,
            cover=laying.cover,
        )
    covers = {
        (reach.type, laying.cover_in(reach)) for reach in laying.reaches if reach.type and reach.cover is None
    }
    for kind, cover in sorted(cover for cover in covers if cover[0] not in STRAIGHT):
        yield Message("{reach}: {cover:level} of cover.", reach=Message(REACH_TYPES[kind]), cover=cover)
    if profile.ground is None:
        yield Message(
            "There are no ground levels: earthworks are for {cover:level} of cover.", cover=laying.cover
        )
    if profile.rests_on_dem and not (design.terrain and design.terrain.error):
        yield Message(
            "The DEM's levels are taken as exact. Give terrain.error to see how sure the answer is."
        )
    if design.source.level is None:
        yield Message(
            "No source level is given: it is taken as {level:level}, the level there.",
            level=source_level(main),
        )
    if design.outlet.level is None:
        yield Message("No outlet level is given: residual head is measured from the centreline.")
    blank = [item.at for item in design.structures if item.type == "break_tank" and item.level is None]
    if blank:
        yield Message(
            "The water in the tanks at {places:chainage} is taken to stand at ground level.", places=blank
        )


def _losses(main: Main) -> Iterator[Message]:
    design = main.design
    for material, friction in dict.fromkeys((span.pipe.material, span.friction) for span in main.spans):
        yield Message(
            "Friction in {pipe}: {law}.",
            pipe=material or Message("pipe given by bore"),
            law=friction.describe(),
        )
    yield Message(
        "Losses are for the length along the pipe, with {share:share} added for local losses. "
        "Velocity head is neglected.",
        share=design.minor_losses,
    )
    if design.bend_losses:
        yield Message("Each angle of the route adds a loss: ζ = 0.4 at 45° and 0.9 at 90°.")
    if any("colebrook" in str(span.friction.law) for span in main.spans):
        yield Message("The water's viscosity is {viscosity:.4g} m²/s.", viscosity=main.viscosity)


def _limits(main: Main, cases: Sequence[CaseResult]) -> Iterator[Message]:
    design, chainage = main.design, main.alignment.chainage
    yield Message(
        "Limits: {pressure:head} over the crown; velocity from {low:velocity} to {high:velocity}.",
        pressure=design.min_pressure,
        low=design.velocity.low,
        high=design.max_velocity,
    )
    shallow: dict[int, int] = {}
    for first, last in (ends for case in cases for ends in case.line.shallow):
        shallow[first] = max(shallow.get(first, 0), last)
    for first, last in shallow.items():
        yield Message(
            "From {start:chainage} to {end:chainage} the pipe lies just below a free water surface, "
            "so pressure there need only be positive.",
            start=chainage[first],
            end=chainage[min(last + 1, len(chainage) - 1)],
        )
    if design.outlet.control == "open":
        yield Message(
            "The outlet is open and every summit is vented. The least pressure is not required beside air: "
            "next to a part-full reach, or at the outlet."
        )
        if any(case.line.part_full for case in cases):
            yield Message(
                "The limits on velocity are checked for the flow over the whole bore. Part-full flow is faster, and "
                "is not held to them."
            )
    else:
        yield Message("A valve at the outlet, and at each tank, holds the flow and keeps the pipe full.")
    if main.offtakes:
        for case in cases:
            if case.line.operation.offtake_share != 1:
                yield Message(
                    'In case "{case}" the offtakes take {share:share} of their flow.',
                    case=case.name,
                    share=case.line.operation.offtake_share,
                )
        if not design.source.pump:
            yield Message("Capacity is the flow at the source, with the offtakes held at their flows.")


def _pumps(main: Main) -> Iterator[Message]:
    stations: dict[tuple[float, float, float], list[float]] = {}
    for at, pump in main.pump_stations.values():
        stations.setdefault((pump.station_loss, pump.efficiency, main.design.running_hours(pump)), []).append(
            at
        )
    for (loss, efficiency, hours), places in stations.items():
        basis = Message(
            "The pump head includes a station loss of {loss:head}. Power is at {efficiency:share} efficiency, "
            "for {hours:g} hours a year.",
            loss=loss,
            efficiency=efficiency,
            hours=hours,
        )
        yield (
            Message("{places:chainage}: {basis}", places=places, basis=basis) if len(stations) > 1 else basis
        )
    for share in sorted({pump.shut_off for _, pump in main.pump_stations.values() if not pump.curve}):
        yield Message(
            "With no pump curve, the shut-off head is taken as {share:.1%} of the duty head.", share=share
        )


def _classes(main: Main, catalogue: Catalogue) -> Iterator[Message]:
    design = main.design
    materials = list(dict.fromkeys(span.pipe.material for span in main.spans if span.pipe.rating))
    if not materials:
        return
    yield Message(
        "Working pressure is the highest of every case, of standing water, and of each valve shut with nothing "
        "drawn or let in. Any pumps keep running, unless an operating rule stops them. "
        "Chosen zones are at least {length:length} long, and "
        "{dip:length} between stronger ones.",
        length=design.min_zone_length,
        dip=max(design.shortest_dip, design.min_zone_length),
    )
    for pipe in {pipe.material: pipe for pipe, _ in main.materials}.values():
        if (share := derating(design, pipe)) < 1:
            yield Message(
                "At {celsius:g} °C, {material} holds {share:share} of its rating.",
                celsius=round(water_temperature(design), 1),
                material=pipe.material,
                share=share,
            )
        elif (
            pipe.rating
            and hottest(pipe) is None
            and water_temperature(design) > standard("water_temperature")
        ):
            yield Message(
                "{material} is not derated: its catalogue's ratings are taken to hold at {celsius:g} °C.",
                material=pipe.material,
                celsius=round(water_temperature(design), 1),
            )
    if any(node.type == "pressure_reducing_valve" for node in main.nodes):
        yield Message(
            "Reducing valves may all leak at no flow, which is a working load. "
            "Any one may fail open, which counts as surge does."
        )
    yield from (describe_rule(design.pressure_rule, material) for material in materials)
    yield from catalogue.notes
    if shipped := [material for material in materials if not catalogue.is_own(material)]:
        yield Message(
            "Bores and ratings of {materials} are from the shipped tables; confirm them with the maker.",
            materials=shipped,
        )


def _field_test(classed: Classed) -> Iterator[Message]:
    design = classed.main.design
    rule = {
        "gb": Message("as GB 50268 sets it for the material"),
        "en805": Message("the lesser of 1.5 times the greatest pressure with surge, and that + 0.5 MPa"),
    }.get(str(design.pressure_rule), Message("as the design's own rule sets it"))
    yield Message(
        "The main is tested in sections of at most {length:length} and {height:length} in height. "
        "The test pressure at the lowest point of each is {rule}. Leakage is allowed as in GB 50268.",
        length=design.field_test.max_length,
        height=design.field_test.max_height,
        rule=rule,
    )
    if any(section.capped for section in classed.test_sections):
        yield Message(
            "PE is tested to no more than 1.5 times its rating, and no less than 1.1 times its greatest pressure."
        )


def _burial(classed: Classed) -> Iterator[Message]:
    laying, main = classed.main.design.laying, classed.main
    yield Message(
        "Unless a reach says otherwise: traffic, {traffic}; bedding, {bedding} (E′ = {modulus:pressure}); water "
        "table, {depth:level} below the ground. Soil weighs {weight:g} kN/m³, and the pipe may be empty or under "
        "{vacuum:g} kPa of vacuum.",
        traffic=Message(TRAFFIC[laying.traffic]),
        bedding=Message(BEDDINGS[laying.bedding]),
        modulus=data("standards")["burial"]["bedding"][laying.bedding]["modulus"],
        depth=laying.water_table,
        weight=standard("soil_weight") / 1000,
        vacuum=data("standards")["air_valves"]["draining_pressure"] / 1000,
    )
    for reach, own in flooded(laying, main.alignment.chainage):
        yield Message(
            "At {start:chainage} to {end:chainage}, water at {level:level} stands up to {depth:level} "
            "above the ground.",
            start=reach.ends[0],
            end=reach.ends[1],
            level=reach.water_level,
            depth=max(0, -classed.ground.water_table[own].min(initial=0)),
        )
    if any(reach.type == "river" and reach.water_level is None for reach in laying.reaches):
        yield Message("A river with no water_level is taken to have no water above its bed.")
    for pipe, own in main.materials:
        if is_rigid(pipe):
            buried = ~classed.ground.in_air[own]
            yield Message(
                "{material} is rigid: order it for {cover:level} of cover and this traffic.",
                material=pipe.material,
                cover=classed.ground.deepest[own].max(initial=0, where=buried),
            )


def _fittings(main: Main, profile: Profile) -> Iterator[Message]:
    rules = data("standards")["air_valves"]
    yield Message(
        "Air valves are sized for filling at {velocity:velocity} and {filling:g} kPa, and for a burst at "
        "{draining:g} kPa. Thrust is for the highest pressure of any state or test, on the pipe's outside diameter.",
        velocity=rules["filling_velocity"],
        filling=rules["filling_pressure"] / 1000,
        draining=rules["draining_pressure"] / 1000,
    )
    design = main.design
    joints = {
        (span.pipe.material, design.pipes[span.entry].joint or usual_joint(span.pipe) or "socketed"): None
        for span in main.spans
    }
    yield Message(
        "Joints: {joints}. An angle is made without a bend if its curve passes within {offset:level} of the corner.",
        joints=[
            Message(
                "{name} ({unit})", name=material or Message("pipe given by bore"), unit=Message(JOINTS[joint])
            )
            for material, joint in joints
        ],
        offset=design.fittings.curve_offset,
    )
    yield Message(
        "A thrust gets a block if one socketed pipe cannot hold {safety:g} times it by friction or weight. The soil "
        "has a friction angle of {angle:g}° and no cohesion, and bears {bearing:stress} unless a reach says "
        "otherwise. Forces from changes of temperature are left out.",
        safety=SAFETY,
        angle=data("standards")["restraint"]["friction_angle"],
        bearing=design.laying.bearing,
    )
    if profile.plan is None:
        yield Message(
            "There is no route, so the main is taken as straight in plan. Any bend in plan needs its own restraint."
        )
    if main.offtakes:
        yield Message(
            "An offtake's branch is sized for {velocity:velocity}.", velocity=standard("branch_velocity")
        )


def _surge(main: Main, runs: Sequence[SurgeRun]) -> Iterator[Message]:
    if runs:
        yield Message(
            "Surge is computed with steady friction and elastic pipes, and with fixed offtake flows unless an "
            "event says otherwise. Parallel pipes act together. Line valves are taken to be shut too slowly to "
            "cause surge."
        )
        if any(event.event == "auto" for event in main.design.surge):
            yield Message(
                "The events that Gradeline chose count the main's air valves. Unless a case is given, each starts "
                "from every case that could be worst for it."
            )
        if not all(run.event.air_valves for run in runs):
            yield Message("The main's own air valves count only in events that ask for them.")
        if main.design.pressure_rule == "en805":
            yield Message("The rating, times its allowance for surge, must also reach the computed peak.")
        else:
            yield Message("The rating must also reach the computed peak.")
    notes: dict[str, tuple[Message, list[str]]] = {}
    for run in runs:
        grid = Message(
            "{reaches} reaches, {duration:.4g} s in steps of {step:.3g} s; "
            "wave speed {low:.0f} to {high:.0f} m/s, adjusted by at most {adjustment:.1%}.",
            reaches=len(run.chainage) - 1,
            duration=run.times[-1],
            step=run.time_step,
            low=run.wave_speeds[0],
            high=run.wave_speeds[1],
            adjustment=run.adjustment,
        )
        for note in (grid, *run.assumptions):
            notes.setdefault(str(note), (note, []))[1].append(run.event.name)
    for note, names in notes.values():
        place = Message("Every surge event") if len(names) == len(runs) > 1 else names
        yield Message("{place}: {message}", place=place, message=note)
