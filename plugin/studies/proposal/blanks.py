"""Fills in what a request for a proposal may leave out, and says what was chosen."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from ...basics.display import is_us
from ...basics.errors import under
from ...basics.keys import Document
from ...basics.messages import Message
from ...engineering.pressure_rules import water_temperature
from ...engineering.sizing import suggest_size
from ...engineering.stationing import pipe_choice
from ...hydraulics.friction import area, gradient, water_viscosity
from ...model.catalogue import Catalogue, PipeType
from ...model.design import Design
from ...model.documents import as_list, get, put
from ...model.parts import Pipe

_METRIC, _US = ("DI", "PE100", "steel"), ("DI-US", "PE4710", "PVC-C900")


def lacks_size(pipe: object) -> bool:
    return isinstance(pipe, dict) and not (pipe.get("size") or pipe.get("bore"))


def readable(document: Document) -> Document:
    """Return a request as a design that can be read, with a stand-in for each size that it lacks."""
    pipes = [
        {**pipe, "material": pipe.get("material") or _METRIC[0], "size": "1"} if lacks_size(pipe) else pipe
        for pipe in as_list(document.get("pipes")) or [{}]
    ]
    return {**document, "pipes": pipes}


def is_free(pipe: Pipe) -> bool:
    return not pipe.locked and pipe.bore is None


def says_how_it_is_driven(document: Document) -> bool:
    source = document.get("source")
    return isinstance(source, dict) and "pump" in source


class Piping(NamedTuple):
    """The pipes as they were typed, and the materials to try for those that name none."""

    typed: list[Document]
    materials: tuple[str, ...]
    catalogue: Catalogue

    @classmethod
    def of(cls, document: Document, design: Design, catalogue: Catalogue) -> Piping:
        typed = as_list(document.get("pipes")) or [{}]
        with under("optimise", "materials"):
            materials = tuple(map(catalogue.material, design.optimise.materials))
        materials = materials or (_US if is_us() else _METRIC)
        materials = tuple(each for each in materials if _named_sizes(design, catalogue, each)) or materials
        is_open = any(lacks_size(pipe) and not pipe.get("material") for pipe in typed)
        return cls(typed, materials if is_open else materials[:1], catalogue)

    def filled(self, document: Document, design: Design, material: str) -> Document:
        """Each pipe that has no size gets the one that velocity suggests."""
        pipes = []
        for index, (keys, pipe) in enumerate(zip(self.typed, design.pipes)):
            if lacks_size(keys):
                with under("pipes", index, "material"):
                    own = self.catalogue.material(str(keys.get("material") or material))
                usual = suggest_size(self.catalogue, own, design.flow / pipe.count)[0]
                sizes = allowed_sizes(design, self.catalogue, own)
                size = next((each for each in sizes if each >= usual), sizes[-1])
                keys = {**keys, "material": own, "size": self.catalogue.classes(own, size)[0].typed_size}
            pipes.append(keys)
        return {**document, "pipes": pipes}

    def within(self, document: Document, design: Design, slope: float) -> Document:
        """Return the design with each free pipe in the least size whose friction gradient is no more than this."""
        viscosity = design.viscosity or water_viscosity(water_temperature(design))
        for index, pipe in enumerate(design.pipes):
            if not is_free(pipe):
                continue
            material = self.catalogue.material(str(pipe.material))
            for size in allowed_sizes(design, self.catalogue, material):
                choice = pipe_choice(
                    Pipe(material=material, size=size, friction=pipe.friction), self.catalogue
                )
                usual = choice.classes[len(choice.classes) // 3]
                flow = design.flow / pipe.count
                lost = gradient(choice.friction, flow, usual.bore, viscosity) * (1 + design.minor_losses)
                if lost <= slope and flow / area(usual.bore) <= design.max_velocity:
                    break
            document = with_size(document, index, usual, self.catalogue)
        return document

    def choices(self, document: Document) -> Iterator[Message]:
        if len(self.materials) > 1:
            yield Message(
                "No material was given, so these were tried: {materials}. Name your own under optimise.materials.",
                materials=list(self.materials),
            )
        if any(not lacks_size(pipe) and not (pipe.get("bore") or pipe.get("locked")) for pipe in self.typed):
            yield Message("Your sizes and classes were only a starting point. Lock a pipe to keep it.")
        if not document.get("surge"):
            yield Message("No surge event was given, so each that the main needs is run (surge: auto).")


def _named_sizes(design: Design, catalogue: Catalogue, material: str) -> list[float]:
    made = sorted(catalogue.sizes(material))
    return [
        size
        for size in made
        if any(map(catalogue.classes(material, size)[0].has_size, design.optimise.sizes))
    ]


def allowed_sizes(design: Design, catalogue: Catalogue, material: str) -> list[float]:
    return _named_sizes(design, catalogue, material) or sorted(catalogue.sizes(material))


def with_size(document: Document, index: int, pipe: PipeType, catalogue: Catalogue) -> Document:
    """A named class goes, as it does in the optimiser; a lightest class goes only if this size lacks it."""
    made = [each.pressure_class for each in catalogue.classes(str(pipe.material), pipe.size or 0)]
    if get(document, ("pipes", index, "min_class")) not in made:
        document = put(document, ("pipes", index, "min_class"), None)
    return put(put(document, ("pipes", index, "class"), None), ("pipes", index, "size"), pipe.typed_size)
