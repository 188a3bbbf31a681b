"""Write delimited text."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from nnmatch_cli.data.dataset import Dataset
from nnmatch_cli.data.missing import LIMIT, from_ordered, missing_text, ordered
from nnmatch_cli.data.numerals import EXACT_LIMIT, stata_number
from nnmatch_cli.data.values import distinct_texts
from nnmatch_cli.data.variable import Variable
from nnmatch_cli.files.digits import (
    BLANK,
    Words,
    has_plain_digits,
    joined,
    number_words,
    prefixed,
    words_of,
)
from nnmatch_cli.numerics.arrays import Array
from nnmatch_cli.numerics.workers import in_parallel

_FORMULA = re.compile(r"'*\s*[=+@-]")
_BLOCKS_AT_ONCE = 8
_BLOCK_ROWS = 20_000
_BLOCK_CELLS = 1_000_000
_BLOCK_CHARACTERS = 8_000_000


@dataclass(frozen=True)
class Style:
    delimiter: str = ","
    header: bool = True
    quote_strings: bool = False
    """Quote every text, not only those that need it."""
    labels: bool = False
    """Write a labelled value's label, not its number."""


def as_spreadsheet_text(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{text}" if _FORMULA.match(text) and stata_number(text) is None else text


def write(data: Dataset, path: Path, style: Style = Style()) -> None:
    step = max(1, min(_BLOCK_ROWS, _BLOCK_CELLS // max(1, len(data.variables))))

    def block(start: int) -> bytes:
        return _lines(data, start, min(start + step, data.size), style)

    with path.open("wb") as stream:
        if style.header:
            stream.write((style.delimiter.join(data.names) + "\n").encode(errors="replace"))
        starts = range(0, data.size if data.variables else 0, step)
        for first in range(0, len(starts), _BLOCKS_AT_ONCE):
            stream.writelines(in_parallel(block, starts[first : first + _BLOCKS_AT_ONCE]))


def _lines(data: Dataset, start: int, stop: int, style: Style) -> bytes:
    """The text of some rows. Cells are padded to their column's longest, so long ones go apart."""
    count, variables = stop - start, data.variables.values()
    width = sum(max(map(len, each.values[start:stop])) for each in variables if each.is_string)
    if count > 1 and count * width > _BLOCK_CHARACTERS:
        middle = start + count // 2
        return _lines(data, start, middle, style) + _lines(data, middle, stop, style)
    parts: list[Words] = []
    for variable in variables:
        labels = data.value_labels.get(variable.value_label) if style.labels else None
        cells = _cells(variable.values[start:stop], variable, labels or {}, style)
        parts += prefixed(style.delimiter, cells) if parts else [cells]
    if len(variables) == 1:
        # An empty line would not be read back as a row.
        parts.append(np.where((parts[0] == BLANK).all(axis=0), words_of("."), BLANK))
    return joined(np.concatenate([*parts, words_of("\n").repeat(count, axis=1)]))


def _cells(values: Array, variable: Variable, labels: Mapping[int, str], style: Style) -> Words:
    """Numbers get the shortest digits that give the same value in the storage type."""
    if variable.is_string:
        distinct, places = distinct_texts(values)
        return words_of(_text(text, style) for text in distinct)[:, places]
    sizes, single = np.abs(values), variable.storage == "float"
    usual = (sizes == np.trunc(sizes)) & (sizes < EXACT_LIMIT)
    if single:
        usual |= has_plain_digits(sizes)
    if labels:
        usual &= ~np.isin(values, list(labels))
    if usual.all():
        return number_words(values)
    # Each of the other values is formatted once.
    keys, rows = np.unique(ordered(values[~usual]), return_inverse=True)
    others = from_ordered(keys)
    numbers = others[: np.count_nonzero(keys < LIMIT)]
    texts = (
        numbers.astype(np.float32).astype(str).tolist() if single else map(repr, numbers.tolist())
    )
    spelled = [*texts, *(missing_text(value).removesuffix(".") for value in others[len(numbers) :])]
    for place in np.flatnonzero(np.isin(others, list(labels))):
        spelled[place] = _text(labels[others[place]], style)
    rest = words_of(spelled)
    words = np.full((len(rest), len(values)), BLANK)
    words[:, ~usual] = rest[:, rows]
    digits = number_words(np.where(usual, values, 0))
    return np.concatenate([words, np.where(usual, digits, BLANK)])


def _text(text: str, style: Style) -> str:
    text = as_spreadsheet_text(text)
    # A spreadsheet may split at a semicolon or a tab, whatever the delimiter.
    if style.quote_strings or style.delimiter in text or re.search(r'[",;\t\r\n]', text):
        return '"' + text.replace('"', '""') + '"'
    return text
