"""Values that hold over long stretches of a main, such as bore and flow, stored once for each stretch."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from .arrays import Floats, Indices


class Steps(NDArrayOperatorsMixin):
    """Reads like an array, but only the part that is indexed, or used in arithmetic, is ever spread out.

    >>> bore = Steps(np.array([0, 2, 5]), np.array([0.3, 0.2]))
    >>> len(bore), float(bore[-1]), bore[1:4].tolist(), (2 * bore).tolist()
    (5, 0.2, [0.3, 0.2, 0.2], [0.6, 0.6, 0.4, 0.4, 0.4])
    """

    def __init__(self, edges: Indices, values: Floats) -> None:
        """`edges` rises strictly from zero to the length: each value holds from its edge up to the next."""
        self.edges, self.values = edges, values

    @classmethod
    def at_some(cls, length: int, indices: Indices, values: Floats) -> Steps:
        """Return zeros, but for these values; those that share an index are added up."""
        edges = np.unique(np.concatenate([[0, length], indices, indices + 1]))
        return cls(edges, np.bincount(edges.searchsorted(indices), values, len(edges) - 1))

    def __len__(self) -> int:
        return int(self.edges[-1])

    def __getitem__(self, where: Any) -> Any:
        if isinstance(where, slice):
            first, last, stride = where.indices(len(self))
            if stride == 1:
                edges = np.minimum(np.maximum(self.edges, first), max(first, last))
                return self.values.repeat(edges[1:] - edges[:-1])
        elif isinstance(where, (int, np.integer)):
            return self.values[self.edges.searchsorted(range(len(self))[where], "right") - 1]
        elif np.asarray(where).dtype.kind in "iu" and np.min(where, initial=0) >= 0:
            return self.values[self.edges.searchsorted(where, "right") - 1]
        return self[:][where]

    def __array__(self, dtype: Any = None, copy: Any = None) -> Floats:
        return np.asarray(self[:], dtype)

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        if any(isinstance(target, Steps) for target in options.get("out", ())):
            return NotImplemented
        spread = (value[:] if isinstance(value, Steps) else value for value in inputs)
        return getattr(ufunc, method)(*spread, **options)

    def min(self) -> float:
        return float(self.values.min())

    def max(self) -> float:
        return float(self.values.max())
