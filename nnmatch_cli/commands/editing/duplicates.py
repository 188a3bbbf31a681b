"""`duplicates` and `isid`: rows that agree on some variables."""

import numpy as np

from nnmatch_cli.commands.editing.arguments import generated_names, listed_variables, required
from nnmatch_cli.commands.editing.changes import add_generated, sort_by
from nnmatch_cli.commands.editing.drop import keep_rows
from nnmatch_cli.data.groups import groups_among
from nnmatch_cli.data.variable import compact
from nnmatch_cli.errors import NnmatchError, UnsupportedError
from nnmatch_cli.numerics.arrays import Ints
from nnmatch_cli.session.handler import handler
from nnmatch_cli.session.state import Session
from nnmatch_cli.syntax.command import Command


@handler("force", "if in", touches="rows", head="[varlist]")
def drop(session: Session, command: Command) -> None:
    if command.head and "force" not in command.options:
        fix = "Rows that agree on these variables may differ in others: add the option force."
        raise command.head.error("duplicates drop with a list of variables needs force", fix=fix)
    rows, _, firsts = _copies(session, command)
    kept = np.ones(session.data.size, bool)
    kept[np.delete(rows, firsts)] = False
    session.memory.r = {"N_drop": len(rows) - len(firsts), "N": int(kept.sum())}
    if kept.all():
        session.console.log("(0 observations are duplicates)")
    else:
        keep_rows(session, kept)


@handler("Generate()", "if in", touches="variables", head="[varlist]")
def tag(session: Session, command: Command) -> None:
    (name,) = generated_names(session, required(command, "generate"), 1)
    rows, groups, _ = _copies(session, command)
    others = session.data.spread(rows, np.bincount(groups)[groups] - 1)
    add_generated(session, name, compact(others))


@handler(allows="if in", touches="nothing", head="[varlist]")
def report(session: Session, command: Command) -> None:
    rows, groups, firsts = _copies(session, command)
    copies, sets = np.unique(np.bincount(groups), return_counts=True)
    lines = [f"{n:9} | {n * k:12} {(n - 1) * k:13}" for n, k in zip(copies, sets, strict=True)]
    heading = ["-" * 38, "   Copies | Observations       Surplus", "-" * 10 + "+" + "-" * 27]
    session.console.log("\n".join([*heading, *lines, "-" * 38]))
    session.memory.r = {"N": len(rows), "unique_value": len(firsts)}


@handler("Sort Missok", touches="rows", head="varlist")
def isid(session: Session, command: Command) -> None:
    data, names = session.data, listed_variables(session, command.head)
    if not names:
        raise command.head.error("isid needs a list of variables", 100)
    for name in names:
        if "missok" not in command.options and data[name].is_missing().any():
            raise NnmatchError(f"variable {name} should never be missing", 459)
    if len(groups_among(data, names)[1]) < data.size:
        listed = " ".join(names)
        fix = f"Count the repeats with `duplicates report {listed}`."
        raise NnmatchError(
            f"the observations are not uniquely identified by {listed}", 459, fix=fix
        )
    if "sort" in command.options:
        sort_by(session, names)


def _copies(session: Session, command: Command) -> tuple[Ints, Ints, Ints]:
    """The chosen rows, the set of copies that each is in, and each set's first among them."""
    data, names = session.data, listed_variables(session, command.head)
    if not names and data.unloaded:
        raise UnsupportedError("not all variables were read from the file", fix="List them: _all.")
    rows = np.flatnonzero(session.select(command))
    if not len(rows):
        raise NnmatchError("no observations", 2000)
    session.console.log(f"\nDuplicates in terms of {' '.join(names) or 'all variables'}\n")
    return rows, *groups_among(data, names or data.names, rows)
