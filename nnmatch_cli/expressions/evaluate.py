"""Evaluate an expression on every row at once."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from nnmatch_cli.data.dataset import Dataset
from nnmatch_cli.data.groups import Groups, running_sum
from nnmatch_cli.data.memory import Matrix, Memory, StoredValue
from nnmatch_cli.data.missing import missing_value, plain
from nnmatch_cli.data.names import Names
from nnmatch_cli.data.once import at_first
from nnmatch_cli.data.panel import apply_operator
from nnmatch_cli.data.values import (
    TypeMismatchError,
    as_value,
    binary,
    is_text,
    numbers,
    texts,
    unary,
)
from nnmatch_cli.errors import NnmatchError, UnsupportedError
from nnmatch_cli.expressions.functions import find_function, random, strings
from nnmatch_cli.expressions.streams import Streams
from nnmatch_cli.numerics.arrays import Array, Bools, Floats, Ints
from nnmatch_cli.syntax import expression as tree

_T = TypeVar("_T")


def only_match(*expressions: tree.Expression | None) -> tree.Call | None:
    """The `regexm()` of a command's expressions, if they have just one."""
    nodes = (node for each in expressions if each for node in tree.walk(each))
    calls = [node for node in nodes if isinstance(node, tree.Call) and node.function == "regexm"]
    return calls[0] if len({call.span.text for call in calls}) == 1 else None


def reads_results(expression: tree.Expression) -> bool:
    """Whether it reads what the next command may replace: `r()`, `e()`, `_b[]` or `_se[]`."""
    stores = {node.store for node in tree.walk(expression) if isinstance(node, tree.Stored)}
    return bool(stores & {"r", "e", "_b", "_se"})


def depends_on_order(node: tree.Expression) -> bool:
    match node:
        case tree.Name(name="_n" | "_N") | tree.Call(function="sum") | tree.Subscript(indices=(_,)):
            return True
    return False


@dataclass(frozen=True)
class Scope:
    """What the names in an expression refer to."""

    names: Names
    memory: Memory = field(default_factory=Memory)
    groups: Groups | None = None
    """Under `by`, `_n`, `_N` and subscripts count within these."""
    active: Bools | None = None
    """The rows that `sum()` adds up and random functions draw for, where not all of them."""
    streams: Streams = field(default_factory=Streams)
    single: bool = False
    """One value is wanted, so a random function draws once."""
    match: tree.Call | None = None
    """The `regexm()` whose groups `regexs()` gives."""
    system: Callable[[], Mapping[str, StoredValue]] = dict
    """Gives the values of `c()`, which few expressions read."""

    def stored(self, store: str, key: str) -> StoredValue:
        """`c(key)`, or any of `Memory.stored`."""
        if store != "c":
            return self.memory.stored(store, key)
        if key not in (values := self.system()):
            fix = f"Known: {', '.join(sorted(values, key=str.lower))}."
            raise UnsupportedError(f"c({key}) is not supported", 133, fix=fix)
        return values[key]

    def column(self, expression: tree.Expression) -> Array:
        """One value for each row."""
        value = self.evaluate(expression)
        return value if value.ndim else np.full(self.names.data.size, value, value.dtype)

    def once(self, key: Hashable, read: tree.Expression | None, compute: Callable[[], _T]) -> _T:
        """Under `by`, compute something from an expression once for all the groups, if one can.

        No group then sees what the command did to a variable in the groups before it.
        """
        if self.groups is None or (read and (reads_results(read) or random.draws(read))):
            return compute()
        return at_first((key, read), compute)

    def scalar(self, expression: tree.Expression) -> float | str:
        """One value; as in Stata, a variable stands for its first row."""
        value = replace(self, single=True).evaluate(expression).ravel()
        if is_text(value):
            return str(value[0]) if len(value) else ""
        return float(value[0]) if len(value) else math.nan

    def evaluate(self, expression: tree.Expression) -> Array:
        """A column, or an array without dimensions where the value is a constant."""
        try:
            with np.errstate(all="ignore"):
                return np.asarray(self._value(expression))
        except TypeMismatchError as error:
            if not error.place:
                error.place = expression.span.pointer()
                self._blame_stray_text(error, expression)
            raise

    def _blame_stray_text(self, error: NnmatchError, expression: tree.Expression) -> None:
        """One word among a column's numbers makes it a string variable: name that word."""
        from nnmatch_cli.data.numerals import why_not_numbers

        for node in tree.walk(expression):
            name = self.names.find(node.name) if isinstance(node, tree.Name) else None
            if name and self.names.data[name].is_string:
                stray = why_not_numbers(name, self.names.data[name].values.tolist())
                if stray:
                    error.fix = f"{name} is a string variable: {stray[0]}\n{stray[1]}"

    def _value(self, node: tree.Expression) -> Array:
        match node:
            case tree.Number():
                return plain(node.value)
            case tree.Missing():
                return missing_value(node.code)
            case tree.Text():
                return as_value(node.value)
            case tree.Name():
                return self._named(node)
            case tree.Stored():
                return self._stored(node)
            case tree.Subscript():
                return self._subscripted(node)
            case tree.Unary():
                return unary(node.operator, self.evaluate(node.operand))
            case tree.Call():
                return self._called(node)
        assert isinstance(node, tree.Chain)
        value = self.evaluate(node.first)
        for operator, operand in node.steps:
            value = binary(operator, value, self.evaluate(operand))
        return value

    @cached_property
    def extent(self) -> tuple[Ints, Ints]:
        """The first row and the size of each row's group."""
        if self.groups is None:
            return np.array(0), np.array(self.names.data.size)
        sizes = np.diff(self.groups.bounds)
        return np.repeat(self.groups.bounds[:-1], sizes), np.repeat(sizes, sizes)

    def _named(self, node: tree.Name) -> Array:
        data, name = self.names.data, node.name
        if node.operator:
            return apply_operator(data, node.operator, data.numeric(self.names.resolve(name)))
        if name == "_n":
            return np.arange(1.0, data.size + 1) - self.extent[0]
        if name == "_N":
            return self.extent[1].astype(np.float64)
        if name in ("_pi", "_rc"):
            return as_value(math.pi if name == "_pi" else self.memory.return_code)
        # A variable, even an abbreviated one, hides a scalar of the same name.
        if name not in data and name in self.memory.scalars and not self._hides_scalar(name):
            return as_value(self.memory.scalars[name])
        return data[self.names.resolve(name)].values

    def _hides_scalar(self, name: str) -> bool:
        try:
            return self.names.find(name) is not None
        except NnmatchError:
            return False

    def _stored(self, node: tree.Stored) -> Array:
        if (node.store, node.key) == ("e", "sample"):
            position = self.names.data.sample_position
            if not self.memory.e or position is None:
                return as_value(0)
            return (position >= 0).astype(np.float64)
        value = self.stored(node.store, node.key)
        if isinstance(value, Matrix):
            raise TypeMismatchError(f"{node.span.text} is a matrix")
        return as_value(value)

    def _called(self, node: tree.Call) -> Array:
        function = find_function(node)
        if node.function in random.FUNCTIONS:
            return self._drawn(node)
        if function.apply is None:
            return self._in_context(node.function, *node.arguments)
        return function.apply(*[self.evaluate(argument) for argument in node.arguments])

    def _drawn(self, node: tree.Call) -> Floats:
        data = self.names.data
        arguments = [numbers(self.evaluate(argument)) for argument in node.arguments]
        if self.single:
            return random.draw_one(self.streams, node, arguments)
        rows = np.ones(data.size, bool) if self.active is None else self.active
        return random.draw_column(self.streams, data, node, arguments, rows)

    def _in_context(self, function: str, first: tree.Expression, *rest: tree.Expression) -> Array:
        """The functions that need more than their arguments' values."""
        if function == "sum":
            terms = np.nan_to_num(numbers(self.column(first)))
            terms = terms if self.active is None else np.where(self.active, terms, 0.0)
            bounds = self.groups.bounds if self.groups else np.array([0, len(terms)])
            return plain(running_sum(terms, bounds))
        if function == "regexs":
            if self.match is None or strings.captured.apply is None:
                fix = 'Write: generate new = regexs(1) if regexm(old, "...").'
                raise UnsupportedError("regexs() needs one regexm() in its own command", fix=fix)
            # A regexs() within that regexm() would refer to some earlier one.
            subject = map(replace(self, match=None).evaluate, self.match.arguments)
            return strings.captured.apply(self.evaluate(first), *subject)
        if function == "scalar":
            if isinstance(first, tree.Name) and first.name not in self.memory.scalars:
                raise NnmatchError(f"scalar {first.name} not found", 111)
            without_data = replace(self, names=Names(Dataset()), groups=None, active=None)
            return replace(without_data, single=True, match=None).evaluate(first)
        matrix = self.memory.matrix(first.span.unquoted())
        if function == "el":
            return matrix.element(*map(self._index, rest))
        if function in ("rowsof", "colsof"):
            return as_value(matrix.values.shape[function == "colsof"])
        labels = matrix.row_names if function == "rownumb" else matrix.column_names
        texts(self.evaluate(rest[0]))
        return self._place(rest[0], labels)

    def _place(self, index: tree.Expression, labels: tuple[str, ...]) -> Floats:
        """A matrix's row or column, by number or by name."""
        if not is_text(wanted := self.evaluate(index)):
            return np.trunc(wanted)
        places = {label: place for place, label in reversed(list(enumerate(labels, 1)))}
        return np.vectorize(lambda label: places.get(label, math.nan), [float])(wanted)

    def _index(self, index: tree.Expression) -> Floats:
        return np.trunc(numbers(self.evaluate(index)))

    def rows_at(self, index: tree.Expression) -> Ints:
        """The rows that a subscript points at, or -1 where it leaves the group."""
        place, (first, size) = self._index(index), self.extent
        return np.where((place >= 1) & (place <= size), first + place - 1, -1).astype(np.intp)

    def _subscripted(self, node: tree.Subscript) -> Array:
        if len(node.indices) == 2:
            matrix = self.memory.matrix(node.target.span.text)
            row, column = node.indices
            return matrix.element(
                self._place(row, matrix.row_names), self._place(column, matrix.column_names)
            )
        if len(node.indices) > 2 or not isinstance(node.target, tree.Name):
            raise node.span.error("a variable takes one subscript and a matrix two")
        self.names.resolve(node.target.name)
        values, rows = self._named(node.target), self.rows_at(node.indices[0])
        absent = as_value("" if is_text(values) else math.nan)
        if not len(values):
            return np.full(rows.shape, absent)
        return np.where(rows >= 0, np.asarray(values[rows], values.dtype), absent)
