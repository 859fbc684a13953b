"""The inputs that the case sheets compute from, with the formulas and assumptions used."""

from __future__ import annotations

from ...basics.messages import tr
from ...model.catalogue import PipeType
from ...model.friction import SYMBOLS, Friction
from ...model.options import LAW_NAMES
from ...model.result import Result
from ...model.water_main import Span
from ..record import input_record
from .cells import Column, Given, Sheet
from .xlsx import Workbook

_EQUATIONS = {
    "hazen-williams": "i = 10.67 Q^1.852 / (C^1.852 D^4.87)",
    "manning": "i = n² v² / R^(4/3),  R = D/4",
    "pavlovsky": "i = n² v² / R^(2y + 1),  y = 2.5√n − 0.13 − 0.75√R (√n − 0.1)",
    "colebrook": "i = λ v² / (2gD),  1/√λ = −2 lg(e/3.7D + 2.51/(Re√λ))",
    "colebrook-explicit": "i = λ v² / (2gD),  1/√λ = −2 lg(e/3.7D + 4.462/Re^0.875)",
    "shevelev": "i = 0.00107 v²/D^1.3 (v ≥ 1.2);  0.000912 v² (1 + 0.867/v)^0.3/D^1.3",
    "power-law": "i = f (3600 Q)^m / (1000 D)^b",
    "darcy": "i = λ v² / (2gD)",
}


class InputsSheet:
    def __init__(self, book: Workbook, result: Result) -> None:
        design = result.design
        self.sheet = sheet = Sheet(book, tr("Inputs"), tr("Inputs"))
        columns = [Column(tr("Input"), 34), Column(tr("Value"), 14, "General"), Column(tr("Unit"), 22)]
        sheet.header([*columns])

        def given(name: str, value: float, unit: str) -> str:
            return sheet.reference("B", sheet.add(name, Given(value), unit))

        self.flow = given(tr("Flow"), design.flow, "m³/s")
        self.share = given(tr("Local losses"), design.minor_losses, tr("of friction"))
        self.min_pressure = given(tr("Least pressure"), design.min_pressure, tr("m over the crown"))
        self.viscosity = given(tr("Viscosity"), result.main.viscosity, "m²/s")
        self.station_loss = (
            given(tr("Station loss"), design.source.pump.station_loss, "m") if design.source.pump else "0"
        )

        sheet.heading(tr("Pipes"))
        titles = [
            Column(tr("Pipe"), 34),
            Column(tr("Bore") + " (m)", 14, "0.0000"),
            Column(tr("Friction law"), 22),
        ]
        sheet.header(
            [
                *titles,
                Column(tr("Symbol"), 9),
                *(Column(title, 12, "General") for title in (tr("Coefficient"), "m", "b")),
            ]
        )
        self._rows: dict[tuple[PipeType, Friction], int] = {}
        for pipe, friction in dict.fromkeys((span.pipe, span.friction) for span in result.main.spans):
            values = [Given(getattr(friction, name)) for name in friction.coefficients]
            symbol = "".join(
                SYMBOLS[name] + " (m)" * (name == "roughness") for name in friction.coefficients[:1]
            )
            self._rows[pipe, friction] = sheet.add(
                str(pipe),
                Given(pipe.bore),
                tr(LAW_NAMES[str(friction.law)]),
                symbol,
                *values,
                None,
                None,
                None,
            )

        sheet.heading(tr("Formulas"))
        for law in dict.fromkeys(str(span.friction.law) for span in result.main.spans):
            sheet.note(f"{tr(LAW_NAMES[law])}:  {_EQUATIONS[law]}")
        sheet.note(
            tr("Loss = i × (length × (1 + local share) + equivalent length) + ζ v²/2g, with g = 9.81 m/s².")
        )
        sheet.note(
            tr(
                "Head needed at a node = the greater of its least head, and the head needed at the next node plus "
                "the loss between them. Pump head = head needed at the start − source level + station loss."
            )
        )
        sheet.heading(tr("Assumptions"))
        for assumption in result.assumptions:
            sheet.note(assumption)
        if files := input_record(design):
            sheet.heading(tr("Input files"))
            for file in files:
                sheet.note(f"{file['file']},  {file['bytes']} B,  SHA-256 {file['sha256'] or '–'}")

    def of(self, span: Span, column: str) -> str:
        return self.sheet.reference(column, self._rows[span.pipe, span.friction])
