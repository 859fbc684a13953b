"""Between the text in a form and the value in a design."""

from __future__ import annotations

import math
import re
from contextlib import suppress

from qgis.PyQt.QtCore import QLocale

from ...basics import display
from ...basics.equations import equated, in_force
from ...basics.errors import InputError
from ...basics.keys import (
    FLOW,
    Chainage,
    Choice,
    Document,
    Entry,
    FlowOrShare,
    Kind,
    ListOf,
    Quantity,
    Row,
    SurveyChainage,
    WordOr,
)
from ...basics.messages import tr
from ...basics.units import UNITS, parse_chainage, parse_number, plain, unit_size
from ...model.construction import PRICE
from ...model.documents import as_list
from ...model.table_keys import Pairs

_NUMBER = re.compile(r"([-+]?[0-9][0-9.,]*|[-+]?[.,][0-9]+)\s*([^0-9.,+eE\s].*)?")


_PRICED_BY = {
    "a cubic metre": "/m³",
    "a metre": "/m",
    **{each: f"/{each}" for each in ("100 mm", "100 kN", "kg m²", "kWh", "kW")},
}


def is_price(kind: Kind) -> bool:
    return kind == PRICE


def _typed_unit(kind: Kind, value: object) -> str | None:
    """Return the unit that a value is written in. A design file's bare number is in SI."""
    match = _NUMBER.fullmatch(str(value).strip())
    if not match or not isinstance(kind, (Quantity, FlowOrShare, Chainage)):
        return None
    if isinstance(kind, FlowOrShare) and plain(match[2] or "") == "%":
        return "%"
    measures = getattr(kind, "measures", "length" if isinstance(kind, Chainage) else "flow")
    if match[2]:
        return match[2] if unit_size(match[2], measures) else None
    in_si = (name for name, size in UNITS[measures].items() if size == 1)
    return None if isinstance(kind, Chainage) else next(in_si, None)


def flow_unit(document: Document) -> display.Unit | None:
    """Return the unit in which the design's flow was typed, if that is not the usual one."""
    typed = document.get("flow")
    name = _typed_unit(FLOW, typed)
    size = name and name in str(typed) and unit_size(name, "flow")
    if not (name and size) or size == display.unit("flow").size:
        return None
    return display.Unit(name, size, min(max(math.ceil(math.log10(size) + 4.9), 0), 4))


def unit_of(kind: Kind, value: object = None) -> str:
    """Return the unit that a bare number is given when it is typed over a value."""
    if typed := _typed_unit(kind, value):
        return typed
    if isinstance(kind, FlowOrShare):
        return display.unit("flow").symbol
    if isinstance(kind, Chainage):
        return "ft" if display.is_us() else ""
    if isinstance(kind, Quantity):
        return display.unit(kind.shown).symbol if kind.shown else next(iter(UNITS[kind.measures]), "")
    return ""


def unit_like(kind: Quantity, value: object, finest: float) -> display.Unit:
    """Return the unit in which a value was typed, with decimals for steps no larger than about `finest` (SI)."""
    name = unit_of(kind, value)
    size = unit_size(name, kind.measures) or 1
    return display.Unit(name, size, max(math.ceil(math.log10(size / finest / 1.1)), 0))


def unit_setter(kind: Kind, value: object, earlier: object) -> object:
    """Return the value whose unit a bare number takes. A blank or a slip leaves that to the one before it."""
    if _typed_unit(kind, value) or not isinstance(kind, (Quantity, FlowOrShare, Chainage)):
        return value
    with suppress(InputError):
        if value is not None:
            kind.read(value)
            return value
    return earlier


def caption(entry: Entry, value: object, currency: str) -> str:
    unit = unit_of(entry.kind, value)
    if is_price(entry.kind):
        unit = currency + next((per for words, per in _PRICED_BY.items() if words in entry.hint), "")
    return tr("{name} ({unit})", name=tr(entry.label), unit=unit) if unit else tr(entry.label)


def placeholder(entry: Entry) -> str:
    """Return what holds while the entry is blank, or how to write it."""
    kind, default = entry.kind, entry.default
    if isinstance(kind, Choice):
        return tr(kind.options[default]) if default in kind.options else ""
    if isinstance(default, (int, float)) and not isinstance(default, bool):
        if isinstance(kind, Quantity) and kind.measures == "share":
            return f"{default * 100:g} %"
        return (
            display.show(default, kind.shown)
            if isinstance(kind, Quantity) and kind.shown
            else f"{default:.10g}"
        )
    if isinstance(kind, ListOf) and default:
        return to_text(kind, list(default))
    row = kind.item if isinstance(kind, ListOf) else kind.other if isinstance(kind, WordOr) else kind
    if isinstance(row, Row):
        return row.example.strip("[]") + ("; …" if isinstance(kind, ListOf) else "")
    return default if isinstance(default, str) else ""


def to_text(kind: Kind, value: object) -> str:
    if isinstance(kind, Pairs) and isinstance(value, dict):
        return "; ".join(f"{name} = {text}" for name, text in value.items())
    if value is None or isinstance(value, dict):
        return ""
    if isinstance(kind, ListOf):
        return "; ".join(to_text(kind.item, item) for item in as_list(value))
    if isinstance(value, list):
        cell = kind.other if isinstance(kind, WordOr) else kind
        kinds = (
            cell.kinds if isinstance(cell, Row) and len(cell.kinds) == len(value) else [Kind()] * len(value)
        )
        return ", ".join(map(to_text, kinds, value))
    if isinstance(kind, Choice):
        with suppress(InputError):
            return tr(kind.options[kind.read(value)])
    if isinstance(kind, Chainage) and display.is_us():
        with suppress(InputError), equated(() if isinstance(kind, SurveyChainage) else in_force()):
            return display.chainage_label(parse_chainage(str(value)), decimals=2)
    if isinstance(kind, Chainage) and re.match(r"-?\d+\+\d{3}", str(value)):
        return re.sub(r"^-?", r"\g<0>K", str(value))
    if (bare := _NUMBER.fullmatch(str(value))) and not bare[2]:
        with suppress(InputError):
            if isinstance(kind, Quantity) and kind.measures == "share":
                return f"{parse_number(bare[1]) * 100:.10g} %"
        return f"{value} {_typed_unit(kind, value) or ''}".strip()
    return str(value)


def from_text(kind: Kind, text: str, before: object = None) -> object:
    """Return what the design should hold. A bare number keeps the unit of the value that it replaces.

    Text that cannot be read is kept, to be marked where it stands.
    """
    text = text.strip()
    if not text:
        return None
    if isinstance(kind, ListOf):
        return [from_text(kind.item, part) for part in re.split("[;；\n]", text) if part.strip()]
    if isinstance(kind, WordOr):
        return from_text(kind.other if any(char.isdigit() for char in text) else kind.word, text)
    if isinstance(kind, Row):
        parts = re.split(r"\s*(?:,\s+|\t|，)\s*", text)
        parts = parts if len(parts) > 1 else text.split(",")
        return list(map(from_text, kind.kinds, parts)) if len(parts) == len(kind.kinds) else parts
    if isinstance(kind, Choice):
        return next((name for name, label in kind.options.items() if tr(label) == text), text)
    if isinstance(kind, Chainage) and text.replace(".", "").isdigit() and _typed_unit(kind, before):
        return f"{text} {_typed_unit(kind, before)}"
    if (
        isinstance(kind, Chainage)
        and display.is_us()
        and plain(text)[-1].isdigit()
        and "k" not in text.lower()
    ):
        return f"{text} ft"
    if isinstance(kind, (Quantity, FlowOrShare)) and (match := _NUMBER.fullmatch(plain(text))):
        with suppress(InputError):
            comma = QLocale().decimalPoint() == "," and "." not in match[1]
            number = parse_number(match[1], decimal="," if comma else None)
            own = _NUMBER.fullmatch(text) or match
            return f"{number:.15g} {(match[2] and own[2]) or unit_of(kind, before)}".strip()
    return text
