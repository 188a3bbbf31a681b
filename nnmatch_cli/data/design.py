"""From a model's varlist to its columns: factor variables and interactions multiplied out."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from nnmatch_cli.data.characteristics import declared_base
from nnmatch_cli.data.dataset import Dataset
from nnmatch_cli.data.groups import sort_key
from nnmatch_cli.data.names import Names
from nnmatch_cli.data.once import once
from nnmatch_cli.data.panel import apply_operator
from nnmatch_cli.errors import NnmatchError
from nnmatch_cli.numerics.arrays import Floats, Ints
from nnmatch_cli.syntax.span import Span
from nnmatch_cli.syntax.varlist import parse_terms

MAX_COLUMNS = 5000


@dataclass(frozen=True)
class Part:
    """A variable as it enters a term. In a column, a factor's `level` is the value indicated."""

    variable: str
    operator: str = ""
    factor: bool = False
    base: str = ""
    level: int | None = None
    text: bool = False
    """A string variable, taken as a factor whose levels number its texts from 0."""

    @property
    def name(self) -> str:
        """The variable with its time-series operator."""
        return f"{self.operator}.{self.variable}" if self.operator else self.variable

    def source(self, data: Dataset) -> Floats:
        """The variable's values on every row."""
        if self.text:
            texts = data[self.variable]
            return once(data, self, lambda: np.where(texts.is_missing(), np.nan, sort_key(texts)))
        values = data.numeric(self.variable)
        return apply_operator(data, self.operator, values) if self.operator else values


Term = tuple[Part, ...]
_Identity = tuple[tuple[str, bool], ...]


@dataclass(frozen=True)
class Column:
    """One regressor: a product of variables and of indicators of levels."""

    parts: tuple[Part, ...]
    is_base: bool = False
    """A level or cell that the others are compared with, and that stays out of the model."""

    @property
    def name(self) -> str:
        """As Stata names it: `age`, `2.region`, `1.female#c.age`."""
        mark = "c." if len(self.parts) > 1 else ""
        return "#".join(f"{p.level}.{p.name}" if p.factor else mark + p.name for p in self.parts)

    @property
    def has_factor(self) -> bool:
        return any(part.factor for part in self.parts)

    @property
    def is_text(self) -> bool:
        return self.parts[0].text

    @property
    def is_variable(self) -> bool:
        """Whether it is a variable of the dataset, as it stands."""
        return self.name == self.parts[0].variable

    def covers(self, label: str) -> bool:
        """Whether a coefficient's name is this column's. A factor without a level covers all."""
        free = {part.name for part in self.parts if part.factor and part.level is None}

        def pieces(name: str) -> list[tuple[str, str]]:
            split = (piece.partition(".") for piece in name.split("#"))
            return sorted(("i" if b in free and a != "c" else a, b) for a, _, b in split)

        return pieces(label) == pieces(self.name)

    def values(self, data: Dataset, rows: Ints) -> Floats:
        """The column on the given rows, in their order; missing where a variable is."""
        # The usual sample is every row as it stands, which needs no copy.
        whole = len(rows) == data.size and (rows[1:] > rows[:-1]).all()
        result = None
        for part in self.parts:
            values = part.source(data)
            values = values if whole else values[rows]
            if part.factor:
                values = np.where(np.isnan(values), np.nan, values == part.level)
            with np.errstate(over="ignore", invalid="ignore"):
                result = values if result is None else result * values
        assert result is not None
        return result


def resolve_terms(names: Names, text: Span, *, strings: bool = False) -> list[Term]:
    """The terms of a varlist, with names resolved and repeats kept.

    With `strings`, a string variable may be a term by itself.
    """
    terms: list[Term] = []
    for atoms in parse_terms(text):
        choices = [
            [Part(name, a.operator, bool(a.factor), a.base, a.level) for name in names.expand(a)]
            for a in atoms
        ]
        _check_size(len(terms) + math.prod(map(len, choices)))
        terms += map(_tidy, product(*choices))
    for place, term in enumerate(terms):
        name = term[0].variable
        plain = term in ((Part(name),), (Part(name, factor=True),))
        if strings and plain and names.data[name].is_string:
            terms[place] = (Part(name, factor=True, text=True),)
            continue
        for part in term:
            names.data.numeric(part.variable)
    return terms


def expand_terms(terms: Sequence[Term], data: Dataset, rows: Ints) -> list[Column]:
    """The columns of the terms, given the levels that occur in the rows."""
    return [column for column in expand_with_bases(terms, data, rows) if not column.is_base]


def expand_with_bases(terms: Sequence[Term], data: Dataset, rows: Ints) -> list[Column]:
    """The columns and the base levels, in the order of Stata's `e(b)`.

    A repeated plain variable stays, to be reported as collinear; other repeats go.
    """
    present = {_identity(term) for term in terms if all(p.level is None for p in term)} | {()}
    factors = _factors(terms, data, rows)
    columns: list[Column] = []
    seen = set()
    for term in terms:
        choices = [
            [replace(part, level=level) for level in factors[part.name].levels]
            if part.factor and part.level is None
            else [part]
            for part in term
        ]
        _check_size(len(columns) + math.prod(map(len, choices)))
        bases = [factors[p.name].base if p.factor and p.level is None else None for p in term]
        for parts in product(*choices):
            column = Column(parts, _is_base(parts, bases, present))
            key = tuple(sorted(column.name.split("#")))
            if key not in seen or column.is_variable:
                seen.add(key)
                columns.append(column)
    return columns


def whole_columns(terms: Sequence[Term]) -> list[Column]:
    """One column for each variable of the terms, with no factor split into its levels."""
    return [Column((replace(part, factor=False),)) for part in parts_of(terms)]


def without_text(terms: Sequence[Term]) -> list[Term]:
    return [term for term in terms if not term[0].text]


def design_matrix(columns: Sequence[Column], data: Dataset, rows: Ints) -> Floats:
    """The (rows, columns) matrix, each column contiguous in memory."""
    matrix = np.empty((len(rows), len(columns)), order="F")
    for place, column in enumerate(columns):
        matrix[:, place] = column.values(data, rows)
    return matrix


def parts_of(*term_lists: Iterable[Term]) -> list[Part]:
    """Each variable that the terms use, once."""
    found = {part.name: part for terms in term_lists for term in terms for part in term}
    return list(found.values())


def _identity(term: Term) -> _Identity:
    return tuple(sorted((part.name, part.factor) for part in term))


def _tidy(term: Term) -> Term:
    """Stata writes factors first, and a factor crossed with itself is that factor."""
    factors = {(part.name, part.level): part for part in term if part.factor}
    return (*factors.values(), *(part for part in term if not part.factor))


def _is_base(cell: Term, bases: Sequence[int | None], present: set[_Identity]) -> bool:
    """A cell is a base when the model also holds the term without the factors at their base.

    That is without any one of them, or without all its factors at once. For a main effect the
    term that is left is the constant.
    """
    at_base = [base is not None and p.level == base for p, base in zip(cell, bases, strict=True)]
    if any(_identity(cell[:n] + cell[n + 1 :]) in present for n, at in enumerate(at_base) if at):
        return True
    slopes = tuple(part for part in cell if not part.factor)
    return 0 < sum(at_base) == len(cell) - len(slopes) and _identity(slopes) in present


@dataclass(frozen=True)
class _Factor:
    levels: list[int]
    base: int | None


def _factors(terms: Sequence[Term], data: Dataset, rows: Ints) -> dict[str, _Factor]:
    """A base chosen in one term holds for the variable throughout the varlist."""
    chosen: dict[str, Part] = {}
    for part in (part for term in terms for part in term if part.factor):
        earlier = chosen.setdefault(part.name, part)
        if part.base and earlier.base not in ("", part.base):
            fix = "Choose its base level once."
            raise NnmatchError(f"{part.name}: factor variable base category conflict", 198, fix=fix)
        if part.base:
            chosen[part.name] = part
    return {name: _factor(part, data, rows) for name, part in chosen.items()}


def _factor(part: Part, data: Dataset, rows: Ints) -> _Factor:
    """The levels in the rows. A base that is typed prevails over one that `fvset` declared."""
    values = part.source(data)[rows]
    wanted = part.base or declared_base(data[part.variable].characteristics) or "first"
    found, counts = np.unique(values[~np.isnan(values)], return_counts=True)
    if (found < 0).any() or (found != np.floor(found)).any():
        raise NnmatchError(
            f"{part.name}: factor variables may not contain negative or noninteger values",
            452,
            fix=f"For a continuous variable write c.{part.name}.",
        )
    levels = [int(level) for level in found]
    if wanted == "n" or not levels:
        return _Factor(levels, None)
    named = {f"#{place}": level for place, level in enumerate(levels, 1)}
    named |= {"first": levels[0], "last": levels[-1], "freq": levels[int(counts.argmax())]}
    base = int(wanted) if wanted.isdigit() else named.get(wanted)
    if part.base and base not in levels:
        raise NnmatchError(
            f"base level {part.base} of {part.name} is not in the sample",
            198,
            fix=f"Its levels run from {levels[0]} to {levels[-1]}.",
        )
    return _Factor(levels, base)


def _check_size(count: int) -> None:
    if count > MAX_COLUMNS:
        raise NnmatchError(
            f"the varlist expands to more than {MAX_COLUMNS:,} columns",
            103,
            fix="Is a continuous variable used as a factor? Write c.name for it.",
        )
