"""Whether each pipe bears the soil, traffic and groundwater round it."""

from __future__ import annotations

from heapq import nlargest

import numpy as np

from ...basics.arrays import places_of
from ...basics.messages import Message
from ...model.catalogue import PipeType
from ...model.construction import BEDDINGS
from ...model.profile import Finding
from ...model.verdict import Check, Usage, governor_message, judged
from ...model.water_main import Main
from .. import burial
from .stretches import joined_runs


def check_buried(main: Main, ground: burial.Ground) -> Check:
    chainage, findings, worst, missing = main.alignment.chainage, [], [], None
    for pipe, own in places_of(span.pipe for span in main.spans).items():
        segments = np.concatenate(
            [np.arange(main.spans[index].first, main.spans[index].last) for index in own]
        )
        if not burial.is_known(pipe):
            missing = Message(
                "The wall of {pipe} is not known. Give a shipped material and a size, or check it with its maker.",
                pipe=str(pipe),
            )
            continue
        for name, ratio in burial.usages(pipe, ground.of(segments)).items():
            at = int(ratio.argmax())
            worst.append((float(ratio[at]), int(segments[at]), pipe, name))
            for first, last in joined_runs(chainage[segments], ratio > 1):
                most = first + int(ratio[first : last + 1].argmax())
                segment = int(segments[most])
                findings.append(
                    Finding(
                        name.replace("-", "_"),
                        "error",
                        float(chainage[segments[first]]),
                        float(chainage[segments[last] + 1]),
                        _described(pipe, name, ground, segment, float(ratio[most])),
                        _remedy(pipe, name, ground.of(slice(segment, segment + 1))),
                    ).peaking(chainage[segment], ratio[most] - 1)
                )
    usages = [
        Usage(
            ratio,
            burial.worst_chainage(main, pipe, ground.of(slice(segment, segment + 1)), name, segment),
            _described(pipe, name, ground, segment, ratio),
        )
        for ratio, segment, pipe, name in nlargest(1, worst, key=lambda each: each[0])
    ]
    return judged("buried", findings, usages, missing=missing)


def _described(pipe: PipeType, name: str, ground: burial.Ground, segment: int, ratio: float) -> Message:
    facts = {"pipe": str(pipe), "ratio": ratio, "cause": governor_message(name)}
    if ground.in_air[segment]:
        return Message(
            "{pipe}, with no soil round it, is at {ratio:share} of its limit for {cause}.", **facts
        )
    cover, water = burial.worst_end(pipe, ground.of(slice(segment, segment + 1)), name)
    if water > cover and name == "ring-buckling":
        return Message(
            "{pipe}, under {cover:level} of cover and {depth:level} of water above that, is at {ratio:share} of its "
            "limit for {cause}.",
            cover=cover,
            depth=water - cover,
            **facts,
        )
    return Message(
        "{pipe}, under {cover:level} of cover, is at {ratio:share} of its limit for {cause}.",
        cover=cover,
        **facts,
    )


def _remedy(pipe: PipeType, name: str, ground: burial.Ground) -> Message:
    if ground.in_air[0]:
        return Message("Use a stiffer pipe here.")
    if name == "flotation":
        return Message(
            "Give the depth of the water table if it is lower, lay the pipe deeper, or weigh it down."
        )
    for bedding, title in BEDDINGS.items():
        if burial.usages(pipe, ground.bedded(bedding))[name][0] <= 1:
            return Message(
                'Make the bedding here "{bedding}", or use a stiffer pipe.', bedding=Message(title)
            )
    return Message("Use a stiffer pipe here, or change its depth.")
