"""Writes the sheets as one PDF, with text that can be searched, in a small TrueType font of its own."""

from __future__ import annotations

import re
import struct
import zlib
from collections.abc import Iterator
from functools import cache
from itertools import accumulate
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ...basics import progress
from ...basics.arrays import Floats, Indices
from .. import colours
from ..fonts import EM, Metrics
from ..stamps import stamped_signature
from .drawing import DASHES, POINTS, Page, path_text
from .sheet_set import SheetSet

_CATALOGUE, _PAGES, _FONT, _DETAILS = 1, 2, 3, 4
_MOVE, _LINE, _QUADRATIC, _CUBIC = 1, 2, 3, 4
_BOUNDS = (-EM, -EM // 2, 2 * EM, 5 * EM // 4)


class _Objects:
    """A PDF's numbered objects. The first four are referred to before they are written."""

    def __init__(self, file: BinaryIO) -> None:
        self._file, self._places = file, [0] * _DETAILS
        file.write(b"%PDF-1.4\n%\xe2\xe3\xcf\xd3\n")

    def add(self, entries: str, stream: bytes | None = None, *, number: int = 0) -> str:
        """Write a dictionary, with any stream, and return a reference to it."""
        if not number:
            self._places.append(0)
            number = len(self._places)
        self._places[number - 1] = self._file.tell()
        body = b""
        if stream is not None:
            packed = zlib.compress(stream, 3)
            entries += f"/Filter/FlateDecode/Length {len(packed)}"
            body = b"stream\n" + packed + b"\nendstream\n"
        self._file.write(f"{number} 0 obj\n<<{entries}>>\n".encode() + body + b"endobj\n")
        return f"{number} 0 R"

    def finish(self) -> None:
        size, rows = len(self._places) + 1, "".join(f"{place:010} 00000 n \n" for place in self._places)
        self._file.write(
            f"xref\n0 {size}\n0000000000 65535 f \n{rows}trailer\n<</Size {size}/Root {_CATALOGUE} 0 R"
            f"/Info {_DETAILS} 0 R>>\nstartxref\n{self._file.tell()}\n%%EOF\n".encode()
        )


class _Codes(dict):
    """Numbers each character as it is first met, for `str.translate`."""

    def __missing__(self, point: int) -> str:
        self[point] = f"{len(self) + 1:04x}"
        return self[point]


def _unicode(text: str) -> str:
    return text.encode("utf-16-be", "replace").hex()


@cache
def _colour(colour: str) -> str:
    return " ".join(f"{part / 255:.4f}" for part in colours.rgb(colour))


def _content(page: Page, codes: _Codes) -> Iterator[str]:
    for index, (_, box) in enumerate(page.pictures):
        placing = " ".join(f"{size * POINTS:.3f}" for size in (box.width, 0, 0, box.height, *box[:2]))
        yield f"q {placing} cm /P{index} Do Q"
    yield "1 j"
    dashes = " ".join(f"{length * POINTS:.2f}" for length in DASHES)
    for pen, lines, points in page.strokes():
        yield f"{_colour(pen.colour)} RG {pen.width * POINTS:.3f} w [{dashes * pen.dashed}] 0 d"
        if pen.fill:
            yield f"{_colour(pen.fill)} rg"
        yield path_text(lines, points * POINTS, "%.2f %.2f m ", "%.2f %.2f l ", "h " * bool(pen.fill))
        yield ("B" if pen.width else "f") if pen.fill else "S"
    yield "BT /F 1 Tf"
    for text in page.texts:
        (x, y), size = text.origin, f"{text.size * POINTS:.3f}"
        turn = f"0 {size} -{size} 0" if text.upright else f"{size} 0 0 {size}"
        placing = f"{turn} {x * POINTS:.2f} {y * POINTS:.2f} Tm"
        yield f"{_colour(text.colour)} rg {placing} <{text.text.translate(codes)}> Tj"
    yield "ET"


def _contours(points: Floats, codes: Indices) -> list[list[tuple[Floats, bool]]]:
    """Return each contour's points, with whether they lie on the curve."""
    contours: list[list[tuple[Floats, bool]]] = []
    index = 0
    while index < len(codes):
        code, own = codes[index], points[index:]
        if code == _MOVE:
            contours.append([(own[0], True)])
        elif code == _LINE:
            contours[-1].append((own[0], True))
        elif code == _QUADRATIC:
            contours[-1] += [(own[0], False), (own[1], True)]
        elif code == _CUBIC:
            # TrueType has no cubics. These two parabolas share its ends, its middle and its end tangents.
            first, second = (points[index - 1] + 3 * own[0]) / 4, (own[2] + 3 * own[1]) / 4
            contours[-1] += [(first, False), (second, False), (own[2], True)]
        index += {_QUADRATIC: 2, _CUBIC: 3}.get(code, 1)
    return contours


def _glyph(points: Floats, codes: Indices) -> tuple[bytes, int]:
    """Return a glyph's record and its left edge."""
    contours = _contours(points, codes)
    if not contours:
        return b"", 0
    places, on_curve = zip(*(point for contour in contours for point in contour))
    whole = np.round(places).astype(int)
    ends = [end - 1 for end in accumulate(map(len, contours))]
    record = struct.pack(f">5h{len(ends)}HH", len(ends), *whole.min(axis=0), *whole.max(axis=0), *ends, 0)
    record += bytes(on_curve) + np.diff(whole, axis=0, prepend=0).T.astype(">i2").tobytes()
    return _padded(record), int(whole[:, 0].min())


def _padded(data: bytes) -> bytes:
    return data + bytes(-len(data) % 4)


def _checksum(data: bytes) -> int:
    return int(np.frombuffer(_padded(data), ">u4").sum(dtype=np.uint64)) % 2**32


def _font_of(metrics: Metrics, characters: str) -> bytes:
    """Return a font whose glyphs, from number 1, are these characters. It has the tables that PDF asks for."""
    records, lefts = zip((b"", 0), *(_glyph(*metrics.outline(char)) for char in characters))
    widths, count = [EM, *(round(metrics.width(char) * EM) for char in characters)], len(records)
    most_points = max(map(len, records)) // 5
    tables = {
        b"glyf": b"".join(records),
        b"head": struct.pack(">4I2H2q4h2H3h", 1 << 16, 1 << 16, 0, 0x5F0F3CF5, 3, EM, 0, 0, *_BOUNDS, 0, 8, 2, 1, 0),
        b"hhea": struct.pack(
            ">I3hH11hH", 1 << 16, metrics.ascent, metrics.descent, 0, max(widths), min(lefts), 0, _BOUNDS[2],
            1, *[0] * 7, count,
        ),
        b"hmtx": b"".join(struct.pack(">Hh", *pair) for pair in zip(widths, lefts)),
        b"loca": struct.pack(f">{count + 1}I", 0, *accumulate(map(len, records))),
        b"maxp": struct.pack(">I14H", 1 << 16, count, most_points, most_points, 0, 0, 2, *[0] * 8),
    }  # fmt: skip
    header, body = struct.pack(">I4H", 1 << 16, len(tables), 64, 2, 16 * len(tables) - 64), b""
    start = len(header) + 16 * len(tables)
    for name, data in tables.items():
        header += struct.pack(">4s3I", name, _checksum(data), start + len(body), len(data))
        body += _padded(data)
    font, at = header + body, start + len(tables[b"glyf"]) + 8
    return font[:at] + struct.pack(">I", (0xB1B0AFBA - _checksum(font)) % 2**32) + font[at + 4 :]


def _add_font(objects: _Objects, metrics: Metrics, characters: str) -> None:
    name = "/GRADEL+" + (re.sub("[^A-Za-z0-9]", "", metrics.family) or "Font")
    font = _font_of(metrics, characters)
    descriptor = objects.add(
        f"/Type/FontDescriptor/FontName{name}/Flags 4/FontBBox[{' '.join(map(str, _BOUNDS))}]/ItalicAngle 0"
        f"/Ascent {metrics.ascent}/Descent {metrics.descent}/CapHeight 720/StemV 80"
        f"/FontFile2 {objects.add(f'/Length1 {len(font)}', font)}"
    )
    widths = " ".join(str(round(metrics.width(char) * EM)) for char in characters)
    glyphs = objects.add(
        f"/Type/Font/Subtype/CIDFontType2/BaseFont{name}/FontDescriptor {descriptor}/CIDToGIDMap/Identity"
        f"/CIDSystemInfo<</Registry(Adobe)/Ordering(Identity)/Supplement 0>>/W[1[{widths}]]"
    )
    pairs = [f"<{code:04x}> <{_unicode(char)}>\n" for code, char in enumerate(characters, 1)]
    hundreds = (pairs[first : first + 100] for first in range(0, len(pairs), 100))
    meanings = (
        "/CIDInit /ProcSet findresource begin 12 dict begin begincmap\n"
        "/CIDSystemInfo <</Registry (Adobe) /Ordering (UCS) /Supplement 0>> def\n"
        "/CMapName /Adobe-Identity-UCS def /CMapType 2 def\n"
        "1 begincodespacerange <0000> <ffff> endcodespacerange\n"
        + "".join(f"{len(part)} beginbfchar\n{''.join(part)}endbfchar\n" for part in hundreds)
        + "endcmap CMapName currentdict /CMap defineresource pop end end"
    )
    objects.add(
        f"/Type/Font/Subtype/Type0/BaseFont{name}/Encoding/Identity-H/DescendantFonts[{glyphs}]"
        f"/ToUnicode {objects.add('', meanings.encode())}",
        number=_FONT,
    )


def write_pdf(sheets: SheetSet, path: Path) -> None:
    codes, pages = _Codes(), []
    # By the array's identity, so that a logo is stored once. The set keeps its pages, and so their arrays.
    stored: dict[int, str] = {}
    with path.open("wb") as file:
        objects = _Objects(file)
        for index in range(len(sheets)):
            with progress.stage(index / len(sheets), (index + 1) / len(sheets)):
                page = sheets.page(index)
            for pixels in (pixels for pixels, _ in page.pictures if id(pixels) not in stored):
                stored[id(pixels)] = objects.add(
                    f"/Subtype/Image/Width {pixels.shape[1]}/Height {pixels.shape[0]}"
                    "/ColorSpace/DeviceRGB/BitsPerComponent 8/Interpolate true",
                    pixels.tobytes(),
                )
            pictures = "".join(f"/P{n} {stored[id(item.pixels)]}" for n, item in enumerate(page.pictures))
            content = objects.add("", "\n".join(_content(page, codes)).encode())
            pages.append(
                objects.add(
                    f"/Type/Page/Parent {_PAGES} 0 R/Contents {content}"
                    f"/MediaBox[0 0 {page.width * POINTS:.3f} {page.height * POINTS:.3f}]"
                    f"/Resources<</Font<</F {_FONT} 0 R>>/XObject<<{pictures}>>>>"
                )
            )
        _add_font(objects, sheets.metrics, "".join(map(chr, codes)))
        objects.add(f"/Type/Pages/Kids[{' '.join(pages)}]/Count {len(pages)}", number=_PAGES)
        objects.add(f"/Type/Catalog/Pages {_PAGES} 0 R", number=_CATALOGUE)
        title = _unicode(sheets.result.name)
        objects.add(f"/Title<feff{title}>/Creator({stamped_signature()})", number=_DETAILS)
        objects.finish()
