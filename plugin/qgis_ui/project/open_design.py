"""A design that is open in the project: what was typed, its history, and its latest outcome."""

from __future__ import annotations

import uuid
from functools import partial
from typing import Any, Callable, NamedTuple

from qgis.core import Qgis, QgsProject
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...basics.errors import Cancelled, InputError, Key
from ...basics.keys import Document, Flag
from ...basics.messages import later, tr
from ...model import alternatives, documents
from ...model.result import Draft, Result
from ...terrain.anchoring import Anchors, Move, follow
from ..guard import tell, tell_error
from ..project_datum import ProjectDatum, project_datum
from ..versions import QUndoCommand, QUndoStack
from ..worker import Worker
from .computing import Computer, Outcome, converting, dated, plan_of
from .references import carried_along, without_orphans

Link = tuple[str, tuple[int, ...]]
"""The id of the user's own layer that holds the route, and its features; none of them means all."""
_SET_ASIDE: dict[Key, str] = {
    ("profile", "pasted"): later("The pasted survey is kept. Clear the file's name to go back to it."),
    ("profile", "points"): later("The pasted survey is kept. Clear the file's name to go back to it."),
    ("route", "coordinates"): later("The drawn route is kept. Clear the file's name to go back to it."),
}
_SURVEY_STAYS = later(
    "Only the line on the map was changed. All that is placed, and levels surveyed by chainage, keep their chainages."
)
_ORPHANS = later(
    "Surge events, flywheels and operating rules that depended on it were removed too: {count}. Undo brings them back."
)
_MOST_NAMED = 5


class View(NamedTuple):
    """What the map is coloured by, and the case on the map, in the headline and under the cursor."""

    colour_by: str = "class"
    case: int = 0


class State(NamedTuple):
    """All that Undo restores, and that the project saves."""

    document: Document
    link: Link | None = None
    anchors: Anchors = Anchors()
    aside: Document | None = None


class _Edit(QUndoCommand):
    def __init__(self, design: OpenDesign, after: State, title: str) -> None:
        super().__init__(title)
        self._design, self._before, self._after = design, design.state, after

    def redo(self) -> None:
        self._design.take(self._after)

    def undo(self) -> None:
        self._design.take(self._before)

    def relink(self, old: Link | None, new: Link | None) -> None:
        self._before, self._after = (
            state._replace(link=new) if state.link == old else state for state in (self._before, self._after)
        )


class OpenDesign(QObject):
    edited = pyqtSignal()
    drafted = pyqtSignal()
    """`checking` has become true: there is a `draft` to draw, and `computed` will follow."""
    computed = pyqtSignal()
    surge_run = pyqtSignal()

    def __init__(self, parent: QObject, state: State, identity: str = "") -> None:
        super().__init__(parent)
        self.identity = identity or uuid.uuid4().hex
        self.state = state
        self._datum = project_datum(QgsProject.instance())
        self.document = self._datum.into(state.document)
        """The design with the project's datum transformations, which are no part of its own state."""
        self.view = View()
        self.outcome = Outcome()
        """Its result has had every check. While `checking`, it is that of the design before the edit."""
        self.last_good: Outcome | None = None
        """The latest outcome that had a result. It is old unless it is `outcome`."""
        self.draft: Draft | None = None
        """The grade lines and classes of an edit whose checks are still being made. Only for drawing."""
        self.last_surge: Result | None = None
        """The latest result with surge in it. It is stale unless it is the outcome's own."""
        self.history = QUndoStack(self)
        self.history.setUndoLimit(200)
        self.worker = Worker(self)
        self.computer = Computer()
        self._case_names: list[str] = []

    @property
    def link(self) -> Link | None:
        return self.state.link

    @property
    def checking(self) -> bool:
        """A newer picture is on show than `outcome`, whose verdict therefore says nothing of it."""
        return self.draft is not None

    @property
    def name(self) -> str:
        return str(self.document.get("name") or tr("Water main"))

    @property
    def is_reversed(self) -> bool:
        return Flag().read(self.get("route", "reverse") or "no")

    def get(self, *at: str | int) -> Any:
        return documents.get(self.document, at)

    def aside(self, at: Key) -> Any:
        """Return what was set aside from a key, if anything."""
        return (self.state.aside or {}).get(alternatives.name_of(at))

    def set(self, at: Key, value: object, title: str) -> None:
        self.set_several(at[:-1], {at[-1]: value}, title)

    def set_several(self, at: Key, values: dict, title: str) -> None:
        document = self.document
        for name, value in values.items():
            document = documents.put(document, (*at, name), value)
        self.edit(document, title, None if at == ("route",) and values.get("file") else ...)

    def edit(self, document: Document, title: str, link: Any = ..., *, anchor: bool = True) -> None:
        """Make one undoable change. If it moves the route, what stands on the route keeps its ground."""
        link = self.link if link is ... else link
        if (document, link) != (self.document, self.link):
            self.history.push(_Edit(self, self.changed_to(document, link, anchor=anchor), title))

    def changed_to(self, document: Document, link: Link | None, *, anchor: bool = True) -> State:
        """Return the state that an edit leads to, and tell the user of anything else that it changes."""
        document, aside, displaced = alternatives.settle(self.document, document, self.state.aside or {})
        for key in (key for key in displaced if key in _SET_ASIDE):
            tell(tr(_SET_ASIDE[key]))
        document = self._with_own_datum(_without_old_error(self.document, document))
        document, orphans = without_orphans(self.document, carried_along(self.document, document))
        if orphans:
            tell(tr(_ORPHANS, count=orphans))
        if not anchor:
            return State(document, link, Anchors(), aside)
        with converting(self.with_datum(document)):
            document, anchors, moves = follow(self.document, document, self.state.anchors, plan_of)
        if moves:
            tell(_moves_text(document, moves), Qgis.MessageLevel.Warning, topic="moves")
        if document.get("profile") and self.get("route") not in (None, document.get("route")):
            tell(tr(_SURVEY_STAYS), Qgis.MessageLevel.Warning, topic="moves")
        return State(document, link, anchors, aside)

    def _with_own_datum(self, document: Document) -> Document:
        return documents.put(document, ("datum",), self.state.document.get("datum"))

    def with_datum(self, document: Document) -> Document:
        """Return a trial version of the design with the datum transformations that its own CRSs need."""
        return self._datum.into(self._with_own_datum(document))

    def with_route(self, keys: Document) -> Document:
        """Return the document with another line, measured as the old one was."""
        kept = {name: self.get("route", name) for name in ("reverse", "start_chainage", "measure")}
        return {**self.document, "route": {**keys, **{name: value for name, value in kept.items() if value}}}

    def take(self, state: State) -> None:
        """Become this design, without a step in the history."""
        self.state = state
        self.compute()
        self.edited.emit()

    def relink(self, link: Link | None) -> None:
        """The route's features have other numbers now, or are gone. That holds for every step of the history."""
        if link != self.link:
            for step in range(self.history.count()):
                self.history.command(step).relink(self.link, link)
            self.state = self.state._replace(link=link)
            self.edited.emit()
            self.computed.emit()

    def follow_datum(self, chosen: ProjectDatum) -> None:
        self._datum = chosen
        if chosen.into(self.state.document) != self.document:
            self.take(self.state)

    def compute(self) -> None:
        self.document = self._datum.into(self.state.document)
        work = partial(
            self.computer.compute,
            self.document,
            drafted=partial(self.worker.hand_over, self.show_draft),
            checked=partial(self.worker.hand_over, self._arrived),
        )
        self.worker.start(work, self._arrived, self._failed)

    def show_draft(self, draft: Draft) -> None:
        self.draft = draft
        self.drafted.emit()

    def drop_draft(self) -> None:
        """Show the outcome again, after a trial that led to no edit."""
        if self.checking and not self.worker.busy:
            self.draft = None
            self.computed.emit()

    def tried_on(self, route: Document) -> Document:
        """Return the design as it would be on another line. Nothing is changed, and nothing is said."""
        document = self.with_datum(self.with_route(route))
        with converting(document):
            return follow(self.document, document, self.state.anchors, plan_of)[0]

    @property
    def is_behind(self) -> bool:
        """The outcome is not that of the design as it stands, with its files as they stand."""
        return self.outcome.sources != dated(self.document)

    def refresh(self) -> None:
        """Follow any input file that has been changed."""
        if not self.worker.busy and self.outcome.sources and self.is_behind:
            self.compute()

    def catch_up(self) -> None:
        """Bring the outcome up to date at once, for work that cannot wait."""
        if (self.worker.busy or self.outcome.sources) and self.is_behind:
            self._arrived(self.computer.compute(self.document))

    def run_surge(self, then: Callable[[], object]) -> None:
        """An edit cancels the run. If it is cancelled or refused, the steady result stands."""

        def failed(error: Exception) -> None:
            tell_error(error)
            self.compute()

        def arrived(outcome: Outcome) -> None:
            if outcome.error and outcome.error.key[:1] == ("surge",):
                problem = outcome.error.message
                failed(
                    InputError(
                        "{problem} Mend or remove the event under Surge events, in step 3.", problem=problem
                    )
                )
            elif outcome.error:
                failed(outcome.error)
            else:
                self._arrived(outcome)
                self.surge_run.emit()
                then()

        self.worker.start(partial(self.computer.compute, self.document, surge=True), arrived, failed)

    @property
    def stale_surge(self) -> Result | None:
        shown = self.draft or self.outcome.result
        holds = shown is not None and shown.envelope.surge_highest is not None
        return self.last_surge if self.get("surge") and not holds else None

    def _arrived(self, outcome: Outcome) -> None:
        self.outcome, self.draft = outcome, None
        if outcome.result and outcome.result.surge:
            self.last_surge = outcome.result
        if outcome.result:
            self.last_good = outcome
            # The view stays with its case when others are added or removed.
            names = [case.name for case in outcome.result.cases]
            case = self.view.case
            shown = self._case_names[case] if case < len(self._case_names) else None
            case = names.index(shown) if shown in names else min(case, len(names) - 1)
            self.view = self.view._replace(case=case)
            self._case_names = names
        self.computed.emit()

    def _failed(self, error: Exception) -> None:
        tell_error(error)
        stopped = InputError("The calculation was cancelled. Change anything to run it again.")
        self._arrived(
            Outcome(error=stopped if isinstance(error, Cancelled) else InputError("The calculation failed."))
        )


Current = Callable[[], OpenDesign]
"""Returns the design being edited, starting one if there is none."""


def _without_old_error(before: Document, after: Document) -> Document:
    """An error belongs to its DEM. It stays when tiles are added or taken away."""
    old, new = (documents.as_list(documents.get(each, ("terrain", "dem"))) for each in (before, after))
    error, now = (documents.get(each, ("terrain", "error")) for each in (before, after))
    if not (error and new) or now not in (error, None) or any(name in old for name in new):
        return after
    tell(
        tr("The error that was given for the last DEM has been cleared. Give this DEM's own."),
        Qgis.MessageLevel.Warning,
    )
    return documents.put(after, ("terrain", "error"), None)


def _moves_text(document: Document, moves: list[Move]) -> str:
    def named(move: Move) -> str:
        entry = move.key[: max(index for index, step in enumerate(move.key) if isinstance(step, int)) + 1]
        listed = f"{tr(documents.entry_at(entry[:-1]).label)} {int(entry[-1]) + 1}"
        return tr(
            "{name} by {distance:length}, to {at:chainage}",
            name=documents.get(document, (*entry, "name")) or listed,
            distance=move.distance,
            at=move.chainage,
        )

    return tr(
        "The route has left {count} of the things placed on it, so they have moved: {moves}. "
        "They go back if the route does.",
        count=len(moves),
        moves=[*map(named, moves[:_MOST_NAMED]), *["…"] * (len(moves) > _MOST_NAMED)],
    )
