"""Keeps text legible in QGIS's dark themes, which write much of it in grey on grey."""

from __future__ import annotations

import html

from qgis.PyQt.QtWidgets import QApplication, QWidget

from ...writers import colours
from ..profile.axes import ink_and_paper

_DARK_STYLE = """
QLabel, QAbstractButton, QComboBox, QPlainTextEdit, QTextEdit, QTableView, QTabBar::tab { color: #e8e8e8; }
QLabel:disabled, QAbstractButton:disabled, QComboBox:disabled, QTreeView::item:disabled { color: #949494; }
QLineEdit { background-color: #1e1e1e; color: white; }
QLineEdit[blank="true"] { color: #9c9c9c; }
"""


def _is_dark() -> bool:
    return ink_and_paper(QApplication.palette())[1].lightness() < 128


def keep_legible(widget: QWidget) -> None:
    widget.setStyleSheet(_DARK_STYLE * _is_dark())


def error_style() -> str:
    return f"color: {'#ff8f87' if _is_dark() else colours.ERROR}"


def link(target: str, text: str) -> str:
    style = f' style="color: {colours.SKY}"' * _is_dark()
    return f'<a href="{html.escape(target)}"{style}>{html.escape(text)}</a>'
