"""The one size that is suggested, against a run of every size."""

import pytest

from plugin import api
from plugin.engineering.quantities import take_off
from plugin.engineering.sizing import best_sized
from tests.builders import designed

SIZES = [200, 250, 300, 350, 400, 450, 500, 600, 700]
PEAK = [{"name": "normal"}, {"name": "peak", "flow": "180 %"}]


def in_size(size, **changes):
    return designed(
        [(0, 100), (4000, 80)], flow="150 L/s", pipes=[{"material": "DI", "size": size}], **changes
    )


def suggested(result: api.Result):
    return best_sized(result.design, result.profile, result.catalogue)


@pytest.mark.parametrize(
    "changes",
    [
        {"outlet": {"level": 150}},
        {"outlet": {"level": 150}, "prices": {"tariff": 3}},
        {"outlet": {"level": 150}, "source": {"pump": {"hours": 200}}},
        {"source": {"level": 104}},
        {"source": {"level": 104}, "cases": PEAK},
    ],
)
def test_it_is_the_cheapest_size_that_carries_every_case(changes):
    results = [in_size(size, **changes) for size in SIZES]
    cheapest = min((each for each in results if each.ok), key=lambda each: take_off(each).whole_life_cost)
    assert suggested(results[0]).zones == cheapest.zones


def test_there_is_none_where_the_water_cannot_get_there():
    assert suggested(in_size(300, source={"level": 104}, outlet={"level": 110})) is None


def test_it_looks_past_a_size_that_is_dearer_than_the_next_larger():
    # 12 in is made only in thick walls. 10 in runs at 2.4 m/s, and loses about 30 of the 40 m.
    pipes = [{"material": "PVC-C900", "size": 14}]
    result = designed([(0, 100), (1800, 70)], flow="125 L/s", source={"level": 112}, pipes=pipes)
    assert suggested(result).zones[0].pipe.size == 10
