"""From a request to what is matched: the sample, its score, support and the working order."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import compress

import numpy as np

from nnmatch_cli.data.design import Column, Part, parts_of
from nnmatch_cli.effects.inputs import checked_matrix, outcome_values
from nnmatch_cli.effects.psmatch2.request import Request
from nnmatch_cli.effects.study import Model, Question, Study, prepare
from nnmatch_cli.effects.treatment_model import fit_treatment
from nnmatch_cli.effects.weighting_matrix import matrix_metric
from nnmatch_cli.errors import NnmatchError, plural
from nnmatch_cli.estimators.psmatch2.matching import Pool, pooled_metric
from nnmatch_cli.estimators.psmatch2.support import by_density, by_range
from nnmatch_cli.matching.metrics import Metric
from nnmatch_cli.numerics.arrays import Bools, Floats, Ints
from nnmatch_cli.session.fitted import FittedModel
from nnmatch_cli.session.state import Session
from nnmatch_cli.syntax.command import Command
from nnmatch_cli.syntax.options import Options

_MAX_ENTRIES = 400_000_000
"""Of the variables `_n1`, `_n2` and so on together."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Setup:
    study: Study
    model: FittedModel | None
    pscore: Floats | None
    """What `_pscore` holds, for every row of the dataset."""
    probability: Floats | None
    """The sample's propensity score, where that is a probability."""
    order: Ints
    """The rows of the dataset in working order."""
    pool: Pool
    columns: list[Column]
    """What was matched on."""
    covariates: Floats


def set_up(session: Session, command: Command, request: Request) -> Setup:
    data, options = session.data, command.options
    named = [Part(name) for name in (*request.outcomes, request.pscore) if name]
    for part in named:
        data.numeric(part.variable)
    question = Question(
        outcome=Model(request.outcomes[0] if request.outcomes else ""),
        treatment=Model(request.treatment, request.covariates),
        stat="ate" if request.method.both else "atet",
        more=[*named, *parts_of(request.mahalanobis)],
        own_trim=True,
    )
    study, model = prepare(session, command, question), None
    score = probability = pscore = None
    columns: list[Column] = []
    x = np.empty((study.size, 0))
    if request.covariates:
        study, model, columns, x = fit_treatment(session, study, quietly="quietly" in options)
        probability = model.fit.probability
        score = model.fit.index if "index" in options else probability
        pscore = study.variable(score, "double", "").values
    elif request.pscore:
        columns, pscore = [Column((Part(request.pscore),))], data.numeric(request.pscore)
        x = checked_matrix(columns, data, study.sample.rows)
        score = x[:, 0]
        probability = score if score.min() >= 0 and score.max() <= 1 else None
    rows, treated = study.sample.rows, study.treated
    if pscore is not None and "odds" in options:
        pscore = _log_odds(pscore, rows)
    support = _support(request, options, score, treated)
    order = _working_order(request, study, support, pscore)

    metric = None
    if request.mahalanobis:
        used, points, metric = _distance(session, request, study, int(support.sum()))
        new = [column not in columns for column in used]
        columns, x = [*columns, *compress(used, new)], np.hstack([x, points[:, new]])
    else:
        assert pscore is not None
        assert score is not None
        points = pscore[rows] if request.in_score_order else score
    place = np.empty(data.size, np.intp)
    place[rows] = np.arange(len(rows))
    controls = int((support & ~treated).sum())
    groups = place[order[:controls]], place[order[controls : support.sum()]]
    _check_sizes(request, groups, data.size)
    others = [outcome_values(session, name, rows) for name in request.outcomes[1:]]
    outcomes = np.array([study.y, *others])[: len(request.outcomes)]
    return Setup(
        study=study,
        model=model,
        pscore=pscore,
        probability=probability,
        order=order,
        pool=Pool(treated, outcomes, points, metric, groups),
        columns=columns,
        covariates=x,
    )


def _log_odds(score: Floats, rows: Ints) -> Floats:
    inside = (score > 0) & (score < 1)
    if outside := int((~inside[rows]).sum()):
        raise NnmatchError(
            f"option odds needs scores strictly between 0 and 1, unlike {plural(outside, 'row')}",
            459,
            fix="Drop the option. With logit, index gives the log odds too.",
        )
    score = np.where(inside, score, np.nan)
    return np.log(score / (1 - score))


def _support(request: Request, options: Options, score: Floats | None, treated: Bools) -> Bools:
    if score is not None and request.trim is not None:
        return by_density(score, treated, request.method.both, request.trim)
    if score is not None and "common" in options:
        return by_range(score, treated, request.method.both)
    return np.ones(len(treated), bool)


def _working_order(request: Request, study: Study, support: Bools, pscore: Floats | None) -> Ints:
    """On support, off support, outside the sample; controls first; perhaps by score; as given."""
    block = np.full(study.data.size, 4, np.int8)
    block[study.sample.rows] = 2 * ~support + study.treated
    if pscore is None or not request.in_score_order:
        return np.argsort(block, kind="stable")
    return np.lexsort((-pscore if request.method.descending else pscore, block))


def _distance(
    session: Session, request: Request, study: Study, size: int
) -> tuple[list[Column], Floats, Metric]:
    """The columns of `mahalanobis()` that count, their values and their metric."""
    regressors = study.regressors(request.mahalanobis)
    columns, x = regressors.columns, regressors.x
    if typed := study.command.options.get("w"):
        return columns, x, matrix_metric(session, typed, [column.name for column in columns], x)
    kept, metric = pooled_metric(x, study.treated, size)
    if not kept.any():
        raise NnmatchError("no variable of mahalanobis() varies within the groups", 506)
    if dropped := [column.name for column in compress(columns, ~kept)]:
        session.console.hint(f"mahalanobis() leaves out what is collinear: {' '.join(dropped)}")
    return list(compress(columns, kept)), x[:, kept], metric


def _check_sizes(request: Request, groups: tuple[Ints, Ints], rows: int) -> None:
    controls, treated = map(len, groups)
    sizes = f"{treated:,} treated and {controls:,} controls are on support"
    if not (controls and treated):
        fix = "The groups' scores do not overlap. The command overlap shows them."
        raise NnmatchError(f"no observations to match: {sizes}", 2000, fix=fix)
    number, fewest = request.method.neighbours, min(controls, treated)
    if not request.on_neighbours:
        return
    if request.mahalanobis and number > (fewest if request.method.both else controls):
        raise NnmatchError(f"too few observations for neighbor({number}): {sizes}", 2001)
    if request.peers >= fewest and request.outcomes:
        raise NnmatchError(f"too few observations for ai({request.peers}): {sizes}", 2001)
    if max(number, request.peers) * max(rows, 20_000) > _MAX_ENTRIES:
        fix = "Ask for fewer, or use radius or kernel."
        raise NnmatchError(
            f"no room to list {max(number, request.peers):,} neighbours", 900, fix=fix
        )
