"""Runs one surge problem in TSNet or rthym-moc, and prints JSON. They need an environment of their own."""

import contextlib
import json
import sys
import time
import warnings
from pathlib import Path

import numpy as np

FOOT, GPM = 0.3048, 6.30902e-5
NETWORKS = {
    # TSNet takes a valve only between two pipes that are not at a boundary.
    "closure": """[JUNCTIONS]\nI 0 0\nJ 0 0\nK 0 0\nL 0 0\n[RESERVOIRS]\nA {high}\nB {low}
[PIPES]\nP A I {half} 500 0.1 0 Open\nQ I J {half} 500 0.1 0 Open
R K L {stub} 500 0.1 0 Open\nS L B {stub} 500 0.1 0 Open\n[VALVES]\nV J K 500 TCV {zeta} 0""",
    "trip": """[JUNCTIONS]\nJ 0 0\nK 0 0\n[RESERVOIRS]\nA 0\nB {low}
[PIPES]\nP J K {half} 500 0.1 0 Open\nQ K B {half} 500 0.1 0 Open\n[PUMPS]
V A J HEAD C
[CURVES]\nC {litres} {high}""",
}


def tsnet_run(kind, length, speed, reaches, steps, seconds, **facts):
    import tsnet

    step = length / speed / reaches
    network = NETWORKS[kind].format(length=length, half=length / 2, stub=2.0001 * speed * step, **facts)
    Path("peer.inp").write_text(f"{network}\n[OPTIONS]\nUnits LPS\nHeadloss D-W\n[END]\n")
    model = tsnet.network.TransientModel("peer.inp")
    model.set_wavespeed(float(speed))
    model.set_time(steps * step, step * 0.9999)
    if kind == "closure":
        curve = [(percent, (percent / 100) ** 2 / facts["zeta"]) for percent in np.linspace(100, 0, 1001)]
        model.valve_closure("V", [seconds, 0, 0, 1], curve)
    else:
        model.pump_shut_off("V", [seconds, 0, 0, 1])
    model = tsnet.simulation.Initializer(model, 0, "DD")
    if kind == "trip":
        pump, flow, head = model.links["V"], facts["litres"] / 1000, facts["high"]
        pump.operation_rule = seconds / (seconds + np.arange(len(pump.operation_rule)) * model.time_step)
        pump.get_pump_curve()._points = [(0, 4 * head / 3), (flow, head), (2 * flow, 0)]
    start = time.perf_counter()
    model = tsnet.simulation.MOCSimulator(model, "no")
    heads, pipe = model.get_node("J").head, model.links["P"]
    return {
        "seconds": time.perf_counter() - start,
        "heads": [heads[0], heads.min(), heads.max()],
        "flow": pipe.start_node_flowrate[0],
        "lambda": pipe.roughness,
    }


def rthym_run(length, speed, reaches, steps, high, flow, c):
    """An instant closure, as a dead end that the steady flow runs into."""
    import rthym_moc

    def made(kind, **fields):
        item = kind()
        for name, value in fields.items():
            setattr(item, name, value)
        return item

    solver, step, inches = rthym_moc.MOCSolver(), length / speed / reaches, 0.5 / 0.0254
    loss = 10.67 * length * (flow / c) ** 1.852 / 0.5**4.87
    solver.add_node(made(rthym_moc.NodeInput, id="A", type="PressureBoundary", elevation=0, head=high / FOOT))
    solver.add_node(
        made(rthym_moc.NodeInput, id="J", type="Junction", elevation=0, head=(high - loss) / FOOT)
    )
    solver.add_pipe(
        made(
            rthym_moc.PipeInput,
            id="P",
            from_node="A",
            to_node="J",
            length=length / FOOT,
            diameter=inches,
            roughness=c,
            flow_gpm=flow / GPM,
        )
    )
    start = time.perf_counter()
    found = solver.run(steps * step, step, -14.0, step, 0.0)
    heads = np.array(found["node_head"]["J"]) * FOOT
    return {"seconds": time.perf_counter() - start, "heads": [high - loss, heads.min(), heads.max()]}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with contextlib.redirect_stdout(None):
        answer = {"tsnet": tsnet_run, "rthym": rthym_run}[sys.argv[1]](**json.loads(sys.argv[2]))
    print(json.dumps(answer))
