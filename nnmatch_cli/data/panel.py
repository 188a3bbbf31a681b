"""Lags, leads and differences."""

import re

import numpy as np

from nnmatch_cli.data.dataset import Dataset
from nnmatch_cli.data.missing import plain
from nnmatch_cli.data.once import once
from nnmatch_cli.errors import NnmatchError
from nnmatch_cli.numerics.arrays import Floats, Ints


def earlier_rows(data: Dataset, periods: int) -> Ints:
    """For each row, the same unit's row so many periods before, or -1 where there is a gap."""
    panel = data.panel
    if panel is None or panel.time not in data or (panel.unit and panel.unit not in data):
        fix = "Declare it first, with `xtset unit time` or `tsset time`."
        raise NnmatchError("time variable not set", 111, fix=fix)
    time = data.numeric(panel.time)
    unit = data.numeric(panel.unit) if panel.unit else np.zeros(data.size)
    known = np.flatnonzero(~np.isnan(time) & ~np.isnan(unit))
    # Complex numbers sort by their real part and then their imaginary part.
    keys = unit[known] + 1j * time[known]
    order = np.argsort(keys, kind="stable")
    keys, known = keys[order], known[order]
    if (keys[1:] == keys[:-1]).any():
        raise NnmatchError("repeated time values within panel", 451)
    wanted = keys - 1j * periods * panel.delta
    places = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    rows = np.full(data.size, -1, np.intp)
    rows[known] = np.where(keys[places] == wanted, known[places], -1)
    return rows


def operator_steps(data: Dataset, operator: str) -> tuple[list[Ints], Ints]:
    """The rows that each of an operator's differences subtracts, and the rows its lag reads."""
    differences, lag = [], 0
    for letter, digits in re.findall(r"([LFDS])([0-9]*)", operator):
        count = int(digits or 1)
        if letter in "LF":
            lag += count if letter == "L" else -count
        elif letter == "D":
            differences += [earlier_rows(data, 1)] * count
        elif count:
            differences.append(earlier_rows(data, count))
    return differences, earlier_rows(data, lag) if lag else np.arange(data.size)


def apply_operator(data: Dataset, operator: str, values: Floats) -> Floats:
    """Apply a time-series operator such as `L`, `F2` or `LD` to a column of the data."""
    return once(data, (operator, id(values)), lambda: _applied(data, operator, values))


def _applied(data: Dataset, operator: str, values: Floats) -> Floats:
    differences, shifted = operator_steps(data, operator)
    for rows in differences:
        with np.errstate(over="ignore"):
            values = plain(values - _at(values, rows))
    return _at(values, shifted)


def _at(values: Floats, rows: Ints) -> Floats:
    return np.where(rows >= 0, values[rows], np.nan)
