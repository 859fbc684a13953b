"""Writes one case as an EPANET input file, for versions 2.2 and 2.3.

Flows are demands, so the model carries the case's flows whatever EPANET's constants make of the losses.
"""

from __future__ import annotations

import textwrap
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..basics.arrays import turning_points
from ..basics.display import chainage_label, displayed
from ..basics.messages import Message
from ..engineering.key_nodes import key_stations
from ..hydraulics.flows import Runs
from ..hydraulics.friction import area, gradient, hazen_williams, velocity_head
from ..hydraulics.reaches import held_level, split
from ..model.parts import Pump
from ..model.profile import SAME_PLACE
from ..model.result import CaseResult, PumpDuty, Result
from ..model.water_main import Node
from .stamps import stamped_signature

_FORMULAS = {"hazen-williams": "H-W", "manning": "C-M", "colebrook": "D-W", "colebrook-explicit": "D-W"}
_REFERENCE_VISCOSITY = 1.0219e-6
_STUB = 0.001
"""The length, in metres, of the links that stand for a connection rather than for pipe."""
_SECTIONS = {
    "JUNCTIONS": "ID Elevation Demand",
    "RESERVOIRS": "ID Head",
    "PIPES": "ID From To Length Diameter Roughness MinorLoss Status",
    "PUMPS": "ID From To Parameters",
    "VALVES": "ID From To Diameter Type Setting MinorLoss",
    "CURVES": "ID Flow Head",
    "OPTIONS": "",
    "TIMES": "",
    "COORDINATES": "Node X Y",
    "VERTICES": "Link X Y",
}


def write_epanet(result: Result, case: CaseResult, path: Path) -> list[Message]:
    """Write the model, and return what it could not express; the file says so too."""
    with displayed(units="metric"):
        model = _Model(result, case)
    title = " ".join(f"{result.name}: {case.name}".replace(";", ",").replace("[", "(").split())
    # EPANET reads bytes and cuts a title at 79, which must not fall inside a character.
    lines = ["[TITLE]", stamped_signature(), title.encode()[:76].decode(errors="ignore"), ""]
    lines += [f"; {line}" for note in model.notes for line in textwrap.wrap(str(note), 100)]
    for section, columns in _SECTIONS.items():
        lines += [
            "",
            f"[{section}]",
            *([";" + "\t".join(columns.split())] if columns else []),
            *model.rows[section],
        ]
    path.write_bytes("\r\n".join([*lines, "", "[END]", ""]).encode())
    return model.notes


class _Model:
    def __init__(self, result: Result, case: CaseResult) -> None:
        self.result, self.main, self.line = result, result.main, case.line
        self.rows: dict[str, list[str]] = defaultdict(list)
        self.notes = [
            Message(
                "The outlet and each tank's inlet are fixed demands, and each tank feeds on as a reservoir. "
                "EPANET does not check delivery levels, pressure classes or standing water."
            )
        ]
        self.runs = Runs(self.main, self.line.operation)
        self.losses = self.runs.losses(self.line.operation.flow)
        self.stations = np.union1d(
            key_stations(result), np.concatenate(turning_points(result.alignment.pipe))
        )
        self.ids = self._node_ids()
        formulas = {
            None
            if span.friction.velocity_power or span.friction.velocity_log
            else _FORMULAS.get(str(span.friction.law))
            for span in self.main.spans
        }
        self.formula = formulas.pop() if len(formulas) == 1 else None
        self.notes += self._notes()
        self._add_junctions()
        self._add_pipes()
        self._feed(0, None, self._reservoir("SOURCE", 0, self.line.operation.source_level))
        for node in self.main.nodes:
            if node.type == "break_tank":
                level = held_level(node, self.line.operation)
                self._feed(
                    node.station + 1,
                    node,
                    self._reservoir(f"TANK-{self.ids[node.station]}", node.station, level),
                )
            elif node.type in ("booster", "pressure_reducing_valve"):
                self._feed(node.station + 1, node, self.ids[node.station])
        viscosity = f"Viscosity\t{self.main.viscosity / _REFERENCE_VISCOSITY:.5f}"
        self.rows["OPTIONS"] = [
            "Units\tLPS",
            f"Headloss\t{self.formula or 'H-W'}",
            viscosity,
            "Trials\t200",
            "Accuracy\t0.0001",
        ]
        self.rows["TIMES"] = ["Duration\t0"]

    def _add(self, section: str, *cells: object) -> None:
        self.rows[section].append(
            "\t".join(f"{cell:.10g}" if isinstance(cell, float) else str(cell) for cell in cells)
        )

    def _node_ids(self) -> dict[int, str]:
        ids: dict[int, str] = {}
        taken: dict[str, int] = defaultdict(int)
        for station in self.stations.tolist():
            name = chainage_label(self.main.alignment.chainage[station])
            taken[name] += 1
            ids[station] = name if taken[name] == 1 else f"{name}_{taken[name]}"
        return ids

    def _notes(self) -> Iterator[Message]:
        yield from (finding.message for finding in self.result.profile.findings)
        if self.formula is None:
            yield Message(
                "EPANET has three friction laws and uses one for the whole model, so each pipe has the "
                "Hazen-Williams C that loses as much at this case's flow. It does not hold at other flows."
            )
        if self.main.design.minor_losses or self.main.extra_length.max():
            yield Message(
                "Local losses given as a share or a length are loss coefficients at this case's flow."
            )
        if (
            any(pump.shut_off is None for pump in self.line.pumps)
            or self.line.operation.pump_head is not None
        ):
            yield Message("A pump with no curve of its own has a one-point curve through its duty.")
        if self.line.part_full:
            yield Message(
                "EPANET knows no part-full flow. Those reaches are full pipes with a loss coefficient that "
                "takes the same head at this flow; their velocity and pressure mean nothing."
            )
        if any(span.count > 1 for span in self.main.spans):
            yield Message("Parallel pipes share every node, not only the cross-connections.")

    def _place(self, name: str, station: int) -> None:
        plan, chainage = self.result.profile.plan, self.main.alignment.chainage[station]
        self._add("COORDINATES", name, *map(float, plan.position(chainage) if plan else (chainage, 0)))

    def _junction(self, name: str, station: int, demand: float = 0.0) -> str:
        self._add("JUNCTIONS", name, round(float(self.main.alignment.pipe[station]), 4), demand * 1000)
        self._place(name, station)
        return name

    def _reservoir(self, name: str, station: int, level: float) -> str:
        self._add("RESERVOIRS", name, level)
        self._place(name, station)
        return name

    def _add_junctions(self) -> None:
        total = np.append(self.runs.spread(self.losses.total), 0)
        arriving = np.insert(total[:-1], 0, self.line.operation.flow)
        tanks = {node.station for node in self.main.nodes if node.type == "break_tank"}
        for station, name in self.ids.items():
            self._junction(
                name, station, float(arriving[station] - (0 if station in tanks else total[station]))
            )

    def _add_pipes(self) -> None:
        main, alignment, plan = self.main, self.main.alignment, self.result.profile.plan
        jumps = {reach.first - 1 for reach in split(main)}
        check_valves = {node.station for node in main.nodes if node.type == "check_valve"}
        # What part-full reaches lose beyond a full pipe, arranged so that no link has to gain head.
        beyond = np.minimum.accumulate((self.line.loss - self.losses.cumulative)[::-1])[::-1]
        lost = self.losses.cumulative + beyond
        for first, last in zip(self.stations.tolist(), self.stations[1:].tolist()):
            if first in jumps:
                continue
            span, flow, bore = main.span_at(first), float(self.line.flow[first]), float(main.bore[first])
            length = float(alignment.length[first:last].sum())
            probe = flow or area(bore)
            slope = float(gradient(span.friction, probe, bore, main.viscosity))
            local = max(float(lost[last] - lost[first]) - slope * length, 0)
            zeta = local / velocity_head(flow / area(bore)) if flow else 0.0
            roughness = {
                "H-W": span.friction.c,
                "C-M": span.friction.n,
                "D-W": max((span.friction.roughness or 0) * 1000, 1e-6),
                None: float(hazen_williams(probe, bore, c=1) / max(slope, 1e-12)) ** (1 / 1.852),
            }[self.formula]
            bends = (
                plan.vertices[np.searchsorted(plan.vertices, alignment.chainage[first] + SAME_PLACE) :]
                if plan
                else []
            )
            bends = bends[: np.searchsorted(bends, alignment.chainage[last] - SAME_PLACE)]
            for number in range(span.count):
                name = f"P-{self.ids[first]}" + (f"-{number + 1}" if span.count > 1 else "")
                shut = number >= self.runs.count[self.runs.of(first)]
                status = "Closed" if shut else "CV" if first in check_valves else "Open"
                ends = self.ids[first], self.ids[last]
                self._add(
                    "PIPES",
                    name,
                    *ends,
                    round(max(length, _STUB), 4),
                    bore * 1000,
                    roughness,
                    round(zeta, 6),
                    status,
                )
                for x, y in zip(*plan.position(bends)) if plan else ():
                    self._add("VERTICES", name, float(x), float(y))

    def _feed(self, station: int, node: Node | None, start: str) -> None:
        """Join the start of a reach to what feeds it, through its pumps or valve and any fixed loss."""
        end, bore = self.ids[station], float(self.main.bore[min(station, len(self.main.bore) - 1)]) * 1000
        duty = next((duty for duty in self.line.pumps if duty.node is node), None)
        pump = (node.structure.pump if node else self.main.design.source.pump) or Pump()
        taken = pump.station_loss if duty else 0.0
        if self.line.fill is not None and station == split(self.main)[-1].first:
            taken += max(self.line.surplus or 0, 0)
        fed = self._junction(f"IN-{end}", station) if taken > 1e-6 else end
        if duty and duty.head > 0 and duty.flow > 0:
            self._add_pumps(duty, pump, start, fed, end)
        elif node and node.type == "pressure_reducing_valve":
            # A stub on each side, since EPANET lets no two valves share a node.
            inlet, outlet = self._junction(f"VA-{end}", station), self._junction(f"VB-{end}", station)
            self._stub(f"A-{end}", start, inlet, bore)
            self._add(
                "VALVES",
                f"PRV-{end}",
                inlet,
                outlet,
                bore,
                "PRV",
                held_level(node) - float(self.main.alignment.pipe[station]),
                0,
            )
            self._stub(f"B-{end}", outlet, fed, bore)
        else:
            self._stub(f"A-{end}", start, fed, bore)
        if fed != end:
            self._add("VALVES", f"LOSS-{end}", fed, end, bore, "PBV", taken, 0)

    def _stub(self, name: str, start: str, end: str, bore: float) -> None:
        self._add(
            "PIPES",
            name,
            start,
            end,
            _STUB,
            bore,
            {"C-M": 0.01, "D-W": 0.01}.get(str(self.formula), 140),
            0,
            "Open",
        )

    def _add_pumps(self, duty: PumpDuty, pump: Pump, start: str, end: str, name: str) -> None:
        operation = self.line.operation
        curve, count = pump.curve, (None if duty.node else operation.pumps) or pump.count
        if not curve or (duty.node is None and operation.pump_head is not None):
            curve, count = ((duty.flow, duty.head),), 1
        elif len(curve) > 1 and curve[0][0] > 0:
            # EPANET takes the first point's head as the most that the pump can give.
            middle = [tuple(np.mean(curve, axis=0).tolist())] if len(curve) == 2 else []
            curve = ((0.0, duty.shut_off or 0.0), curve[0], *middle, *curve[1:])
        for flow, head in curve:
            self._add("CURVES", f"C-{name}", flow * 1000, head)
        for number in range(count):
            self._add("PUMPS", f"PUMP{number + 1}-{name}", start, end, "HEAD", f"C-{name}")
