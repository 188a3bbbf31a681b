"""Blocking on the propensity score, which Stata does not have."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict

import numpy as np

from nnmatch_cli.diagnostics.comparison import Comparison
from nnmatch_cli.effects.findings import Findings, effect_handler
from nnmatch_cli.effects.predictor import Predictor
from nnmatch_cli.effects.score import SCORE_OPTIONS, fit_score
from nnmatch_cli.effects.teffects.models import (
    OPTIONS,
    SCORE_FORM,
    Form,
    parse_models,
    prepare_models,
)
from nnmatch_cli.effects.teffects.table import Summary, effect_line, laid_out
from nnmatch_cli.errors import NnmatchError, plural
from nnmatch_cli.estimators.blocking import (
    Block,
    Scores,
    block_effect,
    first_of_equals,
    quantile_cuts,
    split_until_balanced,
)
from nnmatch_cli.models.basis import Basis
from nnmatch_cli.numerics.arrays import Floats
from nnmatch_cli.report.blocks import block_lines, block_table
from nnmatch_cli.session.state import Session
from nnmatch_cli.syntax.command import Command
from nnmatch_cli.syntax.options import Options

DEFAULT_BLOCKS = 5
DEFAULT_LIMIT = 1.96


@effect_handler(
    f"{OPTIONS} {SCORE_OPTIONS} BLocks() split[()] EQUALwidth",
    "if in",
    head="(outcome [covariates]) (treatment covariates [, logit|probit])",
)
def run(session: Session, command: Command) -> Findings:
    options = command.options
    limit = options.number("split", 0) if options.get("split") else DEFAULT_LIMIT
    if limit <= 0:
        raise options["split"].error("split() must be a positive t statistic")
    study = prepare_models(session, command, *parse_models(session, command, Form(), SCORE_FORM))
    x, z = study.regressors(study.outcome.terms), study.regressors(study.treatment.terms)
    fit = fit_score(session, study, z, exact=True)
    kept = Basis.of(x.x).kept
    x.note_omissions(session, kept)
    alike = first_of_equals(fit.probability)
    scores = Scores(fit.probability[alike], fit.index[alike], study.treated, study.target)
    cuts = _first_cuts(session, options, scores)
    if "split" in options:
        cuts = split_until_balanced(scores, cuts, limit, max(3, int(kept.sum()) + 2))
    found = block_effect(study.y, x.x[:, kept], scores, cuts, fit, z.x)
    _hint_of_bias(session, found.blocks, limit, split="split" in options, adjusted=any(kept))
    summary = Summary(
        described={
            "Estimator": "propensity-score blocking",
            "Outcome model": "linear within blocks" if kept.any() else "block means",
            "Treatment model": study.treatment.kind,
        },
        lines=[effect_line(study, found.effect, found.se)],
        columns=z.columns,
        comparison=Comparison(
            treated=study.treated, covariates=z.x, adjusted=found.weights, score=fit.probability
        ),
        predictor=Predictor(levels=study.levels, score=fit, score_cells=z.cells),
        footer=["", *block_lines(found.blocks)],
        stored={"k_blocks": len(found.blocks), "tmodel": study.treatment.kind},
        details={
            "blocks": [asdict(block) for block in found.blocks],
            "se_uncorrected": found.uncorrected,
        },
        tables=(block_table(found.blocks),),
    )
    return laid_out(session, study, summary)


def _hint_of_bias(
    session: Session, blocks: Sequence[Block], limit: float, split: bool, adjusted: bool
) -> None:
    """Blocks that each pass the test may all lean one way, so plain ones are also tested as one."""
    t, named = np.array([block.imbalance for block in blocks]), plural(len(blocks), "block")
    if uneven := int((abs(t) > limit).sum()):
        where = f"in {uneven} of {named}"
        advice = "they are too small to split" if split else "option split divides them"
    elif not (split or adjusted) and abs(t.sum()) > limit * len(t) ** 0.5:
        where, advice = f"over the {named} together", "ask for more blocks(), or add covariates"
    else:
        return
    session.console.hint(
        f"the groups' scores differ (|t| > {limit:g}) {where}, which leaves bias that the interval "
        f"ignores; {advice}"
    )


def _first_cuts(session: Session, options: Options, scores: Scores) -> Floats:
    count = options.integer("blocks", 1 if "split" in options else DEFAULT_BLOCKS, 1)
    if count > len(scores.values):
        fix = "Each block needs 2 treated and 2 control observations."
        raise NnmatchError("there are more blocks than observations", 459, fix=fix)
    if "equalwidth" in options:
        return np.arange(1, count) / count
    cuts = quantile_cuts(scores, count)
    if len(cuts) + 1 < count:
        session.console.note(f"note: tied scores leave {plural(len(cuts) + 1, 'block')}.")
    return cuts
