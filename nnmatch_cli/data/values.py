"""The values of expressions, and the operators on them.

A value is an array of doubles or of `str` objects, with one entry for each row or with no
dimension at all for a constant.
"""

from collections.abc import Callable

import numpy as np

from nnmatch_cli.data.missing import ordered, plain
from nnmatch_cli.errors import NnmatchError
from nnmatch_cli.numerics.arrays import Array, Bools, Floats, Ints

MAX_REPEATED = 100_000

COMPARISONS: dict[str, Callable[[Array, Array], Array]] = {
    "==": np.equal,
    "!=": np.not_equal,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
}
_ARITHMETIC: dict[str, Callable[[Array, Array], Array]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    # IEEE gives 1 for 1^NaN and NaN^0.
    "^": lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, np.power(a, b)),
}


class TypeMismatchError(NnmatchError):
    def __init__(self, detail: str) -> None:
        super().__init__(f"type mismatch: {detail}", 109)


def as_value(constant: float | str) -> Array:
    return np.array(constant, object if isinstance(constant, str) else np.float64)


def is_text(value: Array) -> bool:
    return value.dtype == object


def same_values(first: Array, second: Array) -> bool:
    """Whether two columns are alike; all missing numbers count as equal."""
    return np.array_equal(first, second, equal_nan=not (is_text(first) or is_text(second)))


def numbers(value: Array) -> Floats:
    if is_text(value):
        raise TypeMismatchError("a string stands where a number is needed")
    return value


def texts(value: Array) -> Array:
    if not is_text(value):
        raise TypeMismatchError("a number stands where a string is needed")
    return value


def truth(value: Array) -> Bools:
    """Everything but zero is true, missing included."""
    return numbers(value) != 0


def indicator(condition: Array) -> Floats:
    return np.asarray(condition, np.float64)


def is_missing(value: Array) -> Bools:
    return value == "" if is_text(value) else np.isnan(value)


def compare(operator: str, left: Array, right: Array) -> Bools:
    if is_text(left) != is_text(right):
        raise TypeMismatchError("a string is compared with a number")
    if not is_text(left):
        left, right = ordered(left), ordered(right)
    return np.asarray(COMPARISONS[operator](left, right), bool)


def binary(operator: str, left: Array, right: Array) -> Array:
    if operator in COMPARISONS:
        return indicator(compare(operator, left, right))
    if operator == "&":
        return indicator(truth(left) & truth(right))
    if operator == "|":
        return indicator(truth(left) | truth(right))
    if operator == "+" and is_text(left) and is_text(right):
        return np.asarray(left + right, object)
    if operator == "*" and is_text(left) != is_text(right):
        return _repeated(left, right) if is_text(left) else _repeated(right, left)
    return plain(_ARITHMETIC[operator](numbers(left), numbers(right)))


def _repeated(text: Array, times: Floats) -> Array:
    counts = np.where(times > 0, np.trunc(times), 0)
    if (counts * np.vectorize(len, [float])(text) > MAX_REPEATED).any():
        raise NnmatchError(f"a repeated string is limited to {MAX_REPEATED:,} characters")
    return np.asarray(text * np.minimum(counts, MAX_REPEATED).astype(np.intp), object)


def unary(operator: str, operand: Array) -> Floats:
    if operator == "!":
        return indicator(~truth(operand))
    return plain(0.0 - numbers(operand)) if operator == "-" else numbers(operand)


def distinct_texts(column: Array) -> tuple[Array, Ints]:
    """A column's texts, each once, and every row's place among them. Texts tend to repeat."""
    places: dict[str, int] = {}
    rows = [places.setdefault(text, len(places)) for text in column.tolist()]
    return np.array(list(places), object), np.array(rows, np.intp)
