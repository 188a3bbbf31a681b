"""The variables that `psmatch2` leaves in the data."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from nnmatch_cli.data.dataset import Dataset, is_name
from nnmatch_cli.data.variable import Variable, integer_storage
from nnmatch_cli.effects.psmatch2.request import Request
from nnmatch_cli.effects.psmatch2.setup import Setup
from nnmatch_cli.errors import NnmatchError
from nnmatch_cli.estimators.psmatch2.matching import Matched
from nnmatch_cli.numerics.arrays import Floats

PREFIX = "psmatch2: "
LABELLED = {
    "_treated": ("Treatment assignment", ("Untreated", "Treated")),
    "_support": ("Common support", ("Off support", "On support")),
}
"""The two indicators, each with its label and those of 0 and 1."""


def weights_of(request: Request, setup: Setup, matched: Matched) -> Floats:
    """`_weight` in the sample."""
    seeks_only = setup.study.treated & (not request.method.both)
    weights = np.where(seeks_only, 1.0, matched.gained)
    return np.where(matched.support & ~matched.flat, weights, np.nan)


def made_variables(
    request: Request, setup: Setup, matched: Matched, weights: Floats, own: Sequence[Floats]
) -> dict[str, Variable]:
    """In Stata's order. `own` holds each outcome's `_self_` variable, if there are any."""
    made: dict[str, Variable] = {}
    for name, variable in _variables(request, setup, matched, weights, own):
        if not is_name(name) or name in made or name in request.outcomes:
            why = "is needed twice" if is_name(name) else "is not valid"
            raise NnmatchError(
                f"psmatch2 names variables after its outcomes, and the name {name} {why}",
                110 if is_name(name) else 198,
                fix="Rename the outcome.",
            )
        made[name] = replace(variable, label=PREFIX + variable.label)
    return made


def install(data: Dataset, made: dict[str, Variable]) -> None:
    """Put the variables last, in place of any of the same names."""
    data.variables = {name: old for name, old in data.variables.items() if name not in made} | made
    data.value_labels |= {name: dict(enumerate(texts)) for name, (_, texts) in LABELLED.items()}


def _variables(
    request: Request, setup: Setup, matched: Matched, weights: Floats, own: Sequence[Floats]
) -> Iterator[tuple[str, Variable]]:
    variable = setup.study.variable
    if setup.pscore is not None:
        yield "_pscore", Variable(setup.pscore, "double", "Propensity Score")
    for name, values in (("_treated", setup.study.treated), ("_support", matched.support)):
        yield name, replace(variable(values, "byte", LABELLED[name][0]), value_label=name)
    if request.method.presmooth:
        for name, fits in zip(request.outcomes, matched.supplied, strict=True):
            yield f"_s_{name}", variable(fits, "double", "smoothed outcome variable")
    yield "_weight", variable(weights, "double", "weight of matched controls")
    for name, fits in zip(request.outcomes, matched.fits, strict=True):
        yield f"_{name}", variable(fits, "double", f"value of {name} of match(es)")
    if request.on_neighbours:
        yield from _neighbours(request, setup, matched)
    for name, means in zip(request.outcomes, own, strict=False):
        label = f"matched value of {name} (T-T & C-C)"
        yield f"_self_{name}", variable(np.where(matched.support, means, np.nan), "double", label)


def _neighbours(request: Request, setup: Setup, matched: Matched) -> Iterator[tuple[str, Variable]]:
    study, size = setup.study, len(setup.order)
    identifiers, storage = np.empty(size), integer_storage(1, size)
    identifiers[setup.order] = np.arange(1, size + 1)
    yield "_id", Variable(identifiers, storage, "Identifier (ID)")

    def of_entry(values: Floats, entry: int) -> Floats:
        """For each row of the sample, the value of that entry of its list."""
        found = np.full(study.size, np.nan)
        for each in matched.lists:
            found[each.seekers] = np.append(values[each.donors], np.nan)[each.listed.firsts[entry]]
        return found

    in_sample = identifiers[study.sample.rows]
    for number in range(1, request.method.neighbours + 1):
        label = f"ID of nearest neighbor nr. {number}"
        yield f"_n{number}", study.variable(of_entry(in_sample, number - 1), storage, label)
    counts = np.full(study.size, np.nan)
    counts[np.concatenate(setup.pool.groups)] = 0
    for each in matched.lists:
        counts[each.seekers] = each.listed.counts
    yield "_nn", study.variable(counts, "float", "# matched neighbors")
    if request.in_score_order:
        gaps = np.abs(setup.pool.x - of_entry(setup.pool.x, 0))
        yield "_pdif", study.variable(gaps, "double", "abs(pscore - pscore[nearest neighbor])")
