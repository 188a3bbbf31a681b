"""`summarize`."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from nnmatch_cli.commands.describing.observations import Observations
from nnmatch_cli.data.design import expand_terms, resolve_terms
from nnmatch_cli.data.memory import StoredValue
from nnmatch_cli.errors import CommandSyntaxError
from nnmatch_cli.models.descriptive import Summary
from nnmatch_cli.numerics.arrays import Floats, Ints
from nnmatch_cli.report.summaries import summary_detail, summary_table
from nnmatch_cli.report.values import short_name
from nnmatch_cli.session.handler import handler
from nnmatch_cli.session.state import Session
from nnmatch_cli.syntax.command import Command
from nnmatch_cli.syntax.span import Span
from nnmatch_cli.syntax.varlist import parse_terms


@handler(
    "Detail MEANonly SEParator() ~Format",
    "if in aweight fweight iweight",
    by="repeat",
    touches="nothing",
    head="[varlist]",
)
def run(session: Session, command: Command) -> None:
    data, form = session.data, command.options.one_of("detail", "meanonly")
    separator = command.options.integer("separator", 5, least=0)
    used = Observations.of(session, command)
    if form == "detail" and used.kind == "iweight":
        raise CommandSyntaxError("summarize, detail does not allow iweights", 101)
    columns = _columns(session, command.head, used.rows)
    found = [(name, Summary(x, used.weights, used.kind)) for name, x in columns]
    session.memory.r = _returned(found[-1][1], form) if found else {}
    if form == "detail":
        for name, summary in found:
            title = data[name].label if name in data else ""
            session.console.log(summary_detail(title or name, summary))
    elif form is None and found:
        rows = [(short_name(data, name, 12), summary) for name, summary in found]
        session.console.log(summary_table(rows, used.kind in ("aweight", "iweight"), separator))


def _columns(session: Session, text: Span, rows: Ints) -> Iterator[tuple[str, Floats]]:
    """A string variable has no observations, and a factor variable shows all its levels."""
    data, names = session.data, session.names()
    if all(a.factor is None and not a.operator for term in parse_terms(text) for a in term):
        for name in names.varlist(text) if text else data.names:
            absent = np.broadcast_to(np.nan, len(rows))
            yield name, absent if data[name].is_string else data[name].values[rows]
        return
    terms = [tuple(replace(part, base="n") for part in term) for term in resolve_terms(names, text)]
    for column in expand_terms(terms, data, rows):
        yield column.name, column.values(data, rows)


def _returned(summary: Summary, form: str | None) -> dict[str, StoredValue]:
    found: dict[str, StoredValue] = {"N": summary.N, "sum_w": summary.sum_w, "sum": summary.sum}
    if not summary.N:
        return found
    found |= {"mean": summary.mean, "min": summary.min, "max": summary.max}
    if form != "meanonly":
        found |= {"Var": summary.variance, "sd": summary.sd}
    if form == "detail":
        found |= {"skewness": summary.skewness, "kurtosis": summary.kurtosis}
        found |= {f"p{percent}": value for percent, value in summary.percentiles.items()}
    return found
