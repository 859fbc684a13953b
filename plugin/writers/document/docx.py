"""Writes a DOCX file (ECMA-376) of headings, paragraphs, formulas, tables and figures. Text is always text.

python-docx needs lxml, which a stock QGIS may lack and which can crash it.
"""

from __future__ import annotations

import re
import struct
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from ...basics import display
from ...basics.messages import tr
from ..office import RELATIONS, SCHEMAS, Part, save_package, xml_text
from .styles import CELL_MARGIN, MARGIN, PAGE, SETTINGS, TABLE_TYPE, TEXT_WIDTH, WORD, numbering, styles

_DRAWING = f"{SCHEMAS}/drawingml/2006"
_EMU = 635
"""Pictures are measured in these, so many to a twentieth of a point."""
_TAB = "<w:r><w:tab/></w:r>"
_SCRIPT = re.compile(r"(\^\((?:[^()]*)\)|\^\w+(?:\.\d+)?|_[A-Za-z0-9]+)")
_NUMBER = re.compile(r"[-+]?[\d,.]+( %)?|–|")
_WORDS = re.compile("[^\\s\u2e80-\uffff]+|[\u2e80-\uffff]{1,3}")
_BOLD = 1.13
_SHORT_CELL = 7.5
"""In ems. Shorter words are centred."""
_LONGEST_FORMULA = 84
_KEPT_WHOLE = 12
"""A table of no more rows than this is not split between pages."""


class Document:
    def __init__(self, footer: str) -> None:
        self._cover: list[str] = []
        self._body: list[str] = []
        self._chapters: list[str] = []
        self._counts: Counter[str] = Counter()
        page = _run(footer) + _TAB + _field("PAGE", "1") + _run(" / ") + _field("NUMPAGES", "1")
        self._parts = [
            Part("word/footer1.xml", "footer", f"<w:ftr {WORD}>{_paragraph('Footer', page)}</w:ftr>"),
            Part("word/styles.xml", "styles", styles(chinese=display.current().language == "zh")),
            Part("word/numbering.xml", "numbering", numbering()),
            Part("word/settings.xml", "settings", SETTINGS),
        ]

    def cover(self, title: str, *lines: str) -> None:
        self._cover = [_paragraph("Title", _run(title))]
        self._cover += [_paragraph("Subtitle", _run(line)) for line in lines if line]

    def chapter(self, title: str) -> None:
        self._chapters.append(title)
        number = len(self._chapters)
        marked = f'<w:bookmarkStart w:id="{number}" w:name="{_bookmark(number)}"/>{_run(title)}'
        first = "<w:pageBreakBefore/>" * (number == 1)
        self._body.append(_paragraph("Heading1", f'{marked}<w:bookmarkEnd w:id="{number}"/>', first))

    def section(self, title: str) -> None:
        self._body.append(_paragraph("Heading2", _run(title)))

    def paragraph(self, *sentences: object, leads: bool = False) -> None:
        """Blank sentences are left out. One that `leads` stays on the page of what follows it."""
        if text := sentences_text(*sentences):
            self._body.append(_paragraph("BodyText", _run(text), "<w:keepNext/>" * leads))

    def bullets(self, items: Iterable[object]) -> None:
        self._body += [_paragraph("ListBullet", _run(item)) for item in items]

    def formula(self, line: str) -> None:
        """Set a worked line, in which ^ raises what follows and _ lowers it."""
        symbol, letters, numbers = line.split(" = ", 2)
        numbers, _, result = numbers.rpartition(" = ")
        numbers += " =\xa0" + result.replace(" ", "\xa0")
        # A long one is broken before its numbers, rather than wherever the margin falls.
        between = "<w:r><w:br/></w:r>" if len(line) > _LONGEST_FORMULA else _run(" ")
        runs = _scripted(f"{symbol} = {letters}") + between + _scripted(f"= {numbers}")
        self._body.append(_paragraph("Formula", runs))

    def table(
        self, caption: str, headings: Sequence[str], rows: Iterable[Sequence[object]], note: object = ""
    ) -> None:
        """A table with no rows is left out, and so is a column with nothing in it."""
        texts = [["" if cell is None else str(cell) for cell in row] for row in rows]
        columns = [column for column in zip(headings, *texts) if any(column[1:])]
        if columns:
            self._body.append(_paragraph("Caption", self._numbered(tr("Tab."), caption)))
            self._body.append(_table(columns, keeps_next=bool(note)))
        if columns and note:
            self._body.append(_paragraph("TableNote", _run(note)))

    def form(self, headings: Sequence[str], labels: Sequence[str]) -> None:
        """Add a table to be filled in by hand."""
        columns = [[headings[0], *labels], *([heading] + [""] * len(labels) for heading in headings[1:])]
        widths = [TEXT_WIDTH // len(columns)] * len(columns)
        self._body += [_table(columns, widths=widths, height=620), _paragraph("TableNote", "")]

    def figure(self, caption: str, png: bytes) -> None:
        number = len(self._parts) + 1
        self._parts.append(Part(f"word/media/image{number}.png", "image", png))
        across, up = struct.unpack(">II", png[16:24])
        size = f'cx="{TEXT_WIDTH * _EMU}" cy="{TEXT_WIDTH * _EMU * up // across}"'
        named = f'id="{number}" name="image{number}.png" descr="{xml_text(caption)}"'
        picture = (
            f"<w:r><w:drawing><wp:inline><wp:extent {size}/><wp:docPr {named}/><a:graphic>"
            f'<a:graphicData uri="{_DRAWING}/picture"><pic:pic><pic:nvPicPr><pic:cNvPr {named}/><pic:cNvPicPr/>'
            f'</pic:nvPicPr><pic:blipFill><a:blip r:embed="rId{number}"/><a:stretch><a:fillRect/></a:stretch>'
            f'</pic:blipFill><pic:spPr><a:xfrm><a:off x="0" y="0"/><a:ext {size}/></a:xfrm>'
            '<a:prstGeom prst="rect"><a:avLst/></a:prstGeom></pic:spPr></pic:pic></a:graphicData></a:graphic>'
            "</wp:inline></w:drawing></w:r>"
        )
        self._body.append(_paragraph("Figure", picture))
        self._body.append(_paragraph("FigureCaption", self._numbered(tr("Fig."), caption)))

    def _numbered(self, label: str, caption: str) -> str:
        self._counts[label] += 1
        # These are the sequences that Word's own Insert Caption continues, in English and in Chinese.
        label, count = {"Tab.": "Table", "Fig.": "Figure"}.get(label, label), self._counts[label]
        return _run(f"{label} ") + _field(rf"SEQ {label} \* ARABIC", str(count)) + _run(f"  {caption}")

    def _contents(self) -> str:
        entries = [
            f'<w:hyperlink w:anchor="{_bookmark(number)}">{_run(number)}{_TAB}{_run(title)}{_TAB}'
            + _field(rf"PAGEREF {_bookmark(number)} \h", "")
            + "</w:hyperlink>"
            for number, title in enumerate(self._chapters, 1)
        ]
        entries[0] = _opening(r'TOC \o "1-1" \h \z') + entries[0]
        listed = "".join(_paragraph("TOC1", entry) for entry in entries)
        # This goes when the field is updated, since it lies inside it.
        hint = _run(tr("To number the pages here, right-click this list and update it.")) + _mark("end")
        return _paragraph("TOCHeading", _run(tr("Contents"))) + listed + _paragraph("TableNote", hint)

    def save(self, path: Path, author: str, comment: str) -> None:
        margins = " ".join(f'w:{side}="{MARGIN}"' for side in ("top", "right", "bottom", "left"))
        text = (
            f'<w:document {WORD} xmlns:r="{RELATIONS}" xmlns:wp="{_DRAWING}/wordprocessingDrawing" '
            f'xmlns:a="{_DRAWING}/main" xmlns:pic="{_DRAWING}/picture"><w:body>'
            + "".join([*self._cover, self._contents(), *self._body])
            + '<w:sectPr><w:footerReference w:type="default" r:id="rId1"/>'
            f'<w:pgSz w:w="{PAGE[0]}" w:h="{PAGE[1]}"/>'
            f'<w:pgMar {margins} w:header="567" w:footer="567" w:gutter="0"/><w:titlePg/></w:sectPr>'
            "</w:body></w:document>"
        )
        main = Part("word/document.xml", "document.main", text)
        save_package(path, "wordprocessingml", [main, *self._parts], author, comment)


def sentences_text(*sentences: object) -> str:
    """Run sentences together; Chinese has no space between them.

    >>> sentences_text("One.", None, "二。", "三。")
    'One. 二。三。'
    """
    return " ".join(str(each) for each in sentences if each).replace("。 ", "。")


def _bookmark(chapter: int) -> str:
    return f"_Toc9000{chapter:02}"


def _run(text: object, look: str = "") -> str:
    shown = xml_text(text).replace("\n", " ").replace("\t", " ")
    return shown and f'<w:r>{look and f"<w:rPr>{look}</w:rPr>"}<w:t xml:space="preserve">{shown}</w:t></w:r>'


def _scripted(text: str) -> str:
    runs = []
    for index, piece in enumerate(_SCRIPT.split(text)):
        place = f'<w:vertAlign w:val="{"superscript" if piece[:1] == "^" else "subscript"}"/>'
        runs.append(_run(piece[1:].strip("()"), place) if index % 2 else _run(piece))
    return "".join(runs)


def _paragraph(style: str, runs: str, more: str = "") -> str:
    return f'<w:p><w:pPr><w:pStyle w:val="{style}"/>{more}</w:pPr>{runs}</w:p>'


def _mark(kind: str) -> str:
    return f'<w:r><w:fldChar w:fldCharType="{kind}"/></w:r>'


def _opening(code: str) -> str:
    instruction = f'<w:r><w:instrText xml:space="preserve"> {code} </w:instrText></w:r>'
    return _mark("begin") + instruction + _mark("separate")


def _field(code: str, shown: str) -> str:
    return _opening(code) + _run(shown) + _mark("end")


def _table(
    columns: Sequence[Sequence[str]], *, widths: Sequence[int] = (), height: int = 0, keeps_next: bool = False
) -> str:
    """Each column starts with its heading."""
    widths, count = widths or _widths(columns), len(columns[0])
    looks = [_look(column[1:]) for column in columns]
    rows = []
    for index, row in enumerate(zip(*columns)):
        shade = '<w:shd w:val="clear" w:color="auto" w:fill="E3EAF2"/>' * (not index)
        keeps = keeps_next if index == count - 1 else count <= _KEPT_WHOLE or index in (1, count - 2)
        cells = "".join(
            f'<w:tc><w:tcPr><w:tcW w:w="{width}" w:type="dxa"/>{shade}<w:vAlign w:val="center"/></w:tcPr>'
            + _paragraph(look if index else "TableHeading", _run(text), "<w:keepNext/>" * keeps)
            + "</w:tc>"
            for text, width, look in zip(row, widths, looks)
        )
        own = f'<w:trHeight w:val="{height}"/>' * bool(height) if index else "<w:tblHeader/>"
        rows.append(f"<w:tr><w:trPr><w:cantSplit/>{own}</w:trPr>{cells}</w:tr>")
    grid = "".join(f'<w:gridCol w:w="{width}"/>' for width in widths)
    return (
        f'<w:tbl><w:tblPr><w:tblStyle w:val="TableGrid"/><w:tblW w:w="{sum(widths)}" w:type="dxa"/>'
        f'<w:jc w:val="center"/><w:tblLayout w:type="fixed"/></w:tblPr><w:tblGrid>{grid}</w:tblGrid>'
        f"{''.join(rows)}</w:tbl>"
    )


def _ems(char: str) -> float:
    """Return a width that holds even in DejaVu Serif, the wide font that stands in where there is no Times."""
    if char >= "\u2e80":
        return 1
    return 0.4 if char in " .,:()/-fijlrt" else 0.85 if char in "+×%mw" else 0.82 if char.isupper() else 0.64


def _look(cells: Sequence[str]) -> str:
    if all(map(_NUMBER.fullmatch, cells)):
        return "TableNumber"
    return "TableWord" if max(sum(map(_ems, cell)) for cell in cells) < _SHORT_CELL else "TableText"


def _widths(columns: Sequence[Sequence[str]]) -> list[int]:
    """Give each column room for its longest word, then for its short cells unbroken, then for the rest."""

    def width(text: str) -> float:
        return sum(map(_ems, text)) * TABLE_TYPE * 10 + 2 * CELL_MARGIN + 20

    def widest_word(text: str) -> float:
        return max(map(width, _WORDS.findall(text)), default=width(""))

    longest = np.array([max(map(width, set(column[1:]))) for column in columns])
    words = [
        max(_BOLD * widest_word(heading), widest_word(" ".join(set(cells)))) for heading, *cells in columns
    ]
    widths = np.minimum(words, TEXT_WIDTH / 6)
    headings = np.array([_BOLD * width(column[0]) for column in columns])
    for wanted in (longest * (longest < TEXT_WIDTH / 5), longest, headings):
        short, left = np.maximum(wanted - widths, 0), max(TEXT_WIDTH - widths.sum(), 0)
        widths = widths + short * min(left / max(short.sum(), 1), 1)
    return (widths * TEXT_WIDTH / widths.sum()).astype(int).tolist()
