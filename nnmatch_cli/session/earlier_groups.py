"""Under `by`, an `if` or a weight that reads stored results reads those of the group before."""

from __future__ import annotations

from copy import copy
from dataclasses import replace

import numpy as np

from nnmatch_cli.data.once import at_first
from nnmatch_cli.data.values import numbers, same_values
from nnmatch_cli.expressions.evaluate import Scope, reads_results
from nnmatch_cli.numerics.arrays import Floats
from nnmatch_cli.session.sample import select_rows
from nnmatch_cli.syntax.command import Command


def changed_by_earlier_groups(scope: Scope, command: Command, within: slice) -> str:
    """A warning if the rows `within`, or their weights, are not what they were before `by`."""
    read = command.condition, command.weight and command.weight.expression
    stale = [f"`{each.span.text}`" for each in read if each and reads_results(each)]
    if not stale:
        return ""

    def weights(seen: Scope) -> Floats:
        with seen.streams.looking_ahead():
            chosen = select_rows(seen, command)
            given = numbers(seen.column(command.weight.expression)) if command.weight else 1.0
        return np.where(chosen, given, 0.0)[within]

    if same_values(weights(scope), weights(at_first("before by", lambda: _frozen(scope)))):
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
