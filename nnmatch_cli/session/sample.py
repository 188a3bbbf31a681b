"""The rows a command works on: `in`, `if`, weights and missing values."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from nnmatch_cli.data.values import numbers, truth
from nnmatch_cli.data.variable import ALL_ROWS
from nnmatch_cli.errors import NnmatchError, plural
from nnmatch_cli.expressions.evaluate import Scope
from nnmatch_cli.numerics.arrays import Bools, Floats, Ints
from nnmatch_cli.syntax.command import Command, Weight

LARGEST = 1e70
"""Estimators take fourth powers of their inputs, which must stay within double precision."""


@dataclass(frozen=True, eq=False)
class Sample:
    """The estimation sample."""

    rows: Ints
    """Rows of the dataset, from 0, ascending."""
    weights: Floats | None
    """Positive, one for each of `rows`."""
    dropped: int
    """Rows that passed `if` and `in` but were left out."""
    causes: Mapping[str, int]
    """How many of those each cause applies to; one row may have several."""
    frequency: bool = False
    """Whether the weights count repeated rows."""

    @property
    def size(self) -> int:
        """The number of observations."""
        return (
            int(self.weights.sum())
            if self.frequency and self.weights is not None
            else len(self.rows)
        )

    def explain(self) -> str:
        """Why rows were left out."""
        causes = ", ".join(f"{cause} in {count:,}" for cause, count in self.causes.items())
        return f"{plural(self.dropped, 'row')} dropped: {causes}"

    def keep(self, kept: Bools) -> Sample:
        """A part of the sample."""
        weights = None if self.weights is None else self.weights[kept]
        return replace(self, rows=self.rows[kept], weights=weights)


def select_rows(scope: Scope, command: Command) -> Bools:
    """The rows that pass `in` and `if`."""
    size = scope.names.data.size
    chosen = np.ones(size, bool)
    if command.rows:
        first, last = (
            n if n > 0 else size + n + 1 for n in (command.rows.first, command.rows.last)
        )
        if not 1 <= first <= last <= size:
            fix = f"The data have {plural(size, 'row')}."
            raise NnmatchError("observation numbers out of range", 198, fix=fix)
        chosen[: first - 1] = chosen[last:] = False
    if command.condition:
        chosen &= truth(replace(scope, active=chosen).evaluate(command.condition))
    return chosen


def draw_sample(
    scope: Scope,
    chosen: Bools,
    missing: Mapping[str, Bools],
    weight: Weight | None,
    within: slice = ALL_ROWS,
) -> Sample:
    """Drop from the chosen rows those where a variable is missing, or the weight missing or 0.

    `chosen` and `missing` cover only the rows `within`.
    """
    faults = {f"{name} missing": absent for name, absent in missing.items()}
    weights = None
    if weight:
        column = partial(scope.column, weight.expression)
        weights = numbers(scope.once("column", weight.expression, column))[within]
        faults |= {"weight missing": np.isnan(weights), "weight zero": weights == 0}
    kept, causes = chosen.copy(), {}
    for cause, faulty in faults.items():
        if count := int(np.count_nonzero(faulty & chosen)):
            causes[cause] = count
            kept &= ~faulty
    rows = np.flatnonzero(kept)
    weights = None if weights is None else weights[rows]
    rows += within.start
    dropped = int(np.count_nonzero(chosen)) - len(rows)
    frequency = weight is not None and weight.kind == "fweight"
    if weight and weights is not None:
        _check_weights(weight, weights, rows)
    return Sample(rows, weights, dropped, causes, frequency)


def check_magnitude(name: str, values: Floats) -> None:
    low, high = values.min(), values.max()
    if not max(high, -low) < LARGEST or 0 < (high - low or abs(high)) < 1 / LARGEST:
        raise NnmatchError(
            f"{name} runs from {low:g} to {high:g}, too extreme to compute with",
            1400,
            fix="Rescale it, or set such values to missing if they are codes.",
        )


def _check_weights(weight: Weight, values: Floats, rows: Ints) -> None:
    def refuse(faulty: Bools, message: str, code: int) -> None:
        if faulty.any():
            first = int(faulty.argmax())
            fix = f"{weight.expression.span.text} is {values[first]:g} in row {rows[first] + 1}."
            raise NnmatchError(message, code, fix=fix)

    refuse(values < 0, "negative weights encountered", 402)
    if len(values):
        check_magnitude("the weight", values)
    if weight.kind == "fweight":
        refuse(values != np.floor(values), "may not use noninteger frequency weights", 401)
