"""A friction law with its coefficients, as a design states it."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace

from ..basics.errors import InputError
from ..basics.keys import Choice, Quantity, key
from ..basics.messages import Message
from ..basics.resources import data
from .options import LAW_NAMES

# The coefficients of each law. The first is the one that stands for the pipe's roughness.
COEFFICIENTS = {
    "hazen-williams": ("c",),
    "manning": ("n",),
    "colebrook": ("roughness",),
    "colebrook-explicit": ("roughness",),
    "pavlovsky": ("n",),
    "shevelev": (),
    "power-law": ("f", "m", "b"),
    "darcy": ("darcy_factor",),
}
SYMBOLS = {"c": "C", "n": "n", "roughness": "e", "f": "f", "m": "m", "b": "b", "darcy_factor": "λ"}


def key_name(coefficient: str) -> str:
    """Return the name under which a design file gives a coefficient."""
    return "lambda" if coefficient == "darcy_factor" else coefficient


@dataclass(frozen=True)
class Friction:
    law: str | None = key(Choice(LAW_NAMES), "Friction law", "Blank: the material's usual law.")
    preset: str | None = key(
        Choice(lambda: {name: preset["label"] for name, preset in data("friction")["presets"].items()}),
        "Preset",
        "Coefficients by material, lining and age.",
    )
    c: float | None = key(Quantity("number", 30, 200), "Hazen-Williams C", "Such as 130.")
    n: float | None = key(Quantity("number", 0.005, 0.06), "Roughness n", "For Manning and Pavlovsky.")
    roughness: float | None = key(
        Quantity("length", 0, 0.05, "roughness"), "Roughness e", "For Colebrook, such as 0.1 mm."
    )
    f: float | None = key(Quantity("number", 1e3, 1e8), "Power law f", "For flow in m³/h and bore in mm.")
    m: float | None = key(Quantity("number", 1, 2.5), "Power law m", "The exponent of flow.")
    b: float | None = key(Quantity("number", 4, 6), "Power law b", "The exponent of bore.")
    darcy_factor: float | None = key(
        Quantity("number", 0, 0.5), "Darcy factor λ", "Such as 0.02.", name="lambda"
    )
    velocity_power: float | None = key(
        Quantity("number", -1.5, 1.5),
        "Velocity exponent",
        "Multiplies the coefficient by velocity to this power.",
    )
    velocity_log: float | None = key(
        Quantity("number"),
        "Velocity log term",
        "Adds this times the natural log of velocity to the coefficient.",
    )
    min_velocity: float | None = key(
        Quantity("velocity", 0.001, 20, "velocity"),
        "Valid from",
        "The least velocity at which the coefficient was measured.",
    )
    max_velocity: float | None = key(
        Quantity("velocity", 0.001, 20, "velocity"),
        "Valid up to",
        "The greatest velocity at which the coefficient was measured.",
    )

    @property
    def coefficients(self) -> tuple[str, ...]:
        return COEFFICIENTS[str(self.law)]

    def completed(self, material: str | None) -> Friction:
        """Return this with its law and coefficients filled in from its preset or the pipe's material."""
        given = [name for name in SYMBOLS if getattr(self, name) is not None]
        usual = data("materials").get(material, {}).get("friction", {})
        preset = data("friction")["presets"].get(self.preset, {})
        offered = preset.get("laws") or {law: values["typical"] for law, values in usual.items()}
        fitting = [law for law in [*offered, *LAW_NAMES] if set(given) <= set(COEFFICIENTS[law])]
        law = self.law or (fitting[0] if fitting and (given or offered) else None)
        if law is None and not given:
            raise InputError(
                "This pipe has no usual friction law. Give one, such as hazen-williams with c 130."
            )
        law = law or next(law for law in LAW_NAMES if given[0] in COEFFICIENTS[law])
        for name in given:
            if name not in COEFFICIENTS[law]:
                raise InputError(
                    'The law {law} has no coefficient "{name}". Remove it, or change the law.',
                    law=law,
                    name=key_name(name),
                ).at(key_name(name))
        defaults = offered.get(law) or offered.get(_SAME_COEFFICIENT.get(law), {})
        blank = {field.name for field in fields(self) if getattr(self, field.name) is None}
        complete = replace(self, law=law, **{name: defaults[name] for name in blank & set(defaults)})
        for name in complete.coefficients:
            if getattr(complete, name) is None:
                raise InputError(
                    'The law {law} needs "{name}", and this pipe has no usual value for it. Give one.',
                    law=law,
                    name=key_name(name),
                ).at(key_name(name))
        if (self.velocity_power or self.velocity_log) and not complete.coefficients:
            raise InputError("The law {law} has no coefficient that could vary. Change the law.", law=law)
        return complete

    def describe(self) -> Message:
        terms = [
            f"{SYMBOLS[name]} = {coefficient_text(name, getattr(self, name))}" for name in self.coefficients
        ]
        if self.velocity_power:
            terms[0] += f" v^{self.velocity_power:.4g}"
        if self.velocity_log:
            terms[0] += f" {self.velocity_log:+.5g} ln v"
        return Message("{parts}", parts=[Message(LAW_NAMES[str(self.law)]), *terms])


_SAME_COEFFICIENT = {"colebrook-explicit": "colebrook", "pavlovsky": "manning"}


def coefficient_text(name: str, value: float, digits: int = 5) -> str:
    """Return a coefficient as a design file would give it."""
    return f"{value * 1000:.{digits}g} mm" if name == "roughness" else f"{value:.{digits}g}"
