"""What the engineer asks for. Each field is a key of the design file; values are SI."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path

from ..basics.equations import Equations
from ..basics.errors import InputError, Key
from ..basics.keys import (
    FLOW,
    HEAD,
    LEVEL,
    VELOCITY,
    Chainage,
    Choice,
    Count,
    Document,
    File,
    Flag,
    FlowOrShare,
    Group,
    ListOf,
    Quantity,
    Row,
    Share,
    Text,
    WordOr,
    key,
)
from ..basics.messages import Message, case_title, later
from ..basics.resources import standard
from .construction import FittingRules, Laying, PriceList, Prices, Sheets
from .operating import FieldTest, OperatingRule
from .parts import Offtake, Outlet, Pipe, Pump, Source, Structure
from .sources import CrossingLayer, Datum, OfftakeLayer, Route, Survey, Terrain
from .studies import Optimise, Routing
from .surge import Protection, SurgeEvent
from .table_keys import TableKeys

FORMAT = 1


@dataclass(frozen=True)
class Case:
    name: str = key(Text(), "Name", "Such as normal or repair.", ...)
    flow: float | Share | None = key(
        FlowOrShare(), "Flow", "A flow at the source, or a percentage, which scales the offtakes too."
    )
    offtakes: float | None = key(
        Quantity("share", 0, 10, "share"), "Offtakes", "The share of their flow they take."
    )
    peak: bool = key(Flag(), "Peak hour", "Offtakes draw at their peak factor.", True)
    out_of_service: tuple[float, float] | str | None = key(
        WordOr(Choice({"each": later("each section")}), Row((Chainage(), Chainage()), "[10+330, 20+710]")),
        "Out of service",
        'From and to: one of the parallel pipes is shut there. "each" tries every section.',
    )
    pump_head: float | None = key(HEAD, "Pump head", "A given head to check. Blank: Gradeline finds it.")
    pumps: int | None = key(Count(1, 50), "Pumps running", "At the source, in this case.")
    source_level: float | None = key(LEVEL, "Source level", "In this case.")
    outlet_level: float | None = key(LEVEL, "Outlet level", "In this case.")
    tanks: str = key(
        Choice({"high": later("High"), "low": later("Low")}), "Tank levels", "In this case.", "high"
    )


@dataclass(frozen=True)
class OwnRule:
    factor: float = key(Quantity("number", 1, 10), "Factor", "Times the working pressure.", 1.0)
    add: float = key(Quantity("pressure", 0, 2e7, "pressure"), "Add", "Added after the factor.", 0.0)
    at_least: float = key(
        Quantity("pressure", 0, 2e7, "pressure"), "At least", "The least design pressure.", 0.0
    )

    def __post_init__(self) -> None:
        for name in ("add", "at_least"):
            if 0 < getattr(self, name) < 1000:
                raise InputError("A bare pressure is in pascals. Write its unit, such as 0.5 MPa.").at(name)


@dataclass(frozen=True)
class VelocityLimits:
    low: float = key(VELOCITY, "Least velocity", "Slower is a warning.", standard("min_velocity"), name="min")
    high: float | None = key(
        VELOCITY, "Greatest velocity", "Faster fails. Blank: 2.0 m/s pumped, 2.5 m/s by gravity.", name="max"
    )
    outlet: float = key(
        VELOCITY,
        "Dissipator above",
        "An open outlet that is faster needs one.",
        standard("dissipator_velocity"),
    )


@dataclass(frozen=True)
class Origin:
    """Where a design came from: what was typed, the folder that its paths start in, and its lines."""

    document: Document = field(default_factory=dict)
    folder: Path = Path()
    file: Path | None = None
    lines: dict[Key, int] = field(default_factory=dict)
    equations: Equations = ()
    """The station equations through which its chainages were read."""

    def place(self, at: Key) -> Message | str | None:
        """Return the file and line of an entry, or of the nearest entry that holds it."""
        line = next((self.lines[at[:n]] for n in range(len(at), 0, -1) if at[:n] in self.lines), None)
        if self.file is None or line is None:
            return self.file.name if self.file else None
        return Message("{file}, line {line}", file=self.file.name, line=line)


@dataclass(frozen=True)
class Design:
    flow: float = key(FLOW, "Flow", "At the source, over all parallel pipes, such as 200 L/s.", ...)
    pipes: tuple[Pipe, ...] = key(
        ListOf(Group(Pipe), 10_000), "Pipes", "At least one material and size.", ...
    )
    format: int = key(Count(1, FORMAT), "Format", "The version of the design file.", FORMAT)
    name: str = key(Text(), "Name", "Shown on the map and in reports.", "")
    route: Route | None = key(Group(Route), "Route", "The line in plan.")
    terrain: Terrain | None = key(Group(Terrain), "Terrain", "The DEM under the route.")
    profile: Survey | None = key(
        Group(Survey), "Survey", "Surveyed levels, used in place of the DEM wherever they reach."
    )
    datum: Datum | None = key(Group(Datum), "Datum", "How coordinates go from one datum to another.")
    laying: Laying = key(Group(Laying), "Laying", "How the pipe is laid.", Laying())
    source: Source = key(Group(Source), "Source", "Where the water comes from.", Source())
    outlet: Outlet = key(Group(Outlet), "Outlet", "Where the water goes.", Outlet())
    minor_losses: float = key(
        Quantity("share", 0, 1, "share"), "Local losses", "As a share of friction.", 0.0
    )
    bend_losses: bool = key(Flag(), "Bend losses", "Add a loss at each of the route's own angles.", False)
    min_pressure: float = key(HEAD, "Least pressure", "Over the crown.", standard("min_pressure"))
    velocity: VelocityLimits = key(Group(VelocityLimits), "Velocity", "Limits on velocity.", VelocityLimits())
    viscosity: float | None = key(Quantity("viscosity", 1e-7, 1e-4), "Viscosity", "Such as 1.004e-6 m2/s.")
    water_temperature: float | None = key(
        Quantity("temperature", 0, 80), "Water temperature", "Sets the viscosity. Blank: 20 °C."
    )
    pressure_rule: str | OwnRule = key(
        WordOr(Choice({"gb": later("Chinese practice (gb)"), "en805": later("EN 805")}), Group(OwnRule)),
        "Pressure rule",
        "Turns working pressure into the rating needed.",
        "gb",
    )
    min_zone_length: float = key(
        Quantity("length", 0, 1e6, "length"),
        "Shortest zone",
        "The least length of one pressure class.",
        standard("min_zone_length"),
    )
    min_dip_length: float | None = key(
        Quantity("length", 0, 1e6, "length"),
        "Shortest lighter zone",
        "Between two stronger ones. Blank: five times the shortest zone, up to 1000 m.",
    )
    operating_rules: tuple[OperatingRule, ...] = key(
        ListOf(Group(OperatingRule), 10_000),
        "Operating rules",
        "Valves that may not be shut freely. A later rule goes over an earlier one.",
        (),
    )
    field_test: FieldTest = key(
        Group(FieldTest), "Field test", "How the main is divided for it.", FieldTest()
    )
    catalogue: str | None = key(File("table"), "Own catalogue", "A table of your own pipes.")
    catalogue_table: TableKeys = key(Group(TableKeys), "Catalogue's table", "How it is read.", TableKeys())
    offtakes: tuple[Offtake, ...] = key(
        ListOf(Group(Offtake), 10_000), "Offtakes", "Flow leaving the main.", ()
    )
    offtake_layer: OfftakeLayer | None = key(
        Group(OfftakeLayer), "Offtake layer", "Offtakes read from points."
    )
    structures: tuple[Structure, ...] = key(
        ListOf(Group(Structure), 10_000), "Structures", "Tanks, valves, boosters and cross-connections.", ()
    )
    cases: tuple[Case, ...] = key(ListOf(Group(Case), 50), "Cases", "Operating cases.", (Case("normal"),))
    crossings: tuple[CrossingLayer, ...] = key(
        ListOf(Group(CrossingLayer), 50),
        "Crossings",
        "Layers of roads, rivers and services that the route may cross.",
        (),
    )
    fittings: FittingRules = key(Group(FittingRules), "Fittings", "How they are placed.", FittingRules())
    prices: Prices = key(
        PriceList(Prices), "Prices (those in grey are illustrative only)", "For the cost.", Prices()
    )
    sheets: Sheets = key(Group(Sheets), "Profile sheets", "Paper, scales and bands.", Sheets())
    surge: tuple[SurgeEvent, ...] = key(
        ListOf(Group(SurgeEvent, short="event"), 100),
        "Surge events",
        "Valve closures, pump trips and pump starts.",
        (),
    )
    surge_protection: tuple[Protection, ...] = key(
        ListOf(Group(Protection), 1000),
        "Surge protection",
        "Vessels, tanks and valves. They act in every event.",
        (),
    )
    optimise: Optimise = key(Group(Optimise), "Optimiser", "What it may choose from.", Optimise())
    routing: Routing | None = key(Group(Routing), "Route search", "Where it may go, and at what cost.")
    language: str | None = key(
        Choice({"en": "English", "zh": "简体中文"}), "Language", "Of reports and labels."
    )
    units: str | None = key(
        Choice({"metric": later("Metric"), "us": later("US customary")}), "Units", "Of reports and labels."
    )
    origin: Origin = field(default=Origin(), compare=False, repr=False)

    def __post_init__(self) -> None:
        for name in ("pipes", "cases"):
            if not getattr(self, name):
                raise InputError('"{name}" is empty. Give at least one.', name=name).at(name)
        if not (self.terrain or self.profile):
            raise InputError("There are no levels. Give a DEM (terrain) or a survey (profile).").at("terrain")
        if not (self.route or self.routing or (self.profile and not self.profile.points)):
            self.check_needs_no_route()
        if self.viscosity is not None and self.water_temperature is not None:
            raise InputError("Give the viscosity or the water temperature, not both.").at("viscosity")
        self._check_cases()

    def check_needs_no_route(self) -> None:
        if not self.profile or self.offtake_layer or self.crossings or self.bend_losses:
            raise InputError(
                "A DEM, an offtake layer, crossings and bend losses each need a route. Give one."
            ).at("route")

    def _check_cases(self) -> None:
        names = ["static", "shut-off", "surge"]
        for index, case in enumerate(self.cases):
            if case.name in names or case_title(case.name) in names:
                raise InputError(
                    'The name "{name}" is taken. Call this case something else.', name=case.name
                ).at("cases", index, "name")
            names += [case.name, case_title(case.name)]
            if case.pump_head is not None and not self.source.pump:
                raise InputError("A gravity main has no pump head. Remove it, or give the source a pump.").at(
                    "cases", index, "pump_head"
                )
            if case.pumps is not None and not (self.source.pump and self.source.pump.curve):
                raise InputError(
                    "The number of pumps matters only with a pump curve. Give the source one."
                ).at("cases", index, "pumps")

    def running_hours(self, pump: Pump) -> float:
        """Return a station's hours a year. A booster passes on the source's water, so by default it runs as long."""
        return next((own.hours for own in (pump, self.source.pump) if own and own.hours is not None), 8760.0)

    @property
    def shortest_dip(self) -> float:
        usual = min(5 * self.min_zone_length, standard("min_dip_length"))
        return usual if self.min_dip_length is None else self.min_dip_length

    @property
    def max_velocity(self) -> float:
        usual = standard("max_velocity_pumped" if self.source.pump else "max_velocity_gravity")
        return usual if self.velocity.high is None else self.velocity.high
