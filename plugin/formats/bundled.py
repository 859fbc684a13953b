"""Imports the pure-Python libraries that some QGIS builds lack, from the copies in the plugin's zip."""

from __future__ import annotations

import importlib
import sys
from typing import Any

from ..model.errors import InputError
from ..model.resources import ROOT

BUNDLED = ROOT / "bundled"


def load(name: str) -> Any:
    """Return a library: the system's own if it has one."""
    try:
        return importlib.import_module(name)
    except ImportError:
        # Last on the path, so that nothing that the system does have is replaced.
        if BUNDLED.is_dir() and str(BUNDLED) not in sys.path:
            sys.path.append(str(BUNDLED))
    try:
        return importlib.import_module(name)
    except ImportError as error:
        raise InputError(
            "This needs the Python library {name}, which cannot be loaded ({reason}). Install Gradeline from its zip.",
            name=name,
            reason=str(error),
        ) from error
