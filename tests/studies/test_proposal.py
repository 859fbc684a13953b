"""Proposals on small made-up terrain, from the least that can be asked."""

from dataclasses import replace

import numpy as np
import pytest

from plugin import api, cli, jobs
from plugin.basics import progress
from plugin.basics.errors import Cancelled
from plugin.model.design import Origin
from plugin.studies.proposal.sketches import Sketcher
from plugin.writers.design_file import dump_yaml
from plugin.writers.reports.optimum_report import optimum_text
from plugin.writers.reports.proposal_report import proposal_keys, proposal_text
from plugin.writers.reports.route_report import routes_text
from tests.builders import NORTH, ROOT, WEST, local, refusal, write_dem, write_geojson

pytest.importorskip("scipy", "1.7", reason="this SciPy has no HiGHS")
EAST = np.tile(np.arange(24) * 30.0 + 15, (12, 1))
ENDS = {"start": [WEST + 45, NORTH - 165], "end": [WEST + 645, NORTH - 165], "trials": 0, "alternatives": 1}
RIDGE = 100 - EAST / 60 + 20 * np.exp(-(((EAST - 345) / 90) ** 2))


def request(folder, levels, **changes):
    """With no valve that can shut, gravity needs no surge event, which keeps these quick."""
    keys = {
        "terrain": {"dem": str(write_dem(folder / "dem.tif", levels, 30))},
        "routing": ENDS,
        "flow": "20 L/s",
        "operating_rules": [{"rule": "locked_open"}],
        **changes,
    }
    return Origin(keys, folder)


def test_the_command_goes_by_gravity_keeps_head_in_hand_and_writes_each_option(tmp_path, capsys):
    asked = request(tmp_path, 100 - EAST / 60, source={"level": 103}, outlet={"level": 95})
    (tmp_path / "ask.yaml").write_text(dump_yaml(asked.document))
    assert cli.main(["propose", str(tmp_path / "ask.yaml"), "--out", str(tmp_path), "--formats", "json"]) == 0
    assert "It runs by gravity, on a fall of 8.00 m" in capsys.readouterr().out
    found = api.read_summary(tmp_path)["proposal"]
    assert len({tuple(option["materials"]) for option in found["options"]}) == len(found["options"]) > 1
    for option in found["options"]:
        again = api.run(api.load_design(tmp_path / option["file"]))
        assert again.verdict == option["verdict"] == "passes" and not again.design.source.pump
        assert (again.design.minor_losses, again.design.min_pressure) == (0, 2)
        # Of the 8 m, friction may take only as much as leaves room for a tenth more.
        assert again.cases[0].residual_head >= 8 - 8 / 1.1
    manual = (ROOT / "docs" / "outputs.md").read_text(encoding="utf-8")
    assert all(f"`{name}`" in manual for name in (*found, *found["options"][0]))


def test_a_ridge_across_the_way_gets_a_pump_unless_that_is_forbidden(tmp_path):
    only = {"pipes": [{"material": "PE100"}], "surge": [{"event": "auto", "time_step": 0.2}]}
    pumped = jobs.propose_design(request(tmp_path, RIDGE, **only))
    assert pumped.options[0].is_pumped and pumped.options[0].route.verdict == "passes"
    assert "nothing as good was found by gravity" in proposal_text(pumped)
    nearest = jobs.propose_design(request(tmp_path, RIDGE, source={"pump": False}, **only))
    assert not any(option.is_pumped or option.route.ok for option in nearest.options)
    assert "Nothing was found that passes" in proposal_keys(nearest)["reasons"][0]
    assert "short of head" in proposal_text(nearest)


def test_a_gravity_main_with_too_much_pressure_is_offered_no_pump(tmp_path):
    """A fall of 200 m is more than PN6 bears."""
    pipes = [{"material": "PE100", "size": 160, "class": "PN6", "locked": True}]
    keys = {"route": local((45, 165), (645, 165)), "pipes": pipes, "source": {"level": 300}}
    asked = request(tmp_path, 100 - EAST / 60, surge=[{"event": "auto", "time_step": 0.2}], **keys)
    [option] = jobs.propose_design(asked).options
    assert not (option.is_pumped or option.route.ok)


def test_a_drawn_route_and_a_locked_pipe_are_kept(tmp_path):
    route, pipes = local((45, 45), (300, 300), (645, 165)), [{"material": "DI", "size": 300, "locked": True}]
    [option] = jobs.propose_design(request(tmp_path, 100 - EAST / 20, route=route, pipes=pipes)).options
    assert (option.document["route"], option.document["pipes"]) == (route, pipes)


def test_a_lone_option_claims_no_check_and_no_cost_that_it_lacks(tmp_path):
    keys = {
        "route": local((45, 165), (645, 165)),
        "pipes": [{"bore": "200 mm", "friction": {"law": "hazen-williams", "c": 130}}],
        "offtakes": [{"at": 300, "flow": "1 L/s"}],
        "routing": {"spurs": [{"at": 300, "to": [WEST + 345, NORTH - 45]}]},
    }
    text = proposal_text(jobs.propose_design(request(tmp_path, 100 - EAST / 20, **keys)))
    assert "INCOMPLETE" in text and "It passes" not in text and "leave out its spurs" in text


def test_twin_pipes_are_shown_as_two_with_the_capacity_of_their_hardest_case(tmp_path):
    """Two equal pipes carry twice as much as one."""
    keys = {
        "route": local((45, 165), (645, 165)),
        "pipes": [{"material": "DI", "size": 150, "count": 2, "locked": True}],
        "cases": [{"name": "both"}, {"name": "repair", "flow": "70 %", "out_of_service": "each"}],
    }
    proposal = jobs.propose_design(request(tmp_path, 100 - EAST / 20, **keys))
    one, [option] = proposal.options[0].result.case("both").capacity / 2, proposal_keys(proposal)["options"]
    assert (option["case"], option["capacity_m3s"]) == ("repair", pytest.approx(one))
    text = proposal_text(proposal)
    assert text.count("DI 2 × DN150") == 2 and f"{1000 * one:.2f} L/s (repair)" in text


def test_every_study_shows_the_greatest_pump_head_and_names_its_case(tmp_path):
    keys = {
        "route": local((45, 165), (645, 165)),
        "pipes": [{"material": "DI", "size": 150}],
        "optimise": {"sizes": [150], "structures": False},
        "source": {"pump": True},
        "cases": [{"name": "night", "flow": "50 %"}, {"name": "day"}],
    }
    asked = request(tmp_path, 100 + EAST / 60, **keys)
    design = api.design_from_dict(asked.document)
    head = f"{api.run(design).case('day').pump_head:.2f} m"
    assert f"{head} (day)" in routes_text(jobs.find_routes(design))
    assert f"day: Pump head {head}" in optimum_text(jobs.optimise_design(design))
    asked.document["surge"] = [{"event": "auto", "time_step": 0.2}]
    text = proposal_text(jobs.propose_design(asked))
    assert f"{head} (day)" in text and "with none to spare" in text and "design's pipes and sizes" not in text


def test_steep_ground_and_spurs_are_shown(tmp_path):
    routing = {**ENDS, "spurs": [{"at": 300, "to": [WEST + 345, NORTH - 315]}], "spur_price": 1}
    mill = [{"at": 300, "flow": "1 L/s", "name": "Mill"}]
    asked = request(tmp_path, 400 - EAST * 0.35, routing=routing, offtakes=mill, pipes=[{"material": "DI"}])
    text = proposal_text(jobs.propose_design(asked))
    assert "Mill needs a spur of 150 m" in text and "slopes at up to 35%" in text


@pytest.mark.parametrize(
    ("typed", "trials", "more"),
    [
        ([], 0, {}),
        ([], 1, {}),
        ([{"at": 100, "flow": "1 L/s"}], 1, {}),
        ([], 0, {"route": local((45, 165), (645, 165)), "laying": {"pins": [{"at": 300, "level": 78}]}}),
    ],
)
def test_a_layer_s_village_gets_its_pressure_at_its_own_place(tmp_path, typed, trials, more):
    """It stands at level 140, far above the source, and so needs a pump, however deep its tee lies."""
    levels = 100 - EAST / 20
    levels[9:] = 140
    point = {"type": "Point", "coordinates": [WEST + 345, NORTH - 315]}
    layer = write_geojson(tmp_path / "v.geojson", [point], properties=[{"flow": 1, "min_pressure": 5}])
    keys = {
        "routing": {**ENDS, "spur_price": 1, "trials": trials},
        "offtakes": typed,
        "operating_rules": [{"valves": "all", "rule": "interlocked"}],
        "surge": [{"event": "auto", "time_step": 0.2}],
        "offtake_layer": {"file": str(layer), "flow_unit": "L/s"},
        "pipes": [{"material": "DI", "size": 200, "locked": True}],
    }
    proposal = jobs.propose_design(request(tmp_path, levels, **keys, **more))
    result = proposal.options[0].result
    [*_, village] = offtakes = result.design.offtakes
    head = np.interp(village.at, result.alignment.chainage, result.cases[0].line.head)
    # Its spur loses little.
    assert 140 + 5 < head < 140 + 6 and result.ok
    assert len(offtakes) == len(typed) + 1 and village.flow == pytest.approx(0.001)
    assert "the layer is no longer read" in proposal_text(proposal)


def test_with_no_dem_a_layer_s_pressures_are_said_to_hold_at_the_main(tmp_path):
    point = {"type": "Point", "coordinates": [WEST + 345, NORTH - 315]}
    layer = write_geojson(tmp_path / "v.geojson", [point], properties=[{"flow": 1, "min_pressure": 5}])
    keys = {
        "route": local((45, 165), (645, 165)),
        "profile": {"points": [[0, 100], [600, 70]]},
        "flow": "20 L/s",
        "operating_rules": [{"rule": "locked_open"}],
        "offtake_layer": {"file": str(layer), "flow_unit": "L/s"},
        "pipes": [{"material": "DI", "size": 200, "locked": True}],
        "cases": [{"name": "full", "source_level": 103}, {"name": "low", "source_level": 101}],
    }
    text = proposal_text(jobs.propose_design(Origin(keys, tmp_path)))
    assert "met at the main, not at its points" in text and "No source level" not in text


def test_what_was_chosen_is_said_of_each_option_that_has_it(tmp_path, monkeypatch):
    def shallower(self, sketch):
        document = {**sketch.document, "laying": {"min_grade_length": "20 m"}}
        shorter = replace(sketch, route=sketch.priced(self.engine.run(document)))
        return shorter if sketch.material == "DI" else sketch

    monkeypatch.setattr(Sketcher, "_shallower", shallower)
    keys = {"route": local((45, 165), (645, 165)), "optimise": {"sizes": [200], "structures": False}}
    proposal = jobs.propose_design(request(tmp_path, 100 - EAST / 20, **keys))
    assert [option.result.design.laying.min_grade_length for option in proposal.options][:2] == [50, 20]
    [said] = (str(choice) for choice in proposal.choices if "shortest grade" in str(choice))
    assert said.startswith("Option 2: The shortest grade is 20 m")


def test_a_material_that_lacked_head_on_a_rough_route_is_tried_on_the_refined_one(tmp_path, monkeypatch):
    """The rough line crosses a knoll that stands above the source; the refined one goes round it."""
    levels, keys = (
        100 - EAST / 20,
        {"source": {"pump": False}, "optimise": {"sizes": [200], "structures": False}},
    )
    levels[4:7, 10:13] = 110
    asked = request(tmp_path, levels, route=local((45, 165), (645, 165)), **keys)
    assert "No single size of it was found" in proposal_text(jobs.propose_design(asked))

    def refined(self, sketch):
        document = {**sketch.document, "route": local((45, 165), (345, 315), (645, 165))}
        return self._sized(self._drawn(document), sketch.material)

    monkeypatch.setattr(Sketcher, "refined", refined)
    options = jobs.propose_design(asked).options
    assert {"DI", "PE100"} <= {option.materials[0] for option in options if option.route.ok}


def test_it_reports_progress_and_can_be_cancelled(tmp_path):
    seen = []
    with pytest.raises(Cancelled), progress.watched(seen.append, lambda: max(seen, default=0) > 85):
        jobs.propose_design(request(tmp_path, 100 - EAST / 60))
    assert seen[0] < 1 and 85 < seen[-1] < 100


def test_when_time_is_out_further_options_are_offered_unprotected_and_say_so(tmp_path, monkeypatch):
    monkeypatch.setattr("plugin.studies.proposal.propose._PATIENCE", 0)
    keys = {"route": local((45, 165), (645, 165)), "surge": [{"event": "auto", "time_step": 0.2}]}
    proposal = jobs.propose_design(request(tmp_path, 100 + EAST / 60, **keys))
    first, *others = (option.route.verdict for option in proposal.options)
    assert first == "passes" and set(others) == {"incomplete"}
    assert "Option 2 is not protected against surge" in proposal_text(proposal)


def test_it_says_why_a_material_is_not_offered(tmp_path):
    """No class of polyethylene bears a fall of 300 m on a shut valve."""
    keys = {
        "route": local((45, 165), (645, 165)),
        "optimise": {"materials": ["DI", "PE100"], "structures": False},
    }
    keys |= {"operating_rules": None, "surge": [{"event": "auto", "time_step": 0.2}]}
    text = proposal_text(jobs.propose_design(request(tmp_path, 400 - EAST / 2, **keys)))
    assert "PE100 is not offered. In one size, with no structure added, it fails at" in text


def test_a_material_that_needs_a_structure_is_offered_with_one(tmp_path):
    """PN20 bears 136 m of standing water under the Chinese rule, and the fall is 150 m."""
    route = local((45, 165), (645, 165))
    options = jobs.propose_design(request(tmp_path, 400 - EAST / 4, route=route)).options
    [light] = [option for option in options if option.materials == ["PE100"]]
    assert light.route.ok and light.result.design.structures


def test_a_drawn_route_is_warned_of_steep_ground(tmp_path):
    keys = {"route": local((45, 165), (645, 165)), "pipes": [{"material": "DI", "size": 200, "locked": True}]}
    proposal = jobs.propose_design(request(tmp_path, 400 - EAST * 0.35, **keys))
    assert "slopes at up to 35%" in proposal_text(proposal)
    assert proposal.options[0].route.steep_length == pytest.approx(600, abs=1)


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"flow": None}, '"flow" is missing'),
        ({"routing": {"start": ENDS["start"]}}, "The end is not given"),
        ({"pipes": [{"material": "oak"}]}, "oak"),
        ({"optimise": {"materials": ["oak"]}}, "oak"),
    ],
)
def test_a_bad_request_is_refused(tmp_path, changes, said):
    assert said in refusal(jobs.propose_design, request(tmp_path, RIDGE, **changes))


def test_only_the_sizes_allowed_are_offered(tmp_path):
    """Polyethylene is made in neither, and so is not tried."""
    asked = request(tmp_path, 100 - EAST / 60, optimise={"sizes": [150, 300]}, routing=None)
    asked.document["route"] = local((45, 165), (645, 165))
    options = jobs.propose_design(asked).options
    assert {zone.pipe.size for option in options for zone in option.result.zones} <= {150, 300}
    assert options[0].route.verdict == "passes" and options[0].materials == ["DI"]
