"""The chapter on thrust, and the blocks that hold it."""

from __future__ import annotations

from collections import Counter

import numpy as np

from ...basics.arrays import places_of
from ...basics.display import chainage_label, number, unit
from ...basics.messages import tr
from ...basics.resources import data, standard
from ...basics.units import DENSITY, PASCALS_PER_METRE
from ...engineering.burial import ground_round
from ...engineering.states.demands import Demands
from ...mechanics.thrust import CONCRETE, SAFETY
from ...model.fittings import VARIETIES, Block, Fitting
from ...model.profile import SAME_PLACE
from ...model.result import Result
from ...terrain.laying import by_reach
from ..reports.report import check_line
from .report import Report, cell, foremost, part_note, titled

_MOST_BLOCKS = 10
_AXIAL = ("end", "valve")


def add_restraint(report: Report, result: Result) -> None:
    blocks = [(item, item.block) for item in result.fittings if item.block]
    if not (blocks or result.bends):
        return
    report.chapter(tr("Restraint"))
    made = Counter(bend.made for bend in result.bends)
    report.paragraph(
        tr(
            "Thrust T is for the highest pressure p (kPa) of any state or test, on the outside diameter D (m)."
        ),
        tr("Angles: {parts}.", parts=[f"{tr(VARIETIES[how])} × {count}" for how, count in made.items()])
        if made
        else "",
    )
    demands = Demands(result.main, result.states)
    if result.bends:
        bend = max(result.bends, key=lambda bend: bend.force)
        report.paragraph(tr("The greatest at a bend is at {at:chainage}:", at=bend.chainage), leads=True)
        velocity = max(case.line.velocity[_sides(result, bend.chainage)[1]] for case in result.cases)
        values = {
            **_pipe_at(demands, result, bend.chainage),
            "θ": bend.angle,
            "ρ": DENSITY / 1e3,
            "v": velocity,
        }
        report.work("T", "(π / 2) × D^2 × (p + ρ × v^2) × sin(θ° / 2)", "kN", 1, values)
    if axial := [pair for pair in blocks if pair[0].variety in _AXIAL]:
        item, block = max(axial, key=lambda pair: pair[0].force or 0)
        report.paragraph(
            tr("The greatest at a shut valve is at {at:chainage}:", at=item.chainage), leads=True
        )
        values = _pipe_at(demands, result, item.chainage, item.side)
        values["T"] = report.work("T", "(π / 4) × D^2 × p", "kN", 1, values)
        if block.by_weight:
            _work_sliding(report, result, item, block, values)
    if bearing := [
        pair
        for pair in blocks
        if not pair[1].by_weight and pair[0].variety in (*_AXIAL, "horizontal", "sag", "tee")
    ]:
        _work_bearing(report, result, *max(bearing, key=lambda pair: pair[0].force or 0))
    _add_blocks(report, blocks)
    report.paragraph(check_line(next(check for check in result.checks if check.name == "restraint")))


def _sides(result: Result, at: float) -> list[int]:
    """Return the segments that arrive at a place and that leave it."""
    chainage = result.alignment.chainage
    return np.clip(
        chainage.searchsorted([at - SAME_PLACE, at + SAME_PLACE]) - 1, 0, len(chainage) - 2
    ).tolist()


def _pipe_at(demands: Demands, result: Result, at: float, side: int = 0) -> dict[str, float]:
    before, after = (result.main.span_at(segment).pipe.outside for segment in _sides(result, at))
    outside = max(before * (side <= 0), after * (side >= 0))
    return {"D": outside, "p": float(demands.at(np.array([at]), side=side)[0]) / 1e3}


def _strength(result: Result, at: float) -> float:
    return (
        by_reach(result.design.laying, result.alignment.chainage, "bearing", float)[_sides(result, at)].min()
        / 1e3
    )


def _work_bearing(report: Report, result: Result, item: Fitting, block: Block) -> None:
    report.paragraph(
        tr(
            "A block that bears on undisturbed ground of strength σ (kPa) needs a face A. For example, that at "
            "{at:chainage} ({reason}) has {face:.2f} m² and needs:",
            at=item.chainage,
            reason=item.reason,
            face=block.face,
        ),
        leads=True,
    )
    values = {"T": (item.force or 0) / 1e3, "σ": _strength(result, item.chainage)}
    report.work("A", f"{SAFETY:g} × T / σ", "m²", 2, values)


def _work_sliding(
    report: Report, result: Result, item: Fitting, block: Block, values: dict[str, float]
) -> None:
    ground, facts = (
        ground_round(result.main).of(_sides(result, item.chainage)),
        data("standards")["restraint"],
    )
    if ground.in_air.any():
        return
    report.paragraph(
        tr(
            "Its block, of volume V, holds by friction μ on its base and by the net earth pressure on its face A, at "
            "a mean depth z. Weights (kN/m³) are submerged below the water table. The factor of safety F must reach "
            "{safety:g}:",
            safety=SAFETY,
        ),
        leads=True,
    )
    top = max(ground.shallowest.min() + (values["D"] - block.height) / 2, 0)
    buoyed = PASCALS_PER_METRE * (ground.water_table.min() < top + block.height)
    passive = np.tan(np.radians(45 + facts["friction_angle"] / 2)) ** 2
    values |= {"μ": facts["base_friction"], "V": block.volume, "A": block.face, "z": top + block.height / 2}
    values |= {"γ_c": (CONCRETE - buoyed) / 1e3, "γ": (standard("soil_weight") - buoyed) / 1e3}
    values |= {"K_p": passive, "K_a": 1 / passive, "σ": _strength(result, item.chainage)}
    if values["T"] > 0:
        report.work("F", "(μ × γ_c × V + min((K_p − K_a) × γ × z, σ) × A) / T", "", 2, values)


def _concrete(volume: float) -> str:
    return f"{volume / unit('volume').size:.1f}"


def _add_blocks(report: Report, blocks: list[tuple[Fitting, Block]]) -> None:
    listed = foremost(blocks, lambda pair: pair[1].volume, _MOST_BLOCKS)
    concrete = titled(tr("Concrete volume"), "volume")
    if len(listed) < len(blocks):
        kinds = {
            kind: [blocks[at] for at in places]
            for kind, places in places_of(item.variety for item, _ in blocks).items()
        }
        report.table(
            tr("Thrust blocks"),
            [tr("Type"), tr("Number"), titled(tr("Greatest thrust"), "force"), concrete],
            (
                [
                    tr(VARIETIES[kind]) if kind else tr("Total"),
                    sum(item.count for item, _ in own),
                    number(max(item.force or 0 for item, _ in own), "force"),
                    _concrete(sum(item.count * block.volume for item, block in own)),
                ]
                for kind, own in {**kinds, None: blocks}.items()
            ),
        )
    headings = [tr("Chainage"), tr("Type"), tr("Number"), titled(tr("Thrust"), "force"), tr("Holds by")]
    headings += [*(titled(name, "level") for name in (tr("Width"), tr("Height"), tr("Length"))), concrete]
    report.table(
        tr("Thrust blocks") if len(listed) == len(blocks) else tr("The largest blocks"),
        [*headings, titled(tr("Or restrain"), "length")],
        (
            [
                chainage_label(item.chainage),
                tr(VARIETIES[item.variety or "horizontal"]),
                item.count,
                cell(item.force, "force"),
                tr("weight") if block.by_weight else tr("bearing"),
                *(number(size, "level") for size in (block.width, block.height, block.length)),
                _concrete(block.volume),
                cell(block.restrained_length, "length"),
            ]
            for item, block in listed
        ),
        part_note(listed, blocks),
    )
