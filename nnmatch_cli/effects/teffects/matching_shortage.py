"""Units that `ematch()` or `caliper()` leaves without their matches: refused, or dropped."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import astuple, dataclass, replace
from functools import partial
from typing import TypeVar

import numpy as np

from nnmatch_cli.data.design import Column
from nnmatch_cli.effects.study import Study, mark_violators
from nnmatch_cli.errors import NnmatchError, plural
from nnmatch_cli.estimators.matching_effect import Units
from nnmatch_cli.estimators.matching_teffects import (
    Neighbours,
    Plan,
    short_in_stratum,
    stratum_sizes,
)
from nnmatch_cli.numerics.arrays import Bools, Ints
from nnmatch_cli.session.state import Session

T = TypeVar("T")
_LISTED_CELLS = 15
_LOOSEN = "Loosen ematch() or caliper()."


@dataclass(frozen=True, eq=False)
class Shortage:
    short: Bools
    cause: str
    cells: Sequence[str] = ()
    """The lines that list the exact cells concerned."""


@dataclass(frozen=True)
class Dropped:
    treated: int = 0
    controls: int = 0


def in_cells(
    study: Study, units: Units, plan: Plan, strata: Ints, exact: Sequence[Column]
) -> Shortage | None:
    """The shortage within the cells of the exact variables, if there is one."""
    short, needs = _first_stage(study, plan, partial(short_in_stratum, units, strata, plan))
    if not short.any():
        return None
    found, firsts = np.unique(strata[short], return_index=True)
    sizes, rows = stratum_sizes(units, strata), np.flatnonzero(short)[firsts]
    cells = [
        "    "
        + (", ".join(f"{c.name} = {_shown(study, c, row)}" for c in exact) or "all")
        + f": {sizes[stratum, 1]:,.0f} treated, {plural(int(sizes[stratum, 0]), 'control')}"
        for stratum, row in zip(found[:_LISTED_CELLS], rows, strict=False)
    ]
    if len(found) > _LISTED_CELLS:
        cells.append(f"    and {len(found) - _LISTED_CELLS:,} more cells")
    where = f"in {plural(len(found), 'cell')} of ematch()" if exact else "in the sample"
    return Shortage(short, f"{where}:\n{needs}", cells)


def by_caliper(study: Study, neighbours: Neighbours, number: int) -> Shortage | None:
    """The shortage within the caliper, if there is one, when each unit needs `number` matches."""
    plan = replace(neighbours.plan, neighbours=number)
    beyond, needs = _first_stage(study, plan, partial(neighbours.beyond_caliper, number))
    if not beyond.any():
        return None
    return Shortage(beyond, f"within caliper({study.command.options['caliper'].text}):\n{needs}")


def until_matched(
    session: Session, study: Study, attempt: Callable[[Study], T | Shortage]
) -> tuple[Study, T, Dropped]:
    """Under `dropunmatched`, drop the units that are short and start over, until none is."""
    first, kept = study, np.ones(len(study.y), bool)
    counts = []
    found = attempt(study)
    while isinstance(found, Shortage):
        kept[kept] = ~found.short
        counts.append(int(found.short.sum()))
        dropping = "dropunmatched" in study.command.options
        if not dropping or len(np.unique(first.treated[kept])) < 2:
            mark_violators(first, ~kept)
            raise _refusal(first, ~kept, found, len(counts))
        study = first.keep(kept)
        try:
            found = attempt(study)
        except NnmatchError as error:
            # The whole sample had no such fault, so the error's own advice would miss the cause.
            left = _count(first, kept)
            raise NnmatchError(
                f"dropping the rows that are short of matches leaves {left.treated:,} treated and "
                f"{plural(left.controls, 'control')}, and then {error.message}",
                error.code,
                fix=_LOOSEN,
            ) from None
    # Under ematch() alone, later passes only finish off the cells that were short.
    if "caliper" in study.command.options and counts and sum(counts) > 2 * counts[0]:
        session.console.warn(
            f"dropping the {plural(counts[0], 'row')} short of matches left others short, and "
            f"{len(counts)} passes dropped {sum(counts):,} in all. Each pass measures distances on "
            "the rows that remain; consider a wider caliper"
        )
    mark_violators(first, ~kept)
    return study, found, _count(first, ~kept)


def coverage(study: Study, dropped: Dropped) -> list[str]:
    """What the estimate covers, after units were dropped."""
    if dropped == Dropped():
        return []
    left = _count(study, np.ones(len(study.y), bool))
    treated, controls = f"{left.treated:,} treated", plural(left.controls, "control")
    covered = {"atet": treated, "atc": controls}.get(study.stat, f"{treated} and {controls}")
    return [
        f"Dropped for want of matches: {dropped.treated:,} treated and "
        f"{plural(dropped.controls, 'control')}.",
        f"The estimate is the average effect on the {covered} that remain.",
    ]


def _first_stage(study: Study, plan: Plan, find: Callable[[bool], Bools]) -> tuple[Bools, str]:
    """The units to report, and what they need. `find(own)` may count their own group too.

    Stata stops at the units that are short in the other group. Only when there are none does it
    look at those short in their own. `dropunmatched` takes both kinds at once.
    """
    needs = f"each needs {plan.neighbours} of the other group"
    own = f"{plan.peers - 1} more of its own, for vce(robust)"
    short = find(True)
    if short.any() and "dropunmatched" not in study.command.options:
        first = find(False)
        if first.any() and (later := sum(astuple(_count(study, short & ~first)))):
            return (
                first,
                f"{needs}.\nAfter them, {later:,} more will fall short, each needing {own}",
            )
    return short, f"{needs} and {own}" if plan.peers else needs


def _shown(study: Study, column: Column, row: int) -> str:
    """A column's value in a row of the sample."""
    rows = study.sample.rows[[row]]
    if column.is_text:
        return f'"{study.data[column.name].values[rows[0]]}"'
    return f"{column.values(study.data, rows)[0]:.10g}"


def _count(study: Study, rows: Bools) -> Dropped:
    weights = np.ones(len(rows)) if study.sample.weights is None else study.sample.weights
    return Dropped(*(int(weights[rows & side].sum()) for side in (study.treated, ~study.treated)))


def _refusal(study: Study, lost: Bools, shortage: Shortage, passes: int) -> NnmatchError:
    """`lost` marks the rows that fell short in any pass, and `shortage` is the last pass's."""
    short = _count(study, lost)
    over = f"over {passes} passes, the last " if passes > 1 else ""
    message = (
        f"too few matches for {short.treated:,} treated and {plural(short.controls, 'control')} "
        f"{over}{shortage.cause}"
    )
    if "dropunmatched" in study.command.options:
        fix = f"Dropping them would leave a group empty. {_LOOSEN}"
    elif marker := study.command.options.get("osample"):
        fix = f"Variable {marker.text} marks them. Add dropunmatched to estimate without them."
    else:
        fix = "Add dropunmatched to estimate without them, or osample(newvar) to mark them."
    return NnmatchError("\n".join([message, *shortage.cells]), 459, fix=fix)
