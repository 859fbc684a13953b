"""The edits that take more than setting one key. Each is one step of Undo."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsProject, QgsRasterLayer

from ...basics.keys import Document
from ...basics.messages import tr
from ...model import documents
from ...model.alternatives import DEM, PUMP, SURVEY
from ..guard import tell
from ..map_inputs import dem_layers, terrain_keys
from .open_design import OpenDesign
from .pipe_choices import suggestion


def new_document() -> Document:
    """Return a design with the usual allowances written out, on the project's top DEM if it has one."""
    document = {
        "source": {"pump": {"station_loss": "2 m"}},
        "pipes": [{"material": "DI"}],
        "minor_losses": "10 %",
    }
    rasters = [layer for layer in dem_layers() if isinstance(layer, QgsRasterLayer)]
    usable = [layer for layer in rasters if layer.crs().isValid() and layer.bandCount() == 1]
    return {"terrain": terrain_keys(usable[0]), **document} if usable else document


def reverse(design: OpenDesign) -> None:
    design.set(("route", "reverse"), None if design.is_reversed else "true", tr("Reverse"))


def choose_dem(design: OpenDesign, chosen: str) -> None:
    """`chosen` is a layer's id, or blank."""
    if (layer := QgsProject.instance().mapLayer(chosen)) is not None:
        keys = terrain_keys(layer)
        # The same DEM again keeps what was typed about it, such as its height unit.
        earlier = design.get(*DEM) or design.aside(DEM) or {}
        same = list(map(Path, documents.as_list(earlier.get("dem")))) == [Path(keys["dem"])]
        earlier = {name: value for name, value in earlier.items() if name != "where"}
        design.set(DEM, {**earlier, **keys} if same else keys, tr("DEM"))


def choose_levels(design: OpenDesign, chosen: str) -> None:
    """Use the survey ("profile"), the DEM ("terrain") or "both". What is not used is set aside."""
    values = {
        at[0]: design.get(*at) or design.aside(at) if chosen in (at[0], "both") else None
        for at in (SURVEY, DEM)
    }
    design.set_several((), values, tr("Levels from"))


def set_pumped(design: OpenDesign, *, pumped: bool) -> None:
    if documents.is_on(design.document, PUMP) != pumped:
        new = {"station_loss": "2 m"} if design.aside(PUMP) is None else {}
        design.set(PUMP, new if pumped else None, tr("Pump"))


def _sized(design: OpenDesign, document: Document) -> Document:
    suggested = suggestion(document, None if design.is_behind else design.outcome.profile)
    return documents.put(document, ("pipes", 0, "size"), suggested.size) if suggested else document


def set_flow(design: OpenDesign, flow: object) -> None:
    """A pipe that has no size yet takes the suggested one."""
    document = documents.put(design.document, ("flow",), flow)
    sized = design.get("pipes", 0, "size") or design.get("pipes", 0, "bore")
    design.edit(document if sized else _sized(design, document), tr("Flow"))


def set_size(design: OpenDesign, size: str) -> None:
    if size:
        design.set(("pipes", 0, "size"), size, tr("Size"))


def set_material(design: OpenDesign, material: str, row: int = 0) -> None:
    if not material or material == design.get("pipes", row, "material"):
        return
    kept = {name: value for name in ("from", "count", "locked") if (value := design.get("pipes", row, name))}
    if any(design.get("pipes", row, name) for name in ("class", "min_class", "friction", "bore")):
        tell(
            tr("The class, bore and friction typed for the old material were cleared. Undo brings them back.")
        )
    document = documents.put(design.document, ("pipes", row), {**kept, "material": material})
    if row and (suggested := suggestion({**document, "pipes": [documents.get(document, ("pipes", row))]})):
        document = documents.put(document, ("pipes", row, "size"), suggested.size)
    design.edit(document if row else _sized(design, document), tr("Material"))


def add_usual_surge_event(design: OpenDesign) -> None:
    design.set(("surge",), [{"event": "auto"}], tr("Surge"))
