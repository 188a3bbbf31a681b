"""A histogram of the propensity score by group, drawn to `--plot`."""

from functools import partial

import numpy as np

from nnmatch_cli.data.values import numbers
from nnmatch_cli.effects.checks.figures import Chart
from nnmatch_cli.effects.psmatch2 import left
from nnmatch_cli.errors import NnmatchError, plural
from nnmatch_cli.numerics.arrays import sum_by
from nnmatch_cli.numerics.linalg import quotient
from nnmatch_cli.report.charts import score_bars
from nnmatch_cli.session.handler import handler
from nnmatch_cli.session.state import Session
from nnmatch_cli.syntax.command import Command

_MAX_BINS = 10_000


@handler(
    "bin() Treated() SUPport() Pscore() *", "if in iweight", touches="looks", head="", narrow=True
)
def run(session: Session, command: Command) -> None:
    bins = command.options.integer("bin", 20, 2)
    if bins > _MAX_BINS:
        raise command.options["bin"].error(f"bin() must be at most {_MAX_BINS:,}")
    score, group = (
        left.column(session, command, "pscore", "_pscore"),
        left.treatment(session, command),
    )
    support = left.column(session, command, "support", "_support", needed=False)
    weights = np.ones(len(score))
    if command.weight:
        weights = numbers(session.scope().column(command.weight.expression))
    used = ~np.isnan(score + group + support + weights)
    if (weights[used] < 0).any():
        raise NnmatchError("negative weights encountered", 402)
    if outside := int(((score[used] < 0) | (score[used] > 1)).sum()):
        session.console.warn(
            f"psgraph shows [0, 1], so its first and last bins also hold "
            f"{plural(outside, 'score')} beyond that"
        )
    places = np.searchsorted(np.arange(1, bins) / bins, score[used])
    places += bins * (2 * group[used].astype(int) + (support[used] != 0))
    totals = sum_by(places, weights[used], 4 * bins).reshape(2, 2, bins)
    shares = quotient(totals, totals.sum(axis=(1, 2), keepdims=True), 0.0)
    left.report_unknown(session, command, draws=True)
    details = {
        name: {"on_support": on, "off_support": off}
        for name, (off, on) in zip(("untreated", "treated"), shares, strict=True)
    }
    chart = Chart(
        cmd="psgraph",
        cmdline=command.text,
        N=int(used.sum()),
        text="",
        details={"shares": details},
        paint=partial(score_bars, shares=shares),
    )
    session.publish(chart)
