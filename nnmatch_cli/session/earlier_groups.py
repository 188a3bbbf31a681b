"""Under `by`, an `if` or a weight that reads stored results reads those of the group before."""

from __future__ import annotations

from copy import copy
from dataclasses import replace

import numpy as np

from nnmatch_cli.data.once import at_first
from nnmatch_cli.data.values import numbers, same_values
from nnmatch_cli.expressions.evaluate import Scope, reads_results
from nnmatch_cli.expressions.functions.random import draws
from nnmatch_cli.numerics.arrays import Array, Bools
from nnmatch_cli.session.sample import select_rows
from nnmatch_cli.syntax.command import Command


def changed_by_earlier_groups(scope: Scope, command: Command, chosen: Bools, within: slice) -> str:
    """A warning if the rows `chosen`, or their weights, are not `within` as before `by`."""
    weight = command.weight.expression if command.weight else None
    read = [each for each in (command.condition, weight) if each]
    stale = [f"`{each.span.text}`" for each in read if reads_results(each)]
    if not stale:
        return ""

    def weighted(seen: Scope, rows: Bools) -> Array:
        return np.where(rows, numbers(seen.column(weight)), 0.0) if weight else rows

    def as_before() -> Array:
        earlier = at_first("scope before by", lambda: _frozen(scope))
        return weighted(earlier, select_rows(earlier, command))

    # Each group draws anew, and both readings get the numbers that it draws.
    with scope.streams.looking_ahead():
        now = weighted(scope, chosen)
        meant = as_before() if any(map(draws, read)) else at_first("rows before by", as_before)
    if same_values(now[within], meant[within]):
        return ""
    return (
        f"under by, {' with '.join(stale)} reads the results of the group before, and so gives "
        "other rows or weights than with the results from before by; store it in a variable first"
    )


def _frozen(scope: Scope) -> Scope:
    """A scope that keeps the present variables, `e(sample)` and stored results."""
    names, memory = copy(scope.names), scope.memory
    names.data = names.data.copy()
    results = replace(
        memory, r=dict(memory.r), e=dict(memory.e), coefficients=dict(memory.coefficients)
    )
    return replace(scope, names=names, memory=results)
