"""What an egen function is given, and how it is declared."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from nnmatch_cli.data.groups import groups_among
from nnmatch_cli.data.values import numbers
from nnmatch_cli.errors import UnsupportedError
from nnmatch_cli.expressions.evaluate import depends_on_order
from nnmatch_cli.expressions.functions.random import draws
from nnmatch_cli.numerics.arrays import Array, Floats, Ints
from nnmatch_cli.session.state import Session
from nnmatch_cli.syntax import expression as tree
from nnmatch_cli.syntax.options import Options
from nnmatch_cli.syntax.span import Span


@dataclass(frozen=True)
class Call:
    session: Session
    """Without the groups of `by`, which egen does not apply to expressions."""
    argument: Span
    options: Options
    rows: Ints
    """The rows that pass `if` and `in`. A function returns one value for each."""
    by: list[str]
    storage: str

    def groups(self) -> tuple[Ints, int]:
        """Each row's group, and the number of groups."""
        groups, firsts = groups_among(self.session.data, self.by, self.rows)
        return groups, len(firsts)

    def values(self, any_order: bool = False) -> Array:
        """The argument as an expression. `any_order` allows a bare `_n` or `_N`."""
        expression = tree.parse_expression(self.argument)
        # Stata evaluates it after sorting the rows in a way that it does not define.
        resorted = self.by or len(self.rows) < self.session.data.size
        if resorted and not (any_order and isinstance(expression, tree.Name)):
            for node in filter(depends_on_order, tree.walk(expression)):
                raise UnsupportedError(
                    "with by, if or in, egen cannot use _n, _N, subscripts or sum()",
                    fix="Put the expression in a variable first, with generate.",
                    place=node.span.pointer(),
                )
        if self.by and draws(expression):
            self.session.streams.unknown("egen with by")
        active = np.zeros(self.session.data.size, bool)
        active[self.rows] = True
        return replace(self.session.scope(), active=active).column(expression)[self.rows]

    def numbers(self) -> Floats:
        return numbers(self.values())

    def names(self) -> list[str]:
        """The argument as a varlist."""
        names = self.session.names().varlist(self.argument)
        if not names:
            raise self.argument.error("this function needs a list of variables", 100)
        return names

    def columns(self) -> list[Floats]:
        return [self.session.data.numeric(name)[self.rows] for name in self.names()]


@dataclass(frozen=True)
class Generated:
    """A function's values, where it also decides how they are stored or labelled."""

    values: Array
    storage: str = ""
    label: str = ""
    value_labels: dict[int, str] = field(default_factory=dict)
    elsewhere: float = np.nan
    """The value in the rows that do not pass `if` and `in`."""


@dataclass(frozen=True)
class EgenFunction:
    compute: Callable[[Call], Generated | Floats]
    options: str = ""
    """Their full names. `by` also allows the prefix."""
    promotes: bool = False
    """An integer type that cannot hold the values is widened, as by `replace`."""
