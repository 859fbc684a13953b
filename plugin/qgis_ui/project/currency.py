"""Turns a design's prices into another currency."""

from __future__ import annotations

from contextlib import suppress

from ...basics.errors import InputError, Key
from ...basics.keys import Document, Entry, Quantity
from ...basics.units import parse_number
from ...model import documents
from ...model.construction import Prices, shipped_prices
from .typing_in import is_price

_FACTOR, _RATE = ("prices", "pipe_factor"), ("prices", "exchange_rate")


def currency_of(document: Document) -> str:
    return str(documents.get(document, ("prices", "currency")) or Prices.currency)


def _rate_of(document: Document) -> float | None:
    typed = documents.get(document, _RATE)
    return None if typed in (None, "") else documents.entry_at(_RATE).kind.read(typed)


def with_shipped_price(entry: Entry, document: Document) -> Entry:
    """Return a key of the prices with the default that it has in this design's currency."""
    with suppress(InputError):
        if (price := shipped_prices(_rate_of(document)).get(entry.attribute)) is not None:
            return entry._replace(default=float(f"{price:.6g}") if price < 1e6 else round(price))
    return entry


def in_currency(document: Document, currency: str, rate: float) -> Document:
    """One of the new currency is worth `rate` of the old. Blanks stay blank, and follow the exchange rate."""

    def convert(at: Key, value: object) -> object:
        if at == _FACTOR or is_price(documents.entry_at(at).kind):
            return f"{parse_number(str(value)) / rate:.8g}"
        return value

    yuan = (_rate_of(document) or 1) * rate
    document = documents.put(
        documents.converted(document, Quantity, convert), ("prices", "currency"), currency
    )
    return documents.put(document, _RATE, None if currency == Prices.currency or yuan == 1 else f"{yuan:.8g}")
