"""How far the two groups' propensity scores overlap, and where to trim."""

from functools import partial

import numpy as np

from nnmatch_cli.data.design import Part, parts_of, resolve_terms
from nnmatch_cli.data.variable import Variable
from nnmatch_cli.effects.checks.figures import Diagnosis
from nnmatch_cli.effects.checks.trim import Scored
from nnmatch_cli.effects.inputs import treatment_indicator
from nnmatch_cli.report.overlap import overlap_section
from nnmatch_cli.report.plots import Picture
from nnmatch_cli.session.handler import handler
from nnmatch_cli.session.state import Session
from nnmatch_cli.syntax.command import Command


@handler(
    "logit probit GENerate()",
    "if in pweight fweight",
    by="repeat",
    touches="fitted",
    narrow=True,
    head="treatvar varlist",
)
def run(session: Session, command: Command) -> None:
    data, model = session.data, command.options.one_of("logit", "probit") or "logit"
    terms = resolve_terms(session.names(), command.head)
    if len(terms) < 2 or terms[0] != (Part(terms[0][0].variable),):
        fix = "Write: overlap treatment covariate [covariate ...]"
        raise command.head.error("overlap needs a treatment and its covariates", 102, fix=fix)
    if new := command.options.get("generate"):
        data.check_new(new.text)
    treatvar, sample = terms[0][0].variable, session.sample(command, parts_of(terms))
    treated = treatment_indicator(data, treatvar, sample.rows)
    scored = Scored.fit(data, sample, treated, terms[1:], model)
    scores = scored.scores
    if certain := sum(scores.count(~scores.inside(0))):
        session.console.note(f"note: the treatment is predicted perfectly in {certain:,} rows.")
    if new:
        values = data.spread(sample.rows, scores.values)
        data.add(new.text, Variable(values, "double", f"Propensity score of {treatvar}"))
    picture = partial(
        Picture,
        names=list(scored.differences),
        stages=(None, ("Raw", np.array(list(scored.differences.values()))), None),
        scores=scores,
        cutoff=scores.optimal_cutoff,
    )
    size = sum(scores.count())
    result = Diagnosis(cmd="overlap", cmdline=command.text, N=size, text="", picture=picture)
    session.publish(result.with_section(overlap_section(scores, treatvar, model)))
