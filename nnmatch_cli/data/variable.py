"""One column of a dataset, and Stata's storage types."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from nnmatch_cli.data.characteristics import Characteristics
from nnmatch_cli.numerics.arrays import Array, Bools, Floats, Ints

INTEGER_RANGES = {
    "byte": (-127, 100),
    "int": (-32_767, 32_740),
    "long": (-2_147_483_647, 2_147_483_620),
}
NUMERIC_TYPES = (*INTEGER_RANGES, "float", "double")
NUMPY_TYPES = {"byte": "i1", "int": "i2", "long": "i4", "float": "f4", "double": "f8"}
FLOAT_LIMIT = 2.0**127
ALL_ROWS = slice(0, None)


@dataclass(frozen=True, eq=False)
class Variable:
    """Values and their description. The array is never changed in place, so copies share it."""

    values: Array
    """Doubles (see `missing.py`) whatever the storage type, or `str` objects with "" as missing."""
    storage: str = "double"
    """One of `NUMERIC_TYPES`, or `str`. The values are exactly representable in it."""
    label: str = ""
    value_label: str = ""
    """The name of an entry in `Dataset.value_labels`."""
    format: str = ""
    caveat: str = ""
    """What to tell a user who computes with the values. It reads on from the variable's name."""
    misleading: bool = False
    """Whether the caveat says that results are probably wrong, which makes it a warning."""
    characteristics: Characteristics = field(default_factory=dict)
    width: int = 0
    """The type that a .dta file gave a string: its bytes, or more than any `str#` for a `strL`."""

    @property
    def is_string(self) -> bool:
        return self.storage == "str"

    def is_missing(self, rows: slice = ALL_ROWS) -> Bools:
        return self.values[rows] == "" if self.is_string else np.isnan(self.values[rows])

    def with_caveat(self, text: str, misleading: bool = False) -> Variable:
        caveat = "; it ".join(filter(None, [self.caveat, text]))
        return replace(self, caveat=caveat, misleading=self.misleading or misleading)

    def take(self, rows: Ints | Bools) -> Variable:
        return replace(self, values=self.values[rows])


def stored_as(values: Floats, storage: str) -> Floats:
    """What a numeric type keeps of the values: rounded, cut to a whole number, or missing."""
    if storage == "double":
        return values
    if storage == "float":
        fitting = np.where(np.abs(values) >= FLOAT_LIMIT, np.nan, values)
        return fitting.astype(np.float32).astype(np.float64)
    low, high = INTEGER_RANGES[storage]
    whole = np.trunc(values) + 0.0
    return np.where((whole < low) | (whole > high), np.nan, whole)


def noting_merged(variable: Variable, values: Floats, remedy: str) -> Variable:
    """The `float` variable made of `values`, with a caveat if it merges more than chance would."""
    distinct = np.unique(values)
    rounded = stored_as(distinct, "float")
    merged = np.flatnonzero(rounded[1:] == rounded[:-1])
    # Among n numbers that need all their digits, up to some n² / 10⁷ pairs share a float.
    if len(merged) <= len(distinct) * min(len(distinct) / 4e6, 0.25):
        return variable
    first, second = distinct[merged[0] :][:2].tolist()
    known = distinct[~np.isnan(rounded)]
    lower, upper = known[[len(known) // 4, -1 - len(known) // 4]]
    return variable.with_caveat(
        f"was rounded to float, which makes {first!r} and {second!r} the same number; "
        f"{remedy} keeps them apart",
        # A float's last digit is up to 1.2e-7 of its value: here, a thousandth of the spread.
        misleading=upper - lower < 1e-4 * max(abs(lower), abs(upper)),
    )


def smallest_storage(values: Floats) -> str:
    """The most compact numeric type that loses nothing."""
    absent = np.isnan(values)
    present = values[~absent] if absent.any() else values
    if (present == np.trunc(present)).all():
        storage = integer_storage(present.min(initial=0), present.max(initial=0))
        if storage != "double":
            return storage
    return "float" if (stored_as(present, "float") == present).all() else "double"


def integer_storage(least: float, most: float) -> str:
    """The most compact type that holds every whole number in a range."""
    fitting = (name for name, (low, high) in INTEGER_RANGES.items() if low <= least <= most <= high)
    return next(fitting, "double")


def common_storage(first: str, second: str) -> str:
    """The most compact numeric type that holds every value of two others."""
    if {first, second} == {"long", "float"}:
        return "double"
    return max(first, second, key=NUMERIC_TYPES.index)


def compact(values: Array, label: str = "") -> Variable:
    """A numeric variable in the most compact type that loses nothing."""
    doubles = np.asarray(values, np.float64)
    return Variable(doubles, smallest_storage(doubles), label)
