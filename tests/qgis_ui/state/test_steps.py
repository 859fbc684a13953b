"""The five steps, off the screen: every key, new things, units, remedies, prices and the editors of rows."""

import re
import threading
from collections import defaultdict

import numpy as np
import openpyxl
import pytest
from qgis.PyQt.QtWidgets import (
    QAction,
    QApplication,
    QDialog,
    QInputDialog,
    QLabel,
    QMessageBox,
    QPushButton,
    QWidget,
)

from plugin import api
from plugin.basics.keys import keys_of
from plugin.engineering.quantities import take_off
from plugin.model import documents
from plugin.model.construction import PRICE, Prices
from plugin.model.design import Design
from plugin.model.options import DEMS, EVENTS
from plugin.model.parts import STRUCTURES
from plugin.model.surge import DEVICES
from plugin.qgis_ui.pages.forms import is_table, leaves
from plugin.qgis_ui.pages.steps import NOT_EDITED, Steps
from plugin.qgis_ui.panel.headline import Headline
from plugin.qgis_ui.project import placed
from plugin.qgis_ui.project.currency import in_currency
from plugin.qgis_ui.project.open_design import State
from plugin.qgis_ui.state import items
from plugin.qgis_ui.state.panel_state import PanelState
from plugin.qgis_ui.state.remedies import remedy_for
from tests.builders import codes, hw_loss
from tests.qgis_ui.state.test_panel_state import LEVEL_MAIN, settled
from tests.qgis_ui.toolbox import wait_until
from tests.readers.test_alignments import EQUATIONS, straight

FALLING = {
    "profile": {"points": [["0", "100"], ["1000", "90"], ["2000", "95"]]},
    "source": {"level": "104"},
    "pipes": [{"material": "DI", "size": "300"}],
    "flow": "50 L/s",
}
OWN_PIPES = "material,size,class,rating_mpa,outside_mm,bore_mm,price\nDI,300,A,1.6,326,300,400\n"


class Panel(QWidget):
    def __init__(self):
        super().__init__()
        self.state = PanelState(self)
        self.steps = Steps(self.state, defaultdict(lambda: QAction(self)), [])
        self.steps.setParent(self)
        self.steps.resize(28 * self.fontMetrics().height(), 500)
        self.state.document_changed.connect(self.steps.refresh)
        self.state.outcome_changed.connect(self.steps.refresh)
        self.show()

    def open(self, document):
        self.design = self.state.workspace.add(State(document))
        return self.result

    @property
    def result(self):
        return settled(self.state).result

    def find(self, name, kind=QWidget):
        return next((each for each in self.findChildren(kind, name) if each.isVisible()), None)

    def field(self, *key):
        self.steps.reveal(key)
        return self.find("/".join(map(str, key)))

    def enter(self, key, text):
        line = self.field(*key)
        line.setText(text)
        line.setModified(True)
        line.finish()


@pytest.fixture
def panel(project):
    panel = Panel()
    yield panel
    panel.steps.pipes.basics.sizer.shut_down()
    panel.state.workspace.shut_down()
    panel.close()


def test_every_key_of_a_design_file_is_within_reach_with_no_sideways_scrolling(panel):
    document, keys = {"source": {"pump": {}}}, []
    for at, entry in leaves(Design):
        if is_table(entry) and at[0] not in NOT_EDITED:
            document = documents.put(document, at, [{}])
            keys += [key for key, _ in leaves(entry.kind.item.of, (*at, 0))]
        elif at[0] not in NOT_EDITED and at != ("source", "pump"):
            keys.append(at)
    panel.open(document)
    assert len(keys) > 300 and {key[0] for key in keys} == set(keys_of(Design)) - set(NOT_EDITED)
    for key in keys:
        if not panel.find("/".join(map(str, key))):
            assert panel.field(*key), key
            for more in panel.steps.currentWidget().findChildren(QWidget, "more"):
                more.setChecked(True)
    product = panel.field("terrain", "error", "product")
    assert {product.itemData(row) for row in range(product.count())} >= set(DEMS)
    for step in range(5):
        panel.steps.setCurrentIndex(step)
        QApplication.processEvents()
        assert not panel.steps.currentWidget().horizontalScrollBar().maximum()


def test_a_thing_shows_only_its_own_keys_and_the_rest_of_them_unfold(panel):
    panel.open({**FALLING, "structures": [{"at": "500", "type": "break_tank"}]})
    assert panel.field("structures", 0, "level") and not panel.find("structures/0/low_level")
    panel.find("more").click()
    assert panel.find("structures/0/low_level") and not panel.find("structures/0/pressure")


def test_what_is_added_to_the_main_is_valid(panel):
    panel.open({**LEVEL_MAIN, "pipes": [{"material": "DI", "size": "300", "count": "2"}]})
    for kind in placed.PLACEABLE:
        panel.findChild(QAction, f"add_{kind}").trigger()
    assert panel.result, panel.state.error
    added = items.along(panel.design.document)[2:-1]
    assert (
        len({item.title for item in added}) == len({item.chainage for item in added}) == len(placed.PLACEABLE)
    )
    assert panel.find(f"surge_protection/{len(panel.design.get('surge_protection')) - 1}/at")


def test_what_is_added_to_any_other_list_is_valid_and_so_is_any_change_of_type(panel):
    panel.open(LEVEL_MAIN)
    for at in (
        items.PIPES,
        items.REACHES,
        ("cases",),
        ("cases",),
        ("surge",),
        ("operating_rules",),
        ("prices", "pipes"),
    ):
        items.add(panel.design, at)
        assert panel.result, panel.state.error
    assert [case.name for case in panel.result.cases] == ["normal", "Case 1", "Case 2"]
    for at, kinds in (
        ((*placed.place(panel.design, "booster", 500), "type"), STRUCTURES),
        ((*placed.place(panel.design, "air_vessel", 700), "type"), DEVICES),
        (("surge", 0, "event"), EVENTS),
    ):
        for kind in kinds:
            items.set_type(panel.design, at, kind)
            assert api.design_from_dict(panel.design.document) and panel.design.get(*at) == kind


def test_a_zone_selects_its_pipe_and_one_of_gradeline_s_fittings_can_be_taken_over(panel):
    panel.open({**FALLING, "pipes": [*FALLING["pipes"], {"from": "800", "material": "DI", "size": "250"}]})
    panel.state.select(placed.Handle(None, 1500, "zone"))
    assert panel.find("pipes/1/size").text() == "250" and "DN250" in panel.find("results").text()
    panel.state.select(next(each for each in panel.state.handles if each.kind == "washout"))
    assert "Washout" in panel.find("results").text() and not panel.find("pipes/1/size")
    panel.find("adopt").click()
    assert panel.result and panel.find("fittings/added/0/size")


@pytest.mark.parametrize(
    ("key", "before", "shown", "typed", "after"),
    [
        (("flow",), "1200 m3/d", "1200 m3/d", "1500", "1500 m3/d"),
        (("flow",), "1200 m3/d", "1200 m3/d", "1500 m³/h", "1500 m³/h"),
        (("flow",), "0.05", "0.05 m3/s", "0.06", "0.06 m3/s"),
        (("min_pressure",), "0.2 bar", "0.2 bar", "0.3", "0.3 bar"),
        (("minor_losses",), "0.1", "10 %", "12", "12 %"),
        (("cases", 0, "flow"), "60 %", "60 %", "70", "70 %"),
        (("offtakes", 0, "at"), "1.2 km", "1.2 km", "1.5", "1.5 km"),
    ],
)
def test_a_bare_number_keeps_the_unit_that_was_there(panel, key, before, shown, typed, after):
    panel.open(documents.put(LEVEL_MAIN, key, before))
    assert panel.field(*key).text() == shown
    panel.enter(key, typed)
    assert panel.design.get(*key) == after


@pytest.mark.parametrize("slip", ["", "1300 m3/dd", "l300"])
def test_a_blank_or_a_slip_does_not_lose_the_unit_and_another_design_does_not_get_it(panel, slip):
    panel.open({**LEVEL_MAIN, "flow": "1200 m3/d"})
    panel.enter(("flow",), slip)
    assert panel.steps.pipes.basics.fields[0].label.text() == "Flow (m3/d)"
    panel.enter(("flow",), "1500")
    assert panel.design.get("flow") == "1500 m3/d"
    panel.open({**LEVEL_MAIN, "flow": None})
    panel.enter(("flow",), "50")
    assert panel.design.get("flow") == "50 L/s"


def test_a_booster_shows_the_grade_line_on_both_its_sides(panel):
    panel.open({**FALLING, "structures": [{"at": "500", "type": "booster", "head": "30"}]})
    panel.field("structures", 0, "head")
    levels = re.search(r"arrives at (\S+) m and leaves at (\S+) m", panel.find("results").text())
    assert float(levels[2]) - float(levels[1]) == pytest.approx(30, abs=0.011)


def test_a_verdict_does_not_stand_while_a_slow_edit_with_no_draft_is_worked_out(panel, monkeypatch):
    panel.open(LEVEL_MAIN)
    headline, go_on, compute = Headline(panel.state), threading.Event(), panel.design.computer.compute
    headline.follow(panel.design.worker)
    panel.state.outcome_changed.connect(headline.refresh)
    headline.refresh()
    verdict = headline.badge.text()
    monkeypatch.setattr(panel.design.computer, "compute", lambda *a, **k: go_on.wait(20) and compute(*a, **k))
    panel.enter(("flow",), "51 L/s")
    wait_until(lambda: not headline.text.isEnabled())
    meanwhile = headline.badge.text()
    go_on.set()
    assert meanwhile == "Checking" and panel.result and headline.badge.text() == verdict


def test_a_failed_check_shows_the_top_of_the_higher_hill(panel):
    points = [[0, 90], [500, 105], [1000, 80], [1500, 104.5], [2000, 70]]
    panel.open({**FALLING, "profile": {"points": points}, "flow": "80 L/s"})
    panel.steps.setCurrentIndex(2)
    row = panel.find("checks").topLevelItem(0)
    # The second hill is 0.5 m lower, but the grade line falls some 4 m on the way to it.
    assert [line.text(2) for line in (row, row.child(0), row.child(1))] == ["K1+500", "K0+500", "K1+500"]


def test_unfinished_input_leaves_the_checks_and_the_cost_in_view_as_old_with_no_remedy(panel):
    capital = take_off(panel.open({**FALLING, "source": {"level": "95"}})).capital
    panel.enter(("flow",), "12 furlongs")
    assert panel.result is None
    panel.steps.setCurrentIndex(2)
    assert panel.find("checks").topLevelItem(0).text(1) == "Failed" and not panel.find("remedy")
    assert "Old result" in panel.find("results").text()
    panel.steps.setCurrentIndex(3)
    panel.find("compare").click()
    assert all(words in panel.find("comparison").text() for words in ("old result", f"{capital:,.0f}"))
    panel.steps.setCurrentIndex(4)
    assert all(words in panel.find("cost").text() for words in ("Old result", f"{capital:,.0f}"))


def test_unfinished_input_leaves_a_thing_s_own_results_in_view_as_old_and_never_another_s(panel):
    def said(index):
        panel.field("offtakes", index, "at")
        return panel.find("results") and panel.find("results").text()

    first, second = ({"at": at, "flow": "5 L/s"} for at in ("500", "1500"))
    panel.open({**FALLING, "offtakes": [first, second]})
    old = [f"Old result, from before the last change\n{said(index)}" for index in (0, 1)]
    panel.enter(("offtakes", 1, "at"), "K1+")
    assert panel.result is None and [said(0), said(1)] == old and old[0] != old[1]
    panel.design.set(("offtakes",), [second, {"at": "800"}], "")
    assert panel.result is None and [said(0), said(1)] == [old[1], None]


def test_results_and_new_flows_are_in_the_unit_of_the_design_s_flow(panel):
    result = panel.open({**FALLING, "flow": "4320 m³/d"})
    headline = Headline(panel.state)
    panel.state.refresh(headline)
    assert f"{result.cases[0].capacity * 86400:.0f} m³/d" in headline.text.text()
    assert panel.design.get(*placed.place(panel.design, "offtake", 500), "flow") == "432 m³/d"


@pytest.mark.parametrize(
    ("changes", "code"),
    [
        ({"source": {"level": "95"}}, "low_pressure"),
        ({"outlet": {"level": "110"}}, "low_delivery"),
        ({"structures": [{"at": "1000", "type": "break_tank"}]}, "low_pressure"),
        (
            {"structures": [{"at": "1000", "type": "pressure_reducing_valve", "pressure": "4"}]},
            "low_pressure",
        ),
        ({"source": {"level": "90", "pump": {}}, "cases": [{"name": "a", "pump_head": "3"}]}, "low_pressure"),
        (
            {"source": {"level": "200"}, "pipes": [{"material": "PE100", "size": "315", "class": "PN6"}]},
            "excess_pressure",
        ),
        ({"source": {"level": "200"}, "flow": "200 L/s"}, "high_velocity"),
    ],
)
def test_one_click_mends_a_finding_and_undo_takes_it_back(panel, changes, code):
    document = {**FALLING, **changes}
    assert code in [finding.code for finding in panel.open(document).findings]
    panel.steps.setCurrentIndex(2)
    panel.find("remedy").click()
    assert [str(finding.message) for finding in panel.result.findings if finding.code == code] == []
    panel.design.history.undo()
    assert panel.design.state.document == document


@pytest.mark.parametrize(
    ("key", "changes", "typed", "step", "unit"),
    [
        (("source", "level"), {}, "310 ft", 0.1, "ft"),
        (
            ("source", "level"),
            {"profile": {"points": [[0, 100], [500, 80], [1500, 97], [2000, 80]]}},
            "99.2",
            0.1,
            "m",
        ),
        (
            ("structures", 0, "level"),
            {"structures": [{"at": "1000", "type": "break_tank"}]},
            "300 ft",
            0.1,
            "ft",
        ),
        (
            ("structures", 0, "pressure"),
            {"structures": [{"at": "1000", "type": "pressure_reducing_valve"}]},
            "0.4 bar",
            0.01,
            "bar",
        ),
        (
            ("cases", 0, "pump_head"),
            {"source": {"level": "90", "pump": {}}, "cases": [{"name": "a"}]},
            "0.03 MPa",
            0.001,
            "MPa",
        ),
    ],
)
def test_a_remedy_is_the_least_round_value_that_passes_in_the_unit_typed(
    panel, key, changes, typed, step, unit
):
    document = documents.put({**FALLING, **changes}, key, typed)
    result = panel.open(document)
    remedy = remedy_for(result, next(each for each in result.findings if each.code == "low_pressure"))
    number, symbol = remedy.value.split()
    assert (remedy.at, symbol) == (key, unit) and float(number) / step == pytest.approx(
        round(float(number) / step)
    )
    for value, fails in ((float(number), False), (float(number) - step, True)):
        tried = api.run(api.design_from_dict(documents.put(document, key, f"{value} {unit}")))
        assert ("low_pressure" in codes(tried)) == fails


def test_a_dragged_level_keeps_its_unit_and_a_chainage_is_written_as_on_the_map(panel):
    panel.open({**FALLING, "laying": {"pins": [{"at": "0+500", "level": "305 ft"}]}})
    assert panel.field("laying", "pins", 0, "at").text() == "K0+500"
    panel.state.drag(panel.state.handles[0], 600, 91.44)
    assert panel.design.get("laying", "pins", 0) == {"at": "K0+600", "level": "300.00 ft"}
    assert "K0+600" in [item.place for item in items.along(panel.design.document)]


def test_another_currency_converts_every_cost_at_the_rate_given(panel, monkeypatch):
    own = {"tariff": "0.8", "pipes": [{"material": "DI", "size": "300", "class": "C30", "price": "400"}]}
    pipes = [
        {"material": "DI", "size": "300", "class": "C30"},
        {"from": "900", "material": "DI", "size": "250"},
    ]
    before = take_off(panel.open({**LEVEL_MAIN, "pipes": pipes, "prices": own}))
    monkeypatch.setattr(QInputDialog, "getDouble", lambda *_: (8, False))
    panel.enter(("prices", "currency"), "EUR")
    assert panel.design.get("prices") == own and not panel.field("prices", "currency").text()
    monkeypatch.setattr(QInputDialog, "getDouble", lambda *_: (8, True))
    panel.enter(("prices", "currency"), "EUR")
    after = take_off(panel.result)
    assert [item.cost * 8 for item in after.items] == pytest.approx([item.cost for item in before.items])
    assert after.energy_cost * 8 == pytest.approx(before.energy_cost)
    panel.find("more").click()
    assert {"Digging soil (EUR/m³)", "Electricity (EUR/kWh)", "Pump power (EUR/kW)", "Tee (EUR/100 mm)"} <= {
        label.text() for label in panel.findChildren(QLabel)
    }
    assert f"{after.capital:,.0f}" in panel.find("cost").text()


def test_a_price_that_is_cleared_does_not_go_back_to_yuan(panel):
    before = take_off(panel.open(LEVEL_MAIN)).capital
    panel.design.edit(in_currency(panel.design.document, "USD", 7.2), "")
    panel.enter(("prices", "pump_station"), "1000")
    panel.enter(("prices", "pump_station"), "")
    assert panel.design.get("prices") == {"currency": "USD", "exchange_rate": "7.2"}
    rock = panel.field("prices", "rock")
    assert not rock.text() and float(rock.placeholderText()) == pytest.approx(120 / 7.2, rel=1e-5)
    assert take_off(panel.result).capital * 7.2 == pytest.approx(before)


def test_the_note_on_prices_tells_own_from_shipped_converted_or_not(panel, tmp_path):
    (table := tmp_path / "pipes.csv").write_text(OWN_PIPES)
    main = {**FALLING, "catalogue": str(table)}
    names = [name for name, entry in keys_of(Prices).items() if entry.kind == PRICE]
    own = {name: str(1001 + 7 * index) for index, name in enumerate(names)}
    for document, words in (
        (in_currency(main, "USD", 7.2), "illustrative only, and are converted at 1 USD = 7.2 CNY"),
        (in_currency(in_currency(FALLING, "USD", 7), "EUR", 1.1), "converted at 1 EUR = 7.7 CNY"),
        (in_currency(main, "USD", 8), "Your catalogue's prices are multiplied by 0.125"),
        (in_currency(in_currency(main, "USD", 7.2), "CNY", 0.139), "illustrative only. Put"),
        ({**main, "prices": {"currency": "USD"}}, "still in CNY"),
        (in_currency({**main, "prices": own}, "USD", 7.2), "the design's own"),
    ):
        assert words in str(take_off(panel.open(document)).note)


def edit_rows(panel, key, pasted):
    panel.field(*key).click()
    dialog = panel.findChild(QDialog, "GradelineRows")
    QApplication.clipboard().setText(pasted)
    dialog.findChild(QPushButton, "paste").click()
    wait_until(lambda: not dialog.worker.busy)
    return dialog


def test_a_pump_curve_is_drawn_over_the_system_curve_and_a_wrong_one_is_not_used(panel):
    result = panel.open({**LEVEL_MAIN, "flow": "180 m3/h"})
    dialog = edit_rows(panel, ("source", "pump", "curve"), "Head (m)\tFlow (L/s)\n20\t0\n25\t50\n5\t100")
    dialog.use_button.click()
    assert "head must fall" in dialog.note.text() and not panel.design.get("source", "pump", "curve")
    dialog.grid.item(1, 1).setText("15")
    system, duty, curve, points = dialog.view.series
    assert (duty.x[0], duty.y[0]) == pytest.approx((0.05, result.cases[0].pump_head))
    assert system.y[16] == pytest.approx(duty.y[0]) and curve.y[0] == 20
    assert points.x == pytest.approx([0, 0.05, 0.1]) and not dialog.grab().isNull()
    dialog.use_button.click()
    assert panel.design.get("source", "pump", "curve", 1) == ["180 m3/h", "15 m"]


@pytest.mark.parametrize("own", [{}, {"head": "3"}, {"pump": {"curve": [["0.04", "9"]]}}])
def test_a_booster_s_system_curve_is_its_lift_and_losses_at_its_own_flow(panel, own):
    booster = {"at": "1000", "type": "booster", **own}
    pipes = [{"bore": "300 mm", "friction": {"law": "hazen-williams", "c": "130"}}]
    more = {"outlet": {"level": "120"}, "offtakes": [{"at": "500", "flow": "10 L/s"}], "minor_losses": "0"}
    panel.open({**FALLING, **more, "pipes": pipes, "structures": [booster]})
    system, duty, *_ = edit_rows(panel, ("structures", 0, "pump", "curve"), "").view.series
    losses = [hw_loss(flow + 0.01, 0.3, 500, 130) + hw_loss(flow, 0.3, 1500, 130) for flow in (0.04, 0.065)]
    assert [duty.x[0], system.x[-1]] == pytest.approx([0.04, 0.065])
    assert [system.y[0], duty.y[0], system.y[-1]] == pytest.approx(
        120 - 104 + np.array([0, *losses]), abs=0.01
    )


@pytest.mark.parametrize("kind", ["csv", "xlsx", "landxml"])
def test_a_survey_in_a_file_is_copied_to_be_edited_and_the_file_is_left_alone(
    panel, tmp_path, monkeypatch, kind
):
    path, keys = tmp_path / f"levels.{kind}", {}
    if kind == "csv":
        path.write_bytes("桩号;高程;备注\n0+000;100,5;井\n0+400;90,25;\n0+800;95;".encode("gbk"))
        keys = {"encoding": "GBK"}
    elif kind == "xlsx":
        book = openpyxl.Workbook()
        for row in (["Line A"], ["x", "y"], [0, 330.5], [1300, 300], [2600, 310]):
            book.active.append(row)
        book.save(path)
        keys = {"columns": "chainage = A; ground = B", "column_units": "chainage = ft; ground = ft"}
    else:
        path = tmp_path / straight(tmp_path, EQUATIONS)["file"]
    document, content = {**LEVEL_MAIN, "profile": {"file": path.as_posix(), **keys}}, path.read_bytes()
    before = panel.open(document).profile
    monkeypatch.setattr(QMessageBox, "question", lambda *_: QMessageBox.StandardButton.Yes)
    panel.field("profile", "file")
    panel.find("edit_survey").click()
    copy = panel.result.profile
    assert np.interp(before.chainage, copy.chainage, copy.ground) == pytest.approx(before.ground, abs=1e-3)
    assert (copy.plan is None) == (before.plan is None) and copy.remarks == before.remarks
    dialog = panel.findChild(QDialog, "GradelineRows")
    last = dialog.grid.item(dialog.grid.rowCount() - 2, 1)
    last.setText(str(int(float(last.text())) + 1))
    dialog.use_button.click()
    assert panel.result.profile.ground[-1] - before.ground[-1] == pytest.approx(
        0.3048 if kind == "xlsx" else 1
    )
    for _ in range(2):
        panel.design.history.undo()
    assert panel.design.state.document == document and path.read_bytes() == content


@pytest.mark.parametrize(
    ("survey", "pasted"),
    [
        ({"points": [["0", "100"], ["2000", "100"]]}, "0\t90"),
        ({"pasted": "chainage\tlevel\n0\t100\n2000\t100"}, "chainage\tlevel\n0\t90"),
    ],
)
def test_a_survey_is_edited_as_a_table_beside_its_plot(panel, survey, pasted):
    panel.open({**LEVEL_MAIN, "profile": survey})
    dialog = edit_rows(panel, ("profile", *survey), pasted)
    assert dialog.view.scene.profile.ground[[0, -1]].tolist() == [90, 100]
    dialog.use_button.click()
    assert panel.result.profile.ground[0] == 90


def test_rows_that_were_typed_are_not_lost_without_a_question(panel, monkeypatch):
    panel.open(LEVEL_MAIN)
    dialog = edit_rows(panel, ("source", "pump", "curve"), "50\t20")
    for answer, stays in ((QMessageBox.StandardButton.No, True), (QMessageBox.StandardButton.Yes, False)):
        monkeypatch.setattr(QMessageBox, "question", lambda *_, answer=answer: answer)
        dialog.close()
        assert dialog.isVisible() == stays


def test_the_comparison_names_the_case_whose_head_it_gives(panel):
    cases = [{"name": "day"}, {"name": "peak", "flow": "150 %"}]
    result = panel.open({**FALLING, "source": {"level": "60", "pump": {}}, "cases": cases})
    panel.steps.setCurrentIndex(3)
    panel.find("compare").click()
    assert f"{result.case('peak').pump_head:.2f} m (peak)" in panel.find("comparison").text()
