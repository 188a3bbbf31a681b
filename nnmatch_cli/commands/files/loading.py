"""What the commands that read a file share."""

from __future__ import annotations

import os
from collections.abc import Callable
from copy import copy
from dataclasses import replace
from pathlib import Path

import numpy as np

from nnmatch_cli.data.characteristics import without_notes
from nnmatch_cli.data.dataset import Dataset, check_name
from nnmatch_cli.data.date_formats import date_unit
from nnmatch_cli.data.names import Names
from nnmatch_cli.data.variable import Variable
from nnmatch_cli.errors import CommandSyntaxError, NnmatchError, plural
from nnmatch_cli.files.options import ReadOptions
from nnmatch_cli.files.read import read_dataset
from nnmatch_cli.session.paths import Origin
from nnmatch_cli.session.state import Session
from nnmatch_cli.syntax.command import Command
from nnmatch_cli.syntax.options import choose
from nnmatch_cli.syntax.span import Span


def file_name(text: Span | None, command: Command) -> str:
    """The one file name that a text holds."""
    if not text:
        raise CommandSyntaxError(f"{command.name} needs a file name", 100)
    if len(words := text.words()) > 1:
        raise words[1].error("one file name is expected", fix="Put a name with spaces in quotes.")
    return text.unquoted()


def named_file(command: Command) -> str:
    """The file after `using`, or straight after the command's name."""
    return file_name(command.using or command.head, command)


def selector(session: Session, varlist: Span) -> Callable[[list[str]], list[str]]:
    """Expands a varlist among a file's variables, before any of them is read."""

    def select(names: list[str]) -> list[str]:
        outline = Dataset(dict.fromkeys(names, Variable(np.empty(0))))
        return Names(outline, None, session.settings.abbreviate).varlist(varlist)

    return select


def read_using(
    session: Session,
    command: Command,
    path: Path,
    select: Callable[[list[str]], list[str]] | None = None,
) -> Dataset:
    """A dataset for `use`, `append` or `merge`."""
    if (unsaved := session.paths.unsaved.get(os.path.realpath(path))) is None:
        data = read_dataset(path, ReadOptions(select=select, notify=session.console.hint))
    else:
        data = replace(unsaved.copy(), sample_mark=None)
        wanted = set(select(data.names) if select else data.names)
        data.variables = {name: data[name] for name in data.names if name in wanted}
    if "nonotes" in command.options:
        data.characteristics = without_notes(data.characteristics)
        for name, variable in data.variables.items():
            kept = without_notes(variable.characteristics)
            data.variables[name] = replace(variable, characteristics=kept)
    return replace(
        data, unloaded=(), value_labels={} if "nolabel" in command.options else data.value_labels
    )


def warn_of_other_units(session: Session, master: Dataset, using: Dataset) -> None:
    """One time of day makes a file's dates milliseconds, where a like file's are days."""
    for name in filter(using.__contains__, master.names):
        own, other = date_unit(master[name].format), date_unit(using[name].format)
        if own and other and own != other:
            session.console.warn(
                f"{name} counts {own} in the master data but {other} in the using data"
            )


def qualified(session: Session, command: Command, data: Dataset) -> Dataset:
    """The rows that pass `if` and `in`, of data that are not yet in memory."""
    if not command.condition and not command.rows:
        return data
    trial = copy(session)
    trial.data = data
    return data.take(trial.select(command))


def install(session: Session, data: Dataset, path: Path, saved_as: Path | None = None) -> None:
    """Put a file's data in memory."""
    session.data = data
    session.paths.origin = Origin((path,), saved_as)


def add_source(session: Session, path: Path) -> None:
    """A file that was joined to the data is an input too, unless the run itself made it."""
    if not session.paths.is_output(path):
        origin = session.paths.data_origin()
        session.paths.origin = replace(origin, files=(*origin.files, path))


def name_case(command: Command, default: str) -> str:
    """What `case()` asks for."""
    typed = command.options.get("case")
    return choose(typed, "PREserve Lower Upper", "case()") if typed else default


def finish_import(session: Session, command: Command, data: Dataset, path: Path) -> None:
    """Give the columns the names typed before `using`, if any, and put the data in memory."""
    if command.using and command.head:
        names = [word.text for word in command.head.words()]
        for name in names:
            check_name(name)
        if len(set(names)) != len(names) or len(names) != len(data.names):
            raise NnmatchError(
                f"the file has {plural(len(data.names), 'column')}, and each needs its own name",
                102 if len(names) < len(data.names) else 103,
            )
        data = Dataset(dict(zip(names, data.variables.values(), strict=True)), data.size)
    install(session, data, path)
    session.memory.r = {"N": data.size, "k": len(data.names)}
    session.console.log(f"({plural(len(data.names), 'var')}, {data.size:,} obs)")


def require_complete(session: Session, command: Command) -> None:
    """Refuse to write a dataset of which only some variables were read."""
    if session.data.unloaded:
        raise NnmatchError(f"{command.name} needs every variable, and only some were loaded", 459)
