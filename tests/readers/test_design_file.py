import json
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from plugin import api
from plugin.readers.design_file import parse_yaml
from plugin.writers.design_file import dump_yaml
from tests.builders import CASES, keys, refusal

GOOD = """\
name: 输水干线 Höhe
profile: {points: [[0+000, 10], [1+000, 20]]}
flow: 2000 m³/d
source: {pump: }
pipes:
  - {from: 0+000, material: PE100, size: 200}
"""


@pytest.fixture
def run_text(tmp_path):
    def run_text(text, encoding="utf-8"):
        (tmp_path / "d.yaml").write_bytes(text.encode(encoding))
        return api.run(api.load_design(tmp_path / "d.yaml"))

    return run_text


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "gb18030"])
def test_files_from_notepad_read_alike(run_text, encoding):
    design = run_text(GOOD.replace("\n", "\r\n"), encoding).design
    assert (design.name, design.flow) == ("输水干线 Höhe", pytest.approx(2000 / 86400)) and design.source.pump


def test_the_western_code_page_is_not_taken_for_chinese(run_text):
    assert run_text(GOOD.replace("输水干线", "Größte"), "cp1252").design.name == "Größte Höhe"


def test_json_with_tabs_is_a_design_too(run_text):
    assert run_text(json.dumps(keys(), indent="\t")).design.flow == 0.1


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("flow:", "flwo:", 'd.yaml, line 3: "flwo" is not a known key. Did you mean "flow"?'),
        ("size: 200", "size: 200, clas: PN6", 'line 6: "clas" is not a known key. Did you mean "class"?'),
        ("size: 200", "size: 201", "line 6: PE100 has no size 201"),
        ("size: 200", "size: 200, class: PN7", 'has no class "PN7". Its classes are: PN6, PN8'),
        ("PE100", "copper", 'line 6: The material "copper"'),
        ("m³/d", "m", "line 3: "),
        ("2000 m³/d", "2,000 m³/d", "could mean 2000 or 2.000"),
        ("[1+000, 20]", "[0+000, 20]", "line 2: Chainage K0+000 is given twice"),
        ("material: PE100, size: 200", "bore: 200", "write its unit"),
        ("{pump: }", "{level: 12,5 m}", "A comma before"),
        ("{pump: }", "{pump: }\nflow: 1", 'line 5: "flow" is given twice'),
        ("{pump: }", "{pump: ", "cannot be read as YAML"),
        ("{pump: }", "!!python/object/apply:os.getcwd []", "tags such as"),
        ("{pump: }", "{}\nofftakes: [{at: 1+200, flow: 0}]", "line 5: K1+200 is not on the main"),
        ("{pump: }", "{}\nstructures: [{at: 200, type: break_tank, head: 3}]", 'break_tank has no "head"'),
        ("{pump: }", "{}\nminor_losses: 10", "out of range"),
        ("{pump: }", "{}\nformat: 2\nnovel: 1", "format 2"),
        ("flow: 2000 m³/d\n", "", '"flow" is missing'),
        ("points: [[0+000, 10], [1+000, 20]]", "file: none.csv", "none.csv does not exist"),
    ],
)
def test_bad_input_is_named_with_its_line(run_text, old, new, words):
    assert words in refusal(run_text, GOOD.replace(old, new))


def test_aliases_work_but_cannot_multiply_without_end(run_text):
    assert len(run_text(GOOD.replace("- {", "- &p {") + "  - {<<: *p, from: 500}\n").design.pipes) == 2
    bomb = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}, *a{n}]\n" for n in range(60))
    assert "too large" in refusal(run_text, bomb)
    assert "too deeply nested" in refusal(run_text, "a: " + "[" * 100_000)


TEXT = st.text(st.characters(exclude_categories=["Cs", "Cc", "Zs", "Zl", "Zp"], include_characters=" \n"))


@given(
    st.recursive(
        TEXT | st.sampled_from(["no", "null", "1:30", "007", "~", "<<"]),
        lambda inner: st.lists(inner, max_size=3),
        max_leaves=6,
    )
)
def test_whatever_is_written_reads_back_the_same(value):
    assert parse_yaml(dump_yaml({"name": value}), "")[0] == {"format": "1", "name": value}


@given(st.data())
def test_a_mangled_file_gives_a_result_or_our_own_error(data):
    text = (CASES / data.draw(st.sampled_from(["twin-main.yaml", "gravity-main.yaml"]))).read_text()
    for _ in range(data.draw(st.integers(1, 3))):
        start = data.draw(st.integers(150, len(text)))
        insert = data.draw(st.text("0123456789:,-+{}[]&*\n %e.", max_size=3) | st.text(max_size=2))
        text = text[:start] + insert + text[start + data.draw(st.integers(0, 8)) :]
    with suppress(api.InputError):
        result = api.run(api.design_from_dict(parse_yaml(text, "")[0], CASES))
        assert json.dumps(api.summary(result), allow_nan=False)
