"""Finds, without running Qt 6, what would break on it."""

import ast
import importlib
import re

import pytest

from tests.builders import ROOT

SOURCES = sorted((ROOT / "plugin" / "qgis_ui").rglob("*.py"))
GONE = re.compile(
    r"\b(PyQt5|exec_|print_|QRegExp|QDesktopWidget|QtWeb\w+|pyrcc5|resources_rc|QTextCodec|MidButton|setMargin)\b"
)


def unscoped_enums(source):
    """Qt 6 knows an enumeration's value only under the enumeration: Qt.AlignmentFlag.AlignTop, not Qt.AlignTop."""
    tree = ast.parse(source)
    imported = {
        name.name: getattr(importlib.import_module(node.module), name.name, None)
        for node in ast.walk(tree)
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("qgis.")
        for name in node.names
    }
    uses = [
        (node.value.id, node.attr)
        for node in ast.walk(tree)
        if isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name)
    ]
    values = {
        f"{owner}.{name}": getattr(imported.get(owner), name, None)
        for owner, name in uses
        if owner in imported
    }
    return [
        name for name, value in values.items() if isinstance(value, int) and type(value) not in (int, bool)
    ]


def test_the_check_sees_an_unscoped_value():
    assert unscoped_enums("from qgis.PyQt.QtCore import Qt\nQt.AlignTop | Qt.AlignmentFlag.AlignLeft") == [
        "Qt.AlignTop"
    ]


@pytest.mark.parametrize("path", SOURCES, ids=lambda path: path.name)
def test_nothing_that_qt_6_dropped_is_used(path):
    source = path.read_text(encoding="utf-8")
    assert not GONE.findall(source) and not unscoped_enums(source)
