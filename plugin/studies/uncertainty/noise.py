"""The model of a DEM's error: where its figures come from, and random draws of it."""

from __future__ import annotations

import numpy as np

from ...basics.arrays import Floats
from ...basics.messages import Message
from ...basics.resources import data, standard
from ...model.options import DEMS
from ...model.profile import Residuals
from ...model.uncertainty import DemError, Noise

ENOUGH_POINTS = 10
"""Independent ones. Fewer would put a bias of a third of the error, or more, down to chance."""


def independent_points(chainage: Floats, reach: float) -> float:
    """Return how many independent points would give as good a mean as these, which lie in order.

    >>> round(independent_points(np.arange(5) * 1e4, 150)), round(independent_points(np.arange(3001.0), 150))
    (5, 11)
    """
    return 1 + float(np.tanh(np.diff(chainage) / (2 * reach)).sum())


def noise_of(error: DemError, residuals: Residuals | None) -> tuple[Noise, list[Message]]:
    """A survey that overlaps enough of the DEM goes before a published error, but never lessens a typed one."""
    reach = error.range or standard("dem_error_range")
    if error.rmse:
        sigma, notes = error.rmse, [Message("The DEM's RMSE is given as {rmse:level}.", rmse=error.rmse)]
    else:
        sigma = data("standards")["dem_errors"][error.product]["rmse"]
        name = Message(DEMS[str(error.product)])
        notes = [
            Message("{dem} has a published RMSE of {rmse:level}; yours may differ.", dem=name, rmse=sigma)
        ]
    bias = 0.0
    if residuals and round(independent_points(residuals.chainage, reach)) >= ENOUGH_POINTS:
        bias, measured = float(residuals.values.mean()), residuals.spread
        sigma = max(measured, error.rmse or 0)
        notes.append(
            Message(
                "The survey less the DEM averages {bias:level}, with a standard deviation of {measured:level}. "
                "The trials take that bias, and {sigma:level} about it.",
                bias=bias,
                measured=measured,
                sigma=sigma,
            )
        )
    elif residuals:
        notes.append(
            Message(
                "The survey overlaps too little of the DEM to measure its error: that takes about "
                "{length:length}, or {count} points far apart, with a profile.max_gap less than their spacing.",
                length=2 * ENOUGH_POINTS * reach,
                count=ENOUGH_POINTS,
            )
        )
    notes.append(
        Message("Errors are correlated as exp(−distance / {reach:length}).", reach=reach)
        if error.range
        else Message(
            "Errors are correlated as exp(−distance / {reach:length}), as found for SRTM on floodplains.",
            reach=reach,
        )
    )
    return Noise(bias, sigma, reach), notes


def draw(chainage: Floats, noise: Noise, trials: int, seed: int = 0) -> Floats:
    """Return errors with a row for each chainage and a column for each trial.

    With an exponential correlation each error depends on the one before alone: e = ρ e' + σ √(1 − ρ²) z.
    """
    from scipy.linalg import solve_banded

    carried = np.exp(-np.diff(chainage) / noise.range).astype("float32")
    fresh = np.random.default_rng(seed).standard_normal((trials, len(chainage)), dtype="float32").T
    fresh[1:] *= np.sqrt(1 - carried**2)[:, None]
    bands = np.array([np.ones(len(chainage)), np.append(-carried, 0)], dtype="float32")
    unit = solve_banded((1, 0), bands, fresh, overwrite_b=True, check_finite=False)
    return np.ascontiguousarray(unit) * np.float32(noise.sigma) + np.float32(noise.bias)
