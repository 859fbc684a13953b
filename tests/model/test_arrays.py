import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from plugin.model.arrays import outline, thinned
from plugin.model.steps import Steps


@given(st.integers(0, 1000))
def test_thinning_for_display_keeps_every_column_s_summit(seed):
    x, y = np.arange(5000.0), np.random.default_rng(seed).normal(size=5000)
    kept = thinned(x, y, 50)[1]
    assert len(kept) <= 151 and set(y.reshape(50, -1).max(axis=1)) <= set(kept)


@given(st.integers(0, 1000))
def test_an_outline_keeps_the_extremes_of_every_line_with_its_levels_and_gaps(seed):
    lines = np.random.default_rng(seed).normal(size=(3, 5000)).round(1)
    lines[1, 1000:3000], lines[2, 2000:4500] = 7, np.nan
    kept = outline(np.arange(5000.0), lines, 50)
    assert len(kept) <= 50 * 7 + 1
    for column, points in enumerate(np.split(kept, np.searchsorted(kept, np.arange(100, 5000, 100)))):
        for extreme in (np.max, np.min):
            whole = extreme(lines[:, 100 * column : 100 * column + 100], axis=1)
            assert np.array_equal(extreme(lines[:, points], axis=1), whole, equal_nan=True)


@given(st.lists(st.integers(1, 5), min_size=1, max_size=6), st.data())
def test_steps_read_as_the_array_that_they_stand_for(sizes, data):
    values = np.arange(len(sizes)) ** 2 - 2.5
    steps, whole = Steps(np.cumsum([0, *sizes]), values), np.repeat(values, sizes)
    index = st.integers(-len(whole), len(whole) - 1)
    indices = np.array(data.draw(st.lists(index)), dtype=int)
    for where in (
        data.draw(index),
        data.draw(st.slices(len(whole))),
        indices,
        np.abs(indices) // 2,
        whole > 0,
    ):
        assert np.array_equal(steps[where], whole[where])
    assert np.array_equal(whole - 2 * steps, -whole) and np.array_equal(np.append(steps, 1), [*whole, 1])
    assert (len(steps), steps.min(), steps.max()) == (len(whole), whole.min(), whole.max())
    for beyond in (len(whole), np.array([len(whole)])):
        with pytest.raises(IndexError):
            steps[beyond]
