"""The bootstrap of a command: run it on the data, then on samples of the rows that it used."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from nnmatch_cli.commands.random.collected import Collector
from nnmatch_cli.commands.random.outcome import Outcome, bootstrapped
from nnmatch_cli.data.dataset import Dataset
from nnmatch_cli.data.doubt import DoubtfulVariable
from nnmatch_cli.data.groups import groups_among
from nnmatch_cli.data.values import same_values
from nnmatch_cli.data.variable import ALL_ROWS, compact, stored_as
from nnmatch_cli.errors import CommandSyntaxError, NnmatchError, UnsupportedError, plural
from nnmatch_cli.estimators.bootstrap import Replicates, acceleration
from nnmatch_cli.expressions.evaluate import depends_on_order, reads_results
from nnmatch_cli.expressions.functions.random import draws
from nnmatch_cli.files.write import write_dataset
from nnmatch_cli.numerics.arrays import Bools, Ints
from nnmatch_cli.report.result import Estimate, Result
from nnmatch_cli.session.estimation_options import DISPLAY
from nnmatch_cli.session.handler import Action
from nnmatch_cli.session.replication import Sampler, bootstrap, replicate, set_seed
from nnmatch_cli.session.state import Session
from nnmatch_cli.syntax.command import Command
from nnmatch_cli.syntax.expression import parse_expression, walk
from nnmatch_cli.syntax.options import Options, choose, parse_options
from nnmatch_cli.syntax.span import Span
from nnmatch_cli.syntax.statistics import Statistic

OPTIONS = (
    "Reps() seed() STRata() SIze() CLuster() IDcluster() SAving() bca TIEs mse reject() nodrop "
    "force NOWARN nodots Dots[()] NOIsily NOTABle NOHeader NOLegend TItle() ~Verbose ~TRace "
    f"~group() replace DOUBle ~EVery() {DISPLAY}"
)
DEFAULT_REPS = 50
_NEIGHBOURS = ("nnmatch", "teffects nnmatch", "teffects psmatch", "attnd", "attnw")
_INVALID = "the bootstrap is invalid for nearest-neighbour matching (Abadie and Imbens 2008)"


@dataclass(frozen=True, kw_only=True)
class Request:
    """What is to be bootstrapped, and how."""

    whole: Command
    """The line as typed, with the bootstrap's options."""
    inner: Command
    """The command, for its name, text, `if`, `in` and weight."""
    statistics: Sequence[Statistic]
    run: Callable[[], None]
    run_unqualified: Callable[[], None]
    """Runs it without `if` and `in`, on rows that have passed them."""
    is_program: bool = False


def vce_options(command: Command) -> Options:
    """The options inside `vce(bootstrap, ...)`."""
    kind, rest = command.options["vce"].partition(",")
    choose(kind, "BOOTstrap", "vce()")
    if command.name in _NEIGHBOURS:
        raise kind.error(f"vce(bootstrap) is not allowed: {_INVALID}", fix="Use vce(robust).")
    return parse_options([rest] if rest else [], OPTIONS)


def with_vce(session: Session, command: Command, action: Action) -> None:
    """`vce(bootstrap)` is the prefix, for all coefficients."""
    given = {name: text for name, text in command.options.given.items() if name != "vce"}
    inner = replace(command, options=Options(given))

    def run() -> None:
        action(session, inner)
        # mlogit's base is its most frequent outcome, which must not change with the sample.
        if "baseout" in session.memory.e and not {"baseoutcome", "basecategory"} & {*given}:
            given["baseoutcome"] = Span.of(format(session.memory.e["baseout"], ".17g"))

    request = Request(
        whole=replace(command, options=Options({**given, **vce_options(command).given})),
        inner=inner,
        statistics=(),
        run=run,
        run_unqualified=lambda: action(session, replace(inner, condition=None, rows=None)),
    )
    run_bootstrap(session, request)


def run_bootstrap(session: Session, request: Request) -> None:
    """After a failure the data are as they were, and there is no last estimate."""
    before = session.data.copy()
    try:
        _run(session, request)
    except BaseException as failure:
        session.data = before
        session.set_estimate(None)
        if isinstance(failure, UnsupportedError):
            session.streams.astray = "a bootstrap was not run, and would have drawn"
        raise


def _run(session: Session, request: Request) -> None:
    options, names = request.whole.options, set(session.data.names)
    reps, dots = options.integer("reps", DEFAULT_REPS, 2), _dots(options)
    session.level(request.whole)
    if request.inner.weight and "force" not in options:
        fix = "Compute the weights in a program and bootstrap that, or add the option force."
        raise CommandSyntaxError("the bootstrap does not allow weights", 101, fix=fix)
    rejected = parse_expression(options["reject"]) if "reject" in options else None
    path, storage = _saving(session, options)
    if "seed" in options:
        set_seed(session, options["seed"])
    if "idcluster" in options and "cluster" in options:
        names.add(_number_clusters(session, options))
    session.console.log(f"(running {request.inner.name.split()[0]} on estimation sample)")
    with _unpublished(session, "noisily" in options) as results:
        chosen, moved = _first_run(session, request)
    estimate, collector = session.estimate, Collector.of(session, request.statistics, rejected)
    if any(map(_matches_neighbours, results)):
        session.console.hint(f"{_INVALID}; teffects nnmatch and psmatch give valid standard errors")
    if estimate and estimate.behind and collector.only_coefficients:
        session.console.hint(
            f"this bootstraps the matched effects; without r(att) or the like, Stata would take "
            f"the regression that {estimate.cmd} leaves in e(), which is the unmatched difference"
        )
    if estimate and "quantiles" in estimate.details and collector.only_coefficients:
        session.console.warn(
            "the quantile effects are not resampled, and the bootstrap's cluster() does not reach "
            "their standard errors; to resample one, write `bootstrap e(q50): ...`"
        )
    rows = _resampled_rows(session, request, estimate, chosen, moved)
    # What the command made in the data must not stand in its way when it runs again.
    data = session.data.take(rows)
    data.variables = {name: data[name] for name in data.names if name in names}
    cluster = None if request.is_program or not estimate else estimate.stored.get("clustvar")
    if cluster and "cluster" not in options:
        options = Options({**options.given, "cluster": Span.of(str(cluster))})
    sampler = Sampler.of(session, data, options, options.get("size"))

    def statistics() -> list[float]:
        _afresh(session, request.run if "nodrop" in options else request.run_unqualified)
        return collector.values(session)

    speedup = None
    if "bca" in options:
        plan = sampler.plan
        jackknife = replicate(
            session, lambda n: data.take(plan.without(n)), statistics, plan.units, "Jackknife", dots
        )
        speedup = acceleration(jackknife)
        session.streams.unknown("the option bca")
    values = bootstrap(session, sampler, statistics, reps, dots=dots, noisily="noisily" in options)
    values = stored_as(values, storage)
    replicates = Replicates.of(collector.observed, values, "mse" in options, "ties" in options)
    whole = replace(request.whole, options=options)
    outcome = Outcome(whole, request.inner.text, collector, sampler, replicates, reps, speedup)
    result = bootstrapped(session, outcome, estimate)
    if path:
        write_dataset(collector.dataset(values, storage), path, ".dta")
    marks = session.data.sample_position
    session.publish(result)
    if collector.only_coefficients:
        session.data.sample_position = marks
    else:
        session.data.mark_sample(rows)


def _dots(options: Options) -> int:
    """How many replications a dot stands for; 0 for no dots."""
    if "nodots" in options or "noisily" in options:
        return 0
    return options.integer("dots", 1, 0) if options.get("dots") else 1


def _saving(session: Session, options: Options) -> tuple[Path | None, str]:
    """The file for the replicates, and their type. Old do-files have its options outside."""
    name, rest = options.given.get("saving", Span.of("")).partition(",")
    flags = {*options.given, *parse_options([rest] if rest else [], "replace DOUBle EVery()").given}
    if "saving" in options and not name.unquoted():
        raise options["saving"].error("saving() needs a file name", 100)
    replacing = "replace" in flags
    path = session.paths.for_writing(name.unquoted(), ".dta", replace=replacing) if name else None
    return path, "double" if "double" in flags else "float"


def _number_clusters(session: Session, options: Options) -> str:
    """Make the variable of `idcluster()`, which the command may use from its first run on."""
    data, name = session.data, options["idcluster"].text
    keys = session.names().varlist(options["cluster"])
    if name in keys:
        raise options["idcluster"].error("idcluster() cannot name a variable of cluster()")
    if name not in data:
        data.check_new(name)
    data.variables[name] = compact(groups_among(data, keys)[0] + 1)
    return name


def _first_run(session: Session, request: Request) -> tuple[Bools | None, bool]:
    """Run the command. Give the rows that pass its `if` and `in`, if needed and known, and whether
    it has moved the rows.

    Its `if` may read what it then replaces, as in `if e(sample)`. No replication has that.
    """
    data, condition, weight = session.data, request.inner.condition, request.inner.weight
    nodrop = "nodrop" in request.whole.options
    again = weight and weight.expression, nodrop and condition
    if any(read and reads_results(read) for read in again):
        fix = "Store the value in a variable first."
        raise UnsupportedError("the replications cannot read r(), e() or _b[] from before", fix=fix)
    with session.streams.looking_ahead():
        chosen = None if nodrop else session.select(request.inner)
    if condition and reads_results(condition):
        with session.estimating():
            request.run()
    else:
        _afresh(session, request.run)
    if nodrop or _same_rows(data, session.data):
        return chosen, False
    # A program has sorted or dropped rows.
    fleeting = condition and (reads_results(condition) or draws(condition))
    return None if fleeting else session.select(request.inner), True


def _same_rows(before: Dataset, after: Dataset) -> bool:
    """To sort or drop rows makes every column anew, while `restore` brings back the old ones.

    `sortpreserve` makes them anew too, but with the values of the old.
    """
    old, new = (
        {name: v for name, v in data.variables.items() if not isinstance(v, DoubtfulVariable)}
        for data in (before, after)
    )
    if not set(old.values()).isdisjoint(new.values()):
        return True
    names = old.keys() & new.keys()
    return bool(names) and all(same_values(old[name].values, new[name].values) for name in names)


def _afresh(session: Session, run: Callable[[], None]) -> None:
    """No statistic may come from an earlier run."""
    session.set_estimate(None)
    session.memory.r = {}
    run()


@contextmanager
def _unpublished(session: Session, noisily: bool) -> Iterator[list[Result]]:
    """Gather the results of the first run. Its hints and warnings are heard, once."""
    console, results = session.console, session.results
    heard = noisily and not console.json
    try:
        session.console = console if heard else replace(console, out=None, logs={}, transcript=None)
        session.results = []
        yield session.results
    finally:
        session.console, session.results = console, results


def _matches_neighbours(result: Result) -> bool:
    by_psmatch2 = result.cmd == "psmatch2" and result.details["method"] == "neighbor"
    return by_psmatch2 or result.cmd in _NEIGHBOURS


def _resampled_rows(
    session: Session, request: Request, estimate: Estimate | None, chosen: Bools | None, moved: bool
) -> Ints:
    """The estimation sample or, for a command that has none, the rows `chosen` by `if` and `in`."""
    data, name, options = session.data, request.inner.name, request.whole.options
    if "nodrop" in options:
        return np.arange(data.size)[session.within or ALL_ROWS]
    # Each replication trims anew, and so needs the rows that were trimmed.
    if estimate and data.sample_position is not None and not getattr(estimate, "trimming", None):
        used = data.sample_position >= 0
        left = 0 if chosen is None else int(np.count_nonzero(chosen & ~used))
        if request.is_program and left:
            session.console.hint(
                f"the bootstrap leaves out {plural(left, 'row')} that the last estimate in {name} "
                "did not use; if other steps need them, add the option nodrop"
            )
        return np.flatnonzero(used)
    if chosen is None:
        fix = "Store the condition in a variable first."
        raise UnsupportedError(f"{name} moves the rows, and its if cannot be read again", fix=fix)
    nodes = walk(request.inner.condition) if request.inner.condition else ()
    if moved and (request.inner.rows or any(map(depends_on_order, nodes))):
        session.console.warn(
            f"{name} sorts or drops rows, and the bootstrap resamples those that pass its if and "
            "in afterwards, which may not be those that it used; store the selection in a "
            "variable first"
        )
    if not estimate and "nowarn" not in options:
        session.console.log(
            f"\nwarning: {name} does not set e(sample), so rows with missing values are resampled "
            "too.\n         Drop the rows that it does not use first."
        )
    if not chosen.any():
        raise NnmatchError("no observations", 2000)
    return np.flatnonzero(chosen)
