"""`by` and `bysort`: run a command on each group of rows."""

from collections.abc import Callable

from nnmatch_cli.data.dataset import Dataset
from nnmatch_cli.data.groups import Groups, sort_keys, sorted_by
from nnmatch_cli.data.once import remembering
from nnmatch_cli.data.printing import general
from nnmatch_cli.dofile.prefixes import By
from nnmatch_cli.errors import NnmatchError, UnsupportedError
from nnmatch_cli.session.handler import Handler
from nnmatch_cli.session.state import Session


def arrange(session: Session, by: By) -> Groups:
    """Sort the rows if that is asked for, else require that they are sorted."""
    names = session.names(exact_case=True)
    groups = names.varlist(by.groups)
    keys = groups + (names.varlist(by.order) if by.order else [])
    if len(sort_keys(session.data, keys)) == len(keys):
        session.data.sorted_by = tuple(keys) if by.sort else session.data.sorted_by
    elif by.sort:
        session.data = sorted_by(session.data, keys)
    else:
        raise NnmatchError("not sorted", 5, fix=f"Use bysort, or: sort {' '.join(keys)}.")
    return Groups.of(session.data, groups)


def check_byable(name: str, handler: Handler) -> None:
    if handler.by == "no":
        raise UnsupportedError(f"{name} may not be combined with by", 190)


def run_by(session: Session, groups: Groups, run: Callable[[], None]) -> None:
    """Run a command once, with `_n`, `_N` and subscripts counting within the groups."""
    session.groups = groups
    try:
        run()
    finally:
        session.groups = session.within = None
        session.group_label = ""


@remembering()
def repeat(session: Session, groups: Groups, rc0: bool, run: Callable[[], None]) -> None:
    """Run a command on one group after another."""
    for first, end in zip(groups.bounds[:-1], groups.bounds[1:], strict=True):
        session.within = slice(first, end)
        values = (f"{name} = {_shown(session.data, name, first)}" for name in groups.names)
        session.group_label = ", ".join(values)
        session.console.log(f"\n{'-' * 79}\n-> {session.group_label}")
        try:
            run()
        except NnmatchError as error:
            if not rc0 or isinstance(error, UnsupportedError):
                raise
            session.console.note(error.message)


def _shown(data: Dataset, name: str, row: int) -> str:
    value = data[name].values[row]
    if isinstance(value, str):
        return value
    return data.level_label(name, value) if value.is_integer() else general(value)
