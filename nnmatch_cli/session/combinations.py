"""Linear combinations of the last estimate's coefficients.

A combination of k coefficients is an array (k + 1,): their weights, then a constant.
"""

from __future__ import annotations

import re
from contextlib import suppress

import numpy as np

from nnmatch_cli.data.formats import macro_text
from nnmatch_cli.data.memory import Matrix
from nnmatch_cli.data.printing import general
from nnmatch_cli.errors import NnmatchError, did_you_mean
from nnmatch_cli.numerics.arrays import Floats
from nnmatch_cli.report.result import Estimate, Row
from nnmatch_cli.session.state import Session
from nnmatch_cli.syntax import expression as tree
from nnmatch_cli.syntax.hypotheses import equated, parse_linear, plain_coefficient
from nnmatch_cli.syntax.span import Span


class Combinations:
    def __init__(self, session: Session, estimate: Estimate) -> None:
        self.session, self.estimate = session, estimate
        # Base levels are no rows of an estimate, but may be named: they are 0, without error.
        names = session.memory.matrix("e(b)").column_names
        rows = iter(estimate.rows)
        known = {
            name for row in estimate.rows for name in (row.label, f"{row.equation}:{row.label}")
        }
        if sum(name in known for name in names) != len(estimate.rows):
            names = tuple(row.label for row in estimate.rows)
        self.estimated = np.array([*(name in known for name in names), False])
        self.rows = [next(rows) if name in known else _base(name) for name in names]
        self.values = np.array([*(row.coef for row in self.rows), 1.0])
        self.equations = [row.equation or estimate.depvar for row in self.rows]
        self.places: dict[str, int] = {}
        numbers = {name: n for n, name in enumerate(dict.fromkeys(self.equations), 1)}
        # Without an equation a name means the first one that is estimated.
        for place in np.argsort(~self.estimated[:-1], kind="stable").tolist():
            row, equation = self.rows[place], self.equations[place]
            for prefix in ("", f"{equation}:", f"#{numbers[equation]}:"):
                for name in (row.label, *row.aliases):
                    self.places.setdefault(plain_coefficient(prefix + name), place)

    def listed(self, word: Span) -> list[Floats]:
        """What is 0 by a word of a list: `x` in every equation, all of `[a]`, or `[a=b]`."""
        if found := equated(word):
            return self._equalities(*found)
        whole = self._equation(word.inside().text)
        if word.text.startswith("[") and whole in self.equations:
            fits = [
                equation == whole and row.label != "_cons"
                for row, equation in zip(self.rows, self.equations, strict=True)
            ]
        elif (one := self.read(word))[-1] or np.count_nonzero(one) != 1 or {*"[:"} & {*word.text}:
            return [one]
        else:
            fits = [row.label == self.rows[np.abs(one).argmax()].label for row in self.rows]
        return [self.unit(place) for place in np.flatnonzero(fits).tolist()]

    def read(self, text: Span) -> Floats:
        def is_scalar(name: str) -> bool:
            known = self.session.memory.scalars.keys() | self.session.memory.matrices.keys()
            return name in known and name not in self.places

        combination = self._value(parse_linear(text, is_scalar))
        if not np.isfinite(combination).all():
            raise text.error("the expression has a missing value in it", 131)
        return combination

    def unit(self, place: int) -> Floats:
        return (np.arange(len(self.values)) == place) * 1.0

    def covariance(self, combinations: Floats) -> Floats:
        """(q, q), for q combinations (q, k + 1)."""
        rows, covariance = self.estimate.rows, self.estimate.covariance
        weights = combinations[:, self.estimated]
        used = np.flatnonzero(weights.any(axis=0))
        if covariance is None:
            if len(used) > 1:
                raise NnmatchError(
                    f"{self.estimate.cmd} stores no covariance of its estimates", 321
                )
            covariance = np.diag([row.se**2 for row in rows])
        return weights[:, used] @ covariance[np.ix_(used, used)] @ weights[:, used].T

    def written(self, combination: Floats) -> str:
        """As Stata echoes it: `x1 - 2*x2 = 3`."""
        terms = [
            f"{'-' if weight < 0 else '+'} {f'{general(abs(weight))}*' * (abs(weight) != 1)}"
            + self._name(place)
            for place, weight in enumerate(combination[:-1].tolist())
            if weight
        ]
        return f"{' '.join(terms).removeprefix('+ ') or 0} = {general(-combination[-1])}"

    def _equation(self, typed: str) -> str:
        """An equation's name, from that, from `#2` or, after `mlogit`, from its outcome's value."""
        names = list(dict.fromkeys(self.equations))
        known = {f"#{n}": name for n, name in enumerate(names, 1)}
        if isinstance(outcomes := self.estimate.stored.get("out"), Matrix):
            known |= zip(map(macro_text, outcomes.values[0]), outcomes.column_names, strict=True)
        return typed if typed in names else known.get(typed, typed)

    def _number(self, typed: str) -> int:
        """An equation's place, from 1."""
        names = list(dict.fromkeys(self.equations))
        if (name := self._equation(typed)) not in names:
            fix = f"The equations are: {', '.join(names)}."
            raise NnmatchError(f"equation [{typed}] not found", 303, fix=fix)
        return names.index(name) + 1

    def _equalities(self, typed: list[str], name: Span) -> list[Floats]:
        """The first equation less each other: in one coefficient, or in all but the constant."""
        first, *others = map(self._number, typed)
        equations = set(map(self._equation, typed))
        labels = (
            row.label
            for row, equation in zip(self.rows, self.equations, strict=True)
            if equation in equations and row.label != "_cons"
        )
        names = [name.text] if name else list(dict.fromkeys(labels))
        return [
            self.unit(self._place(f"#{first}:{each}")) - self.unit(self._place(f"#{other}:{each}"))
            for other in others
            for each in names
        ]

    def _name(self, place: int) -> str:
        row = self.rows[place]
        name = row.label
        if row.coef == row.se == 0:
            mark = "o" if self.estimated[place] else "b"
            name = re.sub(r"^([0-9]+)\.", rf"\1{mark}.", name) if name[0].isdigit() else f"o.{name}"
        binary = self.estimate.cmd in ("logit", "logistic", "probit")
        equation = row.equation or self.estimate.depvar * binary
        return f"[{equation}]{name}" if equation else name

    def _place(self, key: str) -> int:
        equation, colon, name = key.rpartition(":")
        if plain_coefficient(key) not in self.places:
            with suppress(NnmatchError):
                name = re.sub(r"\w+\b(?!\.)", lambda v: self.session.names().resolve(v[0]), name)
        if (place := self.places.get(plain_coefficient(equation + colon + name))) is None:
            fix = did_you_mean(key, self.places) or "The option coeflegend shows the names."
            raise NnmatchError(f"{key} not found among the coefficients", 111, fix=fix)
        return place

    def _value(self, node: tree.Expression) -> Floats:
        if not any(isinstance(n, tree.Stored) and n.store == "_b" for n in tree.walk(node)):
            constant = self.session.scope().scalar(node)
            if not isinstance(constant, str):
                return constant * self.unit(len(self.rows))
        match node:
            case tree.Stored(store="_b"):
                return self.unit(self._place(node.key))
            case tree.Unary(operator="-" | "+"):
                return self._value(node.operand) * (-1 if node.operator == "-" else 1)
            case tree.Chain():
                value = self._value(node.first)
                for operator, operand in node.steps:
                    value = _combined(value, operator, self._value(operand), node.span)
                return value
        raise _not_linear(node.span)


def _base(name: str) -> Row:
    equation, _, label = name.rpartition(":")
    return Row.infer(label, 0, 0, 95, equation=equation)


def _combined(left: Floats, operator: str, right: Floats, text: Span) -> Floats:
    if operator in ("+", "-"):
        return left + right if operator == "+" else left - right
    if operator == "*" and not left[:-1].any():
        return left[-1] * right
    if operator in ("*", "/") and not right[:-1].any():
        with np.errstate(all="ignore"):
            return left * right[-1] if operator == "*" else left / right[-1]
    raise _not_linear(text)


def _not_linear(text: Span) -> NnmatchError:
    return text.error("not possible with test: the expression is not linear", 131)
