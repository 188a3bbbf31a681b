"""Names for the array types used throughout, rounding to single precision, and sums by group."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.intp]
Bools: TypeAlias = NDArray[np.bool_]
Array: TypeAlias = NDArray[Any]


def as_float(values: ArrayLike) -> Floats:
    """What Stata's `float` keeps of the values. What is out of its range becomes 0 or infinite."""
    with np.errstate(over="ignore"):
        return np.asarray(values).astype(np.float32).astype(np.float64)


def sum_by(owner: Ints, values: Array, size: int) -> Floats:
    """(size,): the sum of the values that each number from 0 owns."""
    return np.bincount(owner, values, size).astype(float, copy=False)
