"""The dataset in memory."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from nnmatch_cli.data.characteristics import Characteristics
from nnmatch_cli.data.doubt import doubt_of, may_not_exist
from nnmatch_cli.data.missing import missing_code
from nnmatch_cli.data.variable import NUMERIC_TYPES, Variable
from nnmatch_cli.errors import CommandSyntaxError, NnmatchError
from nnmatch_cli.numerics.arrays import Array, Bools, Floats, Ints
from nnmatch_cli.syntax.span import NAME

MAX_NAME = 32
MISSING_LABEL_KEY = 2_147_483_621
"""As in a .dta file, the labels of `.a` to `.z` have the keys after this one."""
RESERVED_NAMES = frozenset(
    (*NUMERIC_TYPES, "_all", "_b", "_coef", "_cons", "_n", "_N", "_pi", "_pred", "_rc", "_se")
) | {"_skip", "if", "in", "strL", "using", "with"}


@dataclass(frozen=True)
class Panel:
    """What `xtset` or `tsset` declared. Either name may be empty."""

    unit: str
    time: str
    delta: float = 1.0


@dataclass(eq=False)
class Dataset:
    """Variables of equal length, in order."""

    variables: dict[str, Variable] = field(default_factory=dict)
    size: int = 0
    """The number of rows."""
    value_labels: dict[str, dict[int, str]] = field(default_factory=dict)
    label: str = ""
    panel: Panel | None = None
    headers: dict[str, str] = field(default_factory=dict)
    """The file's own heading, for each variable that had to be given another name."""
    unloaded: tuple[str, ...] = ()
    """Variables of the file that were left unread because no command names them."""
    sample_mark: Ints | Callable[[], Ints] | None = None
    """`sample_position`, or what makes it: under `by`, only the last group's is ever read."""
    tied_by: str = ""
    """The keys of a sort that left ties, whose order may then differ from Stata's."""
    characteristics: Characteristics = field(default_factory=dict)
    sorted_by: tuple[str, ...] = ()
    """The keys of the last sort. No edit updates it: `groups.sort_keys` says which still hold."""

    @property
    def names(self) -> list[str]:
        return list(self.variables)

    @property
    def sample_position(self) -> Ints | None:
        """Each row's place in the last estimation sample, or -1. It follows the rows about."""
        if callable(self.sample_mark):
            self.sample_mark = self.sample_mark()
        return self.sample_mark

    @sample_position.setter
    def sample_position(self, position: Ints | None) -> None:
        self.sample_mark = position

    def __contains__(self, name: str) -> bool:
        return name in self.variables

    def __getitem__(self, name: str) -> Variable:
        return self.variables[name]

    def numeric(self, name: str) -> Floats:
        """The values of a variable that must not be a string."""
        variable = self[name]
        if not variable.is_string:
            return variable.values
        from nnmatch_cli.data.numerals import why_not_numbers

        cause = f"{name} is a string variable, and a number is needed"
        if variable.caveat:
            raise NnmatchError(cause, 109, fix=f"It {variable.caveat}.")
        if stray := why_not_numbers(name, variable.values.tolist()):
            raise NnmatchError(f"{cause}: {stray[0]}", 109, fix=stray[1])
        fix = (
            f"Convert it first: `encode {name}, generate(new)` for categories, "
            f"`destring {name}, replace` for numbers."
        )
        if len(levels := sorted(set(variable.values) - {""})) == 2:
            # `encode` would let the alphabet decide who is treated.
            fix = (
                "For a treatment, say who is treated, as in "
                f'`generate new = {name} == "{levels[0][:80]}" if {name} != ""`.\n{fix}'
            )
        raise NnmatchError(cause, 109, fix=fix)

    def value_label(self, name: str, value: float) -> str | None:
        labels = self.value_labels.get(self[name].value_label, {})
        if doubt_of(labels):
            return None  # The number is shown instead.
        if np.isnan(value):
            return labels.get(MISSING_LABEL_KEY + int(missing_code(value)))
        return labels.get(int(value)) if float(value).is_integer() else None

    def level_label(self, name: str, value: float) -> str:
        """A value's label, or the value itself where it has none."""
        return self.value_label(name, value) or format(value, ".0f" if value.is_integer() else "g")

    def check_new(self, name: str) -> None:
        """Refuse a name that a new variable cannot take."""
        check_name(name)
        if (name in self and not may_not_exist(self[name])) or name in self.unloaded:
            raise NnmatchError(f"variable {name} already defined", 110, fix="Choose another name.")

    def add(self, name: str, variable: Variable) -> None:
        self.check_new(name)
        self.variables.pop(name, None)
        self.variables[name] = variable

    def copy(self) -> Dataset:
        """An independent dataset; cheap, since columns are shared and never change."""
        labels = {
            n: table if doubt_of(table) else dict(table) for n, table in self.value_labels.items()
        }
        return replace(self, variables=dict(self.variables), value_labels=labels)

    def take(self, rows: Ints | Bools) -> Dataset:
        """A dataset of the given rows, in the given order."""
        taken = self.copy()
        taken.variables = {name: variable.take(rows) for name, variable in self.variables.items()}
        taken.size = int(np.count_nonzero(rows)) if rows.dtype == bool else len(rows)
        if self.sample_position is not None:
            taken.sample_position = self.sample_position[rows]
        return taken

    def rebuilt(self, variables: dict[str, Variable], size: int, keys: Sequence[str]) -> Dataset:
        """A dataset of new rows, one for each value of the keys and in their order."""
        fresh = replace(self.copy(), variables=variables, size=size, unloaded=())
        fresh.sample_position, fresh.sorted_by, fresh.tied_by = None, tuple(keys), ""
        return fresh

    def spread(self, rows: Ints, values: Array) -> Floats:
        """A column with these values in these rows, and missing in the others."""
        column = np.full(self.size, np.nan)
        column[rows] = values
        return column

    def mark_sample(self, rows: Ints) -> None:
        """Record the rows of an estimation, for `e(sample)` and the commands that follow it."""
        self.sample_mark = partial(_positions, rows, self.size)


def _positions(rows: Ints, size: int) -> Ints:
    positions = np.full(size, -1, np.intp)
    positions[rows] = np.arange(len(rows))
    return positions


def is_name(name: str) -> bool:
    """Whether a variable may be called so."""
    return (
        re.fullmatch(NAME, name) is not None
        and len(name) <= MAX_NAME
        and name not in RESERVED_NAMES
        and re.fullmatch(r"str[0-9]+", name) is None
    )


def check_name(name: str) -> None:
    if not is_name(name):
        raise CommandSyntaxError(
            f"'{name}' is not a valid variable name",
            fix=f"A name has up to {MAX_NAME} letters, digits and underscores, does not start "
            "with a digit, and is not a reserved word.",
        )
