import numpy as np
import pytest
from scipy.integrate import solve_ivp

from plugin.hydraulics.circular import critical_fill, wetted
from plugin.writers.reports.calculator import calculate
from tests.builders import at, codes, designed, refusal
from tests.peers import swmm

HAO = [(22_250, 46.61), (23_600, 57.40), (28_200, 33.70), (36_200, 27.04)]
# Centreline, bore, n, flow, outlet level.
SWMM_CASES = {
    "twin main": (HAO, 1.4, 0.0125, 2.315, 29.74),
    "steep": ([(0, 50), (500, 60), (2000, 35), (4000, 34)], 0.8, 0.013, 0.5, 38),
    "mild": ([(0, 50), (500, 55), (4500, 48.5), (5000, 47)], 1.0, 0.013, 0.55, 50.5),
    "two summits": (
        [(0, 60), (500, 70), (2000, 52), (2500, 58), (4000, 42), (5000, 41)],
        0.9,
        0.012,
        0.6,
        46,
    ),
    "three summits": (
        [(0, 80), (300, 84), (1300, 74), (1600, 77), (2800, 68), (3100, 70), (4300, 60), (5000, 59)],
        0.6,
        0.012,
        0.2,
        63,
    ),
    "mild then steep, free outfall": ([(0, 40), (300, 43), (2300, 40), (3300, 30)], 1.0, 0.013, 0.5, None),
}


def open_main(points, bore, n, flow, level, **changes):
    pipes = [{"bore": bore, "friction": {"law": "manning", "n": n}}]
    return designed(points, flow=flow, pipes=pipes, outlet={"level": level, "control": "open"}, **changes)


def test_the_twin_main_runs_part_full_below_its_second_summit():
    result = open_main(*SWMM_CASES["twin main"])
    case = result.cases[0]
    [reach] = case.line.part_full
    assert (reach.start, reach.end) == pytest.approx((23_600, 26_372), abs=1)
    assert (reach.fill_ratio, reach.normal_depth / 1.4) == pytest.approx((0.516, 0.516), abs=1e-3)
    assert at(result, case.line.head, 28_200) == pytest.approx(41.20, abs=0.005)
    assert at(result, case.line.head, 22_250) == pytest.approx(59.54, abs=0.15)  # SWMM
    assert case.controlling_chainage == 23_600 and abs(at(result, case.pressure, 23_600)) < 0.7
    assert (case.outlet.velocity, case.outlet.exit_loss) == pytest.approx((1.504, 0.1153), abs=1e-3)
    assert result.ok and not case.outlet.needs_dissipator and codes(result) == ["part_full", "air_not_swept"]


def test_the_jump_stands_where_the_tailwater_has_the_jet_s_momentum():
    [reach] = open_main(*SWMM_CASES["twin main"]).cases[0].line.part_full

    def momentum(depth):
        y = np.linspace(0, depth, 4001)[1:] - depth / 8000
        strips = 2 * np.sqrt(y * (1.4 - y)) * depth / 4000
        return 2.315**2 / 9.81 / strips.sum() + (strips * (depth - y)).sum()

    def chainage_by_depth(depth, _):
        area, radius, width = wetted(min(depth / 1.4, 1), 1.4)
        friction = (0.0125 * 2.315 / area) ** 2 / radius ** (4 / 3)
        return [(1 - 2.315**2 * width / (9.81 * area**3)) / (23.7 / 4600 - friction)]

    depths = np.linspace(reach.critical_depth, 1.4, 2000)
    sequent = np.interp(momentum(0.516 * 1.4), [momentum(depth) for depth in depths], depths)
    expected = solve_ivp(chainage_by_depth, (1.4, sequent), [26_372], rtol=1e-8).y[0, -1]
    assert reach.jumps == pytest.approx((expected,), abs=15)


def against_swmm(name, folder):
    """Return, for each reach, our fill and filling point and SWMM's."""
    reaches = open_main(*SWMM_CASES[name]).cases[0].line.part_full
    chainage, _, fill = swmm(folder, *SWMM_CASES[name])
    rows = []
    for reach in reaches:
        inside = (chainage > reach.start) & (chainage < reach.end)
        filled = chainage[(chainage > chainage[inside].mean()) & (fill >= 1)]
        rows.append(
            (reach.fill_ratio, np.median(fill[inside]), reach.end, filled[0] if len(filled) else chainage[-1])
        )
    covered = np.any(
        [(chainage > reach.start - 151) & (chainage < reach.end + 101) for reach in reaches], axis=0
    )
    assert (fill[~covered] >= 1).all()
    return np.array(rows)


@pytest.mark.parametrize(("name", "reaches"), list(zip(SWMM_CASES, (1, 1, 1, 2, 3, 1))))
def test_fill_and_filling_point_agree_with_swmm(name, reaches, tmp_path):
    rows = against_swmm(name, tmp_path)
    assert len(rows) == reaches
    assert rows[:, 0] == pytest.approx(rows[:, 1], abs=0.02)
    assert rows[:, 2] == pytest.approx(rows[:, 3], abs=100)


def test_a_valve_keeps_the_same_main_full_and_burns_the_rest():
    pipes = [{"bore": 1.4, "friction": {"n": 0.0125}}]
    case = designed(HAO, flow=2.315, pipes=pipes, outlet={"level": 29.74}).cases[0]
    assert not case.line.part_full
    assert case.outlet.valve_head == pytest.approx(60.1 - 12_600 * 11.46 / 8000 - 29.74, abs=0.01)


def test_a_steep_free_outfall_needs_a_dissipator():
    result = open_main([(0, 100), (100, 102), (1100, 40)], 0.5, 0.011, 0.25, None)
    assert result.cases[0].outlet.needs_dissipator and "outlet_velocity" in codes(result)


def test_gravity_capacity_to_a_drowned_open_outlet_is_the_full_pipe_s():
    result = open_main([(0, 90), (5000, 60)], 0.5, 0.012, 0.1, 80, source={"level": 100})
    full = np.pi / 16 * 0.125 ** (2 / 3) * (20 / np.hypot(5000, 30)) ** 0.5 / 0.012
    assert result.cases[0].capacity == pytest.approx(full) and "surplus_head" in codes(result)
    assert not open_main([(0, 90), (5000, 60)], 0.5, 0.012, full * 1.02, 80, source={"level": 100}).ok


@pytest.mark.parametrize("seed", range(12))
def test_over_rough_ground_water_stays_in_the_pipe_and_never_gains_energy(seed):
    random = np.random.default_rng(seed)
    points = zip(range(0, 6000, 40), 200 + np.cumsum(random.normal(-0.5, 1.5, 150)))
    result = open_main(list(points), 0.5, 0.012, random.uniform(0.03, 0.3), None)
    line = result.cases[0].line
    fill = np.minimum((line.head - result.alignment.pipe) / 0.5 + 0.5, 1)
    assert fill.min() > 0 and line.part_full
    energy = line.head + (line.flow[0] / wetted(fill, 0.5)[0]) ** 2 / 19.62
    assert np.diff(energy).max() < 0.005


def test_textbook_figures_through_the_calculator():
    given = {"flow": "0.2548", "bore": "600 mm", "slope": "2.4 ‰", "fill": "75 %", "n": "0.014"}
    for blank, value in {"flow": 0.2548, "bore": 0.6, "slope": 0.0024, "fill": 0.75}.items():
        found = calculate({**given, blank: None})
        assert (getattr(found, blank), found.velocity) == pytest.approx((value, 1.12), rel=2e-3)
    assert calculate({"flow": "2.315", "bore": "1.4", "slope": "0.005", "n": "0.014"}).fill == pytest.approx(
        0.558, abs=1e-3
    )
    assert [wetted(fill, 1)[0] for fill in (0.1, 1)] == pytest.approx([0.0409, 0.7854], abs=5e-5)
    assert "No part-full pipe" in refusal(calculate, {**given, "flow": "1", "fill": None})
    assert "three of" in refusal(calculate, given)


def test_critical_depth_of_a_half_full_pipe():
    assert critical_fill((9.81 * (np.pi / 8) ** 3) ** 0.5, 1) == pytest.approx(0.5)


def test_an_offtake_beside_air_lacks_delivery_and_nothing_else():
    offtakes = [{"at": 2000, "flow": "5 L/s", "min_pressure": 15}]
    result = designed(
        [(0, 200), (4000, 100)], source={"level": 205}, outlet={"control": "open"}, offtakes=offtakes
    )
    assert codes(result, "error") == ["low_delivery"]


def air_valves(result):
    return {item.chainage: item for item in result.fittings if item.kind == "air_valve"}


def test_a_part_full_reach_that_starts_on_a_fall_is_vented_once_for_all_cases():
    # At 0.5 m³/s a full 0.6 m pipe loses 0.66 %: more than the first fall of 0.2 %, and less than the next of 3 %.
    points, cases = [(0, 50), (500, 49), (1000, 34), (2000, 33)], [{"name": "a"}, {"name": "b", "flow": 0.45}]
    result = open_main(points, 0.6, 0.013, 0.5, 35, cases=cases)
    [top] = [at for at, item in air_valves(result).items() if "part-full" in str(item.reason)]
    starts = [case.line.part_full[0].start for case in result.cases]
    assert 450 < top == min(starts) < max(starts) <= 500 and air_valves(result)[top].variety == "combination"
    assert any("Part-full flow is faster" in str(line) for line in result.assumptions)


def test_a_summit_s_valve_serves_its_reach_but_not_one_beyond_a_tank():
    assert [at for at in air_valves(open_main(*SWMM_CASES["steep"])) if abs(at - 500) < 100] == [500]
    tank = [{"at": 520, "type": "break_tank", "level": 61}]
    valves = air_valves(open_main(*SWMM_CASES["steep"], structures=tank))
    assert (valves[500].side, valves[520].side) == (0, 1)


def test_the_drawdown_at_a_free_outfall_asks_for_no_vent_and_gets_none():
    result = open_main([(0, 50), (500, 49.5)], 0.3, 0.013, 0.1, None)
    [finding] = [finding for finding in result.findings if finding.code == "part_full"]
    assert finding.start > 450 and "needs no vent" in str(finding.remedy)
    assert all(at < 450 for at in air_valves(result))
