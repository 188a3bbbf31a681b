"""A matched sample, before any outcome: at most k controls for each treated unit."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace

import numpy as np

from nnmatch_cli.data.design import Column, expand_terms, without_text
from nnmatch_cli.diagnostics.comparison import Comparison
from nnmatch_cli.effects.findings import Findings, design_handler
from nnmatch_cli.effects.inputs import checked_matrix
from nnmatch_cli.effects.nnmatch.outputs import plan_outputs, write_outputs
from nnmatch_cli.effects.pair.outputs import SetLayout, Sets, leave_variables, set_name
from nnmatch_cli.effects.pair.request import OPTIONS, Request, read_request
from nnmatch_cli.effects.pair.setup import Setup, find_links, set_up
from nnmatch_cli.effects.study import Model, Study, mark_violators, prepare
from nnmatch_cli.errors import NnmatchError, UnsupportedError, plural
from nnmatch_cli.estimators.matched_sets import mean_differences, set_differences
from nnmatch_cli.matching.sets.greedy import obstacles
from nnmatch_cli.matching.sets.rules import Links
from nnmatch_cli.numerics.arrays import Floats
from nnmatch_cli.numerics.linalg import quotient
from nnmatch_cli.report.pair import Summary, losses, outcome_table
from nnmatch_cli.report.result import Row
from nnmatch_cli.session.sample import check_magnitude
from nnmatch_cli.session.state import Session
from nnmatch_cli.syntax.command import Command

_IMBALANCE = 0.1


@design_handler(OPTIONS, "if in", "treatvar [varlist]", by="repeat")
def run(session: Session, command: Command) -> Findings:
    with session.estimating() if "outcome" in command.options else nullcontext():
        return _pair(session, command)


def _pair(session: Session, command: Command) -> Findings:
    options = command.options
    request = read_request(session, command)
    if session.group_label and ("keep" in options or "units" in options):
        fix = "Put the groups' variables in exact() instead."
        raise UnsupportedError("keep() and units() may not be combined with by", 190, fix=fix)
    layout, name = SetLayout(request), set_name(session, options, request)
    if marker := options.get("osample"):
        session.data.check_new(marker.text)
        if marker.text in (name, "_set", "_weight"):
            raise marker.error(f"osample() cannot be {marker.text}, which pair makes itself", 110)
    outputs = plan_outputs(session, options, layout)
    study = prepare(session, command, request.question)
    setup = set_up(session, request, study)
    links = find_links(session, request, study, setup)
    sets = Sets(layout, study.data.copy(), study.sample.rows, links, setup.rules.length(links.z))
    weights = links.weights(study.size)
    summary = _summary(request, study, setup, sets, weights)
    _hint_of_shortage(session, request, summary)

    def save() -> None:
        write_outputs(session, outputs, sets)
        leave_variables(session, sets, name)
        mark_violators(study, study.treated & (weights == 0))

    columns, covariates = _balanced(request, study)
    findings = Findings(
        study=study,
        text=summary.text(),
        columns=columns,
        comparison=Comparison(
            treated=study.treated,
            covariates=covariates,
            adjusted=weights,
            matches=(links.match_set(study.treated),),
            requested=request.number,
            score=setup.score,
        ),
        pairing=sets,
        returned={"N": study.size, **summary.figures()},
        details=summary.details(),
        tables=(summary.table(),),
        save=save,
    )
    return _with_outcomes(session, request, findings, links) if request.outcomes else findings


def _summary(request: Request, study: Study, setup: Setup, sets: Sets, weights: Floats) -> Summary:
    """Who was matched and who was lost. It is an error if all were."""
    treated, links = study.treated, sets.links
    lost, controls = np.flatnonzero(treated & (weights == 0)), np.flatnonzero(~treated)
    causes = obstacles(setup.rules, lost, controls)
    if not sets.pair_count:
        lines = ["no treated unit could be matched:", *losses(causes)]
        raise NnmatchError("\n".join(lines), 2000, fix="Loosen those constraints.")
    return Summary(
        size=study.size,
        method=request.method,
        order=request.order,
        distance=request.distance if request.terms else "none",
        number=request.number,
        caliper=setup.caliper,
        within=[str(limit) for limit in request.within],
        exact=[part.name for term in request.exact for part in term],
        controls=len(controls),
        sets=len(links.sizes),
        short_sets=int((links.sizes < request.number).sum()),
        matched_controls=int(np.count_nonzero(weights[controls])),
        pairs=sets.pair_count,
        lost=causes,
        total_distance=float(sets.distances.sum()),
        largest_distance=float(sets.distances.max()),
    )


def _hint_of_shortage(session: Session, request: Request, summary: Summary) -> None:
    if not summary.lost["taken"]:
        return
    if request.method == "optimal" and summary.pairs > summary.sets:
        session.console.hint(
            "optimal counts pairs, not treated units, so some got several controls while others "
            "got none; k(1) matches as many treated units as can be"
        )
    elif request.method == "greedy" and request.order == "data":
        session.console.hint(
            "controls ran short, so the order of the rows decided which treated units go "
            "unmatched; order(closest), optimal and replacement go by distance"
        )


def _balanced(request: Request, study: Study) -> tuple[Sequence[Column], Floats]:
    """The covariates, then the other numeric variables of the constraints, and their values."""
    terms = [*dict.fromkeys([*request.terms, *without_text(request.constrained)])]
    columns = expand_terms(terms, study.data, study.sample.rows)
    return columns, checked_matrix(columns, study.data, study.sample.rows)


def _with_outcomes(
    session: Session, request: Request, findings: Findings, links: Links
) -> Findings:
    """The findings with a row for each outcome."""
    study, differences = findings.study, []
    members = np.union1d(links.leaders, links.controls)
    for name in request.outcomes:
        y = study.data.numeric(name)[study.sample.rows]
        if study.data[name].caveat:
            session.console.hint(f"{name} {study.data[name].caveat}")
        differences.append(set_differences(y, links))
        usable, absent = np.count_nonzero(~np.isnan(differences[-1])), np.isnan(y[members])
        if not usable:
            raise NnmatchError(f"no set has {name} for its treated unit and a control", 2000)
        check_magnitude(name, y[members[~absent]])
        if absent.any():
            session.console.warn(
                f"{name} is missing in {plural(int(absent.sum()), 'matched row')}, so its "
                f"difference rests on {usable:,} of {plural(len(links.sizes), 'set')}; "
                f"to match only rows that have it, add `if !missing({name})`"
            )
    _warn_of_imbalance(session, findings, links)
    means, covariance, counts = mean_differences(np.array(differences))
    rows = [
        Row.infer(name, mean, variance**0.5, study.level, df=count - 1, aliases=("ATET",))
        for name, mean, variance, count in zip(
            request.outcomes, means, np.diag(covariance), counts.tolist(), strict=True
        )
    ]
    return replace(
        findings,
        study=replace(study, outcome=Model(request.outcomes[0])),
        text=f"{findings.text}\n{outcome_table(rows, study.level)}",
        rows=rows,
        covariance=covariance,
        stored={**findings.returned, "N_clust": int(counts[0]), "df_r": int(counts.min()) - 1},
        details={**findings.details, "N_clust": int(counts[0])},
    )


def _warn_of_imbalance(session: Session, findings: Findings, links: Links) -> None:
    """The standard error knows nothing of the bias that far matches leave."""
    if not findings.columns or len(links.sizes) < 2:
        return
    x = findings.comparison.covariates.T
    means, covariance, _ = mean_differences(np.array([set_differences(v, links) for v in x]))
    beyond_chance = means**2 > 4 * np.diag(covariance)
    gaps = quotient(np.abs(means), x.std(axis=1), 0.0) * beyond_chance
    if gaps.max() > _IMBALANCE:
        session.console.warn(
            f"the matched groups still differ by {gaps.max():.2f} standard deviations in "
            f"{findings.columns[int(gaps.argmax())].name}, and the interval ignores the bias "
            "from that; see the option balance, and consider caliper() or within()"
        )
