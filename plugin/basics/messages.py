"""Text for people: an English template with values, translated and given units when it is shown."""

from __future__ import annotations

import string
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from . import display
from .equations import equated, in_force
from .resources import data


class _Formatter(string.Formatter):
    def get_value(self, key: int | str, args: Sequence[object], kwargs: Mapping[str, object]) -> object:
        return case_title(str(kwargs[key])) if key == "case" else kwargs[str(key)]

    def format_field(self, value: Any, format_spec: str) -> str:
        if isinstance(value, (list, tuple)):
            return tr(", ").join(self.format_field(item, format_spec) for item in value)
        if display.is_kind(format_spec):
            return display.show(float(value), format_spec)
        return format(value, format_spec)


def tr(template: str, /, **values: object) -> str:
    """Return the template in the displayed language. A format spec may name a kind of quantity.

    >>> tr("{at:chainage}: {pressure:head} is left.", at=23600, pressure=0.1)
    'K23+600: 0.10 m is left.'
    """
    language = display.current().language
    if language != "en":
        template = data(f"translations/{language}").get(template, template)
    return _Formatter().format(template, **values) if values else template


def case_title(name: str) -> str:
    """Return a case's name as it is shown. Only the default one is ours to translate."""
    return tr("normal") if name == "normal" else name


def later(text: str) -> str:
    """Mark a constant for translation; `tr` translates it when it is shown."""
    return text


class Message:
    """A call of `tr` that is put off until the text is shown, so that a result can change language."""

    def __init__(self, template: str, /, **values: object) -> None:
        self.template = template
        self.values = values
        self.equations = in_force()
        """Its chainages belong to the design that it was made for, wherever it is shown."""
        self._shown: tuple[display.Display | None, str] = None, ""

    def __str__(self) -> str:
        # One message may be the reason for hundreds of fittings.
        shown = self._shown
        if shown[0] != display.current():
            with equated(self.equations):
                shown = self._shown = display.current(), tr(self.template, **self.values)
        return shown[1]

    def __format__(self, format_spec: str) -> str:
        return format(str(self), format_spec)

    def __repr__(self) -> str:
        return f"Message({str(self)!r})"


def distinct(messages: Iterable[Message]) -> list[Message]:
    """Return the messages without those that repeat an earlier one."""
    return list({str(message): message for message in messages}.values())
