"""`predict [type] {newvar | newvars | stub*} [if] [in] [, statistic]`."""

from __future__ import annotations

import numpy as np

from nnmatch_cli.commands.models.mlogit import MultinomialModel
from nnmatch_cli.commands.models.predict.effects import after_effect
from nnmatch_cli.commands.models.predict.regression import after_mlogit, after_model
from nnmatch_cli.commands.models.predict.request import Prediction, Request
from nnmatch_cli.data.missing import plain
from nnmatch_cli.data.variable import NUMERIC_TYPES, Variable, stored_as
from nnmatch_cli.effects.result import Effect
from nnmatch_cli.errors import NnmatchError, UnsupportedError, plural
from nnmatch_cli.session.fitted import FittedModel, ModelEstimate
from nnmatch_cli.session.handler import handler
from nnmatch_cli.session.state import Session
from nnmatch_cli.syntax.command import Command
from nnmatch_cli.syntax.span import Span

_OPTIONS = "Pr xb stdp stddp Residuals rules asif Outcome() te po CMean DISTance ps psxb TLevel()"


@handler(_OPTIONS, "if in", touches="fitted", head="[type] newvar")
def run(session: Session, command: Command) -> None:
    names = [word.text for word in command.head.words()]
    storage = names.pop(0) if names and names[0] in NUMERIC_TYPES else session.settings.default_type
    if not names:
        raise command.head.error("predict needs the name of a new variable", 100)
    request = Request(session, command, names, np.flatnonzero(session.select(command)))
    predictions = _predictions(request)
    if request.stub is not None:
        names = [f"{request.stub}{number + 1}" for number in range(len(predictions))]
    if len(names) != len(predictions):
        raise command.head.error(
            f"predict needs {plural(len(predictions), 'new name')} here",
            102 if 1 < len(names) < len(predictions) else 103,
            fix="Or write stub* for stub1, stub2, ..." * (len(predictions) > 1),
        )
    if len(set(names)) != len(names):
        raise command.head.error("each new variable needs a name of its own", 103)
    for name in names:
        session.data.check_new(name)
    for name, (values, label) in zip(names, predictions, strict=True):
        column = session.data.spread(request.rows, plain(values))
        column = stored_as(column, storage)
        session.data.add(name, Variable(column, storage, label))
        if missing := int(np.isnan(column).sum()):
            session.console.log(f"({plural(missing, 'missing value')} generated)")


def _predictions(request: Request) -> list[Prediction]:
    last = request.session.estimate
    if last is None:
        raise NnmatchError("last estimates not found", 301, fix="Fit a model first.")
    model = last.model if isinstance(last, ModelEstimate) else None
    # A far-out row may overflow, and then gets a missing value.
    with np.errstate(over="ignore", invalid="ignore"):
        if isinstance(model, FittedModel):
            return [after_model(request, model)]
        if isinstance(model, MultinomialModel):
            return after_mlogit(request, model)
        if isinstance(last, Effect) and last.predictor:
            return after_effect(request, last, last.predictor)
    if last.cmd == "psmatch2":
        return [_after_psmatch2(request)]
    if last.cmd.startswith("teffects"):
        message = "this estimate was stored without its models and matches, which predict needs"
        raise NnmatchError(message, 301, fix="Estimate again, and predict straight away.")
    fix = "It follows teffects, logit, probit, mlogit or regress."
    raise UnsupportedError(f"predict is not supported after {last.cmd}", fix=fix)


def _after_psmatch2(request: Request) -> Prediction:
    """Given an outcome, Stata's command leaves its regression on `_treated` as the last model."""
    session = request.session
    request.allow("psmatch2", ("xb",))
    ((slope, constant),) = session.memory.matrix("e(b)").values
    treated = session.data.numeric(session.names().one(Span.of("_treated"), "predict"))
    session.console.warn(
        "as in Stata, predict after psmatch2 with outcome() gives each group's mean outcome; "
        "the propensity score is in _pscore"
    )
    return constant + slope * treated[request.rows], "Fitted values"
