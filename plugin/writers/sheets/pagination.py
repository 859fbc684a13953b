"""Divides the paper into its parts, chooses the scales, and divides the main into sheets."""

from __future__ import annotations

from dataclasses import dataclass
from statistics import median_low

import numpy as np

from ...basics import display
from ...basics.arrays import Floats, round_step
from ...basics.errors import InputError
from ...model.construction import BANDS, PAPERS
from ...model.result import Result
from .drawing import Box

MAX_SHEETS = 1000
USUAL_MOST_SHEETS = 120
BAND_HEIGHTS = {
    "chainage": 13, "gradient": 7, "pipe": 5, "cover": 6.5, "depth": 6.5, "angle": 4.2, "vertical_angle": 4.2,
    "test": 4.2,
}  # fmt: skip
_LEVEL_BAND = 9.3
_KEY_BANDS = ("ground", "pipe", "chainage")
_METRIC_STEPS = (1, 2, 2.5, 5)
# An inch to 100, 200, 400 or 500 feet, and so on.
_US_STEPS = (1.2, 2.4, 4.8, 6)
# For key sheets and plans, which should fill their frames.
_FINE_STEPS = (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 7.5)


@dataclass(frozen=True)
class Parts:
    """The boxes of a page, from the top down."""

    frame: Box
    plan: Box | None
    labels: Box
    profile: Box
    bands: dict[str, Box]
    foot: Box


@dataclass(frozen=True)
class View:
    """What one sheet shows, and at which scales."""

    parts: Parts
    start: float
    end: float
    horizontal: int
    vertical: int
    is_key: bool = False
    is_steep: bool = False
    """Its vertical scale is smaller than that of the set."""

    def x(self, chainage: Floats) -> Floats:
        return self.parts.profile.left + (chainage - self.start) * 1000 / self.horizontal

    def holds(self, chainage: float) -> bool:
        return self.start - 1e-6 <= chainage <= self.end + 1e-6

    def step(self, millimetres: float) -> float:
        """Return a round interval of chainage that is at most this long on paper."""
        unit = display.unit("length").size
        return round_step(millimetres * self.horizontal / 1000 / unit) * unit


def round_scale(least: float, *, fine: bool = False) -> int:
    """Return the first usual scale that is no larger than 1:`least`."""
    steps = _FINE_STEPS if fine else _US_STEPS if display.is_us() else _METRIC_STEPS
    return next(
        round(step * 10**power) for power in range(1, 9) for step in steps if step * 10**power >= least - 1e-6
    )


def divide_paper(result: Result, bands: tuple[str, ...], *, is_key: bool = False) -> Parts:
    sheets = result.design.sheets
    width, height = PAPERS[sheets.paper]
    small = sheets.paper == "A4"
    frame = Box(12, 6, width - 6, height - 6) if small else Box(20, 8, width - 8, height - 8)
    foot = frame._replace(top=frame.bottom + 27)
    left, right, level = frame.left + 27, frame.right - 5, foot.top + 1
    boxes = {}
    for name in reversed(dict.fromkeys(bands)):
        boxes[name] = Box(left, level, right, level + BAND_HEIGHTS.get(name, _LEVEL_BAND))
        level = boxes[name].top
    plan, label_height = None, 23 if small else 29
    if sheets.plan and result.profile.plan:
        usual = frame.height * (0.125 if small else 0.15)
        tall = (frame.top - level - label_height) * 0.56
        plan = Box(left, frame.top - 2 - (tall if is_key else usual), right, frame.top - 2)
    top = (plan.bottom if plan else frame.top) - 0.5
    labels = Box(left, top - label_height, right, top)
    return Parts(frame, plan, labels, Box(left, level, right, labels.bottom), boxes, foot)


def drawn_levels(result: Result) -> list[Floats]:
    alignment, envelope = result.alignment, result.envelope
    lines = [alignment.pipe, envelope.static, *(case.line.head for case in result.cases), *envelope.surge]
    return lines if alignment.ground is None else [*lines, alignment.ground]


def paginate(result: Result) -> list[View]:
    """Return the key sheet, then the others."""
    sheets, alignment = result.design.sheets, result.alignment
    absent = ["angle"] * (result.profile.plan is None) + ["test"] * (not result.test_sections)
    absent += ["ground", "cover", "depth"] * (alignment.ground is None)
    if sheets.bands is None:
        # A4 has no room for them all.
        absent += ["pressure", *(["centreline", "cover"] if sheets.paper == "A4" else [])]
    bands = BANDS if sheets.bands is None else sheets.bands
    parts = divide_paper(result, tuple(name for name in bands if name not in absent))
    start, end = float(alignment.chainage[0]), float(alignment.chainage[-1])
    across = result.length * 1000 / parts.profile.width
    horizontal = sheets.horizontal_scale or round_scale(
        max(min(max(across / 4, 500), 5000), across / USUAL_MOST_SHEETS)
    )

    # Sheets meet at round chainages.
    room, unit = parts.profile.width * horizontal / 1000, display.unit("length").size
    grain = round_step(room / 8 / unit) * unit
    each, first = (room + 1e-6) // grain * grain, start // grain * grain
    if (end - first) / each > MAX_SHEETS:
        raise InputError(
            "That makes {count:.0f} sheets; the limit is {most}. Use a smaller scale or larger paper.",
            count=(end - first) / each,
            most=MAX_SHEETS,
        ).at("sheets", "horizontal_scale")
    edges = [start, *np.arange(first + each, end - 1e-6, each).tolist(), end]
    if len(edges) > 2 and end - edges[-3] <= room:
        del edges[-2]
    elif len(edges) > 2 and end - edges[-2] < grain:
        # The last sheet would be a sliver.
        edges[-2] -= grain

    key = divide_paper(result, tuple(name for name in _KEY_BANDS if name not in absent), is_key=True)
    lines = drawn_levels(result)
    relief = max(line.max() for line in lines) - min(line.min() for line in lines)
    whole = View(
        key,
        start,
        end,
        round_scale(across, fine=True),
        round_scale(
            max(relief, 2) * 1000 / max(key.profile.height - 16, key.profile.height * 0.6), fine=True
        ),
        True,
    )
    return [whole, *_views(result, edges, parts, horizontal)]


def _views(result: Result, edges: list[float], parts: Parts, horizontal: int) -> list[View]:
    """The vertical scale is a tenth of the horizontal, or else the largest at which half the sheets need no break.

    A steeper sheet keeps it too, unless it would need more than two breaks.
    """
    if given := result.design.sheets.vertical_scale:
        return [View(parts, start, end, horizontal, given) for start, end in zip(edges, edges[1:])]
    alignment, height = result.alignment, parts.profile.height * 0.8
    at = np.linspace(edges[:-1], edges[1:], 200, axis=1)
    solid = (line for line in (alignment.pipe, alignment.ground) if line is not None)
    levels = [np.interp(at, alignment.chainage, line) for line in solid]
    lows, highs = np.min(levels, axis=0), np.max(levels, axis=0)
    relief = median_low((highs.max(axis=1) - lows.min(axis=1)).tolist())
    usual, views = min(round_scale(max(horizontal / 10, relief * 1000 / height)), horizontal), []
    for start, end, low, high in zip(edges, edges[1:], lows, highs):
        own = usual
        # The grade lines' own strip and the margins take the rest of the height.
        while own < horizontal and not _fits_three_datums(low, high, (height - 10) * own / 1000):
            own = min(round_scale(own + 1), horizontal)
        views.append(View(parts, start, end, horizontal, own, is_steep=own > usual))
    return views


def _fits_three_datums(low: Floats, high: Floats, room: float) -> bool:
    for _ in range(3):
        last = max(np.count_nonzero(np.maximum.accumulate(high) - np.minimum.accumulate(low) <= room) - 1, 0)
        low, high = low[last:], high[last:]
    return len(low) == 1
