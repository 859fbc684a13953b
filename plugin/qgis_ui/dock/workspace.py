"""The designs of the open project, and how the project stores them."""

from __future__ import annotations

import json
from pathlib import Path

from qgis.core import QgsProject
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...model.design import FORMAT
from ...model.documents import moved
from ...model.errors import InputError
from ...model.keys import Document
from ...model.messages import tr
from ..guard import guarded
from ..plugin import PROJECT_ENTRY
from ..print_layout import set_subtitle
from .on_map import OnMap
from .open_design import Link, OpenDesign


class Workspace(QObject):
    changed = pyqtSignal()
    """A design was added, removed or chosen."""

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.designs: dict[OpenDesign, OnMap] = {}
        self.current: OpenDesign | None = None
        self._refusal: InputError | None = None
        project = QgsProject.instance()
        project.cleared.connect(self._close_all)
        project.writeProject.connect(self._writing)

    def add(self, document: Document, link: Link | None = None, identity: str = "") -> OpenDesign:
        if self._refusal:
            raise self._refusal
        design = OpenDesign(self, document, link, identity)
        self.designs[design] = OnMap(design)
        design.edited.connect(self.store)
        design.compute()
        self.choose(design)
        return design

    def choose(self, design: OpenDesign | None) -> None:
        self.current = design
        self.changed.emit()

    def delete(self, design: OpenDesign) -> None:
        group = self.designs[design].group
        self._close(design)
        group.remove()
        set_subtitle(QgsProject.instance(), design.identity, tr("No result"))
        self.choose(next(iter(self.designs), None))
        self.store()

    def _close(self, design: OpenDesign) -> None:
        self.designs.pop(design).release()
        design.worker.shut_down()
        design.deleteLater()

    @guarded
    def _close_all(self) -> None:
        for design in list(self.designs):
            self._close(design)
        self._refusal = None
        self.choose(None)

    def shut_down(self) -> None:
        for on_map in self.designs.values():
            on_map.remember_styles()
        project = QgsProject.instance()
        project.cleared.disconnect(self._close_all)
        project.writeProject.disconnect(self._writing)
        self._close_all()

    @guarded
    def _writing(self) -> None:
        for on_map in self.designs.values():
            on_map.remember_styles()
        if self.designs:
            self.store()

    @guarded
    def store(self) -> None:
        """Write the designs into the project, with paths relative to it so that it can be moved."""
        project = QgsProject.instance()
        folder = Path(project.absolutePath()) if project.absolutePath() else None
        designs = [
            {
                "id": design.identity,
                "link": design.link,
                "view": design.view,
                "document": moved(design.document, Path(), folder),
            }
            for design in self.designs
        ]
        if designs:
            stored = {"format": FORMAT, "folder": str(folder or ""), "designs": designs}
            project.writeEntry(*PROJECT_ENTRY, json.dumps(stored))
        else:
            project.removeEntry(*PROJECT_ENTRY)

    @guarded
    def load(self) -> None:
        self._close_all()
        project = QgsProject.instance()
        text = project.readEntry(*PROJECT_ENTRY)[0]
        if not text:
            return
        try:
            stored = json.loads(text)
            if stored["format"] > FORMAT:
                raise ValueError("a newer format")
            # The second folder finds the files of a project that was saved elsewhere without them.
            folder, saved_in = Path(project.absolutePath()), Path(stored["folder"])
            entries = [
                (item["id"], item["link"], tuple(item["view"]), dict(item["document"]))
                for item in stored["designs"]
            ]
        except (ValueError, KeyError, TypeError) as error:
            self._refusal = InputError(
                "This project's designs are from a newer Gradeline, or damaged. They are kept untouched; "
                "update Gradeline, or work in another project."
            )
            raise self._refusal from error
        for identity, link, view, document in entries:
            absolute = moved(document, folder, None, fallback=saved_in)
            self.add(absolute, link and (link[0], tuple(link[1])), identity).view = view
        self.choose(next(iter(self.designs), None))
