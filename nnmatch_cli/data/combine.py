"""Join datasets: one below another, or side by side on key variables."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from nnmatch_cli.data.characteristics import joined
from nnmatch_cli.data.dataset import Dataset
from nnmatch_cli.data.doubt import DoubtfulVariable, stands_for
from nnmatch_cli.data.groups import groups_among
from nnmatch_cli.data.variable import Variable, common_storage
from nnmatch_cli.errors import NnmatchError
from nnmatch_cli.numerics.arrays import Array, Bools, Ints

MASTER, USING, MATCH, UPDATED, CONFLICT = range(1, 6)
"""The codes of `_merge`."""
MAX_PAIRS = 200_000_000
"""The most rows of a join; the indices alone then take 8 GB."""


@dataclass(frozen=True, eq=False)
class Pairing:
    """For each row of a merged dataset, its row in each source, or -1."""

    master: Ints
    using: Ints


def reconcile(master: Dataset, using: Dataset, force: bool) -> Dataset:
    """`using`, once no variable is a string in one dataset and a number in the other."""
    using = using.copy()
    doubtful = _doubtful(master, using)
    for name, variable in using.variables.items():
        if name in doubtful or name not in master or master[name].is_string == variable.is_string:
            continue
        if not force:
            kinds = ("numeric", "a string")[:: 1 if variable.is_string else -1]
            raise NnmatchError(
                f"variable {name} is {kinds[0]} in master but {kinds[1]} in using data",
                106,
                fix="Convert one of them, or add the option force to treat using's as missing.",
            )
        using.variables[name] = replace(master[name], values=_blank(master[name], using.size))
    return using


def append(master: Dataset, using: Dataset) -> Dataset:
    """The rows of `master`, then those of `using`."""
    variables: dict[str, Variable] = {}
    for name, variable in _merged_descriptions(master, using).items():
        if isinstance(variable, DoubtfulVariable):
            variables[name] = variable
            continue
        parts = [d[name].values if name in d else _blank(variable, d.size) for d in (master, using)]
        variables[name] = replace(variable, values=np.concatenate(parts))
    rows = np.append(np.arange(master.size), np.full(using.size, -1))
    return _joined(master, using, variables, rows)


def pair_by_position(master: Dataset, using: Dataset) -> Pairing:
    rows = np.arange(max(master.size, using.size))
    return Pairing(np.where(rows < master.size, rows, -1), np.where(rows < using.size, rows, -1))


def key_codes(master: Dataset, using: Dataset, keys: list[str]) -> tuple[Ints, Ints]:
    """Each row's rank among the distinct keys of both datasets."""
    both = append(*(Dataset({key: d[key] for key in keys}, d.size) for d in (master, using)))
    codes, _ = groups_among(both, keys)
    return codes[: master.size], codes[master.size :]


def pair_by_key(master_codes: Ints, using_codes: Ints) -> Pairing:
    """Within a key the rows pair off in order, and the shorter side repeats its last.

    As in Stata, the master's rows come first, sorted by key. The using rows that are left over,
    further matches and unmatched ones alike, follow in their own sorted order.
    """
    keys = max(master_codes.max(initial=0), using_codes.max(initial=0)) + 1
    master, using = _Side.of(master_codes, keys), _Side.of(using_codes, keys)
    further = using.turn >= master.count[using.codes]
    return Pairing(
        np.append(master.order, master.partners_of(using)[further]),
        np.append(using.partners_of(master), using.order[further]),
    )


def pair_all(master_codes: Ints, using_codes: Ints, lone_master: bool, lone_using: bool) -> Pairing:
    """Within a key every master row meets every using row; the pairs are sorted by key.

    The rows of a key that only one side has are kept if that side's `lone_` says so.
    """
    keys = max(master_codes.max(initial=0), using_codes.max(initial=0)) + 1
    master, using = _Side.of(master_codes, keys), _Side.of(using_codes, keys)
    height, width = np.maximum(master.count, lone_using), np.maximum(using.count, lone_master)
    sizes = height * width * (master.count + using.count > 0)
    if (total := int(sizes.sum())) > MAX_PAIRS:
        fix = "Join on more variables, or drop rows first."
        raise NnmatchError(f"the join would have {total:,} rows, too many to hold", 901, fix=fix)
    key = np.repeat(np.arange(keys), sizes)
    turns = np.divmod(np.arange(total) - (np.cumsum(sizes) - sizes)[key], width[key])
    return Pairing(master.row(key, turns[0]), using.row(key, turns[1]))


@dataclass(frozen=True, eq=False)
class _Side:
    """One dataset's rows, sorted by key."""

    order: Ints
    codes: Ints
    turn: Ints
    """Each row's place among the rows with its key."""
    count: Ints
    start: Ints
    """These two have an entry for each key."""

    @classmethod
    def of(cls, codes: Ints, keys: int) -> _Side:
        order = np.argsort(codes, kind="stable")
        count = np.bincount(codes, minlength=keys)
        start = np.cumsum(count) - count
        return cls(order, codes[order], np.arange(len(codes)) - start[codes[order]], count, start)

    def partners_of(self, other: _Side) -> Ints:
        return self.row(other.codes, other.turn)

    def row(self, codes: Ints, turns: Ints) -> Ints:
        """The row that has this turn in this key, else the key's last, or -1 if it has none."""
        count = self.count[codes]
        places = self.start[codes] + np.minimum(turns, count - 1)
        return np.append(self.order, -1)[np.where(count > 0, places, -1)]


def merge(
    master: Dataset, using: Dataset, pairing: Pairing, update: bool = False, overwrite: bool = False
) -> tuple[Dataset, Ints]:
    """The merged dataset, and each row's `_merge` code."""
    in_master, in_using = pairing.master >= 0, pairing.using >= 0
    codes = MASTER * in_master + USING * in_using
    variables: dict[str, Variable] = {}
    for name, variable in _merged_descriptions(master, using).items():
        if isinstance(variable, DoubtfulVariable):
            if update:
                variable.refuse()  # The codes would depend on it.
            variables[name] = variable
        elif name in master and name in using:
            own, other = at_rows(master[name], pairing.master), at_rows(using[name], pairing.using)
            taken: Bools = ~in_master
            if update:
                offered = in_master & ~other.is_missing()
                filled = offered & own.is_missing()
                conflict = offered & ~filled & (own.values != other.values)
                codes = np.maximum(codes, UPDATED * filled + CONFLICT * conflict)
                taken |= filled | (conflict & overwrite)
            variables[name] = replace(variable, values=np.where(taken, other.values, own.values))
        else:
            variables[name] = at_rows(variable, pairing.master if name in master else pairing.using)
    return _joined(master, using, variables, pairing.master), codes


def _merged_descriptions(master: Dataset, using: Dataset) -> dict[str, Variable]:
    """A shared variable keeps the master's labels, in a type wide enough for both."""
    merged = master.variables | {n: v for n, v in using.variables.items() if n not in master}
    doubtful = _doubtful(master, using)
    for name, variable in master.variables.items():
        if name in using and name not in doubtful:
            other = using[name]
            merged[name] = replace(
                variable,
                storage="str"
                if other.is_string
                else common_storage(variable.storage, other.storage),
                characteristics=joined(variable.characteristics, other.characteristics),
            )
    return merged | doubtful


def _doubtful(master: Dataset, using: Dataset) -> dict[str, Variable]:
    """The variables that are doubtful in either dataset, by name or by a pattern."""
    found: dict[str, Variable] = {}
    for data, other in ((using, master), (master, using)):
        for name, variable in data.variables.items():
            if isinstance(variable, DoubtfulVariable):
                covered = (n for n in other.names if n not in data and stands_for(name, n))
                found |= dict.fromkeys([name, *covered], variable)
    return found


def _joined(master: Dataset, using: Dataset, variables: dict[str, Variable], rows: Ints) -> Dataset:
    position = master.sample_position
    return replace(
        master,
        variables=variables,
        size=len(rows),
        value_labels=using.copy().value_labels | master.copy().value_labels,
        characteristics=joined(master.characteristics, using.characteristics),
        sample_mark=None if position is None else np.append(position, -1)[rows],
    )


def _blank(variable: Variable, size: int) -> Array:
    return np.full(size, "", object) if variable.is_string else np.full(size, np.nan)


def at_rows(variable: Variable, rows: Ints) -> Variable:
    """Missing at row -1."""
    if isinstance(variable, DoubtfulVariable):
        return variable
    return replace(variable, values=np.append(variable.values, _blank(variable, 1))[rows])


def all_combinations(data: Dataset, names: list[str], rows: Ints) -> tuple[Ints, dict[str, Ints]]:
    """Cross the values that some variables take in some rows, whether they occur together or not.

    Returns each row's combination, numbered in sorted order, and for each variable a place in
    `rows` that holds its value in each combination.
    """
    codes, firsts = zip(*(groups_among(data, [name], rows) for name in names), strict=True)
    shape = [len(first) for first in firsts]
    if (total := math.prod(shape)) > MAX_PAIRS:
        raise NnmatchError(f"the variables have {total:,} combinations, too many to hold", 901)
    picks = (first[at] for first, at in zip(firsts, np.indices(shape), strict=True))
    return np.ravel_multi_index(codes, shape), dict(zip(names, map(np.ravel, picks), strict=True))
