"""The pipes that can be bought."""

from __future__ import annotations

import csv
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache

from ..basics.errors import InputError
from ..basics.keys import Inches, find_name
from ..basics.messages import Message
from ..basics.resources import RESOURCES, data
from ..basics.units import inches_as_dn, plain


@dataclass(frozen=True)
class PipeType:
    """One row of a catalogue. A pipe given by its bore alone has no size, class or rating."""

    material: str | None
    size: float | None
    pressure_class: str | None
    rating: float | None
    outside: float
    bore: float
    price: float | None = None
    automatic: bool = True
    """Whether Gradeline may choose this class itself."""
    standard: bool = True
    """False for a class that is lighter than makers' standard one."""

    @property
    def in_inches(self) -> bool:
        """Whether `size` counts inches. The outside diameter tells, so a user's catalogue need not say."""
        return self.size is not None and 20 < self.outside * 1000 / self.size < 40

    @property
    def nominal_mm(self) -> float:
        """The nominal size in mm (300 for 12 in), or else the bore. Compute with this, never with `size`."""
        if self.size is None:
            return self.bore * 1000
        return inches_as_dn(self.size) if self.in_inches else self.size

    @property
    def typed_size(self) -> str:
        """The size as a design gives it."""
        return f"{self.size:g} in" if self.in_inches else f"{self.size:g}"

    def has_size(self, size: float) -> bool:
        return self.size == size and (self.in_inches or not isinstance(size, Inches))

    @property
    def size_text(self) -> str:
        if self.size is None:
            return f"Ø{self.bore * 1000:g}"
        if self.in_inches:
            return self.typed_size
        return f"{self.size_prefix}{self.size:g}"

    @property
    def size_prefix(self) -> str:
        return str(data("materials").get(self.material, {}).get("size_prefix", "DN"))

    def __str__(self) -> str:
        return " ".join(part for part in (self.material, self.size_text, self.pressure_class) if part)


class Catalogue:
    """The shipped pipes, with the user's own in place of any material that they list."""

    def __init__(self, own: Iterable[PipeType] = (), notes: Iterable[Message] = ()) -> None:
        self.notes = tuple(notes)
        """How the user's table was read."""
        self._own: dict[str, list[PipeType]] = {}
        for pipe in own:
            self._own.setdefault(str(pipe.material), []).append(pipe)

    @property
    def materials(self) -> list[str]:
        return list(dict.fromkeys([*data("materials"), *self._own]))

    def is_own(self, material: str | None) -> bool:
        return material in self._own

    def material(self, name: str) -> str:
        found = find_name(name, self.materials) or shipped_material(name)
        if found is None:
            raise InputError(
                'The material "{name}" is not in the catalogue. Use one of: {known}.',
                name=name,
                known=self.materials,
            ).at("material")
        return found

    def pipes(self, material: str) -> list[PipeType]:
        return self._own.get(material) or _shipped(material)

    def sizes(self, material: str) -> list[float]:
        return sorted({pipe.size or 0.0 for pipe in self.pipes(material)})

    def typed_sizes(self, material: str) -> list[str]:
        pipes = sorted(self.pipes(material), key=lambda pipe: pipe.nominal_mm)
        return list(dict.fromkeys(pipe.typed_size for pipe in pipes))

    def classes(self, material: str, size: float) -> list[PipeType]:
        """Return the classes of one size, weakest first."""
        found = [pipe for pipe in self.pipes(material) if pipe.size == size and pipe.has_size(size)]
        if not found:
            raise InputError(
                "{material} has no size {size}. Its sizes are: {sizes}.",
                material=material,
                size=f"{size:g} in" if isinstance(size, Inches) else f"{size:g}",
                sizes=self.typed_sizes(material),
            ).at("size")
        return sorted(found, key=lambda pipe: (pipe.rating, -pipe.bore))


def find_class(classes: list[PipeType], name: str) -> PipeType:
    """Return the class with this name, or with this rating in MPa."""
    by_name = {str(pipe.pressure_class): pipe for pipe in classes}
    by_rating = {f"{(pipe.rating or 0) / 1e6:g}": pipe for pipe in classes}
    rating = plain(name).lower().removesuffix("mpa").strip().removesuffix(".0")
    found = by_name.get(find_name(name, by_name) or "") or by_rating.get(rating)
    if found is None:
        raise InputError(
            '{material} {size} has no class "{name}". Its classes are: {known}.',
            material=classes[0].material,
            size=classes[0].size_text,
            name=name,
            known=list(by_name),
        )
    return found


def shipped_material(name: str) -> str | None:
    """Return the shipped material that goes by this name, if any."""
    materials = data("materials")
    return next(
        (known for known, facts in materials.items() if find_name(name, [known, *facts["also"]])), None
    )


@cache
def _shipped(material: str) -> list[PipeType]:
    with (RESOURCES / "catalogues" / f"{material}.csv").open(encoding="utf-8", newline="") as file:
        return [
            PipeType(
                material,
                float(row["size"]),
                row["class"],
                float(row["rating_mpa"]) * 1e6,
                float(row["outside_mm"]) / 1000,
                float(row["bore_mm"]) / 1000,
                float(row["price_per_m"]),
                row.get("automatic") != "no",
                row.get("standard") != "no",
            )
            for row in csv.DictReader(file)
        ]
