"""The key-node table of one case, in live formulas. A row is a node and the pipe that leaves it.

Each formula is stored with the engine's own value, for viewers that do not calculate.
"""

from __future__ import annotations

import numpy as np
from shapely.geometry import LineString

from ...basics.arrays import Indices
from ...basics.display import chainage_label
from ...basics.messages import tr
from ...engineering.key_nodes import changes, key_stations
from ...hydraulics.flows import Runs
from ...hydraulics.friction import area, gradient
from ...hydraulics.reaches import HEAD_JUMPS, held_level, split
from ...model.parts import Pump
from ...model.result import CaseResult, Result
from ...model.water_main import Node, Span
from ..landmarks import node_titles
from .cells import Column, Entry, Given, Sheet
from .inputs_sheet import InputsSheet
from .xlsx import Formula, Workbook

_FIRST_WIDTH, _SECOND_WIDTH = 15, 20
"""The columns are narrow, so that all of them print on A4 in type that can be read."""


def table_stations(result: Result) -> Indices:
    """Return the key nodes, and every station that could control under any other flow, bore or roughness.

    Within one pipe and flow the grade line is straight, so those are the corners of the pipe's convex hull.
    """
    along, level = np.insert(np.cumsum(result.alignment.length), 0, 0), result.alignment.pipe
    ends = [
        end
        for case in result.cases
        for pair in case.line.shallow
        for end in (pair[1], min(pair[1] + 1, len(level) - 1))
    ]
    edges = np.union1d(changes(result), np.array(ends, dtype=int))
    found = [key_stations(result), edges]
    for first, last in zip(edges.tolist(), edges[1:].tolist()):
        if last - first > 1:
            own = slice(first, last + 1)
            hull = LineString(np.column_stack([along[own], level[own]])).convex_hull.simplify(1e-5)
            x, y = np.array(getattr(hull, "exterior", hull).coords).T
            above = y >= np.interp(x, along[[first, last]], level[[first, last]])
            found.append(first + np.searchsorted(along[own], x[above] - 1e-9))
    return np.unique(np.concatenate(found))


def _gradient(span: Span, row: int, inputs: InputsSheet) -> str:
    friction, viscosity = span.friction, inputs.viscosity
    k, m, b = (inputs.of(span, column) for column in "EFG")
    q, d, v = f"(G{row}/H{row})", f"I{row}", f"J{row}"
    if friction.velocity_power or friction.velocity_log:
        held = f"MEDIAN({v},{friction.min_velocity or 0.1},{friction.max_velocity or 10})"
        k = f"MAX({k}*{held}^({friction.velocity_power or 0})+({friction.velocity_log or 0})*LN({held}),{k}/100)"
    reynolds = f"({v}*{d}/{viscosity})"
    turbulent = f"MAX({reynolds},4000)"
    root = f"-2*LOG10({k}/3.7/{d}+4.462/{turbulent}^0.875)"
    for _ in range(4 if friction.law == "colebrook" else 0):
        root = f"-2*LOG10({k}/3.7/{d}+2.51/{turbulent}*({root}))"
    share = f"MEDIAN(0,1,{reynolds}/2000-1)"
    colebrook = f"((1-{share})*64/MIN({reynolds},2000)+{share}/({root})^2)*{v}^2/(19.62*{d})"
    formula = {
        "hazen-williams": f"10.67*({q}/{k})^1.852/{d}^4.87",
        "manning": f"({k}*{v})^2/({d}/4)^(4/3)",
        "pavlovsky": f"({k}*{v})^2/({d}/4)^(2*(2.5*SQRT({k})-0.13-0.75*SQRT({d}/4)*(SQRT({k})-0.1))+1)",
        "shevelev": f"IF({v}>=1.2,0.00107,0.000912*(1+0.867/{v})^0.3)*{v}^2/{d}^1.3",
        "power-law": f"{k}*({q}*3600)^{m}/({d}*1000)^{b}",
        "darcy": f"{k}*{v}^2/(19.62*{d})",
    }.get(str(friction.law), colebrook)
    return f"IF({v}>1E-9,{formula},0)"


class CaseSheet:
    def __init__(
        self, book: Workbook, result: Result, case: CaseResult, inputs: InputsSheet, stations: Indices
    ) -> None:
        self.result, self.main, self.line, self.inputs = result, result.main, case.line, inputs
        number, operation = result.cases.index(case) + 1, case.line.operation
        self.sheet = sheet = Sheet(
            book, f"{number} {case.title}", tr('Case "{case}", {flow:flow}', case=case.name, flow=case.flow)
        )
        self._nodes = {node.station: node for node in self.main.nodes if node.type != "cross_connection"}
        self._runs = Runs(self.main, operation)
        self._open_from = split(self.main)[-1].first if case.line.fill is not None else np.inf
        first, last = 12, 11 + len(stations)

        self._needs = self._heads_needed(stations.tolist(), first)
        margins = (case.line.head - case.line.floor)[stations]

        sheet.header([Column(tr("Input"), _FIRST_WIDTH), Column(tr("Value"), _SECOND_WIDTH, "0.00")])
        sheet.add(tr("Share of the design flow"), Given(case.flow / result.design.flow), shown="0.000")
        sheet.add(tr("Flow") + " (m³/s)", Formula(f"{inputs.flow}*B3", case.flow), shown="0.00000")
        sheet.add(tr("Source level") + " (m)", Given(operation.source_level))
        pump = case.line.pump
        head: Entry = Formula(f"MAX(P{first}-B5+{inputs.station_loss},0)", case.pump_head)
        if pump is None or pump.shut_off or operation.pump_head is not None:
            head = None if pump is None else Given(pump.head)
        self.pump_head = sheet.linked("B", sheet.add(tr("Pump head") + " (m)", head))
        loss = Formula(f"SUM(N{first}:N{last})", case.head_loss)
        self.loss = sheet.linked("B", sheet.add(tr("Losses") + " (m)", loss))
        margin = Formula(f"MIN(S{first}:S{last})", float(margins.min()))
        self.margin = sheet.linked("B", sheet.add(tr("Least margin") + " (m)", margin))
        tightest = chainage_label(result.alignment.chainage[stations[margins.argmin()]])
        sheet.add(
            tr("Least margin at"), Formula(f"INDEX(A{first}:A{last},MATCH(B8,S{first}:S{last},0))", tightest)
        )
        sheet.note(
            tr(
                "From where the outlet's open reach starts, losses are Gradeline's water surface and do not recompute."
            )
            if case.line.fill is not None
            else tr(
                "Each row is a node and the pipe that leaves it. Blue figures, here and under Inputs, may be changed."
            ),
            12,
        )
        sheet.header(_columns(), freeze=True)
        self._titles = {span.first: str(span.pipe) for span in self.main.spans} | node_titles(result, case)
        for index, station in enumerate(stations.tolist()):
            following = int(stations[index + 1]) if index + 1 < len(stations) else None
            self._add_row(first + index, int(stations[index - 1]) if index else None, station, following)
        self._rows = {station: row for row, station in enumerate(stations.tolist(), first)}

    def booster_head(self, node: Node, head: float) -> Formula:
        """Return a formula by which another sheet shows what a booster lifts."""
        arriving, leaving = (self.sheet.reference("Q", self._rows[node.station] + side) for side in (0, 1))
        return Formula(f"{leaving}-{arriving}+{self._lift(node)[1]:.10g}", head)

    def _add_row(self, row: int, before: int | None, station: int, after: int | None) -> None:
        alignment, runs = self.main.alignment, self._runs
        drawn = runs.drawn[runs.of(station) if after is not None else -1] - (
            0 if before is None else runs.drawn[runs.of(before)]
        )
        left = self.line.operation.flow - runs.drawn[runs.of(station) if after is not None else -1]
        flow = Formula(("B4" if before is None else f"G{row - 1}") + f"-F{row}", float(left))
        head, floor = float(self.line.head[station]), float(self.line.floor[station])
        pipe: list[Entry] = [None] * 7 if after is None else self._pipe(row, station, after)
        self.sheet.add(
            chainage_label(alignment.chainage[station]),
            self._titles.get(station),
            alignment.chainage[station],
            alignment.pipe[station],
            None if after is None else float(alignment.length[station:after].sum()),
            Given(float(drawn)) if drawn else None,
            flow,
            *pipe,
            self._least(row, station, before is None, after is None),
            self._needs[station],
            Formula(source, head) if (source := self._head(row, before)) else Given(head),
            Formula(f"Q{row}-D{row}", head - alignment.pipe[station]),
            Formula(f'IF(ISNUMBER(O{row}),Q{row}-O{row},"")', head - floor if np.isfinite(floor) else ""),
        )

    def _pipe(self, row: int, station: int, after: int) -> list[Entry]:
        main, inputs, span = self.main, self.inputs, self.main.span_at(station)
        flow, bore = self.line.flow[station], span.pipe.bore
        lost = float(self.line.loss[after] - self.line.loss[station])
        loss = Formula(f"K{row}*(E{row}*(1+{inputs.share})+L{row})+M{row}*J{row}^2/19.62", lost)
        rates: list[Entry] = [
            Formula(f"G{row}/H{row}/(PI()/4*I{row}^2)", flow / area(bore)),
            Formula(_gradient(span, row, inputs), float(gradient(span.friction, flow, bore, main.viscosity))),
        ]
        if self.line.fill is not None and self.line.fill[station] < 1:
            rates = [float(self.line.velocity[station]), None]
        return [
            Given(int(self._runs.count[self._runs.of(station)])),
            Formula(inputs.of(span, "B"), bore),
            *rates,
            float(main.extra_length[station:after].sum()) or None,
            float(main.zeta[station:after].sum()) or None,
            lost if station >= self._open_from else loss,
        ]

    def _least(self, row: int, station: int, is_first: bool, is_last: bool) -> Entry:
        floor, usual = self.line.floor[station], self.main.crown[station] + self.main.design.min_pressure
        bore = f"I{row}" if is_first else f"I{row - 1}" if is_last else f"MAX(I{row - 1}:I{row})"
        over_crown = f"D{row}+{bore}/2+{self.inputs.min_pressure}"
        if floor < usual - 1e-9:
            return float(floor) if np.isfinite(floor) else None
        return Formula(
            f"MAX({over_crown},{floor:.10g})" if floor > usual + 1e-9 else over_crown, float(floor)
        )

    def _lift(self, node: Node) -> tuple[float | None, float]:
        """Return a booster's head, or None if it is sized to suit, and its station loss."""
        pump = node.structure.pump or Pump()
        duty = next(duty for duty in self.line.pumps if duty.node is node)
        return duty.head if pump.curve or node.structure.head is not None else None, pump.station_loss

    def _heads_needed(self, stations: list[int], first_row: int) -> dict[int, Entry]:
        """Work upstream, since each row needs the one below."""
        entries: dict[int, Entry] = {}
        below, after = -np.inf, stations[-1]
        for row, station in reversed(list(enumerate(stations, first_row))):
            node, onward = self._nodes.get(station), f"P{row + 1}+N{row}"
            below += self.line.loss[after] - self.line.loss[station]
            lift, loss = self._lift(node) if node and node.type == "booster" else (0.0, 0.0)
            if station == after or lift is None or (node and node.type == "break_tank"):
                onward, below = "", -np.inf
            elif node and node.type == "booster":
                onward, below = f"P{row + 1}-{lift:.10g}+{loss:.10g}", below - lift + loss
            elif node and node.type == "pressure_reducing_valve":
                onward, below = f"MIN(P{row + 1},{held_level(node):.10g})", min(below, held_level(node))
            below, after = float(max(below, self.line.floor[station])), station
            entries[station] = Formula(f"MAX(O{row},{onward})" if onward else f"O{row}", below)
            if station >= self._open_from:
                # Only where the open reach starts is its head a need: below that, it is whatever is left.
                below = float(self.line.head[station])
                entries[station] = below if station == self._open_from else None
        return entries

    def _head(self, row: int, before: int | None) -> str | None:
        """Return None for a tank's level, which is given."""
        node = None if before is None else self._nodes.get(before)
        if (0 if before is None else before + 1) == self._open_from:
            return f"P{row}"
        if before is None:
            return f"B5+B6-{self.inputs.station_loss}"
        if node is None or node.type not in HEAD_JUMPS:
            return f"Q{row - 1}-N{row - 1}"
        if node.type == "break_tank":
            return None
        if node.type == "pressure_reducing_valve":
            return f"MIN(Q{row - 1},{held_level(node):.10g})"
        head, loss = self._lift(node)
        return (
            f"MAX(P{row},Q{row - 1}-{loss:.10g})" if head is None else f"Q{row - 1}+{head:.10g}-{loss:.10g}"
        )


def _columns() -> list[Column]:
    def column(title: str, unit: str = "", shown: str = "0.00", width: float = 9) -> Column:
        return Column(f"{title} ({unit})" if unit else title, width, shown)

    return [
        Column(tr("Chainage"), _FIRST_WIDTH),
        Column(tr("Node"), _SECOND_WIDTH),
        column(tr("Chainage"), "m", width=10),
        column(tr("Centreline level"), "m", width=10.5),
        column(tr("Length along the pipe"), "m"),
        column(tr("Offtake"), "m³/s", "0.00000"),
        column(tr("Flow"), "m³/s", "0.00000"),
        column(tr("Pipes running"), "", "0", 8),
        column(tr("Bore"), "m", "0.0000", 7),
        column(tr("Velocity"), "m/s"),
        column(tr("Gradient i"), "", "0.000000"),
        column(tr("Equivalent length"), "m", width=11),
        column("ζ", width=7),
        column(tr("Loss"), "m", "0.000", 8),
        column(tr("Least head"), "m", width=8),
        column(tr("Head needed"), "m", width=8),
        column(tr("Grade-line level"), "m", width=8),
        column(tr("Pressure"), "m"),
        column(tr("Margin"), "m", width=8),
    ]
