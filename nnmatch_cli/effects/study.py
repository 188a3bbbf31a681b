"""The first half of every estimator's path: the sample, its two groups, and trimming."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeAlias

import numpy as np

from nnmatch_cli.data.dataset import Dataset
from nnmatch_cli.data.design import Part, Term, parts_of
from nnmatch_cli.data.variable import Variable
from nnmatch_cli.effects.checks.trim import Scored, Trimming, trim
from nnmatch_cli.effects.inputs import name_the_treated, outcome_values, treatment_indicator
from nnmatch_cli.numerics.arrays import Bools, Floats, Ints
from nnmatch_cli.session.regressors import Regressors
from nnmatch_cli.session.sample import Sample, check_magnitude
from nnmatch_cli.session.state import Session
from nnmatch_cli.syntax.command import Command

LevelRule: TypeAlias = Callable[[Dataset, str, Ints], tuple[int, ...]]
"""From the treatment variable and the sample's rows to `Study.levels`."""


def zero_and_one(data: Dataset, name: str, rows: Ints) -> tuple[int, int]:
    """The usual rule: 0 marks the controls and 1 the treated, and both must occur."""
    treatment_indicator(data, name, rows)
    return 0, 1


@dataclass(frozen=True)
class Model:
    """A variable and what explains it, as in `(t age educ, probit noconstant)`."""

    variable: str
    terms: Sequence[Term] = ()
    kind: str = ""
    constant: bool = True


@dataclass(frozen=True, kw_only=True)
class Question:
    """What a command asks, before any row is read."""

    outcome: Model
    """Its variable is empty where the command only builds a matched or weighted sample."""
    treatment: Model
    stat: str = "ate"
    """`ate`, `atet`, `atc` or `pomeans`."""
    more: Sequence[Part] = ()
    """Further variables that must not be missing."""
    exact: Sequence[Term] = ()
    """Exact-match terms, which join the outcome's covariates in the score of `trim()`."""
    levels: LevelRule = zero_and_one
    own_trim: bool = False
    """`trim()` means something else in Stata's command, which sees to it."""


@dataclass(frozen=True, eq=False)
class Study:
    """A question with its sample. The arrays have an entry for each row of the sample."""

    command: Command
    data: Dataset
    outcome: Model
    treatment: Model
    stat: str
    level: float
    sample: Sample
    y: Floats
    """NaN where there is no outcome."""
    treated: Bools
    levels: tuple[int, ...]
    """The treatment variable's value for the controls, for the treated, and for any other group."""
    trimming: Trimming | None = None

    @property
    def size(self) -> int:
        """The number of observations."""
        return self.sample.size

    @property
    def target(self) -> int | None:
        """Whose effect is wanted: 0 for the controls, 1 for the treated, None for everyone."""
        return {"atc": 0, "atet": 1}.get(self.stat)

    @property
    def groups(self) -> Ints:
        """Each row's place in `levels`."""
        groups = self.treated.astype(np.intp)
        for group, level in enumerate(self.levels[2:], 2):
            groups[self.data.numeric(self.treatment.variable)[self.sample.rows] == level] = group
        return groups

    def keep(self, kept: Bools) -> Study:
        """The study of a part of the sample."""
        return replace(
            self, sample=self.sample.keep(kept), y=self.y[kept], treated=self.treated[kept]
        )

    def regressors(self, terms: Sequence[Term]) -> Regressors:
        """The terms' columns on the sample."""
        regressors = Regressors.of(terms, self.data, self.sample.rows)
        for column, values in zip(regressors.columns, regressors.x.T, strict=True):
            check_magnitude(column.name, values)
        return regressors

    def variable(self, values: Floats | Bools, storage: str, label: str) -> Variable:
        """A variable with these values in the sample, and missing outside it."""
        return Variable(self.data.spread(self.sample.rows, values), storage, label)


def prepare(session: Session, command: Command, question: Question) -> Study:
    """Draw the sample, split it in two, and apply `trim()`.

    `trim()` uses the treatment model; failing that, a logit on the covariates and `exact`.
    """
    data, outcome, treatment = session.data, question.outcome, question.treatment
    level = session.level(command)
    named = [Part(m.variable, factor=m is treatment) for m in (outcome, treatment) if m.variable]
    covariates = parts_of(outcome.terms, treatment.terms)
    sample = session.sample(command, [*named, *covariates, *question.more])
    levels = question.levels(data, treatment.variable, sample.rows)
    if "control" not in command.options and "tlevel" not in command.options:
        name_the_treated(session, treatment.variable, levels)
    treated = data.numeric(treatment.variable)[sample.rows] == levels[1]
    terms, kind = treatment.terms or [*outcome.terms, *question.exact], treatment.kind or "logit"
    fit = partial(Scored.fit, data, sample, treated, terms, kind, treatment.constant)
    trimming = None if question.own_trim else trim(command, fit)
    if trimming:
        sample, treated = sample.keep(trimming.kept), treated[trimming.kept]
    if outcome.variable:
        y = outcome_values(session, outcome.variable, sample.rows)
    else:
        y = np.full(len(treated), np.nan)
    return Study(
        command,
        data,
        outcome,
        treatment,
        question.stat,
        level,
        sample,
        y,
        treated,
        levels,
        trimming,
    )


def mark_violators(study: Study, violators: Bools) -> None:
    """Create the variable that `osample()` names, if it was given."""
    if name := study.command.options.get("osample"):
        marker = study.variable(violators, "byte", "overlap violation indicator")
        study.data.variables[name.text] = marker
