"""What stands along a designed main: its valves, bends, tees and blocks."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from ..basics.display import show
from ..basics.messages import Message, later, tr
from ..basics.units import valve_size_text
from .construction import FITTINGS
from .surge import DEVICES

KINDS = {
    **FITTINGS,
    "control_valve": later("Control valve"),
    "bend": later("Bend"),
    "tee": later("Tee"),
    "reducer": later("Reducer"),
    "surge_device": later("Surge protection"),
}
"""The engineer may add and remove those in FITTINGS. The others follow from the design."""
VALVE_KINDS = ("air_valve", "washout", "line_valve", "control_valve")
CONTROL_VALVES = {
    "inlet": later("Inlet valve"),
    "outlet": later("Outlet valve"),
    "reducing": later("Pressure-reducing valve"),
    "relief": later("Relief valve"),
    "check": later("Check valve"),
    "stop": later("Stop valve"),
    "surge_air": later("Surge air valve"),
}
VARIETIES = {
    "combination": later("combination"),
    "air_vacuum": later("air and vacuum"),
    "horizontal": later("horizontal bend"),
    "crest": later("crest, thrust upward"),
    "sag": later("sag, thrust downward"),
    "compound": later("compound bend"),
    "reducer": later("reducer"),
    "end": later("dead end"),
    "tee": later("tee"),
    "valve": later("shut valve"),
    "slope": later("anchor on a slope"),
    "transition": later("change of joint"),
    "standard": later("standard bend"),
    "special": later("special bend"),
    "joints": later("in the joints"),
    "curved": later("by bending the pipe"),
    **CONTROL_VALVES,
    **DEVICES,
}
SIDES = {-1: "upstream", 1: "downstream"}


class Block(NamedTuple):
    """The concrete for one thrust on one pipe. Its width lies across the thrust."""

    width: float
    height: float
    length: float
    face: float
    """Across the thrust, less any pipe that passes through it."""
    volume: float
    by_weight: bool
    """It is cast round the pipe and holds by its weight. Otherwise it bears on undisturbed ground."""
    restrained_length: float | None
    """What would do instead: on each leg of a bend, or else behind the fitting."""


class Bend(NamedTuple):
    """A change of direction, and how it is made. Angles are in degrees."""

    chainage: float
    angle: float
    in_plan: float
    """Positive to the right."""
    in_profile: float
    """Positive at a crest."""
    made: str
    """joints, curved, standard or special."""
    pieces: tuple[float, ...]
    joints: int
    """How many share what the pieces leave."""
    force: float

    @property
    def remainder(self) -> float:
        return self.angle - sum(self.pieces)


@dataclass(frozen=True)
class Fitting:
    """`count` is over all parallel pipes; force, air flow and draining time are for one pipe."""

    kind: str
    chainage: float
    reason: Message
    count: int = 1
    size: float | None = None
    """In mm, even on a pipe in inches."""
    variety: str | None = None
    force: float | None = None
    air_flow: float | None = None
    fall: float | None = None
    """The gradient from an air valve down to its worst burst."""
    draining_time: float | None = None
    added: bool = False
    in_inches: bool = False
    side: int = 0
    """-1 just upstream of what shuts the main at this chainage, and 1 just downstream."""
    branch: float | None = None
    """The size of a tee's branch, or of a reducer's smaller end."""
    angle: float | None = None
    rating: float | None = None
    """A valve's PN, in pascals."""
    stages: int | None = None
    """How many in series take a control valve's head without cavitation."""
    block: Block | None = None
    capacity: float | None = None
    """A vessel's or surge tank's volume, or a flywheel's inertia."""
    prefixes: tuple[str, str] = ("DN", "DN")
    """Of the size and the branch. An end that joins plastic pipe is named as that pipe is."""

    def rated(self, rating: float) -> Fitting:
        return Fitting(**{**vars(self), "rating": rating})

    @property
    def size_text(self) -> str:
        ends = zip((self.size, self.branch), self.prefixes)
        return " × ".join(
            valve_size_text(size, self.in_inches).replace("DN", prefix) for size, prefix in ends if size
        )

    @property
    def rating_text(self) -> str:
        return f"PN{self.rating / 1e5:g}" if self.rating else ""

    @property
    def noun(self) -> str:
        if self.kind == "surge_device":
            return DEVICES[self.variety or ""]
        return CONTROL_VALVES.get(self.variety or "") or KINDS[self.kind]

    @property
    def measure(self) -> str:
        """What it is ordered by, such as DN300 45°."""
        if self.capacity is not None:
            return (
                f"{self.capacity:.4g} kg m²" if self.variety == "flywheel" else show(self.capacity, "storage")
            )
        return self.size_text + (f" {self.angle:g}°" if self.angle else "")

    @property
    def is_row(self) -> bool:
        """A row of anchors stands at its middle, and its reason says where it starts and ends."""
        return self.variety == "slope" and "start" in self.reason.values

    @property
    def title(self) -> str:
        if self.is_row:
            return tr("{count} anchors on the slope", count=self.count)
        measure = self.measure or ("" if self.force is None else show(self.force, "force"))
        return f"{tr(self.noun)} {measure}".strip()
