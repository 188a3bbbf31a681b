"""Work on all rows, done once for all the groups on which `by` repeats a command.

Done anew for each group, it would take a time of groups times rows.
"""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

from nnmatch_cli.data.dataset import Dataset

_T = TypeVar("_T")
_VARIABLES = object()
_known: ContextVar[dict[Hashable, Any] | None] = ContextVar("known", default=None)


@contextmanager
def remembering() -> Iterator[None]:
    """Outside this, nothing is kept."""
    token = _known.set({})
    try:
        yield
    finally:
        _known.reset(token)


def at_first(key: Hashable, compute: Callable[[], _T]) -> _T:
    """What `compute` first gave for this key, whatever has changed since. Do not alter it."""
    if (known := _known.get()) is None:
        return compute()
    if key not in known:
        known[key] = compute()
    return known[key]


def once(data: Dataset, key: Hashable, compute: Callable[[], _T]) -> _T:
    """As `at_first`, unless a variable has changed since, as in a bootstrap's samples."""
    if _known.get() is None:
        return compute()
    known: dict[Hashable, Any] = at_first(_VARIABLES, dict)
    if known.get(_VARIABLES) != data.variables:
        known.clear()
        known[_VARIABLES] = dict(data.variables)
    if key not in known:
        known[key] = compute()
    return known[key]
