"""`rbounds` and `mhbounds`: the sensitivity of a matched comparison to hidden bias."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from nnmatch_cli.data.design import Part
from nnmatch_cli.data.memory import Matrix
from nnmatch_cli.diagnostics.bounds import SignedRanks, mantel_haenszel, upper_tail
from nnmatch_cli.effects.psmatch2 import left
from nnmatch_cli.errors import CommandSyntaxError, NnmatchError, plural
from nnmatch_cli.numerics.arrays import Bools, Floats, Ints, sum_by
from nnmatch_cli.numerics.workers import WORTH_THREADS, in_parallel
from nnmatch_cli.report.bounds import (
    MANTEL_HAENSZEL,
    ROSENBAUM,
    mantel_haenszel_text,
    rosenbaum_text,
)
from nnmatch_cli.report.result import Result, Table
from nnmatch_cli.session.handler import handler
from nnmatch_cli.session.sample import check_magnitude
from nnmatch_cli.session.state import Session
from nnmatch_cli.syntax.command import Command
from nnmatch_cli.syntax.numlist import parse_numlist

_NO_INTERVAL = (-99, 99)
_MAX_STRATA = 99
_MAX_GAMMA = 1e9


@handler(
    "Gamma() Alpha() acc() sigonly dots exact",
    "if in",
    by="repeat",
    touches="nothing",
    head="varname",
    narrow=True,
)
def rbounds(session: Session, command: Command) -> None:
    options, console, gammas = command.options, session.console, _gammas(command)
    name, level = session.names().one(command.head, "rbounds"), options.number("alpha", 0.95)
    if not 0 < level < 1:
        raise options["alpha"].error("alpha() is a confidence level between 0 and 1, such as .95")
    if level < 0.5:
        console.warn(f"alpha() is the confidence level, so the interval covers {level:.0%}")
    options.integer("acc", 0, 0)  # Stata searches to so many decimals; we select the exact value.
    differences = session.data.numeric(name)[session.select(command)]
    if not len(differences := differences[~np.isnan(differences)]):
        raise NnmatchError(f"no observations: {name} is missing in every chosen row", 2000)
    check_magnitude(name, differences)
    ranks, estimates = SignedRanks(differences), "sigonly" not in options
    if ranks.sign < 0:
        console.hint("the mean difference is negative, so sig- is the bound that tests the finding")

    def row(gamma: float) -> list[float]:
        if not estimates:
            return [gamma, *ranks.significance(gamma), *[np.nan] * 4]
        limits = ranks.interval(gamma, level)
        limits = list(_NO_INTERVAL) if np.isnan(limits[0]) else limits
        return [
            gamma,
            *ranks.significance(gamma),
            *ranks.estimates(gamma, "exact" in options),
            *limits,
        ]

    table = np.array(in_parallel(row, gammas, "bounds", threaded=ranks.size > WORTH_THREADS))
    if (table[:, -2:] == _NO_INTERVAL).all(axis=1).any():
        console.hint("CI+ and CI- show -99 and 99 where the pairs are too few for any limit")
    shown = table if estimates else np.hstack([table[:, :3], np.nan_to_num(table[:, 3:])])
    text = rosenbaum_text(name, ranks.size, shown, level)
    matrix = _matrix(shown, ROSENBAUM)
    session.memory.r = {"N": ranks.size, "alpha": level, "rvar": name, "outmat": matrix}
    session.publish(_result(command, ranks.size, text, table, ROSENBAUM))


@handler(
    "Gamma() treated() weight() support() stratum() stratamat",
    "if in",
    touches="nothing",
    head="varname",
    narrow=True,
)
def mhbounds(session: Session, command: Command) -> None:
    options, gammas = command.options, _gammas(command)
    name = session.names().one(command.head, "mhbounds")
    for option in ("treated", "weight", "support"):
        if option in options and f"_{option}" in session.data:
            fix = f"Drop the option, or the variable _{option}."
            raise options[option].error(f"both {option}() and _{option} are there", fix=fix)
    y, group = session.data.numeric(name), left.treatment(session, command)
    weights = left.column(session, command, "weight", "_weight")
    kept = (left.column(session, command, "support", "_support") == 1) & (weights > 0)
    kept &= ~np.isnan(y + group)
    strata = _strata(session, command, kept)
    kept &= strata >= 0
    if len(np.unique(group[kept])) < 2:
        raise NnmatchError(f"the matched sample lacks treated rows or controls with {name}", 2000)
    if ((y[kept] != 0) & (y[kept] != 1)).any():
        session.console.warn(f"{name} is not 0/1: every value but 1 counts as 0; see rbounds")
    if reused := int((weights[kept] != 1).sum()):
        session.console.hint(
            f"mhbounds counts each matched row once, though {plural(reused, 'weight')} of them "
            "are not 1; it is meant for matching without replacement"
        )
    cells = 4 * strata[kept] + 2 * group[kept].astype(int) + (y[kept] == 1)
    tables = sum_by(cells, np.ones(len(cells)), 4 * (strata.max() + 1)).reshape(-1, 2, 2)
    table = _bounds(tables, gammas)
    session.memory.matrices["outmat"] = _matrix(table, MANTEL_HAENSZEL)
    for number, one in enumerate(tables if "stratamat" in options else (), 1):
        own = _bounds(one[None], gammas)
        session.memory.matrices[f"outmat_{number}"] = _matrix(own, MANTEL_HAENSZEL)
    text = mantel_haenszel_text(name, table)
    session.publish(_result(command, len(cells), text, table, MANTEL_HAENSZEL))


def _gammas(command: Command) -> list[float]:
    typed = command.options.get("gamma")
    if typed is None:
        raise CommandSyntaxError("option gamma() required", fix="For example: gamma(1 (0.25) 2)")
    gammas = parse_numlist(typed)
    if not 1 <= min(gammas) <= max(gammas) <= _MAX_GAMMA:
        raise typed.error(f"gamma() must hold numbers from 1 to {_MAX_GAMMA:,.0f}", 125)
    return sorted({1.0, *gammas})


def _strata(session: Session, command: Command, kept: Bools) -> Ints:
    """Each row's stratum from 0, or -1 for none."""
    if (typed := command.options.get("stratum")) is None:
        return np.zeros(len(kept), np.intp)
    name = session.names().one(typed, "stratum()")
    values, rows = session.data.numeric(name), session.sample(command, [Part(name)]).rows
    strata = np.full(len(kept), -1)
    levels, strata[rows] = np.unique(values[rows], return_inverse=True)
    if len(levels) > _MAX_STRATA:
        raise typed.error(f"{name} makes {len(levels):,} strata, and the most is {_MAX_STRATA}")
    if len(empty := np.setdiff1d(levels, values[kept])):
        fix = "Leave it out with if."
        raise typed.error(f"the stratum {name} = {empty[0]:g} has no matched rows", fix=fix)
    return strata


def _bounds(tables: Floats, gammas: list[float]) -> Floats:
    statistics = [[mantel_haenszel(tables, odds) for odds in (g, 1 / g)] for g in gammas]
    return np.array([[g, *q, *map(upper_tail, q)] for g, q in zip(gammas, statistics, strict=True)])


def _matrix(table: Floats, columns: Mapping[str, tuple[str, str]]) -> Matrix:
    rows = tuple(f"r{number}" for number in range(1, len(table) + 1))
    return Matrix(table, rows, ("Gamma", *(heading for heading, _ in columns.values())))


def _result(
    command: Command, size: int, text: str, table: Floats, columns: Mapping[str, tuple[str, str]]
) -> Result:
    rows, title = tuple(map(tuple, table.tolist())), text.split("\n")[1]
    return Result(
        cmd=command.name,
        cmdline=command.text,
        N=size,
        text=text,
        details={"rows": [dict(zip(("gamma", *columns), row, strict=True)) for row in rows]},
        tables=(Table(title, _matrix(table, columns).column_names, rows),),
    )
