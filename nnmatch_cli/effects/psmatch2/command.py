"""Leuven and Sianesi's matching: neighbours, radius, kernel, local linear or Mahalanobis."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nnmatch_cli.data.design import Part, Term
from nnmatch_cli.data.memory import Matrix, StoredValue
from nnmatch_cli.diagnostics.comparison import Comparison
from nnmatch_cli.effects.findings import Findings, effect_handler
from nnmatch_cli.effects.psmatch2 import remarks
from nnmatch_cli.effects.psmatch2.request import OPTIONS, Request
from nnmatch_cli.effects.psmatch2.setup import Setup, set_up
from nnmatch_cli.effects.psmatch2.variables import (
    LABELLED,
    PREFIX,
    install,
    made_variables,
    weights_of,
)
from nnmatch_cli.estimators.psmatch2.effects import (
    Contrast,
    Outcome,
    conditional_variances,
    unmatched,
)
from nnmatch_cli.estimators.psmatch2.matching import Matched, match, peers
from nnmatch_cli.matching.kernels import TRICUBE
from nnmatch_cli.numerics.arrays import Bools, Floats, Ints
from nnmatch_cli.report.frequencies import Margin, two_way
from nnmatch_cli.report.model_headers import Squares
from nnmatch_cli.report.psmatch2 import effect_records, effect_table
from nnmatch_cli.report.result import Row
from nnmatch_cli.session.fitted import model_estimate
from nnmatch_cli.session.state import Session
from nnmatch_cli.syntax.command import Command

_ESTIMATED_SCORE = "does not take into account that the propensity score is estimated."


@effect_handler(OPTIONS, "if in", head="treatvar [varlist]")
def run(session: Session, command: Command) -> Findings:
    request, console = Request.of(session, command), session.console
    setup = set_up(session, command, request)
    study, matched = setup.study, match(setup.pool, request.method)
    weights = weights_of(request, setup, matched)
    tables, own = _effects(session, request, setup, matched, weights)
    made = made_variables(request, setup, matched, weights, own)
    remarks.on_method(console, request)
    remarks.on_matches(console, request, setup, matched)
    if session.within is not None:
        console.hint("under by, the variables that psmatch2 leaves describe the last group only")

    shown = not (console.quietly or "quietly" in command.options)
    model = None
    if setup.model and (shown or not tables):
        model = model_estimate(session, setup.model.command, setup.model)
    lines = [*([model.text] if model and shown else []), *remarks.identical_scores(request, setup)]
    counts = np.bincount(2 * study.treated + matched.support, minlength=4).reshape(2, 2)
    if tables:
        lines += [effect_table(tables, _note(request, command)), _support_table(counts)]

    def save() -> None:
        install(session.data, made)
        if model and not tables:
            session.set_estimate(model)
            session.data.mark_sample(study.sample.rows)

    groups = [
        {"label": label, "treated": group, "on_support": on, "off_support": off}
        for group, (label, (off, on)) in enumerate(
            zip(LABELLED["_treated"][1], counts, strict=True)
        )
    ]
    findings = Findings(
        study=study,
        text="\n".join(lines),
        rows=[
            Row.infer(c.name, c.difference, c.se, study.level, equation=name * (len(tables) > 1))
            for name, contrasts in tables.items()
            for c in contrasts[1:]
        ],
        columns=setup.columns,
        comparison=_comparison(request, setup, matched),
        returned=_returned(request, tables),
        details={"method": request.kind, "rows": [*effect_records(tables, study.level), *groups]},
        save=save,
    )
    if not tables:
        return findings
    return _with_regression(findings, request.outcomes[-1], setup.pool.outcomes[-1], study.treated)


def _effects(
    session: Session, request: Request, setup: Setup, matched: Matched, weights: Floats
) -> tuple[dict[str, list[Contrast]], list[Floats]]:
    """Each outcome's lines of the table and, under `ai()`, its `_self_` variable."""
    pool, method, options = setup.pool, request.method, setup.study.command.options
    on, found = matched.support, []
    if request.peers and request.outcomes:
        wanted = on & (pool.treated | method.both | ~np.isnan(weights))
        groups = [group for group, rows in enumerate(pool.groups) if wanted[rows].any()]
        found = [peers(pool, method, group, request.peers, wanted) for group in groups]
        remarks.on_peers(session.console, found, matched)
    tables, own = {}, []
    for name, y, fit in zip(request.outcomes, pool.outcomes, matched.fits, strict=True):
        outcome = Outcome(pool.treated[on], y[on], fit[on], weights[on])
        effects = outcome.effects(method.both)
        if request.peers:
            means, s = conditional_variances(y, found, request.peers, "altvariance" in options)
            own.append(means)
            given = s[on], method.neighbours, "population" in options
            effects = [replace(each, se=outcome.matching_se(each, *given)) for each in effects]
        elif method.smoothing and method.smoothing.linear and method.smoothing.kernel == TRICUBE:
            effects[0] = replace(effects[0], se=math.nan)
        tables[name] = [unmatched(y, pool.treated)[0], *effects]
    return tables, own


def _note(request: Request, command: Command) -> str:
    if not request.peers:
        return f"Note: S.E. {_ESTIMATED_SCORE}"
    return f"Note: {'Population' if 'population' in command.options else 'Sample'} S.E."


def _support_table(counts: Ints) -> str:
    (group, groups), (support, states) = LABELLED.values()
    present = np.flatnonzero(counts.sum(axis=0)).tolist()
    columns = Margin(PREFIX + support, [states[state] for state in present])
    return two_way(
        Margin(PREFIX + group, groups),
        columns,
        counts[:, present].astype(float),
        ["frequency"],
        False,
    )


def _comparison(request: Request, setup: Setup, matched: Matched) -> Comparison:
    treated = setup.study.treated
    seeking = matched.support & (treated | request.method.both)
    return Comparison(
        treated=treated,
        covariates=setup.covariates,
        adjusted=np.nan_to_num(matched.gained) + seeking if seeking.any() else None,
        matches=tuple(
            each.listed.match_set(each.seekers, each.donors)
            for each in matched.lists
            if len(each.listed.owner)
        ),
        requested=request.method.neighbours,
        score=setup.probability,
    )


def _returned(request: Request, tables: dict[str, list[Contrast]]) -> dict[str, StoredValue]:
    """`r(att)` and its like are the last outcome's."""
    returned: dict[str, StoredValue] = {"depvar": request.treatment}
    returned["exog"] = " ".join(map(_spelled, request.covariates))
    for name, contrasts in tables.items():
        for each in contrasts[1:]:
            for key in (each.name.lower(), f"{each.name.lower()}_{name}"):
                returned |= {key: each.difference, f"se{key}": each.se}
    return returned


def _spelled(term: Term) -> str:
    """A term as a varlist would hold it."""

    def mark(part: Part) -> str:
        if not part.factor:
            return "c." * (len(term) > 1)
        if part.level is not None:
            return f"{part.level}."
        bare = part.base.isdigit() or part.base == "n"
        return f"ib{part.base if bare else f'({part.base})'}." if part.base else "i."

    return "#".join(mark(part) + part.name for part in term)


def _with_regression(findings: Findings, name: str, y: Floats, treated: Bools) -> Findings:
    """Stata's command ends with a regression of its last outcome on `_treated`, left in `e()`."""
    raw, residual = unmatched(y, treated)
    ones, size = int(treated.sum()), len(y)
    squares = Squares(raw.difference**2 * ones * (size - ones) / size, residual, 1, size - 2)
    shared = squares.mean_residual / (size - ones)
    names: Sequence[str] = ("_treated", "_cons")
    b, v = (
        np.array([raw.difference, raw.other]),
        np.array([[raw.se**2, -shared], [-shared, shared]]),
    )
    stored: dict[str, StoredValue] = {
        "cmd": "regress",
        "depvar": name,
        "b": Matrix(b[None], ("y1",), tuple(names)),
        "V": Matrix(v, tuple(names), tuple(names)),
        "df_m": 1,
        "df_r": size - 2,
        "mss": squares.model,
        "rss": residual,
        "r2": squares.r2,
        "r2_a": squares.adjusted_r2,
        "rmse": squares.rmse,
        "F": squares.f,
    }
    level = findings.study.level
    rows = (Row.infer(*row, level) for row in zip(names, b, np.sqrt(np.diag(v)), strict=True))
    return replace(findings, stored=stored, behind=tuple(rows))
