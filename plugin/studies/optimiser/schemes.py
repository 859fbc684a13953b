"""A candidate design: which pipe starts where, and what is added. The ordinary engine judges every one."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby
from typing import Callable, NamedTuple

import numpy as np

from ...basics import progress
from ...basics.arrays import round_step
from ...basics.display import typed_chainage
from ...basics.keys import Document, Group
from ...basics.units import parse_chainage
from ...engineering.design_main import design_main
from ...engineering.quantities import Bill, take_off
from ...engineering.shutting import line_valves, shuttable
from ...engineering.stationing import lay_out
from ...engineering.zoning import merge_upward
from ...model.catalogue import Catalogue
from ...model.design import Design, Origin
from ...model.documents import as_list
from ...model.parts import Structure
from ...model.profile import Profile
from ...model.result import Result
from ...model.surge import SurgeEvent
from ...model.water_main import Main
from .lengths import Lengths
from .loads import GroundClasses
from .options import Option, Stretch
from .programme import Solution

# Findings that no choice of pipe can cure.
_GROUNDWORKS = ("low_cover", "deep_cut")
CHANGE_SHARE = 3e-4
"""What it is worth to avoid a change of size, as a share of the capital cost, unless the user gives a price."""
_RUNS, _LONGEST_RUN = 20, 2000.0
"""The shortest length of one size is the main's over the first, but no more metres than the second."""
_BESIDE = 5.0

Structures = tuple[tuple[tuple[str, str], ...], ...]
"""Each added structure's keys."""
Finish = Callable[[Result], Result]
"""Completes a steady design with what is too slow for the search. What it adds goes in the design's document."""


class Piece(NamedTuple):
    start: float
    stretch: Stretch
    option: Option


class Scheme(NamedTuple):
    pieces: tuple[Piece, ...]
    structures: Structures = ()
    zone_length: float | None = None
    """A longer shortest zone than the design's own."""


class Parts(NamedTuple):
    """What makes a main harder to build."""

    size_changes: int
    class_changes: int
    structures: int

    @classmethod
    def of(cls, result: Result) -> Parts:
        pipes = [zone.pipe for zone in result.zones]
        changes = [(a.material, a.size) != (b.material, b.size) for a, b in zip(pipes, pipes[1:]) if a != b]
        kinds = ("break_tank", "booster", "pressure_reducing_valve")
        return cls(
            sum(changes), len(changes) - sum(changes), sum(node.type in kinds for node in result.main.nodes)
        )

    @property
    def changes(self) -> float:
        """Counted in changes of size."""
        return self.size_changes + self.class_changes / 3

    @property
    def weight(self) -> float:
        return self.changes + 3 * self.structures


class Merit(NamedTuple):
    """Lower is better."""

    fails: bool
    fails_in_surge: bool
    too_slow: bool
    cost: float
    """Over its life, with the price of its changes."""


def chainage_of(keys: tuple[tuple[str, str], ...]) -> float:
    return parse_chainage(dict(keys)["at"])


def works(result: Result) -> bool:
    """Whether it meets every check that sizes and structures can be chosen to meet."""
    return not any(
        item.severity == "error" and item.code not in _GROUNDWORKS
        for check in result.checks
        if check.name != "surge"
        for item in check.findings
    )


def change_price(design: Design, capital: float) -> float:
    own = design.optimise.change_price
    return CHANGE_SHARE * capital if own is None else own


@dataclass(frozen=True, eq=False)
class Trial:
    scheme: Scheme
    result: Result

    @cached_property
    def bill(self) -> Bill:
        return take_off(self.result)

    @cached_property
    def parts(self) -> Parts:
        return Parts.of(self.result)

    @property
    def works(self) -> bool:
        return not self.merit.fails

    @cached_property
    def merit(self) -> Merit:
        result = self.result
        return Merit(
            not works(result),
            any(check.name == "surge" and check.status == "failed" for check in result.checks),
            any(item.code == "low_velocity" for item in result.findings),
            self.bill.whole_life_cost + self.parts.changes * change_price(result.design, self.bill.capital),
        )


def best_of(trials: Iterable[Trial]) -> Trial:
    return min(trials, key=lambda trial: trial.merit)


class Workshop:
    """Builds schemes for one design, and remembers them."""

    def __init__(
        self, design: Design, profile: Profile, catalogue: Catalogue, stretches: list[Stretch]
    ) -> None:
        self.design, self.profile, self.catalogue, self.stretches = design, profile, catalogue, stretches
        self.start, self.end = profile.chainage[[0, -1]].tolist()
        usual = max(design.min_zone_length, min(round_step((self.end - self.start) / _RUNS), _LONGEST_RUN))
        self.min_length = usual if design.optimise.min_length is None else design.optimise.min_length
        self.trials: dict[Scheme, Trial] = {}
        self._ground: GroundClasses | None = None

    def _design(self, scheme: Scheme) -> Design:
        pipes = tuple(replace(piece.option.pipe, start=piece.start) for piece in scheme.pieces)
        added = tuple(Group(Structure).read(dict(keys)) for keys in scheme.structures)
        return replace(
            self.design,
            pipes=pipes,
            structures=self.design.structures + added,
            surge=self.design.surge + tuple(map(Group(SurgeEvent).read, self._more_events(scheme))),
            min_zone_length=scheme.zone_length or self.design.min_zone_length,
        )

    def _more_events(self, scheme: Scheme) -> list[Document]:
        """An added tank or booster makes a stretch or a trip that the user's own events cannot know of."""
        events, kinds = self.design.surge, {dict(keys)["type"] for keys in scheme.structures}
        if (
            not events
            or any(event.event == "auto" for event in events)
            or not kinds & {"break_tank", "booster"}
        ):
            return []
        times = [event.time for event in events if event.event == "valve_closure" and event.time]
        return [{"event": "auto", **({"time": f"{max(times):g} s"} if times else {})}]

    def main(self, scheme: Scheme) -> Main:
        return lay_out(self._design(scheme), self.profile, self.catalogue)[0]

    def lengths(
        self,
        main: Main,
        count: int,
        *,
        keep_moving: bool,
        also: Sequence[int] = (),
        afresh: bool = False,
        stretches: list[Stretch] | None = None,
    ) -> Lengths:
        """The ground is worked out for the first main and then remembered, unless `afresh`."""
        if afresh or self._ground is None:
            self._ground = GroundClasses(main)
        valves = shuttable(main, line_valves(main, self.profile))
        return Lengths(
            main, valves, stretches or self.stretches, self._ground, count, keep_moving=keep_moving, also=also
        )

    def trial(self, scheme: Scheme) -> Trial:
        if scheme not in self.trials:
            with progress.stage(0, 0):
                self.trials[scheme] = Trial(
                    scheme, design_main(self._design(scheme), self.profile, self.catalogue)
                )
        return self.trials[scheme]

    def finished(self, trial: Trial, finish: Finish) -> Trial:
        """Return a trial as it would be handed over, with a document of its own."""
        result, origin = trial.result, self.design.origin
        design = replace(
            result.design, origin=Origin(self._document(trial.scheme), origin.folder, origin.file)
        )
        with progress.stage(0, 0):
            return Trial(trial.scheme, finish(replace(result, main=replace(result.main, design=design))))

    def end_of(self, scheme: Scheme, piece: Piece) -> float:
        return next((other.start for other in scheme.pieces if other.start > piece.start), self.end)

    def with_pieces(self, scheme: Scheme, pieces: list[Piece]) -> Scheme:
        """A changeover beside a structure moves to it."""
        sites = [*(item.at for item in self.design.structures), *map(chainage_of, scheme.structures)]
        starts = [
            next((at for at in sites if abs(at - piece.start) < _BESIDE), piece.start) for piece in pieces
        ]
        moved = [piece._replace(start=start) for piece, start in zip(pieces, starts)]
        return scheme._replace(pieces=self._buildable(moved))

    def nearest(self, bore: float, structures: Structures = ()) -> Scheme:
        """Return the scheme that has the size nearest a bore in every stretch."""
        starts = [self.start, *(stretch.start or 0.0 for stretch in self.stretches[1:])]
        options = [
            min(stretch.options, key=lambda option: abs(option.bores[0] - bore)) for stretch in self.stretches
        ]
        return Scheme(tuple(map(Piece, starts, self.stretches, options)), structures)

    def from_solution(self, lengths: Lengths, solution: Solution, scheme: Scheme) -> Scheme:
        """Turn mixtures into pipes end to end, and lengthen or drop those too short to build."""
        chainage, mixtures = (
            lengths.main.alignment.chainage[lengths.edges],
            [dict[Option, float]() for _ in lengths.stretch_of],
        )
        for column, share in solution.used:
            mixtures[column.length][column.option] = mixtures[column.length].get(column.option, 0) + share
        # A mixture that runs on through several lengths is gathered, or it would fall into scraps.
        kinds = [
            (stretch, set(mixture), flows.tolist()) if len(mixture) > 1 else index
            for index, (stretch, mixture, flows) in enumerate(
                zip(lengths.stretch_of, mixtures, lengths.flows.T)
            )
        ]
        pieces: list[Piece] = []
        for _, group in groupby(range(len(mixtures)), kinds.__getitem__):
            run = list(group)
            stretch, start = self.stretches[lengths.stretch_of[run[0]]], chainage[run[0]]
            before, after = pieces[-1].option if pieces else None, [*mixtures, {}][run[-1] + 1]
            order = [
                (option is not before, after.get(option, 0), -option.bores[0])
                if len(run) == 1
                else (-option.bores[0],)
                for option in mixtures[run[0]]
            ]
            for _, option in sorted(zip(order, mixtures[run[0]]), key=lambda pair: pair[0]):
                length = sum(
                    mixtures[index][option] * (chainage[index + 1] - chainage[index]) for index in run
                )
                if length > 0:
                    pieces.append(Piece(float(start), stretch, option))
                start += length
        return self.with_pieces(scheme, pieces)

    def _buildable(self, pieces: list[Piece]) -> tuple[Piece, ...]:
        built, ends = [], [*(stretch.start or 0.0 for stretch in self.stretches[1:]), self.end]
        for stretch, start, end in zip(self.stretches, [self.start, *ends], ends):
            own = [piece for piece in pieces if piece.stretch is stretch]
            ranks = np.array([stretch.options.index(piece.option) for piece in own])
            # Changeovers fall on whole metres, to the gain of the larger pipe.
            starts = np.array([piece.start for piece in own])
            starts = np.where(np.diff(ranks, prepend=0) > 0, np.floor(starts + 1e-3), np.ceil(starts - 1e-3))
            starts = np.maximum.accumulate(
                np.where((starts < start + 1) | (np.arange(len(own)) == 0), start, starts)
            )
            reach = np.ceil(self.min_length)
            edges = np.concatenate(
                [starts, starts - reach, starts + reach, [np.ceil(start + reach), np.floor(end - reach)]]
            ).round()
            edges = np.union1d(edges[(edges >= start + 1) & (edges <= end - 1)], [start, end])
            needed = ranks[np.searchsorted(starts, edges[:-1], side="right") - 1]
            merged = merge_upward(
                edges, needed, np.array([option.bores[0] for option in stretch.options]), self.min_length
            )
            built += [
                Piece(float(edges[at]), stretch, stretch.options[merged[at]])
                for at in np.flatnonzero(np.diff(merged, prepend=-1))
            ]
        return tuple(built)

    def _document(self, scheme: Scheme) -> Document:
        """Return the design as typed, with the scheme's pipes and structures."""
        document = self.design.origin.document
        typed, pipes = as_list(document["pipes"]), []
        for start, stretch, option in scheme.pieces:
            keys = typed[stretch.entry]
            if stretch.is_free:
                same = option.pipe.material == self.catalogue.material(str(keys["material"]))
                dropped = {
                    "class",
                    *([] if same else ["friction"]),
                    *([] if option.pipe.min_class else ["min_class"]),
                }
                kept = {name: value for name, value in keys.items() if name not in dropped}
                keys = {
                    "from": "",
                    **kept,
                    "material": option.pipe.material,
                    "size": option.choice.classes[0].typed_size,
                }
                keys["from"] = typed_chainage(start)
            pipes.append(keys)
        structures = [*as_list(document.get("structures")), *map(dict, scheme.structures)]
        more: Document = {
            "structures": structures,
            "min_zone_length": scheme.zone_length and f"{scheme.zone_length:g} m",
        }
        if events := self._more_events(scheme):
            more["surge"] = [*as_list(document["surge"]), *events]
        return {**document, "pipes": pipes, **{name: value for name, value in more.items() if value}}
