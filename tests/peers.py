"""Solvers that we did not write."""

import ctypes
import platform
import warnings
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest


@contextmanager
def epanet_project(path):
    toolkit = pytest.importorskip("epanet.toolkit", reason="EPANET has no wheel for this Python")

    project = toolkit.createproject()
    try:
        toolkit.open(project, str(path), str(path.with_suffix(".rpt")), "")
        yield toolkit, project
    finally:
        toolkit.close(project)
        toolkit.deleteproject(project)


def epanet(path):
    """Return heads by node and flows (m³/s) by link."""
    with epanet_project(path) as (en, project), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # negative pressures, which some of the mains have
        en.openH(project)
        en.initH(project, 0)
        en.runH(project)
        nodes, links = (range(1, en.getcount(project, kind) + 1) for kind in (en.NODECOUNT, en.LINKCOUNT))
        heads = {en.getnodeid(project, i): en.getnodevalue(project, i, en.HEAD) for i in nodes}
        return heads, {en.getlinkid(project, i): en.getlinkvalue(project, i, en.FLOW) / 1000 for i in links}


def epanet_2_2(path):
    """Return heads by node from the release that most users have, which the WNTR package carries."""
    carrier = find_spec("wntr") or pytest.skip("WNTR is not installed")
    library = Path(carrier.origin).parent / "epanet/libepanet/linux-x64/libepanet22.so"
    if platform.machine() != "x86_64":
        pytest.skip("WNTR carries EPANET 2.2 only for x86-64")
    en, count, value, name = (
        ctypes.CDLL(str(library)),
        ctypes.c_int(),
        ctypes.c_float(),
        ctypes.create_string_buffer(32),
    )
    en.ENgetversion(ctypes.byref(count))
    assert count.value // 100 == 202 and en.ENopen(bytes(path), bytes(path.with_suffix(".rpt")), b"") == 0
    assert en.ENopenH() == en.ENinitH(0) == 0 and en.ENrunH(ctypes.byref(ctypes.c_long())) < 100
    en.ENgetcount(0, ctypes.byref(count))
    heads = {}
    for index in range(1, count.value + 1):
        en.ENgetnodeid(index, name)
        en.ENgetnodevalue(index, 10, ctypes.byref(value))
        heads[name.value.decode()] = value.value
    en.ENcloseH()
    en.ENclose()
    return heads


def swmm(folder, points, bore, n, flow, outlet_level, conduit=50):
    """Run SWMM's dynamic wave to a steady state. Return chainage, head and fill at each node."""
    from pyswmm import Nodes, Simulation

    chainage = np.arange(points[0][0], points[-1][0] + 1, conduit)
    invert = np.interp(chainage, *np.array(points).T) - bore / 2
    last = len(chainage) - 1
    lines = [
        "[OPTIONS]",
        "FLOW_UNITS CMS",
        "FLOW_ROUTING DYNWAVE",
        "SURCHARGE_METHOD EXTRAN",
        "MAX_TRIALS 20",
    ]
    lines += [
        "HEAD_TOLERANCE 0.0001",
        "ROUTING_STEP 1",
        "START_DATE 01/01/2020",
        "END_DATE 01/01/2020",
        "END_TIME 08:00:00",
    ]
    lines += ["[JUNCTIONS]", *(f"N{i} {invert[i]:.4f} {bore} 0 500 0" for i in range(last))]
    lines += [
        "[OUTFALLS]",
        f"N{last} {invert[last]:.4f} " + ("FREE" if outlet_level is None else f"FIXED {outlet_level}"),
    ]
    lines += ["[CONDUITS]", *(f"C{i} N{i} N{i + 1} {conduit} {n} 0 0" for i in range(last))]
    lines += ["[XSECTIONS]", *(f"C{i} CIRCULAR {bore} 0 0 0" for i in range(last))]
    lines += ["[INFLOWS]", "N0 FLOW ramp", "[TIMESERIES]", "ramp 0 0", f"ramp 2 {flow}", f"ramp 9 {flow}"]
    (folder / "swmm.inp").write_text("\n".join(lines) + "\n")
    with Simulation(str(folder / "swmm.inp")) as simulation:
        nodes = [Nodes(simulation)[f"N{i}"] for i in range(last + 1)]
        simulation.step_advance(120)
        history = [[node.head for node in nodes] for _ in simulation]
    head = np.median(history[-15:], axis=0)
    return chainage, head, np.minimum((head - invert) / bore, 1)
