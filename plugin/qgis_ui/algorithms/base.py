"""How an algorithm runs: its errors, its progress, and putting its results on the map."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from qgis.core import (
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
    QgsProcessingOutputVectorLayer,
    QgsRasterLayer,
)

from ...basics import progress
from ...basics.equations import equated
from ...basics.errors import Cancelled, InputError
from ...basics.json_value import Json
from ...basics.keys import Document, Group
from ...basics.libraries import check_libraries
from ...basics.messages import tr
from ..main_thread import on_main_thread
from .form import Form, filled

if TYPE_CHECKING:
    from ...model.design import Design, Origin
    from ...model.result import Result
    from ...writers.folder.deliveries import Delivery
    from ...writers.outputs import Order
    from ..map.saved_layers import Layers

Outputs = dict[str, object]


class Algorithm(Form):
    """A subclass sets `key`, `title` and `about`, and writes `define` and `work`."""

    key = title = about = ""

    def __init__(self) -> None:
        super().__init__()
        self._to_show: tuple[Path, str] | None = None

    def name(self) -> str:
        return self.key

    def displayName(self) -> str:
        return tr(self.title)

    def shortHelpString(self) -> str:
        return tr(self.about)

    def createInstance(self) -> Algorithm:
        return type(self)()

    def canExecute(self) -> tuple[bool, str]:
        """The Toolbox asks before it shows the form."""
        try:
            check_libraries()
        except InputError as error:
            return False, str(error)
        return True, ""

    def checkParameterValues(self, parameters: dict, context: QgsProcessingContext) -> tuple[bool, str]:
        """qgis_process and scripts ask only this."""
        can_run, reason = self.canExecute()
        return super().checkParameterValues(parameters, context) if can_run else (False, reason)

    def initAlgorithm(self, config: dict | None = None) -> None:
        self.define()

    def define(self) -> None:
        raise NotImplementedError

    def work(self) -> Outputs:
        raise NotImplementedError

    def prepareAlgorithm(
        self, parameters: dict, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> bool:
        """Take all that the work needs from the project. In a model or a script, even this is on a worker thread."""
        with self._running(parameters, context, feedback):
            check_libraries()
            layers = self._input_layers()
            on_main_thread(lambda: self._read_project(layers))
        # A refusal waits for the run itself, where Processing shows it as it does any other.
        return True

    def processAlgorithm(
        self, parameters: dict, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Outputs:
        if not (self._problem or feedback.isCanceled()):
            with self._running(parameters, context, feedback):
                outputs = self.work()
                if self._to_show and context.project():
                    from .loading import load_on_completion

                    load_on_completion(context, self.layers(*self._to_show))
                return outputs
        if self._problem:
            # Raised out here, so that the log shows the one message and no chain of tracebacks.
            raise QgsProcessingException(self._problem)
        return {}

    @contextmanager
    def _running(
        self, parameters: dict, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Iterator[None]:
        self.given, self.context, self.feedback, self._problem = parameters, context, feedback, ""
        try:
            with progress.watched(feedback.setProgress, feedback.isCanceled), equated(()):
                yield
        except InputError as error:
            self._problem = str(error)
        except Cancelled:
            pass

    def converting(self, **parts: Json) -> AbstractContextManager[None]:
        """Convert as the project does, for work that has only these parts of a design."""
        from ...model.sources import Datum
        from ...terrain import datums

        return datums.using(Group(Datum).read(self.datum.into(parts).get("datum", {})))

    def _input_layers(self) -> dict[str, QgsMapLayer]:
        readers = {"raster": self.parameterAsRasterLayer, "source": self.parameterAsVectorLayer}
        found = {
            parameter.name(): readers[parameter.type()](self.given, parameter.name(), self.context)
            for parameter in self.parameterDefinitions()
            if parameter.type() in readers
        }
        return {name: layer for name, layer in found.items() if layer is not None}

    def _read_project(self, layers: dict[str, QgsMapLayer]) -> None:
        from ..map_inputs import drawing_keys, terrain_keys
        from ..project_datum import project_datum

        self.rasters = {
            name: terrain_keys(layer) for name, layer in layers.items() if isinstance(layer, QgsRasterLayer)
        }
        self.unsaved = {
            name for name, layer in layers.items() if name not in self.rasters and layer.isModified()
        }
        self.drawings = {
            name: keys
            for name, layer in layers.items()
            if name in ("ROUTE", "CONTOURS") and self._is_whole(name) and (keys := drawing_keys(layer))
        }
        self.datum = project_datum(self.context.project(), self.context.transformContext())
        self.backdrop = None
        if self.context.project() and self.outputDefinition("SUMMARY"):
            from ..map.map_backdrop import MapBackdrop

            self.backdrop = MapBackdrop(self.context.project()) or None

    def _is_whole(self, name: str) -> bool:
        given = self.given.get(name)
        is_part = isinstance(given, QgsProcessingFeatureSourceDefinition) and (
            given.selectedFeaturesOnly or given.featureLimit >= 0 or getattr(given, "filterExpression", "")
        )
        return not (is_part or name in self.unsaved)

    def layers(self, geopackage: Path, title: str) -> list[Layers]:
        """Return the groups of layers that go on the map, from the top down."""
        from ..map.saved_layers import geopackage_layers

        return [geopackage_layers(geopackage, title)]

    def amended(self, **parts: Json) -> Design:
        from ...readers.design_file import read_design

        return read_design(self.amended_origin(**parts))

    def amended_origin(self, **parts: Json) -> Origin:
        """Return the file's design with the project's datum transformations and the form's entries.

        These go over the keys of a group, or replace a list.
        """
        from ...readers.design_file import load_origin

        origin = load_origin(Path(self.text("DESIGN")))
        document = dict(origin.document)
        for name, part in filled(**parts).items():
            own = document.get(name)
            if name == "terrain" and "error" in part and isinstance(own, dict):
                part["error"] = _error_over(own.get("error"), part["error"])
            document[name] = {**own, **part} if isinstance(own, dict) else part
        return replace(origin, document=self.datum.into(document, origin.folder))

    def order(self) -> Order:
        from ...writers.outputs import Order

        return Order(self.folder(), backdrop=self.backdrop)

    def log(self, text: str) -> None:
        for line in text.splitlines():
            self.feedback.pushInfo(line)

    def written(self, paths: Delivery, title: str) -> Outputs:
        """Return the outputs for these files, and see that their layers reach the map."""
        from ...writers.outputs import written_text

        if paths:
            self.log(written_text(paths))
        for message in paths.warnings:
            self.feedback.pushWarning(str(message))
        outputs: Outputs = {"OUTPUT_FOLDER": self.text("OUTPUT_FOLDER")}
        for path in (path for path in paths if path.suffix == ".gpkg"):
            self._to_show = (path, title) if self.flag("ADD_TO_MAP") else None
            layers = [
                output.name()
                for output in self.outputDefinitions()
                if isinstance(output, QgsProcessingOutputVectorLayer)
            ]
            outputs.update({name: f"{path}|layername={name.lower()}" for name in layers})
        return outputs

    def report(self, result: Result, paths: Delivery) -> Outputs:
        from ...jobs import working_on
        from ...writers.reports.report import report_text, verdict

        case = result.cases[0]
        with working_on(result.design):
            self.log(report_text(result))
            if not result.ok:
                self.feedback.reportError(verdict(result))
            elif result.verdict == "incomplete":
                self.feedback.pushWarning(verdict(result))
            return {
                **self.written(paths, result.name),
                "SUMMARY": next((str(path) for path in paths if path.name == "summary.json"), None),
                "OK": result.ok,
                "VERDICT": result.verdict,
                "PUMP_HEAD": case.pump_head,
                "CAPACITY": case.capacity,
                "CONTROLLING_CHAINAGE": case.controlling_chainage,
            }


def _error_over(own: Json, given: Document) -> Document:
    """Return a file's DEM error with the form's over it. A product replaces an RMSE, which would go before it.

    >>> _error_over("srtm", {"range": "80 m"})
    {'product': 'srtm', 'range': '80 m'}
    """
    kept = own if isinstance(own, dict) else {"product": own}
    return filled(**{**kept, **({"rmse": None} if "product" in given else {}), **given})
