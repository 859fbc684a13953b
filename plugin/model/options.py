"""The options of keys that Processing's forms also offer.

QGIS builds those forms as it starts, so they are kept apart from the rest of the model, which is slow to load.
"""

from ..basics.messages import later

LAW_NAMES = {
    "hazen-williams": later("Hazen-Williams"),
    "manning": later("Manning"),
    "colebrook": later("Colebrook-White"),
    "colebrook-explicit": later("Colebrook, explicit form"),
    "pavlovsky": later("Pavlovsky"),
    "shevelev": later("Shevelev"),
    "power-law": later("Power law (GB/T 20203)"),
    "darcy": later("Fixed Darcy factor"),
}
SURVEYED_LEVELS = {
    "ground": later("Ground"),
    "pipe": later("Pipe centreline"),
    "invert": later("Pipe invert"),
}
DEMS = {
    "srtm": later("SRTM"),
    "nasadem": later("NASADEM"),
    "aw3d30": later("ALOS AW3D30"),
    "glo30": later("Copernicus GLO-30"),
    "aster": later("ASTER GDEM"),
}
EVENTS = {
    "valve_closure": later("Valve closure"),
    "pump_trip": later("Pump trip"),
    "pump_start": later("Pump start"),
    "auto": later("All that the main needs"),
}
SEARCHES = {
    "closing_time": later("Shortest safe closing time"),
    "air_vessel": later("Smallest safe air vessel"),
}
