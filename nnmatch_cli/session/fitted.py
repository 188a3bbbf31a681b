"""What the regression commands share: their varlist, their result, and replaying it."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from nnmatch_cli.data.design import Column, parts_of, resolve_terms
from nnmatch_cli.data.memory import Matrix
from nnmatch_cli.errors import NnmatchError
from nnmatch_cli.models.glm import Fit
from nnmatch_cli.models.perfect import Rule
from nnmatch_cli.numerics.arrays import Bools, Floats
from nnmatch_cli.report.coefficients import BASE_OUTCOME, Line, Titles, coefficient_table
from nnmatch_cli.report.result import Estimate
from nnmatch_cli.session.estimation_options import DISPLAY, Errors, table_style
from nnmatch_cli.session.handler import Handler, handler
from nnmatch_cli.session.regressors import CONSTANT, Coefficients, Regressors
from nnmatch_cli.session.sample import Sample
from nnmatch_cli.session.state import Session
from nnmatch_cli.syntax.command import Command

_REPORTING = f"{DISPLAY} NOHEader NOTABle"
_REPLAYED = {word.rstrip("()").lower() for word in _REPORTING.split()} | {
    "or",
    "coef",
    "rrr",
    "beta",
}
_BASES = ("base", BASE_OUTCOME)


class _Ratios(NamedTuple):
    """What exp(b) is called: above its column, and for the constant."""

    title: str
    constant: str


_ODDS_RATIOS = _Ratios("Odds ratio", "odds")
_RISK_RATIOS = _Ratios("RRR ", "relative risk for each outcome")


@dataclass(frozen=True, kw_only=True, eq=False)
class ModelTable:
    """All that a model's table needs."""

    command: Command
    outcome: Column
    size: int
    coefficients: Coefficients
    header: Sequence[str]
    errors: str
    """The words above `std. err.`."""
    clusters: tuple[int, str] | None
    stored: Mapping[str, float | str]
    details: Mapping[str, Any]
    df: float | None = None
    """For Student's t."""
    footer: Sequence[str] = ()
    standardized: Floats | None = None
    """The coefficients in standard deviations, for `beta`."""


@dataclass(frozen=True, kw_only=True, eq=False)
class FittedModel(ModelTable):
    """A model of one equation, with what `predict` needs."""

    fit: Fit
    rules: Sequence[Rule] = ()
    """Perfect predictors, by their place among the coefficients' cells."""
    absorbed: Bools | None = None
    """The columns that indicate a factor's levels, if they were too many to build."""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ModelEstimate(Estimate):
    model: ModelTable


Fitter: TypeAlias = Callable[[Session, Command], tuple[ModelTable, Sample]]


def model_handler(options: str, weights: str, fitter: Fitter) -> Handler:
    """Declare a command that fits a model or, given no varlist, shows the last one again."""

    @handler(
        f"{_REPORTING} NOConstant vce() Robust CLuster() {options}",
        f"if in {weights}",
        head="depvar [varlist]",
        by="repeat",
        touches="fitted",
        narrow=True,
    )
    def run(session: Session, command: Command) -> None:
        if command.head:
            with session.estimating():
                model, sample = fitter(session, command)
            session.publish(model_estimate(session, command, model), sample)
        else:
            session.console.result(model_estimate(session, command, _last_model(session, command)))

    return run


def read_varlist(
    session: Session, command: Command, errors: Errors, *, absorb: bool = False
) -> tuple[Column, Regressors, Sample]:
    """The dependent variable, the regressors and their sample. See `Regressors.of`."""
    first, *terms = resolve_terms(session.names(), command.head)
    outcome = Column(first)
    if len(first) > 1 or outcome.has_factor:
        raise command.head.error("the dependent variable may not be a factor or an interaction")
    sample = session.sample(command, [*parts_of([first], terms), *errors.parts])
    return outcome, Regressors.of(terms, session.data, sample.rows, absorb=absorb), sample


def _last_model(session: Session, command: Command) -> ModelTable:
    last = session.estimate
    if not isinstance(last, ModelEstimate) or (
        last.cmd.replace("logistic", "logit") != command.name.replace("logistic", "logit")
    ):
        fix = f"Name the variables: {command.name} depvar covariates"
        raise NnmatchError("last estimates not found", 301, fix=fix)
    if command.condition or command.rows or command.weight or {*command.options.given} - _REPLAYED:
        raise command.head.error("without a varlist, only display options are allowed", 100)
    return last.model


def model_estimate(session: Session, command: Command, model: ModelTable) -> ModelEstimate:
    """The model's result, printed as the command's display options ask."""
    options, level = command.options, session.level(command)
    coefficients = model.coefficients
    lines = coefficients.lines(session.data, level, labels="nofvlabel" not in options, df=model.df)
    odds = "or" in options or (command.name == "logistic" and "coef" not in options)
    ratio = _RISK_RATIOS if "rrr" in options else _ODDS_RATIOS if odds else None
    shown = [exponentiated(line) for line in lines] if ratio else lines
    titles = Titles(
        model.outcome.name,
        level,
        model.errors,
        "z" if model.df is None else "t",
        ratio.title if ratio else "Coefficient",
        model.clusters,
    )
    betas = _betas(session, command, model, lines) if "beta" in options else None
    text = [] if "noheader" in options else ["", *model.header, ""]
    if "notable" not in options:
        style = replace(table_style(session, command), widen=bool(lines[0].row.equation))
        text += coefficient_table(shown, titles, replace(style, betas=betas))
        if ratio and lines[-1].row.label == CONSTANT:
            text.append(f"Note: _cons estimates baseline {ratio.constant}.")
    # Base levels are no rows of the result, but they hold their places in e(b) and e(V).
    counted = np.array([line.note not in _BASES for line in lines])
    spread = coefficients.to_lines()
    places, estimates = np.nonzero(spread)
    covariance = np.zeros((len(lines), len(lines)))
    covariance[np.ix_(places, places)] += coefficients.covariance[np.ix_(estimates, estimates)]
    names = tuple(line.row.key for line in lines)
    stored: dict[str, Any] = {
        "rank": len(coefficients.values),
        **model.stored,
        "vcetype": model.errors,
        "b": Matrix((spread @ coefficients.values)[None], ("y1",), names),
        "V": Matrix(covariance, names, names),
    }
    rows, printed = ([a.row for a in each if a.note not in _BASES] for each in (lines, shown))
    details = dict(model.details)
    if betas:
        details["beta"] = betas
        stored["beta"] = Matrix(np.array([list(betas.values())]), ("y1",), tuple(betas))
    if ratio is _ODDS_RATIOS:
        details["odds_ratios"] = [row.to_dict() for row in printed]
    elif ratio:
        details |= {**printed[0].figures(), "rows": [row.to_dict() for row in printed]}
        details["coefficients"] = [row.to_dict() for row in rows]
    return ModelEstimate(
        cmd=model.command.name,
        cmdline=model.command.text,
        N=model.size,
        text="\n".join([*text, *model.footer]),
        details=details,
        depvar=model.outcome.name,
        rows=tuple(
            replace(row, aliases=(*row.aliases, f"{model.outcome.name}:{row.label}"))
            for row in rows
        ),
        level=level,
        covariance=covariance[np.ix_(counted, counted)],
        stored=stored,
        model=model,
    )


def _betas(
    session: Session, command: Command, model: ModelTable, lines: Sequence[Line]
) -> dict[str, float]:
    if model.clusters or model.standardized is None:
        raise command.options["beta"].error("vce(cluster) and beta may not be combined", 184)
    if "noconstant" in model.command.options:
        session.console.hint("without a constant, beta scales by the spread about zero")
    pairs = zip(lines, (model.coefficients.to_lines() @ model.standardized).tolist(), strict=True)
    return {line.row.label: beta for line, beta in pairs if line.row.label != CONSTANT}


def exponentiated(line: Line) -> Line:
    row = line.row
    with np.errstate(over="ignore"):
        ratio, low, high = np.exp([row.coef, row.ci_low, row.ci_high]).tolist()
    return replace(line, row=replace(row, coef=ratio, se=ratio * row.se, ci_low=low, ci_high=high))
