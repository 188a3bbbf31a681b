"""Sort keys, and the runs of rows that `by` works on."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nnmatch_cli.data.dataset import Dataset
from nnmatch_cli.data.missing import ordered
from nnmatch_cli.data.variable import Variable
from nnmatch_cli.numerics.arrays import Array, Bools, Floats, Ints

_SHORT_RUN = 64


def sort_key(variable: Variable) -> Floats:
    """Finite numbers in the order Stata sorts the variable's values."""
    if not variable.is_string:
        return ordered(variable.values)
    texts = variable.values.tolist()
    rank = {text: place for place, text in enumerate(sorted(dict.fromkeys(texts)))}
    return np.fromiter(map(rank.__getitem__, texts), np.float64, len(texts))


def _comparable(variable: Variable) -> Array:
    """Values that compare as the `sort_key` does. To compare neighbours, texts need no ranks."""
    return variable.values if variable.is_string else ordered(variable.values)


def sorted_by(data: Dataset, names: Sequence[str], stable: bool = False) -> Dataset:
    """The sorted data. They remember any ties, which only `stable` orders as Stata does."""
    keys = [sort_key(data[name]) for name in names]
    order = np.lexsort(keys[::-1])
    ordered_data = data.take(order)
    ordered_data.sorted_by = tuple(names)
    if _opens([key[order] for key in keys], data.size).all():
        ordered_data.tied_by = ""
    elif not stable:
        ordered_data.tied_by = " ".join(names)
    return ordered_data


def sort_keys(data: Dataset, names: Sequence[str]) -> Sequence[str]:
    """The longest start of the names that are variables by which the rows are in order."""
    tied = np.ones(max(0, data.size - 1), bool)
    for count, name in enumerate(names):
        if name not in data:
            return names[:count]
        key = _comparable(data[name])
        if (tied & (key[1:] < key[:-1])).any():
            return names[:count]
        tied &= key[1:] == key[:-1]
    return names


def group_numbers(keys: Sequence[Floats], size: int) -> tuple[Ints, Ints]:
    """Each row's group, numbered from 0 in the order of the keys, and each group's first row."""
    order = np.lexsort(keys[::-1]) if keys else np.arange(size)
    opens = _opens([key[order] for key in keys], size)
    numbers = np.empty(size, np.intp)
    numbers[order] = np.cumsum(opens) - 1
    return numbers, order[opens]


def groups_among(
    data: Dataset, names: Sequence[str], rows: Ints | None = None
) -> tuple[Ints, Ints]:
    """`group_numbers` by some variables. With `rows`, its first rows are places among those."""
    keys = [sort_key(data[name] if rows is None else data[name].take(rows)) for name in names]
    return group_numbers(keys, data.size if rows is None else len(rows))


def running_sum(values: Floats, bounds: Ints) -> Floats:
    """Cumulative sums that start again at each bound.

    Each run is added up on its own: subtracting from one long sum would let large values in one
    run spoil the digits of the next.
    """
    sums = values.copy()
    starts, sizes = bounds[:-1], np.diff(bounds)
    long = sizes > _SHORT_RUN
    for start, size in zip(starts[long].tolist(), sizes[long].tolist(), strict=True):
        sums[start : start + size] = np.cumsum(values[start : start + size])
    starts, sizes = starts[~long], sizes[~long]
    for step in range(1, sizes.max(initial=0)):
        starts, sizes = starts[sizes > step], sizes[sizes > step]
        sums[starts + step] += sums[starts + step - 1]
    return sums


def _opens(keys: Sequence[Array], size: int) -> Bools:
    """The rows that differ from the row before."""
    opens = np.zeros(size, bool)
    opens[:1] = True
    for key in keys:
        opens[1:] |= key[1:] != key[:-1]
    return opens


@dataclass(frozen=True, eq=False)
class Groups:
    """Runs of consecutive rows that agree on some variables."""

    names: tuple[str, ...]
    bounds: Ints
    """Group g is rows `bounds[g]` up to, but not including, `bounds[g + 1]`."""

    @classmethod
    def of(cls, data: Dataset, names: Sequence[str]) -> Groups:
        opens = _opens([_comparable(data[name]) for name in names], data.size)
        return cls(tuple(names), np.append(np.flatnonzero(opens), data.size))

    def of_rows(self) -> Ints:
        """Each row's group."""
        return np.repeat(np.arange(len(self.bounds) - 1), np.diff(self.bounds))
