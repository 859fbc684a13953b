import numpy as np
import pytest
from fluids.friction import Colebrook

from plugin.hydraulics import friction as laws
from plugin.model.friction import Friction
from plugin.model.options import LAW_NAMES
from tests.builders import ONE_SUMMIT, codes, designed, hw_loss, local, refusal

NU = 1.004e-6


def loss(friction, velocity, bore, length):
    return float(laws.gradient(friction.completed(None), velocity * laws.area(bore), bore, NU)) * length


def test_colebrook_agrees_with_fluids():
    reynolds, roughness = np.meshgrid(np.geomspace(4000, 1e8, 40), [0, *np.geomspace(1e-7, 0.1, 25)])
    theirs = np.vectorize(lambda re, e: Colebrook(float(re), float(e), tol=1e-15))(reynolds, roughness)
    assert laws.colebrook_factor(reynolds, roughness) == pytest.approx(theirs, rel=1e-9)


@pytest.mark.parametrize(("reynolds", "roughness"), [(1e5, 1e-3), (4.2e5, 1 / 300), (1e6, 1e-4), (2e6, 5e-4)])
def test_the_explicit_form_lies_a_little_above_colebrook(reynolds, roughness):
    assert (
        1.002 < laws.explicit_factor(reynolds, roughness) / Colebrook(reynolds, roughness, tol=1e-15) < 1.02
    )


def test_slow_flow_is_poiseuille_s_and_joins_turbulent_flow_without_a_step():
    friction = Friction("colebrook", roughness=1e-4)
    assert loss(friction, 0.01, 0.1, 1) == pytest.approx(32 * NU * 0.01 / (9.81 * 0.1**2))
    losses = np.array([loss(friction, velocity, 0.1, 1) for velocity in np.linspace(0.015, 0.05, 700)])
    assert (np.diff(losses) > 0).all() and (losses[1:] / losses[:-1]).max() < 1.01


def test_published_checks():
    assert loss(Friction("shevelev"), 0.8, 0.3, 1000) == pytest.approx(3.480, abs=5e-4)
    assert loss(Friction("shevelev"), 1.5, 0.3, 1000) == pytest.approx(11.516, abs=5e-4)
    assert loss(Friction("darcy", darcy_factor=0.02), 2, 0.5, 1000) == pytest.approx(0.02 * 2000 * 4 / 19.62)
    # Yu et al., the Mopanshan main
    assert (laws.manning(5.5, 2.2, n=0.013) - laws.manning(5.5, 2.2, n=0.0115)) * 120e3 == pytest.approx(
        20.49, abs=0.005
    )


@pytest.mark.parametrize(
    ("preset", "losses"),
    [
        ("zhang-n", (0.349, 0.819, 1.398)),
        ("zhang-lambda", (0.350, 0.821, 1.403)),
        ("zhang-c", (0.329, 0.826, 1.504)),
        ("zhang-f", (0.351, 0.822, 1.404)),
    ],
)
def test_zhang_s_coefficients_give_his_losses(preset, losses):
    ours = [loss(Friction(preset=preset), velocity, 0.101, 18.585) for velocity in (1.04, 2.0, 3.016)]
    assert ours == pytest.approx(losses, abs=1e-3)
    assert ours == pytest.approx([0.3333 * velocity**1.3028 for velocity in (1.04, 2.0, 3.016)], rel=0.08)


@pytest.mark.parametrize("name", ["n", "lambda", "c", "f"])
def test_zhang_s_constants_come_near_his_fastest_measurement(name):
    assert loss(Friction(preset=f"zhang-{name}-constant"), 3.016, 0.101, 18.585) == pytest.approx(
        1.5318, rel=0.5
    )


@pytest.mark.parametrize("law", LAW_NAMES)
def test_still_water_loses_nothing(law):
    friction = Friction(law, darcy_factor=0.02) if law == "darcy" else Friction(law).completed("DI")
    assert laws.gradient(friction, np.zeros(1), np.ones(1), NU) == pytest.approx(0, abs=1e-12)


def test_presets_and_materials_fill_in_what_is_blank():
    assert Friction(preset="cast-iron-10-years").completed("DI") == Friction(
        "hazen-williams", "cast-iron-10-years", c=110
    )
    assert Friction("colebrook", "concrete").completed(None).roughness == 0.0006
    assert Friction(n=0.013).completed("DI").law == "manning"
    assert 'has no coefficient "c"' in refusal(Friction("manning", c=130).completed, "DI")
    assert "no usual friction law" in refusal(Friction().completed, None)


def test_colder_water_loses_more():
    pipes = [{"bore": "300 mm", "friction": {"law": "colebrook", "roughness": "0.03 mm"}}]
    result = designed([(0, 0), (1000, 0)], pipes=pipes, water_temperature="5 °C")
    velocity = 0.1 / laws.area(0.3)
    expected = Colebrook(velocity * 0.3 / 1.519e-6, 1e-4, tol=1e-15) * 1000 / 0.3 * velocity**2 / 19.62
    assert result.cases[0].head_loss == pytest.approx(expected, rel=1e-6)


def test_use_outside_a_law_s_range_is_a_warning():
    result = designed(ONE_SUMMIT, pipes=[{"bore": "300 mm", "friction": {"law": "pavlovsky", "n": 0.012}}])
    assert result.ok and codes(result) == ["law_range", "cavitation"]


def test_a_loss_coefficient_equals_its_equivalent_length():
    def lost(**fitting):
        pipes = [{"bore": "800 mm", "friction": {"n": 0.013}}]
        structures = [{"at": 500, "type": "fitting", **fitting}]
        return (
            designed([(0, 0), (1000, 0)], flow="600 L/s", pipes=pipes, structures=structures)
            .cases[0]
            .head_loss
        )

    assert lost(zeta=2.28) == pytest.approx(
        lost(equivalent_length="80.4 m"), abs=1e-4
    )  # the textbook's example
    assert lost(fitting="gate_valve") - lost(zeta=0) == pytest.approx(
        0.19 * (0.6 / laws.area(0.8)) ** 2 / 19.62
    )


def test_bends_lose_by_the_route_s_own_angles():
    route = local((0, 0), (1000, 0), (1000, 1000), (1000 + 500 * 2**0.5, 1000 + 500 * 2**0.5))
    result = designed([(0, 0), (3000, 0)], route=route, bend_losses=True)
    assert result.cases[0].head_loss == pytest.approx(
        hw_loss(0.1, 0.3, 3000) + 1.3 * (0.1 / laws.area(0.3)) ** 2 / 19.62
    )
