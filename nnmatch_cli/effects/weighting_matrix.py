"""A user's weighting matrix, from memory or from a CSV file."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from nnmatch_cli.errors import NnmatchError, did_you_mean, plural
from nnmatch_cli.files.decoding import decode_file
from nnmatch_cli.matching.metrics import Metric
from nnmatch_cli.numerics.arrays import Bools, Floats
from nnmatch_cli.session.sample import LARGEST
from nnmatch_cli.session.state import Session
from nnmatch_cli.syntax.span import NAME, NUMBER, Span


def matrix_metric(
    session: Session,
    typed: Span,
    names: Sequence[str],
    x: Floats,
    kept: Bools | None = None,
    known: str = "",
) -> Metric:
    """The metric of a matrix with a row for each name, on x (N, k): those of them that are `kept`.

    `known` lists the other words that could have been meant.
    """
    matrix = _find(session, typed, names, known)
    matrix = matrix if kept is None else matrix[np.ix_(kept, kept)]
    # Distances are squares of these, and the rule for ties takes the variance of the distances.
    reach = np.sqrt(np.diag(matrix)) * np.ptp(x, axis=0)
    reach = reach[reach > 0]
    if len(reach) and not (1 / LARGEST < reach.max() < LARGEST and reach.min() > LARGEST**-2):
        size = "small" if reach.max() < LARGEST else "large"
        message = f"weighting matrix {typed.unquoted()} gives distances too {size} to compute with"
        raise NnmatchError(message, 1400, fix="Bring its weights or the variables nearer to 1.")
    return Metric.of_matrix(matrix)


def _find(session: Session, typed: Span, names: Sequence[str], known: str) -> Floats:
    """A matrix in memory or in a CSV file, checked against the matching variables."""
    name = typed.unquoted()
    if not re.fullmatch(rf"{NAME}|[re]\({NAME}\)", name):
        path = session.paths.for_reading(name)
        session.paths.protected.add(os.path.realpath(path))
        values = _read_matrix(path, names)
    elif "(" in name or name in session.memory.matrices:
        matrix = session.memory.matrix(name)
        values, labels = matrix.values, list(matrix.column_names)
        if labels != list(names) and sorted(labels) == sorted(names):
            session.console.warn(
                f"matrix {name} names the variables in another order, "
                "but as in Stata its names are not used"
            )
    else:
        fix = did_you_mean(name, [*known.split(), *session.memory.matrices])
        fix = fix or f"Define it first, as in -c 'matrix {name} = (1,0\\0,2)', or name a CSV file."
        raise NnmatchError(f"weighting matrix {name} not found", 111, fix=fix)
    return _checked(values, name, len(names))


def _checked(values: Floats, name: str, size: int) -> Floats:
    if values.shape != (size, size):
        shape = " x ".join(map(str, values.shape))
        fix = f"With {plural(size, 'matching variable')} it must be {size} x {size}."
        code = 498 if values.shape[0] == values.shape[1] else 505
        raise NnmatchError(f"weighting matrix {name} is {shape}", code, fix=fix)
    if not (np.abs(values) < LARGEST).all():
        raise NnmatchError(f"weighting matrix {name} has missing or huge values", 504)
    scale = np.sqrt(np.abs(np.diag(values)))
    if (lopsided := np.abs(values - values.T) > 1e-10 * np.outer(scale, scale)).any():
        i, j = np.argwhere(lopsided)[0] + 1
        fix = f"Entries [{i},{j}] and [{j},{i}] differ."
        raise NnmatchError(f"weighting matrix {name} must be symmetric", 505, fix=fix)
    values = (values + values.T) / 2
    if not scale.all() or np.linalg.eigvalsh(values / np.outer(scale, scale))[0] <= 1e-14:
        fix = "Every eigenvalue must be above zero."
        raise NnmatchError(f"weighting matrix {name} is not positive definite", 498, fix=fix)
    return values


def _read_matrix(path: Path, names: Sequence[str]) -> Floats:
    """Rows of numbers. A header, with or without row names, must name the matching variables."""
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise NnmatchError(f"cannot read {path}: {error.strerror}", 603) from None
    text = decode_file(raw)
    if ";" in text or "\t" in text:
        text = text.replace(",", ".")
    separator = "[;\t,]" if re.search("[;\t,]", text) else " +"
    lines = [re.split(separator, line.strip(" ")) for line in text.splitlines()]
    table = [[cell.strip().strip('"') for cell in line] for line in lines]
    table = [row for row in table if any(row)]
    order = None
    if table and sorted(header := table[0][-len(names) :]) == sorted(names):
        order = [header.index(name) for name in names]
        table = [row[len(row) == len(names) + 1 :] for row in table[1:]]
    for row in table:
        if stray := [cell for cell in row if not re.fullmatch(rf"[+-]?{NUMBER}", cell)]:
            fix = f"It must hold numbers only, under an optional header of: {' '.join(names)}."
            raise NnmatchError(f"matrix file {path} holds {stray[0][:40]!r}", 498, fix=fix)
    if len({len(row) for row in table}) != 1:
        raise NnmatchError(f"matrix file {path} is empty or has rows of unequal length", 498)
    values = np.array(table, float)
    return values[np.ix_(order, order)] if order and values.shape == (len(order),) * 2 else values
