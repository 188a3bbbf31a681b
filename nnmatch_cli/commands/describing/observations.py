"""The rows and values that a descriptive command looks at."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from nnmatch_cli.data.groups import sort_key
from nnmatch_cli.models.descriptive import Summary
from nnmatch_cli.numerics.arrays import Array, Bools, Floats, Ints
from nnmatch_cli.session.state import Session
from nnmatch_cli.syntax.command import Command


@dataclass(frozen=True, eq=False)
class Observations:
    """Unlike an estimation sample, they may be none, and missing values are no news."""

    rows: Ints
    weights: Floats | None
    kind: str
    """The weights' type; empty without weights."""

    @classmethod
    def of(cls, session: Session, command: Command) -> Observations:
        """The rows that pass `if` and `in`, and have a weight."""
        sample = session.observations(command)
        return cls(sample.rows, sample.weights, command.weight.kind if command.weight else "")

    def keep(self, kept: Bools | Ints) -> Observations:
        weights = None if self.weights is None else self.weights[kept]
        return Observations(self.rows[kept], weights, self.kind)

    def complete(self, session: Session, *names: str) -> Observations:
        """Without the rows in which one of the variables is missing."""
        found = self
        for name in names:
            found = found.keep(~session.data[name].take(found.rows).is_missing())
        return found

    def summary(self, column: Floats) -> Summary:
        """Of a column that has a value for every row of the dataset."""
        return Summary(column[self.rows], self.weights, self.kind)

    def levels(self, session: Session, name: str) -> Levels:
        variable = session.data[name].take(self.rows)
        keys, codes = np.unique(sort_key(variable), return_inverse=True)
        example = np.empty(len(keys), np.intp)
        example[codes] = np.arange(len(codes))
        return Levels(name, variable.values[example], codes)

    def split(self, levels: Levels) -> list[Observations]:
        """The observations of each level."""
        ends = np.cumsum(np.bincount(levels.codes))[:-1]
        return [self.keep(part) for part in np.split(np.argsort(levels.codes, kind="stable"), ends)]


@dataclass(frozen=True, eq=False)
class Levels:
    """The distinct values of a variable among some observations, in Stata's order."""

    name: str
    values: Array
    codes: Ints
    """Each observation's place in `values`."""

    def __len__(self) -> int:
        return len(self.values)
