"""Variables whose numbers an expression probably takes for something that they are not."""

from collections.abc import Iterator
from itertools import dropwhile

import numpy as np

from nnmatch_cli.data.date_formats import LAST_DAY, date_unit
from nnmatch_cli.data.names import Names
from nnmatch_cli.data.values import COMPARISONS
from nnmatch_cli.data.variable import Variable
from nnmatch_cli.errors import NnmatchError
from nnmatch_cli.expressions.functions.dates import FUNCTIONS
from nnmatch_cli.syntax import expression as tree

_GIVES = {name: function.gives for name, function in FUNCTIONS.items()}
_TAKES = {name: function.takes for name, function in FUNCTIONS.items() if function.takes}
_TO_DAYS = {unit: name for name, unit in _TAKES.items() if _GIVES[name] == "days"}


def variables_in(names: Names, expression: tree.Expression) -> Iterator[str]:
    """The full names of the variables that an expression reads."""
    return filter(None, (_name(names, node) for node in tree.walk(expression)))


def date_clashes(names: Names, expression: tree.Expression) -> Iterator[str]:
    """Warnings for dates that meet in different units."""
    for node in tree.walk(expression):
        if isinstance(node, tree.Call) and node.function in _TAKES and node.arguments:
            wanted, given = _TAKES[node.function], node.arguments[0]
            if (unit := _unit(names, given)) not in ("", wanted):
                yield f"{node.function}() takes {wanted}, but {_counts(given, unit, wanted)}"
        for left, right in _meeting(node):
            yield from _clash(names, left, right)
            yield from _clash(names, right, left)


def _meeting(node: tree.Expression) -> list[tuple[tree.Expression, tree.Expression]]:
    """The pairs of operands that make sense only in one unit."""
    if isinstance(node, tree.Call) and node.function in ("inrange", "inlist", "min", "max"):
        return [(node.arguments[0], other) for other in node.arguments[1:]]
    steps = list(dropwhile(_is_shift, node.steps)) if isinstance(node, tree.Chain) else []
    if isinstance(node, tree.Chain) and steps and steps[0][0] in (*COMPARISONS, "-"):
        return [(node.first, steps[0][1])]
    return []


def _is_shift(step: tuple[str, tree.Expression]) -> bool:
    """Adding a number to a date leaves its unit as it is."""
    return step[0] in ("+", "-") and isinstance(step[1], tree.Number)


def _clash(names: Names, one: tree.Expression, other: tree.Expression) -> Iterator[str]:
    if not (unit := _unit(names, one)):
        return
    theirs = _unit(names, other)
    if theirs not in ("", unit) and unit != "days":
        yield f"{other.span.text} counts {theirs}, but {_counts(one, unit, theirs)}"
    is_year = isinstance(other, tree.Number) and other.value in range(1900, 2101)
    variable = _variable(names, one) if is_year and unit == "days" else None
    # The numbers 1900 to 2100 are also days of 1965.
    if variable and not (variable.values <= 2100).any():
        yield f"{one.span.text} counts days since 1960, not years; write year({one.span.text})"


def _counts(node: tree.Expression, unit: str, wanted: str) -> str:
    text = node.span.text
    fix = f"; write {_TO_DAYS[unit]}({text})" if wanted == "days" and unit in _TO_DAYS else ""
    return f"{text} counts {unit}{fix}"


def _unit(names: Names, node: tree.Expression) -> str:
    """What a date counts, as far as a function or a variable's format shows it."""
    if isinstance(node, tree.Call):
        return _GIVES.get(node.function, "")
    if isinstance(node, tree.Chain):
        return _unit(names, node.first) if all(map(_is_shift, node.steps)) else ""
    if (variable := _variable(names, node)) is None:
        return ""
    unit = date_unit(variable.format)
    # `replace when = dofc(when)` leaves the format behind.
    stale = unit == "milliseconds" and not (np.abs(variable.values) > LAST_DAY).any()
    return "" if stale else unit


def _variable(names: Names, node: tree.Expression) -> Variable | None:
    """The numeric variable that a node is, with or without a subscript."""
    name = _name(names, node.target if isinstance(node, tree.Subscript) else node)
    return names.data[name] if name and not names.data[name].is_string else None


def _name(names: Names, node: tree.Expression) -> str | None:
    try:
        return names.find(node.name) if isinstance(node, tree.Name) else None
    except NnmatchError:
        return None
