"""The parts of a main, as the design file gives them: its ends, pumps, pipes, offtakes and structures."""

from __future__ import annotations

from dataclasses import dataclass

from ..basics.errors import InputError
from ..basics.keys import (
    HEAD,
    LEVEL,
    VELOCITY,
    Chainage,
    Choice,
    Count,
    Flag,
    Group,
    ListOf,
    Quantity,
    Row,
    Size,
    Text,
    ValveSize,
    key,
)
from ..basics.messages import later
from ..basics.resources import data, standard
from .construction import JOINTS
from .friction import Friction

STRUCTURES = {
    "break_tank": later("Break-pressure tank"),
    "pressure_reducing_valve": later("Pressure-reducing valve"),
    "booster": later("Booster station"),
    "check_valve": later("Check valve"),
    "cross_connection": later("Cross-connection"),
    "fitting": later("Fitting"),
}
# The keys that each type of structure takes, beside at, type and name.
STRUCTURE_KEYS = {
    "break_tank": ("level", "low_level", "inlet"),
    "pressure_reducing_valve": ("level", "pressure", "relief"),
    "booster": ("head", "pump", "min_pressure"),
    "check_valve": ("zeta", "equivalent_length", "reverse_velocity", "bypass"),
    "cross_connection": (),
    "fitting": ("fitting", "zeta", "equivalent_length"),
}


@dataclass(frozen=True)
class Pump:
    station_loss: float = key(HEAD, "Station loss", "Head lost inside the pump station.", 0.0)
    curve: tuple[tuple[float, float], ...] = key(
        ListOf(Row((Quantity("flow", 0, 500, "flow"), HEAD), "[100 L/s, 60 m]"), 100),
        "Pump curve",
        "Flow and head of one pump. Blank: Gradeline finds the head needed.",
        (),
    )
    count: int = key(Count(1, 50), "Pumps running", "Equal pumps in parallel.", 1)
    efficiency: float = key(
        Quantity("share", 0.05, 1, "share"),
        "Efficiency",
        "Of pump and motor together.",
        standard("efficiency"),
    )
    hours: float | None = key(
        Quantity("number", 0, 8784),
        "Hours a year",
        "Running time, for the energy. Blank: 8760, or for a booster that of the source's pump.",
    )
    shut_off: float = key(
        Quantity("share", 1.01, 3, "share"),
        "Shut-off head",
        "With no curve: the head at no flow, as a share of the duty head.",
        standard("shut_off"),
    )
    pressure_limit: float | None = key(
        HEAD,
        "Pressure limit",
        "The pumps are slowed or stopped at this pressure, where the main leaves them.",
    )

    def __post_init__(self) -> None:
        pairs = list(zip(self.curve, self.curve[1:]))
        if any(b[0] <= a[0] or b[1] >= a[1] for a, b in pairs) or (
            self.curve and not pairs and 0 in self.curve[0]
        ):
            raise InputError(
                "Along a pump curve the flow must rise and the head must fall. Check the points and their order."
            ).at("curve")


@dataclass(frozen=True)
class Source:
    level: float | None = key(LEVEL, "Source level", "Water level. Blank: the ground there.")
    pump: Pump | None = key(Group(Pump, switch=True), "Pump", "Without a pump the main runs by gravity.")


@dataclass(frozen=True)
class Outlet:
    level: float | None = key(LEVEL, "Outlet level", "The water level to deliver to, if any.")
    control: str = key(
        Choice({"valve": later("Valve"), "open": later("Open")}),
        "Outlet control",
        "A valve keeps the pipe full. With an open outlet it can run part-full below summits.",
        "valve",
    )


@dataclass(frozen=True)
class Pipe:
    start: float | None = key(Chainage(), "From", "Each pipe holds until the next one.", name="from")
    material: str | None = key(Text(), "Material", "A material in the catalogue.")
    size: float | None = key(Size(), "Size", "Nominal size in the catalogue.")
    pressure_class: str | None = key(Text(), "Class", "Blank: Gradeline chooses.", name="class")
    min_class: str | None = key(Text(), "Lightest class", "Gradeline chooses nothing lighter.")
    light_classes: bool = key(
        Flag(), "Light classes", "Allow classes lighter than makers' standard ones.", False
    )
    joint: str | None = key(Choice(JOINTS), "Joint", "Blank: the material's usual joint.")
    bore: float | None = key(
        Quantity("length", 0.005, 15, "bore"),
        "Bore",
        "Instead of material and size; then no class is chosen.",
    )
    count: int = key(Count(1, 20), "Pipes in parallel", "Equal pipes side by side.", 1)
    locked: bool = key(Flag(), "Locked", "The optimiser leaves this pipe as it is.", False)
    friction: Friction = key(Group(Friction), "Friction", "Blank: the material's usual law.", Friction())

    def __post_init__(self) -> None:
        if self.bore is not None and (self.size or self.pressure_class or self.min_class):
            raise InputError("A size or class sets the bore. Give material and size, or a bore alone.").at(
                "bore"
            )
        if self.bore is None and not (self.material and self.size):
            raise InputError("A pipe needs a material and a size, or a bore.").at(
                "size" if self.material else "material"
            )


@dataclass(frozen=True)
class Offtake:
    at: float = key(Chainage(), "At", "Its chainage, such as 2+054.", ...)
    flow: float = key(
        Quantity("flow", -500, 500, "flow"), "Flow", "Such as 2 L/s; negative for an inflow.", ...
    )
    name: str = key(Text(), "Name", "Shown on the map and in reports.", "")
    min_pressure: float | None = key(HEAD, "Pressure needed", "Above the level served.")
    peak_factor: float = key(Quantity("number", 0.1, 20), "Peak factor", "Multiplies the flow.", 1.0)
    level: float | None = key(LEVEL, "Level served", "Blank: the centreline of the main.")

    def head_needed(self, centreline: float) -> float | None:
        if self.min_pressure is None:
            return None
        return (centreline if self.level is None else self.level) + self.min_pressure


@dataclass(frozen=True)
class Structure:
    at: float = key(Chainage(), "At", "Its chainage, such as 2+054.", ...)
    type: str = key(Choice(STRUCTURES), "Type", "Such as break_tank.", ...)
    name: str = key(Text(), "Name", "Shown on the map and in reports.", "")
    level: float | None = key(
        LEVEL,
        "Level",
        "A tank's water level (blank: the ground), or the grade line that a reducing valve holds.",
    )
    low_level: float | None = key(LEVEL, "Low level", "A tank's level in cases with low tanks.")
    inlet: str | None = key(
        Choice({"shuts": later("Shuts"), "overflows": later("Overflows")}),
        "Inlet",
        "What happens when the tank is full. An inlet that shuts puts standing pressure on the pipe above.",
    )
    pressure: float | None = key(HEAD, "Set pressure", "The pressure that a reducing valve holds downstream.")
    relief: float | None = key(
        HEAD, "Relief pressure", "A relief valve just below a reducing valve opens here, and guards the pipe."
    )
    head: float | None = key(HEAD, "Pump head", "A booster's head. Blank: Gradeline finds it.")
    pump: Pump | None = key(Group(Pump), "Pump", "A booster's curve, losses and efficiency.")
    min_pressure: float | None = key(HEAD, "Pressure needed", "At a booster's suction, at the centreline.")
    fitting: str | None = key(
        Choice(lambda: {name: item["label"] for name, item in data("standards")["fittings"].items()}),
        "Fitting",
        "A fitting with a known loss coefficient.",
    )
    zeta: float | None = key(Quantity("number", 0, 1e5), "Loss coefficient ζ", "Velocity heads lost.")
    equivalent_length: float | None = key(
        Quantity("length", 0, 1e5, "length"), "Equivalent length", "Pipe that loses as much."
    )
    reverse_velocity: float | None = key(
        VELOCITY,
        "Reverse velocity",
        "At which a check valve slams shut in surge. Blank: it shuts as the flow stops.",
    )
    bypass: float | None = key(
        ValveSize(), "Bypass", "The size of an open bypass round a check valve, on each pipe."
    )

    def __post_init__(self) -> None:
        allowed = STRUCTURE_KEYS[self.type]
        for name in sorted({name for names in STRUCTURE_KEYS.values() for name in names} - set(allowed)):
            if getattr(self, name) is not None:
                raise InputError(
                    'This {type} has no "{name}". Remove it, or change the type.', type=self.type, name=name
                ).at(name)
        if self.type in ("pressure_reducing_valve", "fitting"):
            allowed = tuple(name for name in allowed if name != "relief")
            if sum(getattr(self, name) is not None for name in allowed) != 1:
                raise InputError(
                    "This {type} needs exactly one of: {names}.", type=self.type, names=list(allowed)
                ).at(allowed[-1])
        elif self.head is not None and self.pump and self.pump.curve:
            raise InputError("Give a booster a head or a curve, not both.").at("head")
