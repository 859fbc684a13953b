import ast
import re
import string
from collections import Counter

import pytest

from plugin import cli
from plugin.basics.display import displayed
from plugin.basics.errors import InputError
from plugin.basics.keys import Choice, Group, ListOf, WordOr, keys_of
from plugin.model.design import Design
from plugin.readers.tables.known_tables import GAUGES
from plugin.readers.tables.table_reader import read_table
from tests.builders import EXAMPLE, ROOT
from tools import strings

CHINESE = strings.translations()
FILLED = ("tr", "Message", "InputError")


@pytest.fixture(scope="module")
def places():
    return strings.collect()


def placeholders(template):
    return Counter(parts[1:] for parts in string.Formatter().parse(template) if parts[1] is not None)


def labels_shown_together(kind):
    if isinstance(kind, Choice):
        yield list(kind.options.values())
    elif isinstance(kind, ListOf):
        yield from labels_shown_together(kind.item)
    elif isinstance(kind, WordOr):
        yield from labels_shown_together(kind.word)
        yield from labels_shown_together(kind.other)
    elif isinstance(kind, Group):
        entries = keys_of(kind.of).values()
        yield [entry.label for entry in entries]
        for entry in entries:
            yield from labels_shown_together(entry.kind)


def test_every_string_is_translated(places):
    assert [f"{place}: {text}" for text, place in places.items() if not CHINESE.get(text)] == []


def test_every_translation_is_used(places):
    assert [text for text in CHINESE if text not in places] == []


def test_translations_keep_their_placeholders():
    assert [text for text, chinese in CHINESE.items() if placeholders(text) != placeholders(chinese)] == []


def test_a_key_in_a_chinese_message_follows_the_name_of_its_box():
    bare = {text: re.sub(r"\{.*?\}|（[\w.]+）", "", chinese) for text, chinese in CHINESE.items()}
    # A layer's fields do have to bear their English names.
    assert [text for text in bare if re.search("[a-z]_[a-z]", bare[text]) and "字段" not in bare[text]] == []


def test_every_template_is_given_all_its_values():
    """Many messages are for rare faults, so no other test shows them."""
    wrong, count = [], 0
    for path in (ROOT / "plugin").rglob("*.py"):
        for call in (node for node in ast.walk(ast.parse(path.read_bytes())) if isinstance(node, ast.Call)):
            template = getattr(call.args[0], "value", None) if call.args else None
            if isinstance(template, str) and template in CHINESE and getattr(call.func, "id", "") in FILLED:
                given, count = {word.arg for word in call.keywords}, count + 1
                if None not in given and given != {parts[0] for parts in placeholders(template)}:
                    wrong.append(f"{path.name}:{call.lineno}")
    assert count > 500 and wrong == []


def test_file_is_sorted_with_one_entry_a_line():
    assert strings.CHINESE.read_text(encoding="utf-8") == strings.laid_out(CHINESE)


def test_labels_of_one_form_or_choice_stay_distinct():
    # Pasted headings and typed choices are recognised by their translated labels.
    for labels in labels_shown_together(Group(Design)):
        assert len({CHINESE.get(label, label) for label in labels}) == len(set(labels)), labels


def test_strings_are_collected_from_calls_keys_errors_and_resources(tmp_path):
    (tmp_path / "plugin").mkdir()
    (tmp_path / "plugin" / "sample.py").write_text(
        "class Far(Near): ...\n"
        "class Near(errors.GradelineError): ...\n"
        "tr('a' if x else 'b', name='no'); later('c'); Message(NAMES.get('no', 'd')); tr(variable)\n"
        "key(Text(), 'e', hint='f', default='no'); Far('g'); ValueError('no')\n"
    )
    (tmp_path / "resources").mkdir()
    (tmp_path / "resources" / "sample.json").write_text('{"no": {"label": "h", "source": "no"}}')
    found = strings.collect(tmp_path)
    assert sorted(found) == list("abcdefgh")
    assert found["e"] == "plugin/sample.py:4"


def test_chinese_report_has_no_english_left(capsys):
    assert cli.main(["design", str(EXAMPLE), "--language", "zh"]) == cli.PASSES
    report = capsys.readouterr().out
    assert "控制点" in report and "压力等级" in report
    # The example's own names stay as they were typed, and units and codes have under three small letters.
    report = re.sub(
        r"Jacksboro main|jacksboro\.tif|Valley town|night|Gradeline|[Lr]/min|summary\.json|terrain\.error",
        "",
        report,
    )
    assert re.findall(r"[A-Za-z]*[a-z]{3,}", report) == []


def test_a_table_s_missing_columns_are_named_in_chinese():
    with displayed("zh"), pytest.raises(InputError, match="桩号"):
        read_table("甲,乙,丙\n1,2,3", GAUGES)
