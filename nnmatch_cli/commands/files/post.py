"""`postfile`, `post` and `postclose`: collect rows of results in a new dataset."""

import os
from dataclasses import replace

from nnmatch_cli.commands.files.loading import file_name
from nnmatch_cli.data.names import typed_new_names
from nnmatch_cli.data.values import TypeMismatchError
from nnmatch_cli.errors import NnmatchError, plural
from nnmatch_cli.files.write import write_dataset
from nnmatch_cli.session.handler import handler
from nnmatch_cli.session.posting import Posting
from nnmatch_cli.session.state import Session
from nnmatch_cli.syntax.command import Command
from nnmatch_cli.syntax.span import Span


@handler("replace EVery() DOUBle", "using", touches="run", head="handle newvars using file")
def declare(session: Session, command: Command) -> None:
    handle, names = command.head.first_name()
    if not handle or not names:
        raise command.head.error("postfile needs a handle and the names of new variables", 100)
    if handle.text in session.postings:
        raise NnmatchError(f"post {handle.text} already exists", 110, fix="Use postclose first.")
    default = "double" if "double" in command.options else session.settings.default_type
    storage = typed_new_names(names, default)
    typed, overwrite = file_name(command.using, command), "replace" in command.options
    path = session.paths.for_writing(typed, ".dta", replace=overwrite, spare_inputs=False)
    if overwrite and not path.exists():
        session.console.log(f"(file {session.paths.shown(typed, path)} not found)")
    session.postings[handle.text] = Posting(path.absolute(), storage)
    session.paths.unfinished.add(os.path.realpath(path))


@handler(raw=True, touches="run", head="handle (exp) [(exp) ...]")
def post(session: Session, command: Command) -> None:
    handle, rest = command.head.first_name()
    posting = _open(session, handle)
    groups = [piece for piece in rest.pieces() if not piece.text.isspace()]
    if len(groups) != len(posting.storage) or any(group.text[0] != "(" for group in groups):
        count = plural(len(posting.storage), "expression")
        raise rest.error(f"post {handle.text} needs {count}, each in parentheses")
    row = [session.value(group) for group in groups]
    for value, (name, storage) in zip(row, posting.storage.items(), strict=True):
        if isinstance(value, str) != storage.startswith("str"):
            raise TypeMismatchError(f"{name} is of type {storage}, and cannot hold {value!r}")
    posting.rows.append(row)


@handler(touches="run", head="handle")
def close(session: Session, command: Command) -> None:
    posting = _open(session, command.head)
    write_dataset(posting.dataset(), posting.path, ".dta")
    session.paths.unfinished.discard(os.path.realpath(posting.path))
    del session.postings[command.head.text]


@handler(touches="run", head="")
def close_all(session: Session, command: Command) -> None:
    """`postutil clear` closes every open file."""
    for handle in list(session.postings):
        close.run(session, replace(command, head=Span.of(handle)))


def _open(session: Session, handle: Span) -> Posting:
    if handle.text not in session.postings:
        raise NnmatchError(f"post {handle.text} not found", 111, fix="Open it with postfile.")
    return session.postings[handle.text]
