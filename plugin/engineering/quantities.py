"""What the main is made of, and what it costs."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from ..basics.arrays import Floats, blocks
from ..basics.keys import find_name
from ..basics.messages import Message, later
from ..basics.resources import data
from ..hydraulics.friction import area
from ..model.catalogue import PipeType
from ..model.construction import REACH_TYPES, SOILS, STRAIGHT, Prices, shipped_prices
from ..model.fittings import KINDS, VALVE_KINDS, Fitting
from ..model.parts import STRUCTURES
from ..model.result import Result, once_for_each
from ..model.water_main import Main
from ..terrain.laying import cover_needed, of_types, soils
from .checks.laying import outside_diameter

_EARTHWORKS = {"excavation": later("Excavation"), "bedding": later("Bedding"), "backfill": later("Backfill")}
_PRICED_AS: dict[str | None, str] = {"relief": "relief_valve", "surge_air": "air_valve", "stop": "line_valve"}


@dataclass(frozen=True)
class Item:
    """A line of the bill. `keys` say what it is to a program; `price` is None where none is known."""

    group: str
    name: Message | str
    keys: dict[str, object]
    quantity: float
    unit: str
    price: float | None

    @property
    def cost(self) -> float:
        return self.quantity * (self.price or 0)


@dataclass(frozen=True)
class Bill:
    items: tuple[Item, ...]
    yearly_energy: float
    """In kWh, in the first case."""
    energy_cost: float
    """Its present value over the life of the main."""
    note: Message

    @property
    def capital(self) -> float:
        return sum(item.cost for item in self.items)

    @property
    def whole_life_cost(self) -> float:
        return self.capital + self.energy_cost


def pipe_price(pipe: PipeType, prices: Prices) -> float | None:
    for own in prices.pipes:
        if (
            pipe.has_size(own.size)
            and find_name(own.material, [str(pipe.material)])
            and find_name(own.pressure_class, [str(pipe.pressure_class)])
        ):
            return own.price
    return None if pipe.price is None else pipe.price * prices.pipe_factor


def device_price(prices: Prices, kind: str, capacity: float) -> float:
    """Return the price of one vessel, surge tank or flywheel."""
    return prices.surge_device + capacity * getattr(prices, "surge_tank" if kind == "one_way_tank" else kind)


def bed_width(pipe: PipeType, count: int) -> float:
    """Return DN + 0.6 m for each pipe; wider for a pipe whose wall would take up that room."""
    nominal = pipe.nominal_mm / 1000 if pipe.size else 0
    return count * max(nominal + data("standards")["trench"]["room"], pipe.outside + 0.3)


def trench_section(width: Floats, depth: Floats, soil: str) -> Floats:
    """Return the area of a trench's cross-section, up to a depth above its bed."""
    return (width + data("standards")["trench"]["side_slope"][soil] * depth) * depth


@once_for_each
def take_off(result: Result) -> Bill:
    prices = result.design.prices
    items = (*_pipes(result), *_fittings(result), *_earthworks(result.main), *_structures(result))
    energy = sum(pump.yearly_energy for pump in result.cases[0].line.pumps) / 3.6e6
    note = _price_note(result, is_whole=all(item.price is not None for item in items))
    return Bill(items, energy, energy * prices.tariff * prices.present_worth, note)


def _price_note(result: Result, *, is_whole: bool) -> Message:
    prices = result.design.prices
    shipped = any(
        getattr(prices, name) == price
        for name, price in shipped_prices(prices.exchange_rate).items()
        if name != "pipe_factor"
    )
    own_pipes = [result.catalogue.is_own(span.pipe.material) for span in result.main.spans]
    in_yuan = (shipped and not prices.exchange_rate) or (
        not all(own_pipes) and prices.pipe_factor == 1 != prices.exchange_rate
    )
    if prices.currency != Prices.currency and in_yuan:
        note = Message(
            "Shipped prices are illustrative only, and some are still in CNY. "
            "Put in your own before relying on a cost."
        )
    elif not shipped and all(own_pipes):
        note = Message("Prices are the design's own.")
    elif prices.exchange_rate:
        note = Message(
            "Shipped prices are illustrative only, and are converted at 1 {currency} = {rate:g} CNY. "
            "Put in your own before relying on a cost.",
            currency=prices.currency,
            rate=prices.exchange_rate,
        )
    else:
        note = Message("Shipped prices are illustrative only. Put in your own before relying on a cost.")
    if any(own_pipes) and prices.pipe_factor != 1:
        note = Message(
            "{note} Your catalogue's prices are multiplied by {factor:g}.",
            note=note,
            factor=prices.pipe_factor,
        )
    return (
        note
        if is_whole
        else Message("Some pipes have no price, so the cost is incomplete. {note}", note=note)
    )


def _pipes(result: Result) -> Iterator[Item]:
    lengths: dict[PipeType, float] = {}
    for span in result.main.spans:
        lengths[span.pipe] = lengths.get(span.pipe, 0) + span.count * float(
            result.alignment.length[span.first : span.last].sum()
        )
    for pipe in sorted(lengths, key=lambda pipe: (str(pipe.material), pipe.size or 0, pipe.rating or 0)):
        keys: dict[str, object] = {"material": pipe.material, "size": pipe.size, "class": pipe.pressure_class}
        yield Item("pipe", str(pipe), keys, lengths[pipe], "m", pipe_price(pipe, result.design.prices))


def _fittings(result: Result) -> Iterator[Item]:
    prices = result.design.prices
    groups: dict[tuple, list[Fitting]] = {}
    for item in result.fittings:
        # Reducing and check valves are priced as structures.
        if item.capacity is None and item.variety not in ("reducing", "check"):
            order = list(KINDS).index(item.kind), item.noun, item.size or 0, item.branch or 0, item.angle or 0
            groups.setdefault((*order, item.rating or 0, item.size_text), []).append(item)
    for _, alike in sorted(groups.items()):
        first, count = alike[0], sum(item.count for item in alike)
        noun, price = Message(first.noun), getattr(prices, _PRICED_AS.get(first.variety, first.kind))
        if first.kind == "thrust_block":
            price *= sum(item.count * (item.force or 0) for item in alike) / 1e5 / count
        measure = f"{first.measure} {first.rating_text}".strip()
        name = Message("{a} {b}", a=noun, b=measure) if first.size else noun
        keys: dict[str, object] = {"kind": first.kind, "size": first.size}
        if first.rating:
            keys["class"] = first.rating_text
        yield Item("fitting", name, keys, count, "each", price * ((first.size or 100) / 100))
    for item in (item for item in result.fittings if item.capacity is not None):
        # The bill is kept, and is shown in other units in the calculation book.
        size = item.measure if item.variety == "flywheel" else Message("{a:storage}", a=item.capacity)
        name = Message("{a} {b}", a=Message(item.noun), b=size)
        price = device_price(prices, item.variety or "", item.capacity or 0)
        yield Item("fitting", name, {"kind": item.variety, "size": None}, item.count, "each", price)
    # Parallel pipes share a chamber.
    if chambers := sum(item.kind in VALVE_KINDS for item in result.fittings):
        keys = {"kind": "chamber", "size": None}
        yield Item("fitting", Message("Valve chamber"), keys, chambers, "each", prices.chamber)


def trench_volumes(
    main: Main, other: PipeType | None = None
) -> Iterator[tuple[slice, str, dict[str, Floats]]]:
    """Yield some segments, a soil, and their volumes in it: as laid, or for another pipe at the same cover."""
    laying, alignment = main.design.laying, main.alignment
    bedding, laid = data("standards")["trench"]["bedding"], outside_diameter(main)
    widths = main.by_segment([bed_width(other or span.pipe, span.count) for span in main.spans])
    counts = main.by_segment([span.count for span in main.spans])
    for segments in blocks(len(alignment.length)):
        stations = slice(segments.start, segments.stop + 1)
        chainage, width = alignment.chainage[stations], widths[segments]
        # With no ground levels, the pipe is taken to have just its cover.
        if alignment.ground is None:
            covers = [np.maximum(cover_needed(laying, chainage), 0)] * 2
        else:
            below = alignment.ground[stations] - alignment.pipe[stations]
            covers = [end - laid[segments] / 2 for end in (below[:-1], below[1:])]
        outside = other.outside if other else laid[segments]
        start, end = (np.maximum(cover + outside + bedding, 0) for cover in covers)
        taken = counts[segments] * area(outside) * alignment.length[segments]
        trenched = ~of_types(laying, chainage, STRAIGHT)
        for soil in SOILS:
            own = soils(laying, chainage, soil) & trenched
            if own.any():
                length = np.diff(chainage) * own
                # The prismoidal rule is exact, since the section is quadratic in depth.
                ends = trench_section(width, start, soil) + trench_section(width, end, soil)
                dug = (ends + 4 * trench_section(width, (start + end) / 2, soil)) / 6 * length
                bed = trench_section(width, bedding, soil) * length
                backfill = np.maximum(dug - bed - taken * own, 0)
                yield segments, soil, {"excavation": dug, "bedding": bed, "backfill": backfill}


def earthwork_price(prices: Prices, kind: str, soil: str) -> float:
    return getattr(prices, soil if kind == "excavation" else kind)


def _earthworks(main: Main) -> Iterator[Item]:
    laying, alignment, prices = main.design.laying, main.alignment, main.design.prices
    chainage = alignment.chainage
    totals: dict[tuple[str, str], float] = {}
    for _, soil, volumes in trench_volumes(main):
        for kind, volume in volumes.items():
            totals[soil, kind] = totals.get((soil, kind), 0) + float(volume.sum())
    for soil, kind in (pair for pair in product(SOILS, _EARTHWORKS) if pair in totals):
        name = Message("{parts}", parts=[Message(_EARTHWORKS[kind]), Message(SOILS[soil])])
        price = earthwork_price(prices, kind, soil)
        yield Item("earthwork", name, {"kind": kind, "soil": soil}, totals[soil, kind], "m3", price)
    for kind in (*STRAIGHT, "river"):
        if length := float(alignment.length[of_types(laying, chainage, (kind,))].sum()):
            yield Item(
                "structure", Message(REACH_TYPES[kind]), {"kind": kind}, length, "m", getattr(prices, kind)
            )


def _structures(result: Result) -> Iterator[Item]:
    prices = result.design.prices
    for kind, count in Counter(node.type for node in result.main.nodes if hasattr(prices, node.type)).items():
        yield Item(
            "structure", Message(STRUCTURES[kind]), {"kind": kind}, count, "each", getattr(prices, kind)
        )
    if crossings := len(result.profile.crossings):
        yield Item("structure", Message("Crossing"), {"kind": "crossing"}, crossings, "each", prices.crossing)
    if stations := list(zip(*(case.line.pumps for case in result.cases))):
        power = sum(max(duty.power for duty in duties) for duties in stations) / 1e3
        yield Item(
            "structure",
            Message("Pump station"),
            {"kind": "pump_station"},
            len(stations),
            "each",
            prices.pump_station,
        )
        yield Item("structure", Message("Pump power"), {"kind": "pump_power"}, power, "kW", prices.pump_power)
