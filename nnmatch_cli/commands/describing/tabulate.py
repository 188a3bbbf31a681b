"""`tabulate` and `tab1`."""

import math

import numpy as np

from nnmatch_cli.commands.describing.observations import Levels, Observations
from nnmatch_cli.data.dataset import Dataset, check_name
from nnmatch_cli.data.memory import Matrix
from nnmatch_cli.data.printing import fixed
from nnmatch_cli.data.variable import Variable
from nnmatch_cli.errors import NnmatchError, UnsupportedError
from nnmatch_cli.models.descriptive import Association
from nnmatch_cli.numerics.arrays import Floats, Ints
from nnmatch_cli.report import frequencies
from nnmatch_cli.report.values import shown_values
from nnmatch_cli.session.handler import handler
from nnmatch_cli.session.state import Session
from nnmatch_cli.syntax.command import Command

MAX_LEVELS = 12_000
MAX_CELLS = 1_200 * 80
"""Both limits are Stata/SE's."""
MAX_INDICATOR_VALUES = 500_000_000

_ONE_WAY = "Generate() sort SUmmarize()"
_TWO_WAY = "Row COlumn CEll CHi2 LRchi2 NOKey matcol()"
_EITHER = "Missing NOLabel NOFreq matcell() matrow()"
_ALLOWS = "if in fweight aweight iweight"
_TESTS = ("chi2", "lrchi2")


@handler(
    f"{_ONE_WAY} {_TWO_WAY} {_EITHER} ~Plot ~Wrap",
    _ALLOWS,
    by="repeat",
    touches="nothing",
    head="varname [varname]",
)
def run(session: Session, command: Command) -> None:
    names = session.names().varlist(command.head)
    if len(names) not in (1, 2):
        fix = "For a table of each, write tab1." if names else ""
        code = 103 if names else 100
        raise command.head.error("tabulate takes one or two variables", code, fix=fix)
    other, kind = (_TWO_WAY, "one-way") if len(names) == 1 else (_ONE_WAY, "two-way")
    for option in other.lower().replace("()", "").split():
        if option in command.options:
            message = f"option {option} not allowed with a {kind} table"
            raise UnsupportedError(message, place=command.options[option].pointer())
    _tabulate(session, command, names, Observations.of(session, command))


@handler(
    "Missing NOLabel NOFreq sort ~Plot",
    "if in fweight",
    by="repeat",
    touches="nothing",
    head="varlist",
)
def each(session: Session, command: Command) -> None:
    names = session.names().varlist(command.head)
    if not names:
        raise command.head.error("tab1 needs variables", 100)
    # Each table replaces the r() that the condition may read.
    used = Observations.of(session, command)
    for name in names:
        condition = f"if {command.condition.span.text}" if command.condition else ""
        session.console.log(f"\n-> tabulation of {name} {condition}".rstrip())
        _tabulate(session, command, [name], used)


def _tabulate(session: Session, command: Command, names: list[str], used: Observations) -> None:
    options = command.options
    if "missing" not in options:
        used = used.complete(session, *names)
    summarized = None
    if options.one_of("summarize", "generate") == "summarize":
        summarized = session.names().one(options["summarize"], "summarize()")
        used = used.complete(session, summarized)
    if used.kind in ("aweight", "iweight") and any(o in options for o in (*_TESTS, "summarize")):
        raise UnsupportedError(f"tests and summarize() are not supported with {used.kind}s", 101)
    margins = [used.levels(session, name) for name in names]
    counts = _counts(used, margins)
    matrices = _matrices(session.data, command, margins, counts)
    session.memory.r = dict(
        zip(("N", "r", "c"), (float(counts.sum()), *counts.shape), strict=False)
    )
    if not len(used.rows):
        session.console.log("no observations")
    elif len(names) == 2:
        _two_way(session, command, margins, counts)
    else:
        _one_way(session, command, used, margins[0], counts, summarized)
    session.memory.matrices |= matrices


def _counts(used: Observations, margins: list[Levels]) -> Floats:
    shape = tuple(map(len, margins))
    if max(shape) > MAX_LEVELS or math.prod(shape) > MAX_CELLS:
        found = " and ".join(f"{levels.name} has {len(levels):,}" for levels in margins)
        raise NnmatchError(f"too many values: {found}", 134)
    if not len(used.rows):
        return np.zeros(shape)
    cells = np.ravel_multi_index([levels.codes for levels in margins], shape)
    counts = np.bincount(cells, used.weights, math.prod(shape)).reshape(shape).astype(np.float64)
    return counts * (len(used.rows) / counts.sum()) if used.kind == "aweight" else counts


def _order(command: Command, counts: Floats) -> Ints:
    by_frequency = "sort" in command.options
    return np.argsort(-counts, kind="stable") if by_frequency else np.arange(len(counts))


def _margin(data: Dataset, command: Command, levels: Levels, order: Ints) -> frequencies.Margin:
    labelled = "nolabel" not in command.options
    shown = shown_values(data, levels.name, levels.values[order], labelled)
    return frequencies.Margin(data[levels.name].label or levels.name, shown)


def _one_way(
    session: Session,
    command: Command,
    used: Observations,
    levels: Levels,
    counts: Floats,
    summarized: str | None,
) -> None:
    data, order = session.data, _order(command, counts)
    if "generate" in command.options:
        data.variables |= _indicators(session, command, used, levels)
    margin = _margin(data, command, levels, order)
    if summarized:
        column, title = data.numeric(summarized), data[summarized].label or summarized
        parts = used.split(levels)
        groups = [parts[place].summary(column) for place in order]
        text = frequencies.one_way_summaries(margin, title, groups, used.summary(column))
        session.console.log(text)
    elif "nofreq" not in command.options:
        session.console.log(frequencies.one_way(margin, counts[order]))


def _two_way(session: Session, command: Command, margins: list[Levels], counts: Floats) -> None:
    options = command.options
    statistics = [] if "nofreq" in options else ["frequency"]
    statistics += [share for share in ("row", "column", "cell") if share in options]
    if statistics:
        rows, columns = (_margin(session.data, command, m, np.arange(len(m))) for m in margins)
        text = frequencies.two_way(rows, columns, counts, statistics, "nokey" not in options)
        session.console.log(text)
    if min(counts.shape) < 2 or not any(test in options for test in _TESTS):
        return
    found = Association.of(counts)
    figures: dict[str, float] = {}
    if "chi2" in options:
        figures |= {"chi2": found.pearson, "p": found.p_value(found.pearson)}
    if "lrchi2" in options:
        figures |= {"chi2_lr": found.likelihood_ratio}
        figures |= {"p_lr": found.p_value(found.likelihood_ratio)}
    session.memory.r |= figures
    session.console.log(frequencies.association_lines(found.df, figures))


def _indicators(
    session: Session, command: Command, used: Observations, levels: Levels
) -> dict[str, Variable]:
    """A variable for each level in ascending order, missing outside the table's observations."""
    data, stub = session.data, command.options["generate"]
    if session.within is not None:
        raise stub.error("generate() may not be combined with by", 190)
    if len(levels) * data.size > MAX_INDICATOR_VALUES:
        message = f"{len(levels):,} indicators of {data.size:,} rows would take too much memory"
        raise NnmatchError(message, 909, fix=f"Is {levels.name} continuous?")
    if "sort" in command.options:
        raise UnsupportedError("generate() is not supported with sort", fix="Leave sort out.")
    indicators = {}
    for code, value in enumerate(levels.values.tolist()):
        name = f"{stub.unquoted()}{code + 1}"
        data.check_new(name)
        column = data.spread(used.rows, levels.codes == code)
        if not isinstance(value, str):
            label = "nolabel" not in command.options and data.value_label(levels.name, value)
            value = label or fixed(value, 4).rjust(11)
        indicators[name] = Variable(column, "byte", f"{levels.name}=={value}")
    return indicators


def _matrices(
    data: Dataset, command: Command, margins: list[Levels], counts: Floats
) -> dict[str, Matrix]:
    """What `matcell()`, `matrow()` and `matcol()` ask for."""
    found, order = {}, _order(command, counts)
    for option in ("matcell", "matrow", "matcol"):
        if (name := command.options.get(option)) and counts.size:
            check_name(name.text)
            levels = margins[option == "matcol"]
            if option == "matcell":
                values = counts[order].reshape(len(counts), -1)
            else:
                data.numeric(levels.name)
                values = levels.values[order, None] if option == "matrow" else levels.values[None]
            rows, columns = (range(1, size + 1) for size in values.shape)
            names = tuple(f"r{n}" for n in rows), tuple(f"c{n}" for n in columns)
            found[name.text] = Matrix(values, *names)
    return found
