"""`test`, `testparm` and `lincom`: Wald tests and linear combinations after an estimate."""

import math
import re
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from nnmatch_cli.commands.describing.estimates import last_estimate
from nnmatch_cli.data.design import Column, resolve_terms
from nnmatch_cli.data.printing import fixed
from nnmatch_cli.errors import NnmatchError
from nnmatch_cli.models.inference import chi2_tail, f_tail, wald
from nnmatch_cli.numerics.arrays import Floats
from nnmatch_cli.numerics.linalg import independent_columns
from nnmatch_cli.report.coefficients import Line, Titles, coefficient_table
from nnmatch_cli.report.result import Estimate, Result, Row
from nnmatch_cli.session.combinations import Combinations
from nnmatch_cli.session.estimation_options import table_style
from nnmatch_cli.session.fitted import exponentiated
from nnmatch_cli.session.handler import handler
from nnmatch_cli.session.state import Session
from nnmatch_cli.syntax.command import Command
from nnmatch_cli.syntax.hypotheses import split_hypotheses

_RATIOS = {"or": "Odds ratio", "irr": "IRR", "rrr": "RRR", "hr": "Haz. ratio", "eform": "exp(b)"}
_tested: WeakKeyDictionary[Estimate, list[Floats]] = WeakKeyDictionary()
"""Each estimate's last hypothesis, for `accumulate` and a bare `test`."""


@handler("Accumulate NOTest", touches="nothing", head="coefficients | exp = exp", equations=True)
def test(session: Session, command: Command) -> None:
    model = _model(session, command)
    goes_on = "accumulate" in command.options or not command.head
    constraints = list(_tested.get(model.estimate, [])) if goes_on else []
    for first, *others in split_hypotheses(command.head):
        differences = [model.read(first) - model.read(other) for other in others]
        constraints += differences or model.listed(first)
    if not constraints:
        raise NnmatchError("last test not found", 302, fix="Name the coefficients to test.")
    _test(session, command, model, constraints)


@handler("Equal EQuation()", touches="nothing", head="varlist")
def testparm(session: Session, command: Command) -> None:
    model, options = _model(session, command), command.options
    equation = options["equation"].text if "equation" in options else ""
    terms = [Column(term) for term in resolve_terms(session.names(), command.head)]
    constraints = [
        model.unit(place)
        for place, row in enumerate(model.rows)
        if row.se != 0
        and any(term.covers(row.label) for term in terms)
        and equation in ("", model.equations[place])
    ]
    if "equal" in options:
        constraints = [other - constraints[0] for other in constraints[1:]]
    if not constraints:
        raise NnmatchError("no such variables: the varlist names no testable coefficient", 111)
    _test(session, command, model, constraints)


@handler("Level() EForm or IRr RRr hr df() cformat()", touches="nothing", head="exp")
def lincom(session: Session, command: Command) -> None:
    model, options = _model(session, command), command.options
    last, combination, level = model.estimate, model.read(command.head), session.level(command)
    df = options.number("df", 0) or _residual_df(last)
    se = math.sqrt(max(model.covariance(combination[None]).item(), 0))
    row = Row.infer("(1)", combination @ model.values, se, level, df=df)
    line = Line(row, note="omitted" * (row.coef == se == 0))
    ratio = options.one_of(*_RATIOS) or "or" * (last.cmd == "logistic")
    line, statistic = exponentiated(line) if ratio else line, "t" if df else "z"
    titles = Titles(last.depvar, level, "", statistic, _RATIOS.get(ratio, "Coefficient"))
    table = coefficient_table([line], titles, table_style(session, command))
    keys = ("estimate", "se", statistic, "p", "lb", "ub")
    session.memory.r = dict(zip(keys, line.row.figures().values(), strict=True))
    session.memory.r |= {"level": level, **({"df": df} if df else {})}
    lines = [*_echo(model, [combination]), "", *table]
    _show(session, command, last, lines, {**line.row.figures(), "level": level})


def _model(session: Session, command: Command) -> Combinations:
    """Of the last estimate or, if the command names its coefficients, of the model behind it."""
    last = last_estimate(session)
    if {row.label for row in last.behind} & {*re.findall(r"\w+", command.head.text)}:
        session.console.hint(
            f"as in Stata, this is about the regression that {last.cmd} leaves in e(), which is "
            f"the unmatched difference; the matched effect is {last.rows[0].label}"
        )
        covariance = session.memory.matrix("e(V)").values
        last = replace(last.figures_only(), rows=last.behind, covariance=covariance, behind=())
    return Combinations(session, last)


def _test(
    session: Session, command: Command, model: Combinations, constraints: list[Floats]
) -> None:
    """A constraint is dropped if it has no variance left, given those before it."""
    matrix, lines = np.array(constraints), _echo(model, constraints)
    covariance = model.covariance(matrix)
    _tested[model.estimate] = constraints
    if "notest" in command.options:
        session.console.log("\n".join(lines))
        return
    kept = independent_columns(covariance)
    count, dropped = int(kept.sum()), (np.flatnonzero(~kept) + 1).tolist()
    estimated = [*(row.se > 0 for row in model.rows), True]
    if dropped and np.linalg.matrix_rank(matrix[:, estimated]) > count > 0:
        session.console.warn(
            "the constraints conflict, or there are too few clusters to test them all: the result "
            "depends on which are dropped, and Stata may drop others"
        )
    statistic = wald(matrix[kept] @ model.values, covariance[np.ix_(kept, kept)])
    lines += [*(f"       Constraint {number} dropped" for number in dropped), ""]
    if df := _residual_df(model.estimate):
        if model.estimate.stored.get("prefix") == "svy":
            statistic, df = statistic * (df - count + 1) / df, df - count + 1
            lines.insert(0, "\nAdjusted Wald test")
        statistic /= max(count, 1)
        name, title, p = "F", f"F({count:>3},{df:>6.0f})", f_tail(statistic, count, df)
    else:
        name, title, p = "chi2", f"chi2({count:>3})", chi2_tail(statistic, count)
    lines += [
        f"{title:>20} ={fixed(statistic, 2, 8):>8}",
        f"{f'Prob > {name}':>20} ={fixed(p, 4):>10}",
    ]
    figures = {name: statistic, "p": p, "df": count, **({"df_r": df} if df else {})}
    session.memory.r = {**figures, "drop": float(bool(dropped))}
    session.memory.r |= {f"dropped_{place}": number for place, number in enumerate(dropped, 1)}
    _show(session, command, model.estimate, lines, figures)


def _residual_df(estimate: Estimate) -> float | None:
    own = "df_r" in estimate.stored and not estimate.behind
    return float(estimate.stored["df_r"]) if own else None


def _echo(model: Combinations, constraints: list[Floats]) -> list[str]:
    return ["", *(f" ({n:>2})  {model.written(each)}" for n, each in enumerate(constraints, 1))]


def _show(
    session: Session, command: Command, last: Estimate, lines: list[str], figures: dict[str, float]
) -> None:
    text = "\n".join(lines)
    session.console.result(
        Result(cmd=command.name, cmdline=command.text, N=last.N, text=text, details=figures)
    )
