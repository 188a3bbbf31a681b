"""How a function of expressions is declared."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from nnmatch_cli.data.missing import plain
from nnmatch_cli.data.values import distinct_texts, is_text, numbers, texts
from nnmatch_cli.numerics.arrays import Array, Floats


@dataclass(frozen=True)
class Function:
    apply: Callable[..., Array] | None
    """None where the evaluator computes it, since the arguments' values are not enough."""
    least: int = 1
    most: int | None = 1
    """The number of arguments; None for any."""
    formula: Callable[..., Floats] | None = None
    """For a `numeric` function: its value where no argument is missing."""
    takes: str = ""
    gives: str = ""
    """For a function of dates: what its first argument and its value count, as in `date_unit`."""


def numeric(function: Callable[..., Floats], least: int = 1, most: int = 0) -> Function:
    """A function of numbers, which is `.` where an argument is missing or it is undefined."""

    def apply(*arguments: Array) -> Floats:
        result = function(*map(numbers, arguments))
        for argument in arguments:
            result = np.where(np.isnan(argument), np.nan, result)
        return plain(result)

    return Function(apply, least, most or least, function)


def each_row(function: Callable[..., float | str], signature: str, optional: int = 0) -> Function:
    """A function of single values. In a signature such as `sn>s`, s is a string and n a number."""
    takes, gives = signature.split(">")

    def apply(*arguments: Array) -> Array:
        checked = [
            texts(argument) if kind == "s" else numbers(argument)
            for kind, argument in zip(takes, arguments, strict=False)
        ]
        columns = [place for place, argument in enumerate(checked) if argument.ndim]
        rows = None
        if len(columns) == 1 and is_text(checked[columns[0]]):
            checked[columns[0]], rows = distinct_texts(checked[columns[0]])
        results = np.frompyfunc(function, len(checked), 1)(*checked)
        results = np.asarray(results, object if gives == "s" else np.float64)
        return results if rows is None else results[rows]

    return Function(apply, len(takes) - optional, len(takes))
