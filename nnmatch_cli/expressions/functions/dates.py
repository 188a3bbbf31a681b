"""Dates: days, months or quarters since the start of 1960."""

import datetime
import math
import re
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

import numpy as np

from nnmatch_cli.data.date_formats import DAY, FIRST_DAY, LAST_DAY
from nnmatch_cli.errors import NnmatchError, UnsupportedError
from nnmatch_cli.expressions.functions.base import Function, each_row, numeric
from nnmatch_cli.numerics.arrays import Array, Floats

_EPOCH = datetime.date(1960, 1, 1)
_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {
    spelling: number
    for number, name in enumerate(_MONTHS.split(), 1)
    for spelling in (name, name[:3])
}


def _converted(values: Floats, source: str, target: str) -> Floats:
    """From days (`D`) to the months (`M`) that hold them, or from months to their first days."""
    valid = np.abs(values) <= LAST_DAY
    steps = np.floor(np.where(valid, values, 0)).astype(np.int64)
    moments = np.asarray(np.array(_EPOCH, f"datetime64[{source}]") + steps)
    days = (moments.astype("datetime64[D]") - np.datetime64(_EPOCH)).astype(np.int64)
    result = moments.astype(f"datetime64[{target}]") - np.array(_EPOCH, f"datetime64[{target}]")
    valid &= (days >= FIRST_DAY) & (days <= LAST_DAY)
    return np.where(valid, result.astype(np.int64), np.nan)


def _month_of(days: Floats) -> Floats:
    return _converted(days, "D", "M")


def _first_day(months: Floats) -> Floats:
    return _converted(months, "M", "D")


def _year(days: Floats) -> Floats:
    return _month_of(days) // 12 + 1960


def _new_year(years: Floats) -> Floats:
    return _first_day(12 * (np.floor(years) - 1960))


def _day_of_year(days: Floats) -> Floats:
    return np.floor(days) - _new_year(_year(days)) + 1


def _week(days: Floats) -> Floats:
    """Week 1 starts on 1 January, and week 52 takes the days left over."""
    return np.minimum((_day_of_year(days) + 6) // 7, 52)


def _period(per_year: int) -> Callable[[Array, Array], Floats]:
    def since_1960(year: Floats, part: Floats) -> Floats:
        year, part = np.trunc(year), np.trunc(part)
        valid = (year >= 100) & (year <= 9999) & (part >= 1) & (part <= per_year)
        return np.where(valid, (year - 1960) * per_year + part - 1, np.nan)

    return since_1960


def _mdy(month: Floats, day: Floats, year: Floats) -> Floats:
    months = _period(12)(year, month)
    days = _first_day(months) + np.trunc(day) - 1
    return np.where(_month_of(days) == months, days, np.nan)


def _fields(text: str, order: str, year_digits: int) -> list[str]:
    """The parts of a date, which may be run together as in 20060125."""
    fields = re.findall(r"[0-9]+|[^\W\d_]+", text.lower())
    pattern = "".join(f"([0-9]{{{year_digits if part == 'Y' else 2}}})" for part in order)
    together = re.fullmatch(pattern, fields[0]) if len(fields) == 1 else None
    return list(together.groups()) if together else fields


@lru_cache(maxsize=65_536)
def _date(text: str, mask: str, top_year: float = math.nan) -> float:
    order = re.sub(r"[0-9]{2}Y", "Y", mask).replace(" ", "")
    if sorted(order) != ["D", "M", "Y"]:
        fix = 'A mask has D, M and Y once each, as in "DMY" or "MD20Y".'
        raise UnsupportedError(f'date() does not support the mask "{mask}"', fix=fix)
    century = re.search(r"[0-9]{2}", mask)
    fields = _fields(text, order, 2 if len(text.strip()) == 6 else 4)
    try:
        given = dict(zip(order, fields, strict=True))
        year, month = int(given["Y"]), _MONTH_NUMBERS.get(given["M"]) or int(given["M"])
        if year < 100 and century:
            year += 100 * int(century[0])
        elif year < 100:
            year = int(top_year - (top_year - year) % 100)
        return (datetime.date(year, month, int(given["D"])) - _EPOCH).days
    except (ValueError, OverflowError):
        return math.nan


def _day_literal(text: str) -> float:
    if math.isnan(day := _date(text, "DMY")):
        raise NnmatchError(f"'{text}' is not a date", 198, fix="Write it as td(31jan2000).")
    return day


def _period_literal(letter: str, per_year: int) -> Function:
    def read(text: str) -> float:
        found = re.fullmatch(rf"([0-9]{{4}})\s*[{letter}\s,./-]\s*([0-9]{{1,2}})", text.lower())
        if not found or not 1 <= int(found[2]) <= per_year:
            fix = f"Write it as t{letter}(2000{letter}1)."
            raise NnmatchError(f"'{text}' is not a date", 198, fix=fix)
        return (int(found[1]) - 1960) * per_year + int(found[2]) - 1

    return each_row(read, "s>n")


def _giving(unit: str, function: Function) -> Function:
    return replace(function, gives=unit)


def _of_days(function: Callable[[Floats], Floats], unit: str = "") -> Function:
    return replace(numeric(function), takes="days", gives=unit)


def _days_of(unit: str, function: Callable[[Floats], Floats]) -> Function:
    return replace(numeric(function), takes=unit, gives="days")


FUNCTIONS: dict[str, Function] = {
    "cofd": _of_days(lambda days: np.floor(days) * DAY, "milliseconds"),
    **dict.fromkeys(("date", "daily"), _giving("days", each_row(_date, "ssn>n", optional=1))),
    "day": _of_days(lambda days: np.floor(days) - _first_day(_month_of(days)) + 1),
    "dofc": _days_of("milliseconds", lambda milliseconds: np.floor(milliseconds / DAY)),
    "dofh": _days_of("half-years", lambda halves: _first_day(6 * np.floor(halves))),
    "dofm": _days_of("months", _first_day),
    "dofq": _days_of("quarters", lambda quarters: _first_day(3 * np.floor(quarters))),
    "dow": _of_days(lambda days: (np.floor(days) + 5) % 7),
    "dofy": _days_of("years", _new_year),
    "doy": _of_days(_day_of_year),
    "halfyear": _of_days(lambda days: _month_of(days) // 6 % 2 + 1),
    "hofd": _of_days(lambda days: _month_of(days) // 6, "half-years"),
    "mdy": _giving("days", numeric(_mdy, 3)),
    "mofd": _of_days(_month_of, "months"),
    "month": _of_days(lambda days: _month_of(days) % 12 + 1),
    "qofd": _of_days(lambda days: _month_of(days) // 3, "quarters"),
    "quarter": _of_days(lambda days: _month_of(days) // 3 % 4 + 1),
    "week": _of_days(_week),
    "wofd": _of_days(lambda days: 52 * (_year(days) - 1960) + _week(days) - 1, "weeks"),
    **dict.fromkeys(("year", "yofd"), _of_days(_year, "years")),
    "yh": _giving("half-years", numeric(_period(2), 2)),
    "ym": _giving("months", numeric(_period(12), 2)),
    "yq": _giving("quarters", numeric(_period(4), 2)),
    "yw": _giving("weeks", numeric(_period(52), 2)),
    **dict.fromkeys(("td", "d"), _giving("days", each_row(_day_literal, "s>n"))),
    **dict.fromkeys(("tm", "m"), _giving("months", _period_literal("m", 12))),
    **dict.fromkeys(("tq", "q"), _giving("quarters", _period_literal("q", 4))),
}
