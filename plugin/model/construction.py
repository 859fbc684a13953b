"""The parts of a design that say how the main is built, priced and drawn."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import cast

from ..basics.errors import InputError
from ..basics.json_value import Json
from ..basics.keys import (
    LEVEL,
    Chainage,
    Choice,
    Count,
    File,
    Flag,
    Group,
    ListOf,
    Quantity,
    Size,
    Text,
    ValveSize,
    key,
    keys_of,
)
from ..basics.messages import later
from ..basics.resources import data, standard

SOILS = {"soil": later("Soil"), "rock": later("Rock"), "gravel": later("Gravel")}
REACH_TYPES = {
    "road": later("Road"),
    "farmland": later("Farmland"),
    "rock": later("Rock"),
    "frost": later("Frost"),
    "river": later("River crossing"),
    "tunnel": later("Tunnel"),
    "bridge": later("Bridge"),
}
STRAIGHT = ("tunnel", "bridge")
"""Reaches that run straight from end to end, with no trench."""
FITTINGS = {
    "air_valve": later("Air valve"),
    "washout": later("Washout"),
    "line_valve": later("Line valve"),
    "thrust_block": later("Thrust block"),
    "marker_post": later("Marker post"),
}
SAME_FITTING = 50.0
"""A removal applies to the nearest fitting of its type within this many metres, so it survives a redesign."""
REPLACES = 1.0
"""An added fitting takes the place of Gradeline's own within this many metres."""
JOINTS = {
    "socketed": later("Socketed"),
    "restrained": later("Restrained"),
    "fused": later("Fused"),
    "welded": later("Welded"),
}
TRAFFIC = {
    "heavy": later("Main road"),
    "road": later("H-20 truck"),
    "field": later("Farm plant"),
    "none": later("No traffic"),
}
BEDDINGS = {
    "dumped": later("Dumped"),
    "slight": later("Slightly compacted"),
    "moderate": later("Moderately compacted"),
    "high": later("Highly compacted"),
}
BANDS = {
    "head": later("Grade-line level"),
    "pressure": later("Pressure"),
    "ground": later("Ground level"),
    "centreline": later("Centreline level"),
    "invert": later("Invert level"),
    "cover": later("Cover"),
    "depth": later("Trench depth"),
    "gradient": later("Gradient and length"),
    "pipe": later("Pipe and class"),
    "test": later("Test section"),
    "angle": later("Plan angle"),
    "vertical_angle": later("Vertical angle"),
    "chainage": later("Chainage"),
}
PAPERS = {"A4": (297, 210), "A3": (420, 297), "A2": (594, 420), "A1": (841, 594), "A0": (1189, 841)}
_COVER = Quantity("length", 0, 30, "level")
_WATER_TABLE = Quantity("length", 0, 1000, "level")
_BEARING = Quantity("pressure", 1e4, 1e7, "stress")
_SPACING = Quantity("length", 20, 1e7, "length")
PRICE = Quantity("number", 0, 1e15)


def _price(name: str) -> float:
    return data("prices")[name]


@dataclass(frozen=True)
class LayingReach:
    start: float = key(Chainage(), "From", "Its chainage, such as 2+054.", ..., name="from")
    end: float = key(Chainage(), "To", "Its chainage, such as 2+054.", ..., name="to")
    type: str | None = key(Choice(REACH_TYPES), "Type", "Sets the cover. A tunnel or bridge runs straight.")
    cover: float | None = key(_COVER, "Cover", "Blank: the usual cover for the type.")
    soil: str | None = key(Choice(SOILS), "Soil", "Sets the trench's side slope and its price.")
    name: str = key(Text(), "Name", "Shown on the map and in reports.", "")
    traffic: str | None = key(Choice(TRAFFIC), "Traffic", "Blank: as for the whole main.")
    bedding: str | None = key(Choice(BEDDINGS), "Bedding", "Blank: as for the whole main.")
    water_table: float | None = key(
        _WATER_TABLE, "Water table", "Blank: as for the whole main; a river's is its bed."
    )
    bearing: float | None = key(_BEARING, "Bearing strength", "Blank: as for the whole main.")
    water_level: float | None = key(
        LEVEL, "Highest water level", "Of a river or flood over the pipe. Blank: none above the ground."
    )

    def __post_init__(self) -> None:
        if abs(self.end - self.start) < 1:
            raise InputError("This reach has no length. Give its two ends.").at("to")
        if self.type == "frost" and self.cover is None:
            raise InputError("A frost reach needs its cover: the depth that frost reaches there.").at("cover")

    @property
    def ends(self) -> tuple[float, float]:
        return min(self.start, self.end), max(self.start, self.end)


@dataclass(frozen=True)
class Pin:
    at: float = key(Chainage(), "At", "Its chainage, such as 2+054.", ...)
    level: float = key(LEVEL, "Centreline level", "The level that the pipe must pass through.", ...)


@dataclass(frozen=True)
class Laying:
    cover: float = key(_COVER, "Cover", "The least ground over the pipe.", standard("cover"))
    method: str = key(
        Choice({"graded": later("Straight grades"), "parallel": later("Constant cover")}),
        "Method",
        "How the pipe follows the ground.",
        "graded",
    )
    min_gradient: float = key(
        Quantity("share", 0, 0.05),
        "Least gradient",
        "So that air moves, such as 0.2 %.",
        standard("min_gradient"),
    )
    min_grade_length: float = key(
        Quantity("length", 5, 5000, "length"),
        "Shortest grade",
        "The least length between changes of gradient.",
        standard("min_grade_length"),
    )
    max_depth: float = key(
        Quantity("length", 0.5, 1000, "level"),
        "Deep cut",
        "A deeper trench is a warning; three times as deep, an error.",
        standard("max_depth"),
    )
    soil: str = key(Choice(SOILS), "Soil", "Sets the trench's side slope and its price.", "soil")
    traffic: str = key(Choice(TRAFFIC), "Traffic", "What may drive over the pipe.", "road")
    bedding: str = key(
        Choice(BEDDINGS), "Bedding", "How well the fill beside the pipe is compacted.", "slight"
    )
    water_table: float = key(_WATER_TABLE, "Water table", "Its least depth below the ground.", 0.0)
    bearing: float = key(
        _BEARING, "Bearing strength", "Of undisturbed ground behind a thrust block.", standard("bearing")
    )
    reaches: tuple[LayingReach, ...] = key(
        ListOf(Group(LayingReach), 5000),
        "Reaches",
        "Stretches with their own cover, soil or loads; tunnels, bridges and rivers.",
        (),
    )
    pins: tuple[Pin, ...] = key(
        ListOf(Group(Pin), 10_000), "Pinned levels", "Points that the centreline passes through.", ()
    )

    def __post_init__(self) -> None:
        if self.pins and self.method != "graded":
            raise InputError("Pinned levels need the method graded. Change the method, or remove them.").at(
                "pins"
            )

    def cover_in(self, reach: LayingReach) -> float:
        if reach.cover is not None:
            return reach.cover
        usual = data("standards")["cover"].get(reach.type, self.cover)
        return usual if reach.type == "rock" else max(usual, self.cover)


@dataclass(frozen=True)
class FittingEdit:
    at: float = key(Chainage(), "At", "Its chainage, such as 2+054.", ...)
    type: str = key(Choice(FITTINGS), "Type", "Such as air_valve.", ...)
    size: float | None = key(ValveSize(), "Valve size", "Blank: Gradeline chooses.")


@dataclass(frozen=True)
class FittingRules:
    air_valve_spacing: float = key(
        _SPACING, "Air valves every", "At most, on long runs.", standard("air_valve_spacing")
    )
    line_valve_spacing: float = key(_SPACING, "Line valves every", "At most.", standard("line_valve_spacing"))
    marker_spacing: float = key(_SPACING, "Marker posts every", "At most.", standard("marker_spacing"))
    min_bend: float = key(
        Quantity("number", 0.5, 180),
        "Least bend (°)",
        "From this angle a socketed bend always gets a block; below it, only if it needs one.",
        standard("min_bend"),
    )
    curve_offset: float = key(
        Quantity("length", 0.01, 10, "level"),
        "Curves may stray",
        "How far from its corner a curve may pass, in place of a bend.",
        standard("curve_offset"),
    )
    added: tuple[FittingEdit, ...] = key(
        ListOf(Group(FittingEdit), 10_000),
        "Added",
        "Your own fittings. One replaces Gradeline's at the same place.",
        (),
    )
    removed: tuple[FittingEdit, ...] = key(
        ListOf(Group(FittingEdit), 10_000),
        "Removed",
        "Fittings that Gradeline must leave out, within 50 m.",
        (),
    )


@dataclass(frozen=True)
class PipePrice:
    material: str = key(Text(), "Material", "A material in the catalogue.", ...)
    size: float = key(Size(), "Size", "Nominal size in the catalogue.", ...)
    pressure_class: str = key(Text(), "Class", "Such as PN10.", ..., name="class")
    price: float = key(PRICE, "Price", "For a metre of pipe, laid.", ...)


@dataclass(frozen=True)
class Prices:
    currency: str = key(
        Text(), "Currency", "Of every price. The panel asks for a rate when it is changed.", "CNY"
    )
    exchange_rate: float | None = key(
        Quantity("number", 1e-9, 1e9),
        "Exchange rate",
        "The CNY that one of the currency is worth. It converts the shipped prices, and not your own.",
    )
    pipe_factor: float = key(
        Quantity("number", 0, 1e6), "Pipe price factor", "Multiplies the catalogue's prices.", 1.0
    )
    soil: float = key(PRICE, "Digging soil", "For a cubic metre.", _price("soil"))
    rock: float = key(PRICE, "Digging rock", "For a cubic metre.", _price("rock"))
    gravel: float = key(PRICE, "Digging gravel", "For a cubic metre.", _price("gravel"))
    bedding: float = key(PRICE, "Bedding", "For a cubic metre.", _price("bedding"))
    backfill: float = key(PRICE, "Backfill", "For a cubic metre.", _price("backfill"))
    tunnel: float = key(PRICE, "Tunnel", "For a metre, without the pipe.", _price("tunnel"))
    bridge: float = key(PRICE, "Bridge", "For a metre, without the pipe.", _price("bridge"))
    river: float = key(PRICE, "River crossing", "For a metre, without the pipe.", _price("river"))
    crossing: float = key(PRICE, "Crossing", "For each.", _price("crossing"))
    air_valve: float = key(PRICE, "Air valve", "For each 100 mm of its size.", _price("air_valve"))
    washout: float = key(PRICE, "Washout", "For each 100 mm of its size.", _price("washout"))
    line_valve: float = key(PRICE, "Line valve", "For each 100 mm of its size.", _price("line_valve"))
    thrust_block: float = key(PRICE, "Thrust block", "For each 100 kN of thrust.", _price("thrust_block"))
    control_valve: float = key(
        PRICE, "Control valve", "For each 100 mm of its size.", _price("control_valve")
    )
    relief_valve: float = key(PRICE, "Relief valve", "For each 100 mm of its size.", _price("relief_valve"))
    surge_device: float = key(
        PRICE,
        "Surge protection",
        "For each vessel, tank or flywheel, whatever its size.",
        _price("surge_device"),
    )
    air_vessel: float = key(PRICE, "Air vessel", "For a cubic metre.", _price("air_vessel"))
    surge_tank: float = key(PRICE, "Surge tank", "For a cubic metre.", _price("surge_tank"))
    flywheel: float = key(PRICE, "Flywheel", "For each kg m².", _price("flywheel"))
    bend: float = key(PRICE, "Bend", "For each 100 mm of its size.", _price("bend"))
    tee: float = key(PRICE, "Tee", "For each 100 mm of its size.", _price("tee"))
    reducer: float = key(PRICE, "Reducer", "For each 100 mm of its size.", _price("reducer"))
    chamber: float = key(PRICE, "Valve chamber", "For each.", _price("chamber"))
    marker_post: float = key(PRICE, "Marker post", "For each.", _price("marker_post"))
    break_tank: float = key(PRICE, "Break-pressure tank", "For each.", _price("break_tank"))
    pressure_reducing_valve: float = key(
        PRICE, "Pressure-reducing valve", "For each.", _price("pressure_reducing_valve")
    )
    check_valve: float = key(PRICE, "Check valve", "For each.", _price("check_valve"))
    cross_connection: float = key(PRICE, "Cross-connection", "For each.", _price("cross_connection"))
    pump_station: float = key(PRICE, "Pump station", "For each, boosters included.", _price("pump_station"))
    pump_power: float = key(PRICE, "Pump power", "For each kW installed.", _price("pump_power"))
    tariff: float = key(PRICE, "Electricity", "For a kWh.", _price("tariff"))
    life: float = key(
        Quantity("number", 1, 200), "Life (years)", "Over which energy is counted.", _price("life")
    )
    discount_rate: float = key(
        Quantity("share", 0, 0.5, "share"), "Discount rate", "A year.", _price("discount_rate")
    )
    pipes: tuple[PipePrice, ...] = key(
        ListOf(Group(PipePrice), 10_000), "Pipe prices", "These replace the catalogue's.", ()
    )

    def __post_init__(self) -> None:
        if self.exchange_rate and self.currency == Prices.currency:
            raise InputError(
                "An exchange rate needs a currency other than CNY. Give one, or clear the rate."
            ).at("exchange_rate")

    @property
    def present_worth(self) -> float:
        """What a yearly cost of 1 is worth today."""
        rate = self.discount_rate
        return (1 - (1 + rate) ** -self.life) / rate if rate > 1e-9 else self.life


def shipped_prices(exchange_rate: float | None) -> dict[str, float]:
    """Return what stands for each price that is left blank."""
    return {
        name: entry.default / (exchange_rate or 1)
        for name, entry in keys_of(Prices).items()
        if entry.kind == PRICE or name == "pipe_factor"
    }


class PriceList(Group):
    """Converts the shipped prices that stand in for blanks."""

    def read(self, raw: Json) -> Prices:
        prices = super().read(raw)
        given = {name for name, value in cast(dict, raw).items() if value not in (None, "")}
        shipped = shipped_prices(prices.exchange_rate)
        return replace(prices, **{name: shipped[name] for name in shipped.keys() - given})


class Scale(Count):
    """A scale's denominator, with or without its "1:"."""

    def parse(self, text: str) -> int:
        return super().parse(text.replace("：", ":").replace(",", "").rpartition(":")[2])


@dataclass(frozen=True)
class TitleField:
    caption: str = key(Text(), "Caption", "Such as Checked, Stage or Revision.", ...)
    text: str = key(Text(), "Text", "Blank: the box is left to be signed.", "")


@dataclass(frozen=True)
class Note:
    text: str = key(Text(), "Text", "One note.", ...)


@dataclass(frozen=True)
class Sheets:
    paper: str = key(Choice({name: name for name in PAPERS}), "Paper", "In landscape.", "A3")
    horizontal_scale: int | None = key(
        Scale(100, 1_000_000), "Horizontal scale", "Such as 1:5000. Blank: Gradeline chooses."
    )
    vertical_scale: int | None = key(
        Scale(10, 100_000), "Vertical scale", "Such as 1:500. Blank: Gradeline chooses."
    )
    bands: tuple[str, ...] | None = key(
        ListOf(Choice(BANDS), len(BANDS)),
        "Data bands",
        "From the top down. Blank: the usual ones for the paper.",
    )
    plan: bool = key(Flag(), "Plan strip", "Above the profile.", True)
    project: str = key(Text(), "Project", "For the title block.", "")
    number: str = key(Text(), "Drawing number", "For the title block.", "")
    date: str = key(Text(), "Date", "Blank: today.", "")
    height_datum: str = key(Text(), "Height datum", "For the notes.", "")
    company: str = key(Text(), "Company", "For the title block.", "")
    logo: str | None = key(File("picture"), "Logo", "A PNG or JPEG file, for the title block.")
    fields: tuple[TitleField, ...] = key(
        ListOf(Group(TitleField, short="caption"), 9),
        "Title block boxes",
        "Your own, in place of Designed, Checked and Approved.",
        (),
    )
    notes: tuple[Note, ...] = key(
        ListOf(Group(Note, short="text"), 200), "Engineer's notes", "Added to the general notes.", ()
    )
