"""Finds what a heading says beyond its column's name, since that may be a unit or a factor."""

from __future__ import annotations

import re
from collections.abc import Sequence

_DATUM = re.compile(
    r"a?odn?|asl|a?msl|ahd|n[ag]vd\d*|egm\d*|nap|ngf|ü?nh?n|(19)?(85|56)(?=$|[国年黄高基])年?|国家|黄海|吴淞|高程系?|基准"
)
_TENS = r"(?:1(?:[,. ]?0)+|0[.,]0*1|10\^?-?\d|1e-?\d)(?![\d.,])"
_FACTOR = re.compile(
    rf"(?i)(?:(?<![a-z])x|[×*/÷]) ?{_TENS}\w*|(?<![\w.,+]){_TENS} ?(?:[kcdm]?m|ft|feet|met\w+|米|x|×)(?![a-z])|"
    r"'000|hundred\w*|thousand\w*|tenths?|[十百万]米"
)
# A word that is missing here costs a question or a warning, and never a wrong number.
_PLAIN = re.compile(
    r"exist\w*|ex|natural|original|reduced|surveyed|survey|measured|observed|final|adjusted|revised|old|new|"
    r"approx\w*|total|running|horiz\w*|plan|profile|section|value|point|line|route|main|cent(re|er)(line)?|cl|axis|"
    r"dem|dtm|dsm|srtm|lidar|gps|gnss|rtk|local|grid|lvl|in|(?![fk])[a-z]|值|数|原|现状|实测|自然|中桩|中线"
)
# What may describe a name that follows. Chinese has no spaces, so there it is any character that is in no unit.
_QUALIFIER = re.compile(
    r"\b(\w{3,}(ed|ing|al|ive|ute)|nat|orig|cum|avg|average|mean|spot|site|field|true|raw|topo|the|road)\b|"
    r"(?![尺寸丈里码碼呎吋米厘毫])[\u4e00-\u9fff]"
)
_PHRASE = re.compile(r"\b(of|at|from|along|above|to|on)\b( the)?( \w+)?")
_BRACKETS = re.compile(r"[(\[](.*?)[)\]]")


def without_datum(unit: str) -> str:
    """Return a unit's letters without those of a vertical datum.

    >>> without_datum("ft, NAVD 88"), without_datum("m ü. NN"), without_datum("1985国家高程基准")
    ('ft', 'm', '')
    """
    return _DATUM.sub("", re.sub(r"[\s.,]", "", unit.lower())).rstrip("+-")


def factor_in(heading: str) -> str:
    """Return the words by which a heading scales its numbers.

    >>> factor_in("Chainage x100m"), factor_in("Level (m) /100"), factor_in("Level 2010 m")
    ('x100m', '/100', '')
    """
    found = _FACTOR.search(heading.replace("_", " "))
    return found[0] if found else ""


def _strange(text: str, names: Sequence[str]) -> str:
    words = re.findall(r"[^\W\d_]+", _PHRASE.sub("", text))
    words = [word for word in words if without_datum(word) and not _PLAIN.fullmatch(word)]
    return " ".join(word for word in words if not any(re.search(name, word) for name in names))


def is_description(text: str, names: Sequence[str]) -> bool:
    """Say whether what a heading has in brackets only describes its column. `names` are patterns."""
    text = text.casefold()
    return bool(re.search(r"\w\w|[zh]|[^\x00-\x7f]", text)) and not (
        _strange(text, names) or re.search(r"\bin\b|^\W*\d{1,3}\W*$", text)
    )


def spare_words(heading: str, names: Sequence[str]) -> str:
    """Return the unknown words before or after the column's name, where a unit would stand. `names` are patterns.

    >>> headings = "Existing ground level, pies", "Pies level", "Level of ground"
    >>> [spare_words(heading, ["ground", "level"]) for heading in headings]
    ['pies', 'pies', '']
    """
    text = _BRACKETS.sub(" ", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])|_", " ", heading)).casefold().replace(".", "")
    text = _PHRASE.sub("", text)
    ends = [found.end() for name in names for found in re.finditer(f"(?:{name})[a-z]*", text)]
    if not ends:
        # A heading in a language that we do not know starts with its name.
        return _strange(re.sub(r"^\W*\w+", "", text), names)
    before = text[: max(ends)]
    for name in sorted(names, key=len, reverse=True):
        before = re.sub(f"(?:{name})[a-z]*", " ", before)
    return _strange(f"{_QUALIFIER.sub(' ', before)} {text[max(ends) :]}", names)
