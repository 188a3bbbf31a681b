"""From wide form, with a variable for each j, to long form, with a row for each; and back."""

from __future__ import annotations

import re
from dataclasses import replace
from functools import reduce

import numpy as np

from nnmatch_cli.data.combine import at_rows
from nnmatch_cli.data.dataset import Dataset, check_name
from nnmatch_cli.data.groups import groups_among
from nnmatch_cli.data.names import MAX_VARIABLES
from nnmatch_cli.data.storage import count_changes
from nnmatch_cli.data.variable import Variable, common_storage, compact
from nnmatch_cli.errors import NnmatchError
from nnmatch_cli.numerics.arrays import Ints
from nnmatch_cli.syntax.reshaping import Reshaping


def wide_name(stub: str, value: str) -> str:
    """The value goes in the place of `@`, or else at the end."""
    return stub.replace("@", value) if "@" in stub else stub + value


def long_name(stub: str) -> str:
    return stub.replace("@", "")


def values_in_names(data: Dataset, plan: Reshaping) -> list[str]:
    """The values of j that the names of wide data hold, in ascending order."""
    patterns = [wide_name(stub, "(.+)" if plan.string else "([0-9]+)") for stub in plan.stubs]
    names = [name for name in data.names if name not in plan.i]
    found = {fit[1] for pattern in patterns for n in names if (fit := re.fullmatch(pattern, n))}
    return sorted(found) if plan.string else list(map(str, sorted(set(map(int, found)))))


def to_long(data: Dataset, plan: Reshaping, values: list[str]) -> Dataset:
    """A row for each row and value, sorted by i and j. An absent wide variable is missing."""
    _, order = groups_among(data, plan.i)
    if len(order) < data.size:
        subject = "variables {} do" if plan.i[1:] else "variable {} does"
        fault = f"{subject.format(' '.join(plan.i))} not uniquely identify the observations"
        raise NnmatchError(
            fault, 9, fix="In wide data each i() has one row; see duplicates report."
        )
    values = sorted(values) if plan.string else sorted(values, key=int)
    rows = np.repeat(order, len(values))
    j = Variable(np.array(values, object), "str") if plan.string else compact(np.array(values))
    long = data.rebuilt({}, len(rows), [*plan.i, plan.j])
    for name in plan.i:
        long.add(name, data[name].take(rows))
    j = replace(j, label=plan.j_label, value_label=plan.j_value_label)
    long.add(plan.j, j.take(np.tile(np.arange(len(values)), data.size)))
    # A long variable takes the place of its first wide one.
    sources = {stub: [wide_name(stub, value) for value in values] for stub in plan.stubs}
    firsts = {next(n for n in names if n in data): stub for stub, names in sources.items()}
    consumed = {*plan.i, *(name for names in sources.values() for name in names)}
    for name in data.names:
        if name in firsts:
            long.add(long_name(firsts[name]), _interleaved(data, sources[firsts[name]], order))
        elif name not in consumed:
            long.add(name, data[name].take(rows))
    return long


def to_wide(data: Dataset, plan: Reshaping) -> tuple[Dataset, list[str]]:
    """A row for each i, sorted, and the values of j that have become variables."""
    units, firsts = groups_among(data, plan.i)
    codes, found = _values_of_j(data, plan)
    values = list(plan.values or found)
    if len(values) * len(plan.stubs) > MAX_VARIABLES:
        raise NnmatchError(f"variable {plan.j} takes on too many values", 134)
    cells = np.full((len(found) + 1, len(firsts)), -1)
    cells[codes, units] = np.arange(data.size)
    within = f"within {' '.join(plan.i)}"
    if np.count_nonzero(cells >= 0) < data.size:
        fix = "In long data each i() has one row for each j(); see duplicates report."
        raise NnmatchError(f"values of variable {plan.j} not unique {within}", 9, fix=fix)
    consumed = {*plan.i, plan.j, *map(long_name, plan.stubs)}
    constant = {name: data[name].take(firsts) for name in data.names if name not in consumed}
    for name, variable in constant.items():
        if count_changes(variable.values[units], data[name].values):
            fix = "Reshape it too, or drop it."
            raise NnmatchError(f"variable {name} not constant {within}", 9, fix=fix)
    wide = data.rebuilt({}, len(firsts), plan.i)
    for name in plan.i:
        wide.add(name, data[name].take(firsts))
    places = {value: place for place, value in enumerate(found)}
    for value in values:
        for stub in plan.stubs:
            variable = at_rows(data[long_name(stub)], cells[places.get(value, -1)])
            wide.add(wide_name(stub, value), replace(variable, label=f"{value} {long_name(stub)}"))
    for name, variable in constant.items():
        wide.add(name, variable)
    return wide, values


def _values_of_j(data: Dataset, plan: Reshaping) -> tuple[Ints, list[str]]:
    """Each row's place among the sorted values of j, and those values as parts of names."""
    j = data[plan.j]
    if j.is_string != plan.string:
        fault = "is string; specify option string" if j.is_string else "is numeric; drop string"
        raise NnmatchError(f"variable {plan.j} {fault}", 109)
    if j.is_missing().any():
        raise NnmatchError(f"variable {plan.j} contains missing values", 498)
    codes, firsts = groups_among(data, [plan.j])
    found = [value if plan.string else f"{value:.16g}" for value in j.values[firsts].tolist()]
    for value in plan.values or found:
        check_name(wide_name(plan.stubs[0], value))
    return codes, found


def _interleaved(data: Dataset, names: list[str], order: Ints) -> Variable:
    """The variables' values row by row, in a type that holds them all."""
    present = [data[name] for name in names if name in data]
    first = present[0]
    if odd := [name for name in names if name in data and data[name].is_string != first.is_string]:
        fix = "Make them all numbers or all strings."
        raise NnmatchError(
            f"variable {odd[0]} type mismatch with other xij variables", 198, fix=fix
        )
    table = np.full((data.size, len(names)), "" if first.is_string else np.nan, first.values.dtype)
    for place, name in enumerate(names):
        if name in data:
            table[:, place] = data[name].values[order]
    storage = "str" if first.is_string else reduce(common_storage, (v.storage for v in present))
    label = first.label if all(variable.label == first.label for variable in present) else ""
    return replace(first, values=table.ravel(), storage=storage, label=label)
