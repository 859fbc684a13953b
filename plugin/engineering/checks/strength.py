"""Whether the pipes bear each state's pressure."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import groupby

import numpy as np

from ...basics.messages import Message, later
from ...model import materials
from ...model.profile import Finding
from ...model.verdict import Check, State, Usage, governor_message, judged
from ...model.water_main import Span
from ..pressure_rules import water_temperature
from ..states.demands import Demands
from .stretches import shortfalls

_REMEDIES = {
    "shut-off": later("Or limit the pumps' pressure, fit a relief valve, or interlock the valves."),
    "shut-valve": later("Or lock the valve below open, or add a break-pressure tank."),
    "valve-leak": later("Or give the reducing valve a relief valve."),
    "valve-failure": later("Or give the reducing valve a relief valve."),
    "field-test": later("Or test it in shorter or lower sections."),
}


class Strength:
    def __init__(self, demands: Demands) -> None:
        self._demands, self._main = demands, demands.main
        self._ratings = self._main.by_segment([span.pipe.rating or np.inf for span in self._main.spans])
        self._overloads = list(self._overloaded())

    def check(
        self,
        name: str,
        findings: Iterable[Finding] = (),
        usages: Iterable[Usage | None] = (),
        *,
        missing: Message | None = None,
    ) -> Check:
        """Return a check, with the pipes' strength in its states beside whatever else it has found."""
        own = [self._usage(state) for state in self._demands.states if state.check == name]
        if unrated := [str(span.pipe) for span in self._main.spans if span.pipe.rating is None]:
            missing = missing or Message(
                "{pipe} has no class, so its strength is not known. Give its material and size.",
                pipe=unrated[0],
            )
        return judged(
            name,
            [*findings, *(finding for check, finding in self._overloads if check == name)],
            [*usages, *own],
            missing=missing,
            overloaded=any(usage and usage.ratio > 1 + 1e-8 for usage in own),
        )

    def _usage(self, state: State) -> Usage | None:
        main, pressure = self._main, self._demands.pressure_in(state)
        needed = np.concatenate(
            [self._demands.rating_for(pipe, state.counts, pressure[:, own]) for pipe, own in main.materials],
            axis=1,
        )
        ratio = needed / self._ratings * (pressure > 0) * (main.alignment.length > 0)
        end, segment = divmod(int(ratio.argmax()), ratio.shape[1])
        if not ratio[end, segment]:
            return None
        pipe = main.span_at(segment).pipe
        what = Message(
            "{pipe} is rated {rating:pressure}, and needs a rating of {needed:pressure} to bear {pressure:pressure} "
            "({cause}).",
            pipe=str(pipe),
            rating=pipe.rating,
            needed=needed[end, segment],
            pressure=pressure[end, segment],
            cause=governor_message(state.name),
        )
        return Usage(float(ratio[end, segment]), float(main.alignment.chainage[segment + end]), what)

    def _overloaded(self) -> Iterator[tuple[str, Finding]]:
        """Yield each range that is too weak, with the check whose state loads it most."""
        main, demands = self._main, self._demands
        for (pipe, fixed), group in groupby(main.spans, lambda span: (span.pipe, self._is_fixed(span))):
            spans = list(group)
            own = slice(spans[0].first, spans[-1].last)
            if pipe.rating is None or demands.worst(own.start, own.stop).needed <= pipe.rating + 1e-3:
                continue
            real = own.start + np.flatnonzero(main.alignment.length[own] > 0)
            stations = np.column_stack([real, real + 1]).ravel()
            margin = pipe.rating - demands.needed(pipe, own)[:, real - own.start].T.ravel()
            for start, end, worst in shortfalls(main.alignment.chainage[stations], margin):
                segment = int(real[worst // 2])
                state = demands.worst(segment, segment + 1).state
                problem = Message(
                    "{pipe} is rated {rating:pressure}, but needs a rating of {needed:pressure} to bear "
                    "{pressure:pressure} ({cause}).",
                    pipe=str(pipe),
                    rating=pipe.rating,
                    needed=pipe.rating - margin[worst],
                    pressure=demands.pressures[state.counts][worst % 2, segment],
                    cause=governor_message(state.name),
                )
                code = "excess_pressure" if fixed else "no_class"
                case = state.name if state.check == "steady" and state.name != "static" else None
                found = Finding(code, "error", start, end, problem, _remedy(state, fixed=fixed), case)
                yield state.check, found.peaking(main.alignment.chainage[stations[worst]], -margin[worst])

    def _is_fixed(self, span: Span) -> bool:
        return self._main.design.pipes[span.entry].pressure_class is not None

    def too_warm(self) -> Iterator[Finding]:
        chainage, celsius = self._main.alignment.chainage, water_temperature(self._main.design)
        for pipe, own in self._main.materials:
            if pipe.rating and celsius > (materials.hottest(pipe) or np.inf):
                problem = Message(
                    "the water is at {celsius:g} °C, and {material} has a known rating only up to {most:.0f} °C.",
                    celsius=round(celsius, 2),
                    material=pipe.material,
                    most=materials.hottest(pipe),
                )
                remedy = Message(
                    "Use another material, or give the maker's ratings for this water in a catalogue of your own, "
                    "under a new name."
                )
                yield Finding("too_warm", "error", chainage[own.start], chainage[own.stop], problem, remedy)


def _remedy(state: State, *, fixed: bool) -> Message:
    if fixed:
        remedy = Message("Use a stronger class here, or leave the class blank for Gradeline to choose.")
    elif state.name == "surge":
        return Message("No class of this pipe is strong enough.")
    else:
        remedy = Message(
            "No class of this pipe is strong enough. Use another material here, or lower the pressure "
            "with a tank, a reducing valve or a booster."
        )
    other = _REMEDIES.get(state.name) if state.check != "steady" else None
    return Message("{a} {b}", a=remedy, b=Message(other)) if other else remedy
