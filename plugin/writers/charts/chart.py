"""What the PNG charts share: a figure with chainage along it, in the displayed units."""

from __future__ import annotations

import math
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import BinaryIO

from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ...basics import display
from ...basics.arrays import Floats, thinned
from ...basics.messages import tr
from ...model.profile import Alignment
from ..colours import PIPE, STATIC
from ..fonts import font_for, literal
from ..pictures import save_png

_upright = ContextVar("upright", default=False)


@contextmanager
def upright() -> Iterator[None]:
    """Lay charts out narrow and tall within the block, with no main title."""
    token = _upright.set(True)
    try:
        yield
    finally:
        _upright.reset(token)


class Chart:
    """Panels over one chainage axis. Values are given in SI units."""

    def __init__(
        self,
        heights: Sequence[float],
        start: float,
        end: float,
        *,
        right: float = 0.975,
        bottom: float = 0.13,
    ) -> None:
        self.is_upright = _upright.get()
        size, left = ((4.8, 6.4), 0.18) if self.is_upright else ((13, 6.8), 0.065)
        if self.is_upright:
            # What would stand to the right goes below.
            right, bottom = 0.94, 0.5 if right < 0.9 else bottom
        self.figure = Figure(figsize=size, dpi=130, facecolor="white")
        FigureCanvasAgg(self.figure)
        self.figure.subplots_adjust(left=left, right=right, top=0.885, bottom=bottom, hspace=0.05)
        layout = {"height_ratios": heights}
        self.panels = self.figure.subplots(len(heights), sharex=True, squeeze=False, gridspec_kw=layout)[:, 0]
        self.unit = display.unit("level").size
        last = self.panels[-1]
        last.set_xlim(start / self.unit, end / self.unit)
        last.xaxis.set_major_locator(
            MaxNLocator(4 if self.is_upright else round(12 * right), steps=[1, 2, 5, 10])
        )
        last.xaxis.set_major_formatter(
            FuncFormatter(lambda value, _: display.chainage_label(value * self.unit))
        )
        for panel in self.panels:
            panel.tick_params(labelsize=9)
            panel.grid(color="#e4e4e4", linewidth=0.6)
            panel.set_axisbelow(True)

    def add_panel(self, left: float, bottom: float, width: float, height: float) -> Axes:
        """Add a panel with an axis of its own. In an upright chart it goes below the others."""
        if self.is_upright:
            return self.figure.add_axes((0.18, 0.19, 0.76, self.figure.subplotpars.bottom - 0.25))
        return self.figure.add_axes((left, bottom, width, height))

    def points(self, chainage: Floats, values: Floats) -> tuple[Floats, Floats]:
        x, y = thinned(chainage, values, 2000)
        return x / self.unit, y / self.unit

    def plot(self, panel: Axes, chainage: Floats, values: Floats, label: str = "", **look: object) -> None:
        panel.plot(*self.points(chainage, values), label=literal(label) or None, **look)

    def plot_pipe(self, alignment: Alignment) -> None:
        self.plot(self.panels[0], alignment.chainage, alignment.pipe, tr("Pipe"), color=PIPE, linewidth=0.9)

    def plot_dashed(self, chainage: Floats, heads: Floats, label: str) -> None:
        self.plot(self.panels[0], chainage, heads, label, color=STATIC, linewidth=0.9, linestyle="--")

    def name_axis(self, panel: Axes, name: str) -> None:
        panel.set_ylabel(tr("{name} ({unit})", name=name, unit=display.unit("level").symbol), fontsize=9)

    def title(self, title: str, subtitle: str) -> None:
        if self.is_upright:
            lines = textwrap.wrap(
                subtitle, 64 if max(subtitle, default="") < "\u2e80" else 36, max_lines=4, placeholder="…"
            )
            self.figure.text(0.03, 0.99, literal("\n".join(lines)), fontsize=9, va="top")
            self.figure.subplots_adjust(top=0.97 - 0.025 * len(lines))
            return
        self.figure.text(0.065, 0.955, literal(_cut(title, 90)), fontsize=14)
        self.figure.text(0.065, 0.915, literal(_cut(subtitle, 165)), fontsize=9.5, color="#333333")

    def legend(self, *, backwards: bool = False, most_columns: int = 6) -> None:
        entries = [entry for panel in self.figure.axes for entry in zip(*panel.get_legend_handles_labels())]
        handles, labels = zip(*(entries[::-1] if backwards else entries))
        columns = min(len(entries), 2 if self.is_upright else most_columns)
        room = 0.07 + 0.03 * math.ceil(len(entries) / columns)
        self.figure.subplots_adjust(bottom=max(self.figure.subplotpars.bottom, room))
        self.figure.legend(
            handles,
            [_cut(label, 30 if self.is_upright else 34) for label in labels],
            loc="lower center",
            ncol=columns,
            frameon=False,
            fontsize=9,
        )

    def set_font(self, more: str = "") -> FontProperties:
        """Give all text a font that has its glyphs, and those of `more`."""
        texts = self.figure.findobj(Text)
        path = font_for(more + "".join(text.get_text() for text in texts))
        for text in texts:
            text.set_fontproperties(FontProperties(fname=path, size=text.get_fontsize()))
        return FontProperties(fname=path, size=8.5)

    def finish(self, path: Path | BinaryIO, *, backwards: bool = False, most_columns: int = 6) -> None:
        self.legend(backwards=backwards, most_columns=most_columns)
        self.set_font()
        self.save(path)

    def save(self, path: Path | BinaryIO) -> None:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")
            self.figure.canvas.draw()
        save_png(self.figure.canvas.buffer_rgba(), path, self.figure.dpi)


def _cut(text: str, width: int) -> str:
    """Shorten text to a width in Latin letters; a Chinese character takes two."""
    text = " ".join(text.split("\n"))
    used = 0
    for index, char in enumerate(text):
        used += 1 + (char >= "\u2e80")
        if used > width:
            return text[:index] + "…"
    return text
