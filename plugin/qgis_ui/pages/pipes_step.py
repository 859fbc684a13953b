"""The second step: the flow, the pipes, and all that stands on the main."""

from __future__ import annotations

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QLabel

from ...basics.errors import Cancelled
from ...basics.keys import Document
from ...basics.messages import tr
from ...basics.resources import data
from ...model import documents
from ...model.alternatives import PUMP
from ...model.profile import Profile
from ..dialogs.theme import link
from ..guard import guarded, tell_error
from ..project import edits
from ..project.pipe_choices import Suggestion, pipe_choices, suggestion
from ..state import items
from ..state.panel_state import PanelState
from ..worker import Worker
from .fields import Combo
from .forms import Form, Part, keys_under
from .item_lists import AlongTheMain, key_fold


def _unsized(document: Document) -> Document:
    return documents.put(document, ("pipes", 0, "size"), None)


class FlowAndPipe(Form):
    """What every design needs. With several pipes, each is edited in the list instead."""

    def __init__(self, state: PanelState) -> None:
        super().__init__(state, [("flow",)])
        current = state.current
        self._drive, self._material, self._size = Combo(), Combo(), Combo()
        for combo, name, slot in (
            (self._drive, "drive", lambda index: edits.set_pumped(current(), pumped=index == 0)),
            (self._material, "material", lambda: edits.set_material(current(), self._material.currentData())),
            (self._size, "size", lambda: edits.set_size(current(), self._size.currentData())),
        ):
            combo.setObjectName(name)
            combo.activated.connect(guarded(slot))
        self._drive.addItems([tr("Pumped"), tr("Gravity")])
        self._drive.setMinimumContentsLength(5)
        self._suggested = QLabel(objectName="suggested", alignment=Qt.AlignmentFlag.AlignRight, wordWrap=True)
        self._suggested.linkActivated.connect(guarded(lambda size: edits.set_size(current(), size)))
        self.sizer = Worker(self)
        self._suggested_for: tuple[Document | None, Profile | None] = None, None
        self._pipe = QLabel(tr("Pipe"))
        self.grid.addWidget(self._drive, 1, 2)
        self.add_row(self._pipe, self._material)
        self.grid.addWidget(self._size, 2, 2)
        self.add(self._suggested)

    def refresh(self) -> None:
        super().refresh()
        document = self.state.document
        self._drive.setCurrentIndex(0 if documents.is_on(document, PUMP) else 1)
        is_single = len(items.entries(document, items.PIPES)) < 2
        for widget in (self._pipe, self._material, self._size, self._suggested):
            widget.setVisible(is_single)
        if not is_single:
            return
        for combo, name in ((self._material, "material"), (self._size, "size")):
            chosen = str(documents.get(document, ("pipes", 0, name)) or "")
            names = pipe_choices(document, 0, name)
            chosen = f"{chosen} in" if f"{chosen} in" in names else chosen
            labels = {each: tr(data("materials").get(each, {}).get("label", each)) for each in names}
            combo.offer(labels, chosen, chosen)
        if _unsized(document) != self._suggested_for[0]:
            self.sizer.cancel()
            self._suggested_for = None, None
            self._show_suggestion(suggestion(document))
        self._suggest()

    def _suggest(self) -> None:
        """Better the size by velocity, in the background, once the design as it stands has been worked out."""
        result, design = self.state.result, self.state.design
        if result is None or design is None or design.is_behind:
            return
        document, profile = design.document, result.profile
        if _unsized(document) != self._suggested_for[0] or profile is not self._suggested_for[1]:
            self._suggested_for = _unsized(document), profile
            self.sizer.start(lambda: suggestion(document, profile), self._arrived, self._not_suggested)

    def _arrived(self, suggested: Suggestion | None) -> None:
        if _unsized(self.state.document) == self._suggested_for[0]:
            self._show_suggestion(suggested)

    def _not_suggested(self, error: Exception) -> None:
        if not isinstance(error, Cancelled):
            tell_error(error)

    def _show_suggestion(self, suggested: Suggestion | None) -> None:
        text = tr("The size is suggested once there is a flow.")
        if suggested:
            size = link(suggested.size, suggested.size)
            text = tr("Suggested size: {size}, {reason}", size=size, reason=suggested.reason)
        self._suggested.setText(text)


class PipesStep(Part):
    def __init__(self, state: PanelState) -> None:
        super().__init__(state)
        self.basics, self.along = FlowAndPipe(state), AlongTheMain(state)
        losses = keys_under("minor_losses", "bend_losses", "water_temperature", "viscosity")
        fittings = [at for at in keys_under("fittings") if at not in items.ALONG]
        catalogue = keys_under("min_zone_length", "min_dip_length", "catalogue", "catalogue_table")
        self.add(
            self.basics,
            self.along,
            key_fold(state, tr("Cases"), [("cases",)]),
            key_fold(state, tr("Losses and water"), losses),
            key_fold(
                state,
                tr("Classes and catalogue"),
                catalogue,
                ("min_zone_length", "min_dip_length", "catalogue"),
            ),
            key_fold(state, tr("Fittings"), fittings),
            key_fold(
                state, tr("Offtake layer"), keys_under("offtake_layer"), ("file", "flow_field", "flow_unit")
            ),
        )
