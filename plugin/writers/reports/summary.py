"""Writes summary.json: the result for programs, in SI units whatever the display."""

from __future__ import annotations

import json
import math
from pathlib import Path

import numpy as np

from ...basics.arrays import Floats
from ...basics.json_value import Json
from ...basics.keys import Document
from ...engineering.quantities import take_off
from ...engineering.surge_runs import hardest_stop
from ...model.design import FORMAT
from ...model.fittings import SIDES, Bend, Fitting
from ...model.friction import Friction, key_name
from ...model.profile import Finding
from ...model.result import CaseResult, PumpDuty, Result, Zone
from ...model.verdict import TestSection
from ...studies.friction_comparison import compare_laws, system_curve
from ..record import input_record
from ..stamps import signature
from .surge_report import surge_keys
from .uncertainty_report import uncertainty_keys


def summarise(result: Result) -> Document:
    """Return what summary.json holds."""
    bill = take_off(result)
    return json_ready(
        {
            "format": FORMAT,
            "generator": signature(),
            "name": result.name,
            "ok": result.ok,
            **verdict_keys(result),
            "length_m": result.length,
            "start_chainage_m": result.alignment.chainage[0],
            "pipe_length_m": result.alignment.length.sum(),
            "cases": [_case(result, case) for case in result.cases],
            "zones": [_zone(zone) for zone in result.zones],
            "findings": [_finding(finding) for finding in result.findings],
            "test_sections": [_test_section(section) for section in result.test_sections],
            "operating_rules": result.operating_rules,
            "surge": [surge_keys(result, run) for run in result.surge],
            "joukowsky_head_m": hardest_stop(result)[0] or None,
            "fittings": [fitting_keys(fitting) for fitting in result.fittings],
            "bends": [_bend(bend) for bend in result.bends],
            "crossings": [
                {"chainage_m": item.chainage, "name": item.name, "angle_deg": item.angle}
                for item in result.profile.crossings
            ],
            "quantities": [
                {
                    "group": item.group,
                    "name": item.name,
                    **item.keys,
                    "quantity": item.quantity,
                    "unit": item.unit,
                    "price": item.price,
                }
                for item in bill.items
            ],
            "cost": {
                "currency": result.design.prices.currency,
                "capital": bill.capital,
                "energy": bill.energy_cost,
                "whole_life": bill.whole_life_cost,
                "note": bill.note,
            },
            "friction_comparison": [
                {
                    "law": trial.law,
                    "condition": trial.condition,
                    "frictions": [friction_keys(friction) for friction in trial.frictions],
                    "pump_head_m": trial.pump_head,
                    "capacity_m3s": trial.capacity,
                }
                for trial in compare_laws(result)
            ],
            "uncertainty": uncertainty_keys(result),
            "surveyed": [{"from_m": start, "to_m": end} for start, end in result.profile.surveyed_stretches],
            "remarks": [{"chainage_m": at, "text": str(text)} for at, text, _ in result.profile.remarks],
            "assumptions": [str(assumption) for assumption in result.assumptions],
            "inputs": input_record(result.design),
            "design": result.design.origin.document,
        }
    )


def write_json(content: Document, path: Path) -> None:
    path.write_bytes((json.dumps(content, ensure_ascii=False, indent=1, allow_nan=False) + "\n").encode())


def json_ready(value: object) -> Json:
    """Return plain Python values, with numbers cut to ten digits so that round-off does not show."""
    if isinstance(value, dict):
        return {name: json_ready(item) for name, item in value.items()}
    if isinstance(value, (list, tuple)):
        return [json_ready(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return float(f"{value:.10g}") if math.isfinite(value) else None
    return value if value is None or isinstance(value, (int, str)) else str(value)


def friction_keys(friction: Friction) -> Document:
    """Return a law as a design file would give it."""
    return {key_name(name): value for name, value in vars(friction).items() if value is not None}


def int_if_whole(size: float | None) -> float | None:
    return int(size) if size is not None and size == int(size) else size


def _case(result: Result, case: CaseResult) -> Document:
    line, chainage = case.line, result.alignment.chainage
    duty = case.duty_point
    return {
        "name": case.name,
        "flow_m3s": case.flow,
        "pump_head_m": case.pump_head,
        "capacity_m3s": case.capacity,
        "controlling_chainage_m": case.controlling_chainage,
        "head_loss_m": case.head_loss,
        "residual_head_m": case.residual_head,
        "min_pressure_m": case.pressure.min(),
        "max_pressure_m": case.pressure.max(),
        "max_velocity_ms": line.velocity.max(),
        "part_full": [
            {
                "from_m": reach.start,
                "to_m": reach.end,
                "fill_ratio": reach.fill_ratio,
                "depth_m": reach.depth,
                "normal_depth_m": reach.normal_depth,
                "critical_depth_m": reach.critical_depth,
                "velocity_ms": reach.velocity,
                "max_velocity_ms": reach.max_velocity,
                "jumps_m": reach.jumps,
            }
            for reach in line.part_full
        ],
        "summits": [
            {
                "chainage_m": summit.chainage,
                "pipe_m": summit.level,
                "pressure_m": summit.pressure,
                "margin_m": summit.margin,
            }
            for summit in case.summits
        ],
        "pumps": [_pump(pump, chainage) for pump in line.pumps],
        "duty_point": duty and {"flow_m3s": duty[0], "head_m": duty[1]},
        "system_curve": duty
        and [
            {"flow_m3s": flow, "head_m": head, "controlling_chainage_m": at}
            for flow, head, at in system_curve(result.main, case)
        ],
        "structures": [
            {
                "type": node.type,
                "chainage_m": chainage[node.station],
                "arriving_head_m": line.head[node.station],
                "leaving_head_m": line.head[node.station + 1],
            }
            for node in result.main.nodes
            if node.type != "cross_connection"
        ],
        "outlet": {
            "velocity_ms": case.outlet.velocity,
            "exit_loss_m": case.outlet.exit_loss,
            "valve_head_m": case.outlet.valve_head,
            "needs_dissipator": case.outlet.needs_dissipator,
        },
        "out_of_service": case.out_of_service,
        "outages": [
            {
                "from_m": outage.start,
                "to_m": outage.end,
                "pump_head_m": outage.pump_head,
                "capacity_m3s": outage.capacity,
                "margin_m": outage.margin,
            }
            for outage in case.outages
        ],
        "shortcuts": [
            {"method": method, "pump_head_m": head, "error_m": head - line.pumps[0].needed}
            for method, head in case.shortcuts.items()
        ],
    }


def _pump(pump: PumpDuty, chainage: Floats) -> Document:
    return {
        "chainage_m": pump.node.structure.at if pump.node else chainage[0],
        "flow_m3s": pump.flow,
        "head_m": pump.head,
        "needed_head_m": pump.needed,
        "controlling_chainage_m": chainage[pump.controlling],
        "shut_off_head_m": pump.shut_off,
        "power_kw": pump.power / 1e3,
        "energy_kwh_per_year": pump.yearly_energy / 3.6e6,
    }


def megapascals(pascals: float | None) -> float | None:
    return None if pascals is None else pascals / 1e6


def _zone(zone: Zone) -> Document:
    return {
        "from_m": zone.start,
        "to_m": zone.end,
        "material": zone.pipe.material,
        "size": int_if_whole(zone.pipe.size),
        "class": zone.pipe.pressure_class,
        "rating_mpa": megapascals(zone.pipe.rating),
        "design_pressure_mpa": megapascals(zone.design_pressure),
        "working_pressure_mpa": megapascals(zone.working_pressure),
        "governed_by": zone.governed_by,
        "bore_m": zone.pipe.bore,
        "count": zone.count,
        "fixed": zone.fixed,
        "holds": zone.holds,
    }


def verdict_keys(result: Result) -> Document:
    checks = [
        {
            "name": check.name,
            "status": check.status,
            "note": check.note,
            "worst_chainage_m": check.worst and check.worst.chainage,
            "demand_over_capacity": check.worst and check.worst.ratio,
        }
        for check in result.checks
    ]
    return {"verdict": result.verdict, "checks": checks}


def _test_section(section: TestSection) -> Document:
    return {
        "from_m": section.start,
        "to_m": section.end,
        "test_head_m": section.head,
        "gauge_chainage_m": section.lowest_at,
        "gauge_pressure_mpa": megapascals(section.gauge),
        "top_pressure_mpa": megapascals(section.top_pressure),
        "allowed_leakage_m3s": section.leakage,
        "end_thrust_kn": section.end_thrust / 1e3,
    }


def _finding(finding: Finding) -> Document:
    return {
        "code": finding.code,
        "severity": finding.severity,
        "case": finding.case,
        "from_m": finding.start,
        "to_m": finding.end,
        "message": str(finding.message),
    }


def _bend(bend: Bend) -> Document:
    return {
        "chainage_m": bend.chainage,
        "angle_deg": bend.angle,
        "plan_deg": bend.in_plan,
        "profile_deg": bend.in_profile,
        "made": bend.made,
        "pieces_deg": bend.pieces,
        "joints": bend.joints,
        "force_kn": bend.force / 1e3,
    }


def fitting_keys(fitting: Fitting) -> Document:
    block = fitting.block
    return {
        "kind": fitting.kind,
        "chainage_m": fitting.chainage,
        "variety": fitting.variety,
        "size": int_if_whole(fitting.size),
        "count": fitting.count,
        "force_kn": None if fitting.force is None else fitting.force / 1e3,
        "air_flow_m3s": fitting.air_flow,
        "draining_time_h": None if fitting.draining_time is None else fitting.draining_time / 3600,
        "reason": str(fitting.reason),
        "added": fitting.added,
        "side": SIDES.get(fitting.side),
        "branch": int_if_whole(fitting.branch),
        "angle_deg": fitting.angle,
        "rating_mpa": megapascals(fitting.rating),
        "stages": fitting.stages,
        "face_m2": block and block.face,
        "volume_m3": block and block.volume,
        "restrained_length_m": block and block.restrained_length,
    }
