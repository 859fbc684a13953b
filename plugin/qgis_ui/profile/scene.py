"""What the live profile shows, as plain lines, bands and marks."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...basics.arrays import Floats
from ...basics.display import chainage_label, show
from ...basics.messages import tr
from ...basics.units import PASCALS_PER_METRE
from ...engineering.pressure_rules import allowed_pressure
from ...model.catalogue import PipeType
from ...model.profile import Profile
from ...model.result import Draft, Result, controlling_points
from ...model.uncertainty import Uncertainty
from ...writers import colours


class Curve(NamedTuple):
    """A colour of None is the theme's ink. A curve that is not `fitted` may run off the top."""

    label: str
    chainage: Floats
    level: Floats
    colour: str | None
    style: str = "solid"
    fitted: bool = True


class Band(NamedTuple):
    start: float
    end: float
    colour: str
    label: str


class Class(NamedTuple):
    """A zone on the strip under the plot. `step` is its size among the main's, from 0 to 1."""

    start: float
    end: float
    colour: str
    pipe: PipeType
    step: float


class Spread(NamedTuple):
    """The levels between which a curve lies, nine times in ten."""

    chainage: Floats
    low: Floats
    high: Floats


@dataclass
class Scene:
    profile: Profile
    result: Draft | None = None
    curves: list[Curve] = field(default_factory=list)
    spreads: list[Spread] = field(default_factory=list)
    shaded: list[Band] = field(default_factory=list)
    strip: list[Class] = field(default_factory=list)
    peaks: list[tuple[float, str]] = field(default_factory=list)
    old: bool = False
    """The result is of the design as it was before an edit that is not finished."""

    @property
    def ends(self) -> tuple[float, float]:
        return float(self.profile.chainage[0]), float(self.profile.chainage[-1])

    def around(self, start: float, end: float) -> tuple[float, float]:
        """Return a stretch with enough on either side to see where it is."""
        spare = max((end - start) * 0.3, 300)
        return max(start - spare, self.ends[0]), min(end + spare, self.ends[1])

    def pipe_level(self, chainage: float) -> float:
        if self.result:
            return float(np.interp(chainage, self.result.alignment.chainage, self.result.alignment.pipe))
        return float(np.interp(chainage, self.curves[0].chainage, self.curves[0].level))

    def level_range(self, start: float, end: float) -> tuple[float, float]:
        levels = []
        for curve in (curve for curve in self.curves if curve.fitted):
            inside = curve.level[slice(*np.searchsorted(curve.chainage, [start, end]))]
            levels += [
                *np.interp([start, end], curve.chainage, curve.level),
                *([inside.min(), inside.max()] if len(inside) else []),
            ]
        for chainage, low, high in self.spreads:
            inside = slice(*np.searchsorted(chainage, [start, end]))
            levels += [low[inside].min(initial=levels[0]), high[inside].max(initial=levels[0])]
        return float(min(levels)), float(max(levels))

    def readout(self, chainage: float, case: int) -> str:
        parts = [chainage_label(chainage)]
        if self.profile.ground is not None:
            parts.append(
                tr(
                    "ground {level:level}",
                    level=np.interp(chainage, self.profile.chainage, self.profile.ground),
                )
            )
        if result := self.result:
            stations, line = result.alignment.chainage, result.cases[min(case, len(result.cases) - 1)].line
            segment = int(
                np.clip(np.searchsorted(stations, chainage, side="right") - 1, 0, len(stations) - 2)
            )
            head, pipe = np.interp(chainage, stations, line.head), self.pipe_level(chainage)
            parts += [tr("pipe {level:level}", level=pipe), tr("grade line {level:level}", level=head)]
            parts += [tr("pressure {head:head}", head=head - pipe), show(line.velocity[segment], "velocity")]
        return "   ".join(part.replace(" ", "\u00a0") for part in parts)


def _surge_curves(result: Draft, label: str, colour: str, style: str) -> list[Curve]:
    envelope = result.envelope
    return [
        Curve(label, result.alignment.chainage, heads, colour, style)
        for heads in (envelope.surge_highest, envelope.surge_lowest)
        if heads is not None
    ]


def build_scene(
    profile: Profile,
    result: Draft | None = None,
    stale: Result | None = None,
    *,
    old: bool = False,
    others: Sequence[Result] = (),
    doubt: Uncertainty | None = None,
) -> Scene:
    """`stale` is an earlier result, whose surge envelope no longer holds. `others` are of other designs."""
    scene = Scene(profile, result, old=old)
    scene.shaded = [Band(*gap, colours.DEM_GAP, tr("DEM gap bridged")) for gap in profile.bridged]
    if profile.surveyed_stretches:
        scene.shaded += [Band(*ends, colours.GROUND, tr("From DEM")) for ends in profile.dem_stretches]
    if profile.ground is not None:
        scene.curves.append(Curve(tr("Ground"), profile.chainage, profile.ground, colours.GROUND, "ground"))
    if result is None:
        if profile.pipe is not None:
            scene.curves.append(Curve(tr("Pipe"), profile.chainage, profile.pipe, None))
        return scene
    main, chainage, pipe = result.main, result.alignment.chainage, result.alignment.pipe
    scene.curves.append(Curve(tr("Pipe"), chainage, pipe, None))
    scene.curves.append(Curve(tr("Standing water"), chainage, result.envelope.static, colours.STATIC, "dash"))
    if (shut := result.shut_line) is not None:
        scene.curves.append(Curve(tr("Valves shut"), chainage, shut, colours.SHUT, "dash"))
    allowed = {
        kind: allowed_pressure(result.design, kind) if kind.rating else np.nan
        for kind in {span.pipe for span in main.spans}
    }
    if not np.isnan(list(allowed.values())).all():
        heads = main.by_segment([allowed[span.pipe] / PASCALS_PER_METRE for span in main.spans])
        scene.curves.append(
            Curve(tr("Class limit"), chainage, pipe + np.append(heads, heads[-1]), "#b58ad6", fitted=False)
        )
    for index, case in enumerate(result.cases):
        scene.curves.append(Curve(case.title, chainage, case.line.head, colours.case_colour(index), "bold"))
        scene.shaded += [
            Band(reach.start, reach.end, colours.PART_FULL, tr("Part-full")) for reach in case.line.part_full
        ]
    for index, other in enumerate(others, len(result.cases)):
        line = other.alignment.chainage, other.cases[0].line.head
        scene.curves.append(Curve(other.name, *line, colours.case_colour(index), "bold"))
    scene.curves += _surge_curves(result, tr("Surge"), colours.SURGE, "solid")
    if stale:
        scene.curves += _surge_curves(stale, tr("Surge (stale)"), "#c9a5bd", "dash")
    # Negative pressure always lies within a range of low pressure.
    findings = result.findings if isinstance(result, Result) else ()
    errors = [item for item in findings if item.severity == "error" and item.code != "negative_pressure"]
    scene.shaded += [
        Band(finding.start, finding.end, colours.ERROR, tr("Fails a check")) for finding in errors
    ]
    scene.spreads = [Spread(chainage, *band) for band in doubt.bands] if doubt else []
    palette = colours.class_colours(zone.pipe for zone in result.zones)
    steps = colours.size_steps(palette)
    scene.strip = [
        Class(zone.start, zone.end, palette[zone.pipe], zone.pipe, steps[zone.pipe.nominal_mm])
        for zone in result.zones
    ]
    scene.peaks = [(float(chainage[station]), title) for station, title in controlling_points(result).items()]
    return scene
