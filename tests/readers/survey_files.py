"""Small surveys that are easy to misread, each with the keys that settle it and its right result."""

from typing import NamedTuple

import numpy as np
import openpyxl

from tests.builders import write_dem

MAIN = {
    "flow": "60 L/s",
    "source": {"pump": {}},
    "pipes": [{"bore": "250 mm", "friction": {"law": "hazen-williams", "c": 130}}],
}
POINTS = [(412300.12, 3365200.45, 215.32), (412410.3, 3365260.11, 219.8), (412590.71, 3365391.02, 228.45)]
POINTS_LENGTH = float(np.hypot(*np.diff(POINTS, axis=0).T[:2]).sum())


class Sample(NamedTuple):
    content: object
    """Text, or the rows of each sheet."""
    length: float
    ground: list
    """At the two ends."""
    keys: object = ()
    asks: str = ""
    """Words of the question that comes without `settled`."""
    settled: object = ()
    says: str = ""
    name: str = "s.csv"
    merged: tuple = ()


def write_book(path, sheets, merged=()):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    for cells in merged:
        book.worksheets[0].merge_cells(cells)
    book.save(path)
    return path


def write_sample(folder, sample):
    if isinstance(sample.content, dict):
        return write_book(folder / "s.xlsx", sample.content, sample.merged)
    (folder / sample.name).write_text(sample.content, encoding="utf-8")
    return folder / sample.name


def route_from_points(folder):
    """Return a design whose route is a list of points, 1,000 m up a slope of 1 in 100."""
    write_dem(folder / "d.tif", np.tile(200 + (np.arange(300) + 0.5) / 10, (100, 1)), crs="EPSG:32633")
    (folder / "p.csv").write_text("Point,Easting,Northing\n1,500100,4999500\n2,501100,4999500\n")
    route = {"file": "p.csv", "crs": "EPSG:32633", "measure": "grid"}
    return {**MAIN, "route": route, "terrain": {"dem": "d.tif"}}


MERGED = [
    ["某管线纵断面成果表"],
    ["桩号", "坐标", None, "高程(m)"],
    [None, "X", "Y", "地面", "管中心"],
    ["0+000", 412300, 3365200, 300, 297.6],
    ["0+600", 412900, 3365200, 312, 309],
    ["1+500", 413800, 3365200, 341, 333],
]
SAMPLES = {
    "height-column": Sample(
        "Chainage,Reduced level,Height\n0,100,1.52\n500,110,1.80\n1200,131,1.65\n",
        1200,
        [100, 131],
        asks='"Reduced level", "Height". Say which in profile.columns',
        settled={"columns": "ground = Reduced level"},
        says='left unread: "Height"',
    ),
    "partial-distance": Sample(
        "Point,Distance,Cumulative distance,Level\nA,0,0,100\nB,120,120,104\nC,250,370,111\nD,400,770,108\n",
        770,
        [100, 108],
        says='chainage from "Cumulative distance"',
    ),
    "wrong-sheet": Sample(
        {
            "纵断面": [["中桩里程", "中桩高程"], [0, 300], [600, 362], [1500, 341]],
            "控制点": [["点名", "桩号", "高程"], ["BM1", 100, 305.2], ["BM2", 1400, 338]],
        },
        1500,
        [300, 341],
        asks="纵断面, 控制点. Say which in profile.sheet",
        settled={"sheet": "纵断面"},
        says='left unread: "控制点"',
    ),
    "two-row-header": Sample(
        {"a": [["Chainage", "Level (m)"], ["(m)", "Invert", "Ground"], [0, 297.6, 300], [1500, 333, 341]]},
        1500,
        [300, 341],
        merged=("B1:C1",),
        says="set profile.levels to invert",
    ),
    "merged-header": Sample(
        {"纵断面": MERGED},
        1500,
        [300, 341],
        {"levels": "pipe"},
        merged=("A1:E1", "A2:A3", "B2:C2", "D2:E2"),
        says='pipe from "高程(m) 管中心"',
    ),
    "invert-column": Sample(
        "Chainage,Elevation,Invert level\n0,100,98.0\n500,110,106.5\n1200,131,125.0\n",
        1200,
        [100, 131],
        {"levels": "pipe"},
        says="the invert plus half the bore",
    ),
    "mixed-feet": Sample(
        "Station,Elevation (ft)\n0,820.0\n500,835.5\n1250,870.2\n3000,851.0\n",
        914.4,
        [249.936, 259.3848],
        {"column_units": "chainage = ft"},
    ),
    "foot-marks": Sample(
        "Station,Elevation\n0+00.00',820.00'\n5+00.00',835.50'\n12+50.00',870.20'\n30+00.00',851.00'\n",
        914.4,
        [249.936, 259.3848],
    ),
    "station-equation": Sample(
        "桩号,地面高程,备注\nK0+000,300,\nK1+000,310,\n"
        "K1+200,318,断链 K1+200=K1+700 短链500m\nK1+700,318,\nK2+500,330,\n",
        2000,
        [300, 330],
        asks="Put [K1+200, K1+700] in profile.equations",
        settled={"equations": [["1+200", "1+700"]]},
        says="2+500",
    ),
    "survey-gap": Sample(
        "Distance_m,Elevation_m\n0,5\n50,6\n100,8\n150,9\n9000,30\n9050,31\n9100,29\n",
        9100,
        [5, 29],
        says="K0+150 to K9+000: the survey has no point for 8.85 km",
    ),
    "enz-points": Sample(
        "Point,Northing,Easting,Elevation,Description\n"
        + "".join(f"{n},{y},{x},{z},CL\n" for n, (x, y, z) in enumerate(POINTS, 1)),
        POINTS_LENGTH,
        [215.32, 228.45],
        says="The route is the survey's points",
    ),
    "cass-dat": Sample(
        "".join(f"{n},,{x},{y},{z}\n" for n, (x, y, z) in enumerate(POINTS, 1)),
        POINTS_LENGTH,
        [215.32, 228.45],
        says='easting from "C"',
        name="s.dat",
    ),
    "level-heading": Sample(
        "Chainage (m),Existing Ground Level (m)\n0,100\n500,110\n1200,131\n", 1200, [100, 131]
    ),
    "chainage-prefix": Sample("桩号,地面高程\n干0+000,300\n干1+200,318\n干2+500,330\n", 2500, [300, 330]),
}
