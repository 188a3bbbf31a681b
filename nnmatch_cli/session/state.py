"""All that the commands of one run share."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

import numpy as np

from nnmatch_cli.data.dataset import Dataset
from nnmatch_cli.data.design import Part
from nnmatch_cli.data.doubt import Doubt, doubt_of, uncertain, unknown
from nnmatch_cli.data.groups import Groups
from nnmatch_cli.data.memory import Matrix, Memory, StoredValue
from nnmatch_cli.data.names import Names
from nnmatch_cli.data.once import once
from nnmatch_cli.data.variable import ALL_ROWS
from nnmatch_cli.errors import NnmatchError
from nnmatch_cli.expressions.constants import constant_value
from nnmatch_cli.expressions.evaluate import Scope
from nnmatch_cli.expressions.misreadings import date_clashes, variables_in
from nnmatch_cli.expressions.pitfalls import pitfalls
from nnmatch_cli.expressions.streams import Streams
from nnmatch_cli.numerics.arrays import Bools
from nnmatch_cli.numerics.reuse import Workings
from nnmatch_cli.report.result import Estimate, Result
from nnmatch_cli.session.console import Console
from nnmatch_cli.session.earlier_groups import changed_by_earlier_groups
from nnmatch_cli.session.guards import GuardedNames, GuardedPaths
from nnmatch_cli.session.macros import Macros
from nnmatch_cli.session.posting import Posting
from nnmatch_cli.session.sample import Sample, draw_sample, select_rows
from nnmatch_cli.session.system_values import system_values
from nnmatch_cli.syntax.command import Command
from nnmatch_cli.syntax.expression import Expression, parse_expression
from nnmatch_cli.syntax.span import Span

MAX_PAIRS = 10_000_000


@dataclass
class Settings:
    level: float = 95.0
    default_type: str = "float"
    abbreviate: bool = True
    max_pairs: int = MAX_PAIRS
    """The most rows that `keep()` writes."""


@dataclass
class Session:
    data: Dataset = field(default_factory=Dataset)
    console: Console = field(default_factory=Console)
    paths: GuardedPaths = field(default_factory=GuardedPaths)
    memory: Memory = field(default_factory=Memory)
    macros: Macros = field(default_factory=Macros)
    settings: Settings = field(default_factory=Settings)
    streams: Streams = field(default_factory=Streams)
    results: list[Result] = field(default_factory=list)
    """Every result of the run so far."""
    estimate: Estimate | None = None
    """The last estimate, for the commands that follow one."""
    design: Result | None = None
    """The last matched or weighted sample without an estimate, until another effect follows."""
    stored_estimates: dict[str, Estimate] = field(default_factory=dict)
    workings: Workings = field(default_factory=Workings)
    """The matches and the score of the last command that matched."""
    preserved: Dataset | None = None
    groups: Groups | None = None
    """Set while `by` runs a command."""
    within: slice | None = None
    """The current group's rows, while `by` repeats a command."""
    group_label: str = ""
    """That group in words: `region = South`."""
    postings: dict[str, Posting] = field(default_factory=dict)
    """The files that `postfile` has opened, by their handle."""
    unmade: dict[str, Doubt] = field(default_factory=dict)
    """Names that a command that was not run may have been meant to give to variables."""
    call_program: Callable[[Span], bool] = lambda line: False
    """Runs a line if it calls a program of the do-file, and says whether it did."""

    def __post_init__(self) -> None:
        self.streams.warn = self.console.warn

    def names(self, exact_case: bool = False) -> GuardedNames:
        """Commands that change or delete the variables they name ask for the exact case."""
        notify = None if exact_case else self.console.hint
        names = GuardedNames(self.data, notify, self.settings.abbreviate, self.unmade)
        names.on_missed = self.console.warn_once
        return names

    def scope(self) -> Scope:
        self.memory.returned = self.macros.frame.returned
        return Scope(
            self.names(), self.memory, self.groups, streams=self.streams, system=self._system_values
        )

    def value(self, expression: Span) -> float | str:
        """The one value of a text that is a whole expression."""
        value = constant_value(expression.text)
        return self.scope().scalar(parse_expression(expression)) if value is None else value

    def _system_values(self) -> dict[str, StoredValue]:
        values = system_values(self.paths.folder, self.streams) | {
            "N": self.data.size,
            "k": self.data.size if doubt_of(self.data.size) else len(self.data.variables),
            "level": self.settings.level,
            "rc": self.memory.return_code,
            "type": self.settings.default_type,
            "varabbrev": "on" if self.settings.abbreviate else "off",
        }
        if self.unmade and not doubt_of(self.data.size):
            for variable in uncertain(self.data.variables).values():
                if doubt := doubt_of(variable.values):
                    values["k"] = unknown("the number of variables", doubt)
        if doubt := self.paths.folder_doubt():
            values["pwd"] = unknown("the working folder", doubt)
        return values

    def select(self, command: Command) -> Bools:
        """The rows that pass `if` and `in`, with hints on the condition's pitfalls."""
        chosen = self._chosen(command)
        if self.within is not None:
            chosen = chosen.copy()
            chosen[: self.within.start] = chosen[self.within.stop :] = False
        self._hint_pitfalls(command, chosen, chosen)
        return chosen

    def observations(self, command: Command) -> Sample:
        """The rows that pass `if` and `in`, and have a weight. The hints cover all of `by`."""
        scope, chosen, within = self.scope(), self._chosen(command), self.within or ALL_ROWS
        scope.once("hints", command.condition, lambda: self._hint_pitfalls(command, chosen, chosen))
        return draw_sample(scope, chosen[within], {}, command.weight, within)

    def sample(self, command: Command, parts: Iterable[Part]) -> Sample:
        """The estimation sample for a command that uses these variables."""
        data, parts, within = self.data, list(parts), self.within or ALL_ROWS
        # Which numbers stand for labelled categories is of no account in a factor.
        self._report_caveats(
            p.variable for p in parts if not (p.factor and data[p.variable].value_label)
        )
        if command.weight:
            self.report_misreadings(command.weight.expression)
        missing = {
            part.name: np.isnan(part.source(data)[within])
            if part.operator
            else data[part.variable].is_missing(within)
            for part in parts
        }
        chosen = self._chosen(command)
        sample = draw_sample(self.scope(), chosen[within], missing, command.weight, within)
        if command.condition:
            used = np.zeros_like(chosen[within])
            used[sample.rows - within.start] = True
            self._hint_pitfalls(command, chosen, used, within)
        if not len(sample.rows):
            cause = "no row passes if and in" if data.size else "the data have no rows"
            raise NnmatchError(
                f"no observations: {sample.explain() if sample.dropped else cause}", 2000
            )
        if sample.dropped:
            self.console.hint(sample.explain())
        return sample

    def report_misreadings(self, expression: Expression) -> None:
        """Say where an expression probably takes a variable's numbers for what they are not."""
        names = Names(self.data, lambda _: None)
        self._report_caveats(variables_in(names, expression))
        for text in once(self.data, expression, lambda: [*date_clashes(names, expression)]):
            self.console.warn_once(text)

    def level(self, command: Command) -> float:
        """The confidence level, from `level()` or the setting."""
        level = command.options.number("level", self.settings.level)
        if not 10 <= level <= 99.99:
            raise command.options["level"].error("level() must be between 10 and 99.99 inclusive")
        return level

    def publish(self, result: Result, sample: Sample | None = None) -> None:
        """Print a result and remember it. An estimate comes with its sample."""
        if self.group_label:
            result = replace(result, details={**result.details, "by": self.group_label})
        if hasattr(result, "plot"):
            # Only the last is ever drawn, and a loop over a million rows must not pile them up.
            for place in reversed(range(len(self.results))):
                if hasattr(self.results[place], "plot"):
                    self.results[place] = self.results[place].figures_only()
                    break
        self.results.append(result)
        if isinstance(result, Estimate):
            self.set_estimate(result)
            self.memory.r = {"level": result.level, "table": _table(result)}
            if sample is not None:
                self.data.mark_sample(sample.rows)
        self.console.result(result)

    @contextmanager
    def estimating(self) -> Iterator[None]:
        """Run a command that ends the last estimate, also if it fails or gives none itself.

        Until then its `if` and its weight can read `e(sample)`, `e()` and `_b[]`, as in Stata.
        """
        self.estimate, earlier = None, self.memory.e
        try:
            yield
        finally:
            if self.memory.e is earlier:
                self.set_estimate(None)

    def set_estimate(self, estimate: Estimate | None) -> None:
        """Make `e()`, `_b[]` and `_se[]` describe an estimate, or nothing."""
        self.estimate = estimate
        self.data.sample_position = None
        self.memory.e, self.memory.coefficients = {}, {}
        if estimate is None:
            return
        if hasattr(estimate, "comparison"):
            self.design = None
        rows = estimate.rows
        labels = tuple(row.label for row in rows)
        covariance = estimate.covariance
        if covariance is None:
            covariance = np.diag([row.se**2 for row in rows])
        self.memory.e = {
            "N": estimate.N,
            "cmd": estimate.cmd.split()[0],
            "cmdline": estimate.cmdline,
            "depvar": estimate.depvar,
            "b": Matrix(np.array([[row.coef for row in rows]]), ("y1",), labels),
            "V": Matrix(covariance, labels, labels),
            **estimate.stored,
        }
        for row in (*rows, *estimate.behind):
            for name in (row.label, *row.aliases):
                for key in (name, f"{row.equation}:{name}") if row.equation else (name,):
                    self.memory.coefficients.setdefault(key, (row.coef, row.se))

    def _chosen(self, command: Command) -> Bools:
        """The rows that pass `if` and `in`, in all the groups of `by`."""
        scope, within = self.scope(), self.within
        chosen = scope.once(command.rows, command.condition, lambda: select_rows(scope, command))
        if within and (warning := changed_by_earlier_groups(scope, command, chosen, within)):
            self.console.warn_once(warning)
        return chosen

    def _report_caveats(self, names: Iterable[str]) -> None:
        for name in names:
            if (variable := self.data[name]).caveat:
                say = self.console.warn_once if variable.misleading else self.console.hint
                say(f"{name} {variable.caveat}")

    def _hint_pitfalls(
        self, command: Command, chosen: Bools, used: Bools, within: slice = ALL_ROWS
    ) -> None:
        if command.condition:
            self.report_misreadings(command.condition)
        if command.condition and self.console.hints:
            scope = replace(self.scope(), names=Names(self.data, lambda _: None), active=chosen)
            for text in pitfalls(scope, command.condition, used, within):
                self.console.hint(text)


def _table(estimate: Estimate) -> Matrix:
    """The first six rows of Stata's `r(table)`."""
    values = np.array([list(row.figures().values()) for row in estimate.rows]).T
    statistic = "t" if "df_r" in estimate.stored else "z"
    labels = tuple(row.label for row in estimate.rows)
    return Matrix(values, ("b", "se", statistic, "pvalue", "ll", "ul"), labels)
