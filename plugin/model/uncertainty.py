"""How far a DEM may be out, and what that means for a design."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from ..basics.arrays import Floats
from ..basics.errors import InputError
from ..basics.keys import Choice, Quantity, key
from ..basics.messages import Message
from .options import DEMS


@dataclass(frozen=True)
class DemError:
    product: str | None = key(Choice(DEMS), "Kind of DEM", "A common DEM, whose published error is used.")
    rmse: float | None = key(
        Quantity("length", 0.001, 100, "level"), "RMSE", "Its root-mean-square error, if you know it."
    )
    range: float | None = key(
        Quantity("length", 1, 100_000, "length"),
        "Correlation range",
        "Errors this far apart have a correlation of 0.37. Blank: 150 m.",
    )

    def __post_init__(self) -> None:
        if self.product is None and self.rmse is None:
            raise InputError("Give the DEM's rmse, or name its product: {known}.", known=list(DEMS)).at(
                "rmse"
            )


class Noise(NamedTuple):
    """The true ground less the DEM's: its mean, its standard deviation, and its correlation range."""

    bias: float
    sigma: float
    range: float


class Spread(NamedTuple):
    p05: float
    p50: float
    p95: float

    @property
    def width(self) -> float:
        return self.p95 - self.p05


class Control(NamedTuple):
    """A stretch, the place in it that controls most often, and the share of the trials that it controls.

    The share is 0 where the stretch only sets the level of a tank or reducing valve, which is then its place.
    """

    start: float
    end: float
    chainage: float
    share: float


class Settled(NamedTuple):
    """A stretch to survey, and the 90 % range that is left once it and those before agree with the DEM."""

    control: Control
    left: float
    needs_source: bool
    """That range takes the source's level as typed, and would otherwise differ."""


@dataclass(frozen=True)
class Answer:
    """A pump head or a capacity over the trials."""

    kind: str
    """`head` or `flow`."""
    booster: float | None
    """Its chainage; None for the source."""
    spread: Spread
    controls: tuple[Control, ...]
    with_source_level: float | None
    """The 90 % range that is left once the source's level is typed, where that is from the DEM."""
    survey: tuple[Settled, ...]

    @property
    def is_dry(self) -> bool:
        """Fewer than 5 % of the trials carry any flow, so there is no range for a survey to narrow."""
        return self.kind == "flow" and self.spread.p95 == 0


class ClassDoubt(NamedTuple):
    """A stretch that may need a stronger class, and the change of class that would then move, if there is one."""

    start: float
    end: float
    chance: float
    boundary: float | None


@dataclass(frozen=True, eq=False)
class Uncertainty:
    noise: Noise
    case: str
    """The one that needs the most head, or has the least capacity to spare."""
    answers: tuple[Answer, ...]
    """The source's, then each booster's."""
    too_low: float
    too_weak: float
    over_limit: float
    either: float
    """The chances that the design as it stands has too little pressure, too much for a class, too much for a
    pump's limit or a relief valve, or any of these."""
    classes: tuple[ClassDoubt, ...]
    bands: tuple[tuple[Floats, Floats], ...]
    """The 5 and 95 % levels at each station: of the ground, then of the grade line."""
    assumptions: tuple[Message, ...]

    @property
    def survey(self) -> list[tuple[Answer, Settled]]:
        return [(answer, settled) for answer in self.answers for settled in answer.survey]
