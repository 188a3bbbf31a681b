"""Conditions that do what Stata does, but probably not what the user meant."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from nnmatch_cli.data.names import Names
from nnmatch_cli.data.values import COMPARISONS, is_text
from nnmatch_cli.data.variable import ALL_ROWS, Variable, stored_as
from nnmatch_cli.errors import plural
from nnmatch_cli.expressions.evaluate import Scope
from nnmatch_cli.numerics.arrays import Bools
from nnmatch_cli.syntax import expression as tree

_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "==": "==", "!=": "!="}


def pitfalls(
    scope: Scope, condition: tree.Expression, used: Bools, within: slice = ALL_ROWS
) -> Iterator[str]:
    """Hints about an `if`, given which rows `within` are used. Only effects on these data count."""
    names = scope.names
    for left in _computed_and_large(condition):
        values = scope.once("column", left, partial(scope.column, left))[within]
        if not is_text(values) and (count := np.count_nonzero(np.isnan(values) & used)):
            text = left.span.text
            yield _missing_hint(f"{text} is missing, and so larger than any number,", text, count)
    for typed, operator, constant in _comparisons(condition):
        name = typed.name if typed.name in names.data else _abbreviated(names, typed.name)
        if name is None or names.data[name].is_string or typed.operator:
            continue
        variable = names.data[name]
        rounded = float(stored_as(np.array(constant), "float"))
        # A longer constant comes from a macro, and is no decimal that the user had in mind.
        if variable.storage == "float" and rounded != constant == float(f"{constant:.9g}"):
            exact, meant = (
                COMPARISONS[operator](np.array(rounded), np.array(c)) for c in (constant, rounded)
            )
            counted = partial(_count_of, variable, rounded)
            if exact != meant and (rows := scope.once(("count", rounded), typed, counted)):
                yield (
                    f"{name} is a float, so its {constant:.15g} (in {plural(rows, 'row')}) "
                    f"is not exactly {constant:.15g}; write {name} {operator} "
                    f"float({constant:.15g})"
                )
        if operator[0] == ">" and (count := np.count_nonzero(variable.is_missing(within) & used)):
            finding = f"{name} {operator} {constant:.15g} is true where {name} is missing, as"
            yield _missing_hint(finding, name, count)


def _count_of(variable: Variable, value: float) -> int:
    return int(np.count_nonzero(variable.values == value))


def _missing_hint(finding: str, missing: str, count: int | np.integer) -> str:
    rows = plural(int(count), "row")
    return f"{finding} in {rows} used here; to leave them out add & !missing({missing})"


def _computed_and_large(condition: tree.Expression) -> Iterator[tree.Expression]:
    """The larger side of each comparison such as `x / 2 > 10` or `y <= ln(x)`.

    Where the condition has alternatives or tests for missing values, its author had them in mind.
    """
    nodes = list(tree.walk(condition))
    chains = [node for node in nodes if isinstance(node, tree.Chain)]
    calls = {node.function for node in nodes if isinstance(node, tree.Call)}
    if calls & {"missing", "mi", "cond"} or any(op == "|" for c in chains for op, _ in c.steps):
        return
    for chain in chains:
        place = next((n for n, step in enumerate(chain.steps) if step[0] not in "+-*/^"), 0)
        operator, right = chain.steps[place]
        if operator not in ("<", "<=", ">", ">="):
            continue
        text = chain.span
        end = text.source.rindex(operator[0], text.start, right.span.start)
        left = tree.Chain(text.between(text.start, end), chain.first, chain.steps[:place])
        sides = [left if place else chain.first, right]
        large, small = sides if operator[0] == ">" else sides[::-1]
        simple = isinstance(large, tree.Name) and isinstance(small, tree.Number | tree.Unary)
        if not simple and not any(isinstance(side, tree.Missing) for side in sides):
            yield large


def _abbreviated(names: Names, typed: str) -> str | None:
    fitting = [name for name in names.data.names if name.startswith(typed)]
    fitting = fitting or [name for name in names.data.names if name.casefold() == typed.casefold()]
    return fitting[0] if len(fitting) == 1 else None


def _comparisons(condition: tree.Expression) -> Iterator[tuple[tree.Name, str, float]]:
    """Each comparison of a name with a number, with the name on the left."""
    for node in tree.walk(condition):
        pairs: list[tuple[tree.Expression, str, tree.Expression]] = []
        if isinstance(node, tree.Chain) and node.steps[0][0] in _MIRRORED:
            operator, right = node.steps[0]
            pairs = [(node.first, operator, right), (right, _MIRRORED[operator], node.first)]
        elif isinstance(node, tree.Call) and node.function == "inlist":
            pairs = [(node.arguments[0], "==", choice) for choice in node.arguments[1:]]
        for left, operator, right in pairs:
            sign = 1.0
            if isinstance(right, tree.Unary) and right.operator == "-":
                sign, right = -1.0, right.operand
            if isinstance(left, tree.Name) and isinstance(right, tree.Number):
                yield left, operator, sign * right.value
