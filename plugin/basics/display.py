"""The language and units in which text is shown. Numbers in data files stay SI whatever is chosen."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache
from typing import NamedTuple

from .equations import as_surveyed

FOOT = 0.3048
INCH = 0.0254
PSI = 6894.757293168
GALLON = 3.785411784e-3


class Unit(NamedTuple):
    symbol: str
    size: float
    decimals: int

    def text(self, value: float) -> str:
        """Return an SI value in this unit."""
        return f"{self.number(value)} {self.symbol}"

    def number(self, value: float) -> str:
        """A half goes away from zero, as in a spreadsheet.

        >>> [Unit("m", 1, 2).number(value) for value in (3.2249999999999996, 0.125, -0.125, 3.2249)]
        ['3.23', '0.13', '-0.13', '3.22']
        """
        # Adding zero turns a rounded -0.0 into 0.0.
        return f"{round(value / self.size * (1 + 1e-14), self.decimals) + 0.0:.{self.decimals}f}"


class Display(NamedTuple):
    language: str = "en"
    units: str = "metric"
    flow: Unit | None = None
    """The unit of every flow, in place of the usual ones."""


# Each kind of quantity in metric and in US customary units.
_UNITS = {
    "length": (Unit("m", 1, 0), Unit("ft", FOOT, 0)),
    "distance": (Unit("km", 1000, 2), Unit("mi", 5280 * FOOT, 2)),
    "level": (Unit("m", 1, 2), Unit("ft", FOOT, 2)),
    "head": (Unit("m", 1, 2), Unit("ft", FOOT, 2)),
    "bore": (Unit("mm", 1e-3, 1), Unit("in", INCH, 2)),
    "roughness": (Unit("mm", 1e-3, 3), Unit("in", INCH, 5)),
    "flow": (Unit("L/s", 1e-3, 2), Unit("gpm", GALLON / 60, 1)),
    "large_flow": (Unit("m³/s", 1, 3), Unit("MGD", GALLON * 1e6 / 86400, 2)),
    "leakage": (Unit("L/min", 1e-3 / 60, 2), Unit("gpm", GALLON / 60, 2)),
    "velocity": (Unit("m/s", 1, 2), Unit("ft/s", FOOT, 2)),
    "pressure": (Unit("MPa", 1e6, 2), Unit("psi", PSI, 0)),
    "stress": (Unit("kPa", 1e3, 0), Unit("psf", PSI / 144, 0)),
    "power": (Unit("kW", 1e3, 1), Unit("hp", 745.69987, 1)),
    "energy": (Unit("MWh", 3.6e9, 1), Unit("MWh", 3.6e9, 1)),
    "force": (Unit("kN", 1e3, 1), Unit("kip", 4448.2216, 1)),
    "volume": (Unit("m³", 1, 0), Unit("yd³", (3 * FOOT) ** 3, 0)),
    "storage": (Unit("m³", 1, 0), Unit("ft³", FOOT**3, 0)),
    "share": (Unit("%", 0.01, 0), Unit("%", 0.01, 0)),
}

_default = Display()
_override: ContextVar[Display | None] = ContextVar("display", default=None)


def current() -> Display:
    return _override.get() or _default


def set_default(display: Display) -> None:
    """Set what every thread shows unless a design asks for something else."""
    global _default
    _default = display


@contextmanager
def displayed(language: str | None = None, units: str | None = None) -> Iterator[None]:
    """Show text in this language and these units within the block; None keeps the present one."""
    token = _override.set(Display(language or current().language, units or current().units))
    try:
        yield
    finally:
        _override.reset(token)


@contextmanager
def flows_in(own: Unit | None) -> Iterator[None]:
    """Show flows in this unit within the block.

    >>> with flows_in(Unit("m³/d", 1 / 86400, 0)):
    ...     show(2, "flow")
    '172800 m³/d'
    """
    token = _override.set(current()._replace(flow=own))
    try:
        yield
    finally:
        _override.reset(token)


def is_us() -> bool:
    return current().units == "us"


def unit(kind: str) -> Unit:
    return (kind in ("flow", "large_flow") and current().flow) or _UNITS[kind][is_us()]


def number(value: float, kind: str) -> str:
    """Return an SI value as a bare number in the displayed unit."""
    return unit(kind).number(value)


def show(value: float, kind: str) -> str:
    """Return an SI value with its displayed unit.

    >>> show(0.2, "flow"), show(4.63, "flow"), show(1.5e6, "pressure"), show(-0.001, "head")
    ('200.00 L/s', '4.630 m³/s', '1.50 MPa', '0.00 m')
    """
    if kind == "chainage":
        return chainage_label(value)
    if kind == "storage" and (held := value / unit(kind).size) < 100:
        return f"{held:.3g} {unit(kind).symbol}"
    if kind == "flow" and abs(value) >= 1:
        kind = "large_flow"
    return unit(kind).text(value)


def is_kind(name: str) -> bool:
    return name == "chainage" or name in _UNITS


def chainage_label(metres: float, *, decimals: int = 0) -> str:
    """Return a chainage as it is written everywhere: as kilometres + metres, or in 100-foot stations.

    >>> chainage_label(13270), chainage_label(999.6), chainage_label(-50.25, decimals=2)
    ('K13+270', 'K1+000', '-K0+050.25')
    >>> with displayed(units="us"):
    ...     chainage_label(381)
    '12+50'
    """
    surveyed, region = as_surveyed(float(metres))
    return _chainage_label(surveyed, decimals, is_us()) + region


@lru_cache(maxsize=4096)
def _chainage_label(metres: float, decimals: int, in_feet: bool) -> str:
    """Each redesign labels the same round chainages again."""
    value, digits = (metres / FOOT, 2) if in_feet else (metres, 3)
    whole, rest = divmod(round(abs(value), decimals), 10**digits)
    sign = "-" if round(value, decimals) < 0 else ""
    return (
        f"{sign}{'' if in_feet else 'K'}{whole:.0f}+{rest:0{digits + decimals + bool(decimals)}.{decimals}f}"
    )


def typed_chainage(metres: float) -> str:
    """Return a chainage as a design holds it, to the centimetre."""
    with displayed(units="metric"):
        return chainage_label(metres, decimals=2).replace(".00", "")
