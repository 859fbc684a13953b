"""Opens a survey, a list of points or a catalogue for a design, through the dialog that shows how it is read."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from pathlib import Path

from qgis.PyQt.QtGui import QPaintEvent
from qgis.PyQt.QtWidgets import QLineEdit, QWidget

from ...basics.equations import Equations, equated
from ...basics.errors import InputError
from ...basics.keys import Document, Group, keys_of
from ...basics.messages import tr
from ...files.landxml import is_landxml
from ...model import documents
from ...model.options import SURVEYED_LEVELS
from ...model.sources import Route, Survey, typed_equations
from ...readers.design_file import equations_of
from ...readers.inputs import load_plan
from ...readers.surveys.survey_columns import SURVEY, SurveyReader
from ...readers.surveys.survey_reader import survey_reader
from ...readers.tables.known_tables import CATALOGUE, catalogue_from
from ...readers.tables.table_reader import TableReader, source_of
from ..guard import guarded
from ..profile.scene import build_scene
from ..profile.view import ProfileView
from ..project.computing import profile_of
from ..project.open_design import OpenDesign
from .table_dialog import Reading, TableDialog, table_keys


class SurveyView(ProfileView):
    """Its chainages are those of the survey on trial, not of the design in the panel."""

    equations: Equations = ()

    def paintEvent(self, event: QPaintEvent) -> None:
        with equated(self.equations):
            super().paintEvent(event)


class SurveyDialog(TableDialog):
    def __init__(self, parent: QWidget, design: OpenDesign, table: Path | str) -> None:
        self._design = design
        source = {"file": table.as_posix()} if isinstance(table, Path) else {"pasted": table}
        own = design.get("profile") or {}
        # How another table was read says nothing of this one.
        is_same = all(own.get(name) == value for name, value in source.items())
        kept = own if is_same else {name: own.get(name) for name in ("levels", "max_gap")}
        super().__init__(parent, tr("Survey"), table, SURVEY, {**kept, **source}, self._put)
        self._document = design.with_datum(documents.put(design.document, ("profile",), self.keys))
        self.view = SurveyView()
        self.body.insertWidget(self.body.indexOf(self.said), self.view, 2)
        self._crs = QLineEdit(
            str(kept.get("crs") or ""),
            objectName="crs",
            placeholderText=tr("e.g. {example}", example="EPSG:4547"),
        )
        pairs = [
            " = ".join(map(str, documents.as_list(pair))) for pair in documents.as_list(kept.get("equations"))
        ]
        self._equations = QLineEdit(
            "; ".join(pairs),
            objectName="equations",
            placeholderText=tr("e.g. {example}", example="1+200 = 1+700"),
        )
        for name, field in (("crs", self._crs), ("equations", self._equations)):
            entry = keys_of(Survey)[name]
            field.setToolTip(tr(entry.hint))
            field.editingFinished.connect(guarded(partial(self._typed, field)))
            self.add_option(tr(entry.label), field)

    def _put(self, keys: Document) -> None:
        self._design.set(("profile",), keys, tr("Survey"))

    def _typed(self, field: QLineEdit) -> None:
        if field.isModified():
            field.setModified(False)
            self.change(crs=self._crs.text().strip(), equations=typed_equations(self._equations.text()))

    def roles(self) -> Mapping[str, str]:
        levels = {key: tr(label) for key, label in SURVEYED_LEVELS.items()}
        places = {"easting": tr("Easting"), "northing": tr("Northing")}
        return {"chainage": tr("Chainage"), **levels, **places, "remark": tr("Remark")}

    def implied(self, roles: list[str]) -> Document:
        return {"levels": next((key for key in ("pipe", "invert") if key in roles), "ground")}

    def reader(self, keys: Document) -> TableReader:
        # The rows are shown even while an equation is half typed.
        return survey_reader(Group(Survey).read({**keys, "equations": None}), Path())

    def outcome(self, reader: TableReader, keys: Document) -> Reading:
        document, problems = {**self._document, "profile": keys, "crossings": None}, []
        with equated(equations_of(document)):
            try:
                profile = profile_of(document)
            except InputError as error:
                if error.key[:1] == ("profile",):
                    raise
                # The table is right in itself, and the route or the DEM can be mended afterwards.
                problems, profile = [str(error)], profile_of({"profile": keys})
            if profile is None:
                return Reading(None)
            problems += [str(finding.message) for finding in profile.findings]
            lines = [*(f"⚠ {problem}" for problem in problems), *map(str, profile.assumptions)]
        return Reading(None, lines, profile=profile)

    def show_reading(self, reading: Reading) -> None:
        super().show_reading(reading)
        self.view.equations = equations_of({"profile": self.keys})
        self.view.show_scene(build_scene(reading.profile) if reading.profile else None, [])
        self.view.zoom_to(None)
        self.view.setVisible(reading.profile is not None)


class RoutePointsDialog(TableDialog):
    """For a list of points that is the route."""

    def __init__(self, parent: QWidget, design: OpenDesign, table: Path) -> None:
        self._design, own = design, design.get("route") or {}
        is_same = own.get("file") == table.as_posix()
        self._route: Document = own if is_same else {"file": table.as_posix(), "crs": own.get("crs")}
        keys = {**(self._route.get("table") or {}), "crs": own.get("crs")}
        super().__init__(parent, tr("Route"), table, SURVEY, keys, self._put)
        crs = QLineEdit(
            str(own.get("crs") or ""),
            objectName="crs",
            placeholderText=tr("e.g. {example}", example="EPSG:4547"),
        )
        crs.editingFinished.connect(guarded(partial(self._typed, crs)))
        self.add_option(tr("CRS"), crs)

    def _typed(self, field: QLineEdit) -> None:
        if field.isModified():
            field.setModified(False)
            self.change(crs=field.text().strip())

    def _as_route(self, keys: Document) -> Document:
        table = {name: value for name, value in keys.items() if name != "crs"}
        route = {**self._route, "crs": keys.get("crs"), "table": table}
        return {name: value for name, value in route.items() if value}

    def _put(self, keys: Document) -> None:
        self._design.edit(self._design.with_route(self._as_route(keys)), tr("Route"), link=None)

    def roles(self) -> Mapping[str, str]:
        return {"easting": tr("Easting"), "northing": tr("Northing")}

    def reader(self, keys: Document) -> TableReader:
        chosen = table_keys(keys)
        return SurveyReader(source_of(self.table, chosen), chosen, "route.table.", None)

    def outcome(self, reader: TableReader, keys: Document) -> Reading:
        plan = load_plan(Group(Route).read(self._as_route(keys)), Path())
        start, end = plan.chainage[[0, -1]].tolist()
        reach = tr("{start:chainage} to {end:chainage}", start=start, end=end)
        doubts = [f"⚠ {finding.message}" for finding in plan.findings]
        return Reading(None, [reach, *doubts, *map(str, plan.assumptions), str(plan.note)])


def catalogue_dialog(parent: QWidget, design: OpenDesign, table: Path) -> TableDialog:
    def use(keys: Document) -> None:
        design.set_several(
            (), {"catalogue": table.as_posix(), "catalogue_table": keys or None}, tr("Own catalogue")
        )

    keys = design.get("catalogue_table") if design.get("catalogue") == table.as_posix() else None
    return TableDialog(parent, tr("Own catalogue"), table, CATALOGUE, keys or {}, use, catalogue_from)


def open_survey(parent: QWidget, design: OpenDesign, table: Path | str) -> None:
    """Show how a table is read. LandXML has no columns to choose, and goes straight into the design."""
    if not (isinstance(table, Path) and is_landxml(table)):
        SurveyDialog(parent, design, table).open()
    elif design.get("profile", "file") != table.as_posix():
        design.set(("profile",), {"file": table.as_posix()}, tr("Survey"))
