import json

import numpy as np
import pytest

from plugin.basics.display import chainage_label
from plugin.cli import main
from plugin.model.calibration import Reading
from plugin.studies.calibration.estimation import calibrate
from plugin.writers.design_file import dump_yaml
from plugin.writers.folder.output_folder import write_outputs
from plugin.writers.outputs import calibration_outputs
from plugin.writers.reports.calibration_report import calibration_text
from tests.builders import HW130, designed, hw_loss, keys, refusal

LONG = [(0, 280), (176_000, 130)]
PCCP = {
    "flow": 5.5,
    "pipes": [{"material": "PCCP", "size": 2200}],
    "minor_losses": 0.1,
    "source": {"level": 300},
}
GAUGES = np.linspace(0, 176_000, 11)
FLAT = [(0, 0), (10_000, 0)]


@pytest.fixture(scope="module")
def long_main():
    return designed(LONG, **PCCP)


def readings(seed, noise=0.3, n=lambda velocity, chainage: 0.0113 + 0 * chainage, flows=(3.5, 4.5, 5.5)):
    random, made = np.random.default_rng(seed), []
    for flow in flows:
        velocity = flow / (np.pi * 1.21)
        losses = 1.1 * (n(velocity, GAUGES[1:]) * velocity) ** 2 / 0.55 ** (4 / 3) * 17_600
        heads = 300 + random.normal() - np.cumsum([0, *losses]) + random.normal(0, noise, 11)
        made += [Reading(chainage, head, flow=flow) for chainage, head in zip(GAUGES, heads)]
    return made


def test_n_is_recovered_from_noisy_readings(long_main):
    calibration = calibrate(long_main, readings(1))
    [estimate] = calibration.estimates
    assert estimate.value == pytest.approx(0.0113, abs=5e-5) and np.ptp(estimate.interval) < 1e-4
    assert [test.estimates[0].value for test in calibration.tests] == pytest.approx([0.0113] * 3, abs=1.5e-4)
    assert 0.2 < calibration.rms < 0.4 and not calibration.suspects


def test_the_interval_holds_the_truth_about_95_times_in_100(long_main):
    found = [calibrate(long_main, readings(seed, flows=(4.5,))) for seed in range(200)]
    assert (
        182 <= sum(low < 0.0113 < high for low, high in (each.estimates[0].interval for each in found)) <= 198
    )
    assert sum(bool(each.suspects) for each in found) <= 6


@pytest.mark.parametrize("gauge", [0, 6])
def test_a_gauge_with_a_wrong_level_is_pointed_out(long_main, gauge, tmp_path):
    made = [
        Reading(item.chainage, item.head + 3 * (item.chainage == GAUGES[gauge]), flow=item.flow)
        for item in readings(2)
    ]
    calibration = calibrate(long_main, made)
    [suspect] = calibration.suspects
    assert (suspect.chainage, suspect.offset) == pytest.approx((GAUGES[gauge], 3), abs=0.5)
    assert calibration.without_suspects[0].value == pytest.approx(0.0113, abs=5e-5)
    assert chainage_label(GAUGES[gauge]) in calibration_text(calibration)
    assert len(write_outputs(tmp_path, calibration_outputs(calibration, "Long main"))) == 2


def test_reaches_get_their_own_values(long_main):
    made = readings(3, 0.05, lambda velocity, chainage: np.where(chainage <= 88_000, 0.011, 0.013))
    assert [item.value for item in calibrate(long_main, made, reaches=[88_000]).estimates] == pytest.approx(
        [0.011, 0.013], abs=3e-5
    )


@pytest.mark.parametrize(
    ("vary", "law", "term"),
    [
        ("power", lambda v: 0.0115 * v**-0.3486, -0.3486),
        ("log", lambda v: 0.0115 - 0.002 * np.log(v), -0.002),
    ],
)
def test_a_coefficient_that_follows_velocity_is_recovered(long_main, vary, law, term):
    [estimate] = calibrate(
        long_main, readings(4, 0.02, lambda v, chainage: law(v) + 0 * chainage), vary=vary
    ).estimates
    assert (estimate.value, getattr(estimate.friction, f"velocity_{vary}")) == pytest.approx(
        (0.0115, term), rel=0.01
    )


def test_itemised_losses_are_taken_off_and_a_valve_s_drop_is_not_blamed_on_roughness():
    structures = [
        {"at": 2000, "type": "fitting", "zeta": 30},
        {"at": 6000, "type": "pressure_reducing_valve", "pressure": 40},
    ]
    made = [
        Reading(x, 90 - hw_loss(0.1, 0.3, x, 105) - 3.0602 * (x > 2000) - 17 * (x > 6000))
        for x in (0, 3000, 5000, 7000, 9000)
    ]
    assert calibrate(designed(FLAT, structures=structures), made).estimates[0].value == pytest.approx(
        105, abs=0.01
    )


def test_it_says_when_the_readings_cannot_determine_a_value(long_main):
    result = designed(
        FLAT, pipes=[{"bore": 0.3, "friction": HW130}, {"from": 5000, "bore": 0.25, "friction": HW130}]
    )

    def remarks(main, made, **options):
        return [
            (item.value is None, str(item.remark)[:24]) for item in calibrate(main, made, **options).estimates
        ]

    assert remarks(result, [Reading(0, 90), Reading(4000, 60)]) == [
        (False, "No reading is to spare, "),
        (True, "No two gauges have flowi"),
    ]
    assert remarks(result, [Reading(0, 190), Reading(9000, 90)]) == [(True, "The readings cannot tell")] * 2
    assert remarks(long_main, readings(1, flows=(4.5,)), vary="power") == [(True, "The readings cannot tell")]
    assert remarks(long_main, [Reading(x, 200 + x / 1e4) for x in GAUGES]) == [
        (True, "The readings ask for a v")
    ]
    assert "two chainages" in refusal(calibrate, result, [Reading(0, 90)])


def test_the_command_reads_pressures_and_gauge_levels(tmp_path, capsys):
    (tmp_path / "d.yaml").write_text(dump_yaml(keys(LONG, **PCCP)))
    rows = [
        f"{item.chainage},{(item.head - 120) * 9.81e-3:.4f},120,{item.flow * 3600}" for item in readings(1)
    ]
    (tmp_path / "g.csv").write_text("\n".join(["Chainage,Pressure (MPa),Gauge level,Flow (m3/h)", *rows]))
    assert (
        main(["calibrate", str(tmp_path / "d.yaml"), str(tmp_path / "g.csv"), "--out", str(tmp_path / "out")])
        == 0
    )
    assert "PCCP: Manning, n = 0.011" in capsys.readouterr().out
    assert json.loads((tmp_path / "out" / "calibration.json").read_text())["estimates"][0][
        "value"
    ] == pytest.approx(0.0113, abs=5e-5)
    assert (tmp_path / "out" / "calibration.png").read_bytes().startswith(b"\x89PNG")
