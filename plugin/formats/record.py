"""What made a result: the version, the design and the files that it read."""

from __future__ import annotations

import hashlib
import json
from pathlib import Path
from typing import Any

from ..model.design import FORMAT, Design
from ..model.documents import converted, moved
from ..model.keys import File
from ..model.result import Result
from .output_folder import signature
from .vector_files import Layer

_HASHED_UP_TO = 200 * 2**20


def input_files(design: Design) -> list[Path]:
    """Return the files that a design names, and its own."""
    found = [design.origin.file] if design.origin.file else []
    converted(
        moved(design.origin.document, design.origin.folder, None),
        File,
        lambda _, name: found.append(Path(name)),
    )
    return list(dict.fromkeys(found))


def input_record(design: Design) -> list[dict[str, Any]]:
    """Return each input's name, size and SHA-256; a very large DEM is not worth reading whole for that."""
    return [
        {"file": path.name, "bytes": size, "sha256": _digest(path) if size <= _HASHED_UP_TO else None}
        for path in input_files(design)
        if path.is_file()
        for size in [path.stat().st_size]
    ]


def _digest(path: Path) -> str:
    digest = hashlib.sha256()
    with path.open("rb") as file:
        while block := file.read(2**20):
            digest.update(block)
    return digest.hexdigest()


def record_table(result: Result) -> Layer:
    rows = [("generator", signature()), ("format", str(FORMAT)), ("ok", str(result.ok).lower())]
    rows.append(("design", json.dumps(result.design.origin.document, ensure_ascii=False, default=str)))
    rows += [("input", json.dumps(item, ensure_ascii=False)) for item in input_record(result.design)]
    rows += [("assumption", str(assumption)) for assumption in result.assumptions]
    return Layer("record", None, {"item": str, "value": str}, [], rows)
