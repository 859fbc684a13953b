"""How sure the answer is: in words, for programs, and as points for a surveyor."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator
from html import escape
from pathlib import Path

import numpy as np

from ...basics.arrays import Floats
from ...basics.display import chainage_label, show, typed_chainage
from ...basics.errors import known
from ...basics.keys import Document
from ...basics.messages import tr
from ...model.result import Result
from ...model.uncertainty import Answer, Control, Settled, Uncertainty
from ...studies.uncertainty.trials import APART, uncertainty_of
from ...terrain.crs import flat_crs, is_on_earth, near_longitude, transform
from ...terrain.sampling import merge_stations, multiples
from ...terrain.survey_checks import longest_gap
from ..stamps import is_signed, stamped_signature

SURVEY_COLUMNS = "point,chainage,x,y,longitude,latitude,ground_m"
_SPACING = 20.0
_TOO_NEAR = 0.02


def _subject(answer: Answer) -> str:
    if answer.booster is not None:
        return tr("Head of the booster at {at:chainage}", at=answer.booster)
    return tr("Pump head needed") if answer.kind == "head" else tr("Capacity")


def range_text(answer: Answer) -> str:
    low, middle, high = (show(value, answer.kind) for value in answer.spread)
    return tr(
        "{subject}: {low} to {high} in 9 trials of 10; median {middle}.",
        subject=_subject(answer),
        low=low,
        high=high,
        middle=middle,
    )


def sureness_line(result: Result) -> str:
    """Return the line that goes under the headline, or nothing if the levels are surveyed."""
    if doubt := uncertainty_of(result):
        line = tr(
            "{line} Chance of failing on pressure: {chance:share}.",
            line=range_text(doubt.answers[0]),
            chance=doubt.either,
        )
        if len(result.cases) > 1:
            return tr('With the DEM\'s error, in case "{case}". {line}', case=doubt.case, line=line)
        return tr("With the DEM's error. {line}", line=line)
    return tr("The DEM's levels are taken as exact.") if result.profile.rests_on_dem else ""


def settles(answer: Answer, settled: Settled) -> str:
    *_, at, share = settled.control
    if answer.is_dry:
        return tr("Its ground may lift the pipe too high for any flow.")
    line = tr(
        "{why} {subject}: if it and those before agree with the DEM, the range of {width} becomes {left}.",
        why=tr("It controls {share:share} of the trials.", share=share)
        if share
        else tr("It sets the level of the tank or valve at {at:chainage}.", at=at),
        subject=_subject(answer),
        width=show(answer.spread.width, answer.kind),
        left=show(settled.left, answer.kind),
    )
    return tr("{line} The source's level must be typed too.", line=line) if settled.needs_source else line


def range_lines(result: Result, doubt: Uncertainty) -> Iterator[str]:
    if len(result.cases) > 1:
        yield tr('The ranges are of case "{case}". The chance of failing is over all cases.', case=doubt.case)
    for answer in doubt.answers:
        yield range_text(answer)
        places = [
            f"{show(each.chainage, 'chainage')} ({show(each.share, 'share')})" for each in answer.controls
        ]
        if places:
            yield tr("How often each place controls it: {places}.", places=places)
    yield tr(
        "The chance that the design as it stands fails a pressure check is {either:share}: {low:share} for too "
        "little pressure, and {high:share} for too weak a class.",
        either=doubt.either,
        low=doubt.too_low,
        high=doubt.too_weak,
    )
    if doubt.over_limit:
        yield tr(
            "It includes {chance:share} for passing a pump's pressure limit or opening a relief valve.",
            chance=doubt.over_limit,
        )


def class_lines(doubt: Uncertainty) -> Iterator[str]:
    for start, end, chance, boundary in doubt.classes:
        where = tr("{start:chainage} to {end:chainage}", start=start, end=end)
        line = tr(
            "{where} may need a stronger class ({chance:share}).",
            where=where if end > start else show(start, "chainage"),
            chance=chance,
        )
        yield (
            line
            if boundary is None
            else tr("{line} The change at {at:chainage} is in doubt.", line=line, at=boundary)
        )


def survey_lines(doubt: Uncertainty) -> Iterator[str]:
    first = doubt.answers[0]
    if first.is_dry:
        yield tr(
            "Few trials or none carry any flow. Measure the water levels at the source, tanks and outlet, "
            "and check that typed levels are on the DEM's height datum."
        )
    elif first.with_source_level is not None:
        yield tr(
            "First measure the source's level, and type it: if it agrees with the DEM, "
            "the range of {width} becomes {left}.",
            width=show(first.spread.width, first.kind),
            left=show(first.with_source_level, first.kind),
        )
    for answer, settled in doubt.survey:
        start, end = settled.control[:2]
        yield tr(
            "Survey {start:chainage} to {end:chainage}. {why}",
            start=start,
            end=end,
            why=settles(answer, settled),
        )


def _control_keys(control: Control) -> Document:
    return {
        "from_m": control.start,
        "to_m": control.end,
        "share": control.share,
        "chainage_m": control.chainage,
    }


def uncertainty_keys(result: Result) -> Document | None:
    if (doubt := uncertainty_of(result)) is None:
        return None
    first = doubt.answers[0]
    return {
        "case": doubt.case,
        "pump_head_m": first.spread._asdict() if first.kind == "head" else None,
        "capacity_m3s": first.spread._asdict() if first.kind == "flow" else None,
        "boosters": [
            {"chainage_m": each.booster, "head_m": each.spread._asdict()} for each in doubt.answers[1:]
        ],
        "controls": [_control_keys(control) for control in first.controls],
        "chance_of_failing": {
            "low_pressure": doubt.too_low,
            "class": doubt.too_weak,
            "limit": doubt.over_limit,
            "either": doubt.either,
        },
        "classes": [
            dict(zip(("from_m", "to_m", "chance", "boundary_m"), stretch)) for stretch in doubt.classes
        ],
        "range_with_source_level": first.with_source_level,
        "survey": [
            {**_control_keys(settled.control), "booster_m": answer.booster, "range_left": settled.left}
            for answer, settled in doubt.survey
        ],
        "bias_m": doubt.noise.bias,
        "sigma_m": doubt.noise.sigma,
        "range_m": doubt.noise.range,
        "assumptions": doubt.assumptions,
    }


def _named_chainages(doubt: Uncertainty, result: Result) -> dict[float, str]:
    """A name starts with its stretch's rank. A survey is straight across a short gap, so none is left."""
    found: dict[float, str] = {}
    profile, survey = result.profile, result.design.profile
    earlier = np.empty(0) if profile.survey_points is None else profile.survey_points
    # A point with long gaps on both sides is in no stretch, but a new one nearby would be joined to it.
    lone = earlier[np.searchsorted(np.ravel(profile.surveyed_stretches), earlier + _TOO_NEAR) % 2 == 0]
    done = [*profile.surveyed_stretches, *((at, at) for at in lone.tolist())]
    first, last = profile.chainage[[0, -1]].tolist()
    # A survey that is nearly as long as the route would be stretched to it, so it is taken to the ends.
    spans = [*done, *(settled.control[:2] for _, settled in doubt.survey)]
    ends = [(first, first), (last, last)] if spans and np.ptp(spans) > 0.97 * (last - first) else []
    for rank, (_, settled) in enumerate(doubt.survey, 1):
        start, end, summit, _ = settled.control
        points = np.unique([*earlier, *found, start, *multiples(_SPACING, start, end), end])
        apart = max(APART, longest_gap(points, survey.max_gap if survey else None) + _SPACING)
        start = max((b for _, b in done + ends if 0 < start - b < apart), default=start)
        end = min((a for a, _ in done + ends if 0 < a - end < apart), default=end)
        own = merge_stations(np.unique(np.round([start, summit, end], 2)), multiples(_SPACING, start, end))
        for a, b in done:
            own = own[(own < a - _TOO_NEAR) | (own > b + _TOO_NEAR)]
        found.update({at: f"S{rank}-{number}" for number, at in enumerate(own.tolist(), 1)})
        done.append((start, end))
    return found


def _points(doubt: Uncertainty, result: Result) -> Iterator[tuple[str, float, Floats]]:
    """Yield each point's name, chainage, and place on the grid and the globe."""
    found, plan = _named_chainages(doubt, result), known(result.profile.plan)
    chainage = np.array(sorted(found))
    places, position = np.full((len(chainage), 4), np.nan), plan.position(chainage)
    if found:
        places[:, :2] = np.column_stack(transform(*position, plan.crs, flat_crs(plan)))
    if found and is_on_earth(plan.crs):
        longitude, latitude = transform(*position, plan.crs, "EPSG:4326")
        places[:, 2:] = np.column_stack([near_longitude(longitude, 0, "EPSG:4326"), latitude])
    yield from ((found[at], at, place) for at, place in zip(chainage.tolist(), places))


def write_survey_csv(doubt: Uncertainty, result: Result, path: Path) -> None:
    """With its levels filled in, the file is a survey that Gradeline reads."""
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(SURVEY_COLUMNS + "\n")
        for name, at, place in _points(doubt, result):
            numbers = (
                "" if np.isnan(value) else f"{value:.{places}f}" for value, places in zip(place, (3, 3, 8, 8))
            )
            file.write(f"{name},{typed_chainage(at)},{','.join(numbers)},\n")


def has_no_levels(path: Path) -> bool:
    with path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
        rows = list(csv.reader(file))
    names = SURVEY_COLUMNS.split(",")
    return rows[:1] == [names] and not any(cell.strip() for row in rows[1:] for cell in row[len(names) - 1 :])


def has_no_elevations(path: Path) -> bool:
    return is_signed(path) and not re.search(rb"[<:]ele>", path.read_bytes())


def write_survey_gpx(doubt: Uncertainty, result: Result, path: Path) -> None:
    points = (
        f'<wpt lat="{latitude:.8f}" lon="{longitude:.8f}"><name>{name}</name>'
        f"<desc>{escape(chainage_label(at))}</desc></wpt>\n"
        for name, at, (*_, longitude, latitude) in _points(doubt, result)
    )
    path.write_bytes(
        (
            '<?xml version="1.0" encoding="utf-8"?>\n'
            f'<gpx version="1.1" creator="{stamped_signature()}" xmlns="http://www.topografix.com/GPX/1/1">\n'
            f"{''.join(points)}</gpx>\n"
        ).encode()
    )
