"""The statistics that a bootstrap reads from the stored results after each run."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from nnmatch_cli.data.dataset import Dataset, is_name
from nnmatch_cli.data.values import TypeMismatchError
from nnmatch_cli.data.variable import Variable
from nnmatch_cli.errors import NnmatchError
from nnmatch_cli.numerics.arrays import Floats
from nnmatch_cli.report.result import Row
from nnmatch_cli.session.state import Session
from nnmatch_cli.syntax.expression import Expression, Stored, walk
from nnmatch_cli.syntax.span import Span
from nnmatch_cli.syntax.statistics import Statistic


@dataclass(frozen=True)
class Entry:
    """One statistic, with `_b` and `_se` taken apart."""

    label: str
    equation: str
    expression: Expression
    store: str = ""
    """`_b` or `_se`, for a part of those."""


@dataclass(frozen=True, eq=False)
class Collector:
    entries: Sequence[Entry]
    observed: Floats
    rejected: Expression | None
    """True of a run whose results are not to be used."""
    estimated: frozenset[str] | None
    """The first run's coefficients that were not omitted, if a statistic rests on them."""

    @classmethod
    def of(
        cls, session: Session, statistics: Sequence[Statistic], rejected: Expression | None
    ) -> Collector:
        """Just after the first run. Without statistics it collects the coefficients."""
        entries = [e for one in statistics or [Statistic("_b")] for e in _entries(session, one)]
        nodes = [node for entry in entries for node in walk(entry.expression)]
        rests = any(isinstance(node, Stored) and node.store in ("_b", "_se") for node in nodes)
        collector = cls(entries, np.empty(0), rejected, _estimated(session) if rests else None)
        observed = collector.values(session)
        for entry, value in zip(entries, observed, strict=True):
            if math.isnan(value):
                known = [f"r({key})" for key in session.memory.r]
                raise NnmatchError(
                    f"'{entry.expression.span.text}' evaluated to missing in full sample",
                    322,
                    fix=f"The command left {', '.join(known) or 'nothing in r()'}.",
                )
        return replace(collector, observed=np.array(observed))

    @property
    def only_coefficients(self) -> bool:
        return all(entry.store == "_b" for entry in self.entries)

    def values(self, session: Session) -> list[float]:
        """The statistics of the run that has just ended."""
        scope = session.scope()
        if self.rejected and scope.scalar(self.rejected):
            raise NnmatchError(f"reject({self.rejected.span.text}) is true", 9)
        # With another base or other omissions, the same name is another quantity.
        if self.estimated is not None and (odd := self.estimated ^ _estimated(session)):
            raise NnmatchError(f"{min(odd)} cannot be estimated as in the full sample")
        values = []
        for entry in self.entries:
            if isinstance(value := scope.scalar(entry.expression), str):
                raise TypeMismatchError(f"{entry.expression.span.text} is a string")
            values.append(value)
        return values

    def dataset(self, values: Floats, storage: str) -> Dataset:
        """What `saving()` writes: a variable for each statistic, and a row for each replication."""
        data = Dataset(size=len(values))
        for place, entry in enumerate(self.entries):
            parts = entry.equation.removeprefix("_se"), entry.store, entry.label
            name = re.sub(r"[\W_]+", "_", "_".join(filter(None, parts)))
            name = name if entry.store or entry.equation else entry.label
            if not is_name(name) or name in data:
                name = f"_bs_{place + 1}"
            data.add(name, Variable(values[:, place].copy(), storage, entry.expression.span.text))
        return data


def _entries(session: Session, statistic: Statistic) -> list[Entry]:
    if statistic.expression:
        return [Entry(statistic.name, statistic.equation, statistic.expression)]
    if session.estimate is None:
        fix = "Name what to collect, as in bootstrap r(mean): summarize x."
        raise NnmatchError(
            "expression list required: the command left no coefficients", 100, fix=fix
        )
    store = statistic.name
    return [
        Entry(
            row.label,
            "_se" * (store == "_se") + row.equation,
            Stored(Span.of(f"{store}[{row.key}]"), store, row.key),
            store,
        )
        for row in session.estimate.rows
    ]


def is_omitted(row: Row) -> bool:
    return row.coef == row.se == 0 and math.isnan(row.ci_low)


def _estimated(session: Session) -> frozenset[str]:
    rows = session.estimate.rows if session.estimate else ()
    return frozenset(row.key for row in rows if not is_omitted(row))
