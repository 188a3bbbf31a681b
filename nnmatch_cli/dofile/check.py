"""`--check`: read a do-file, run nothing, and list what is not supported."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Mapping
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import replace
from itertools import islice

from nnmatch_cli.commands.programming.macro import definition
from nnmatch_cli.data.doubt import HOLE, Doubt, Doubted
from nnmatch_cli.dofile import language, loops
from nnmatch_cli.dofile.blocks import MAX_NESTING, Statement, read_statements
from nnmatch_cli.dofile.doubt.forecast import UNKNOWN, Forecast
from nnmatch_cli.dofile.doubt.outline import Outline
from nnmatch_cli.dofile.expand import Expander
from nnmatch_cli.dofile.frames import new_frame
from nnmatch_cli.dofile.inspection import (
    check_command,
    check_functions,
    check_macro_value,
    check_urls,
)
from nnmatch_cli.dofile.policy import Kind, classify, is_foreign
from nnmatch_cli.dofile.prefixes import BOOTSTRAP, parse_prefixes, split_bootstrap
from nnmatch_cli.dofile.reader import read_text
from nnmatch_cli.errors import NnmatchError, UnsupportedError, plural
from nnmatch_cli.session.state import Session
from nnmatch_cli.syntax.expression import parse_leading_expression
from nnmatch_cli.syntax.span import Span
from nnmatch_cli.syntax.words import split_words, unquote

MAX_STATEMENTS = 5000
"""Beyond so many, a loop is read for its first value only, and a do-file once."""


def check_file(session: Session, typed_path: str, globals: Mapping[str, str]) -> bool:
    """Print the findings, and return whether there are none."""
    checker = _Checker(session, globals)
    checker.read_file(typed_path)
    for line in (*checker.faults, *checker.unchecked):
        session.console.note(line)
    count = len(checker.faults)
    verdict = f"{plural(count, 'problem')} found" if count else "nothing unsupported found"
    session.console.note(f"{typed_path}: {verdict}; {checker.forecast.verdict()}")
    return not count


def _is_a_guess(error: NnmatchError, text: str) -> bool:
    """Whether a fault may be due to a macro's stand-in."""
    blamed = error.message if isinstance(error, UnsupportedError) else text
    return UNKNOWN in blamed or HOLE in blamed


class _Guesser(Expander):
    def local(self, inside: str) -> str:
        if inside.startswith(("=", ":")):
            check_macro_value(Span.of(inside))
        if re.fullmatch(r"[res]\(\w+\)", inside):
            getattr(self.session.memory, inside[0]).get(inside[2:-1])  # Raises if it is in doubt.
        return self.session.macros.frame.locals.get(inside, UNKNOWN)

    def global_(self, name: str) -> str:
        return self.session.macros.globals.get(name, UNKNOWN)


class _Checker:
    """Follows macros that hold plain text, `cd` and `do`, and takes every branch."""

    def __init__(self, session: Session, globals: Mapping[str, str]) -> None:
        self.session = Session(paths=replace(session.paths))
        self.session.macros.globals |= globals
        self.faults: dict[str, None] = {}
        self.unchecked: dict[str, None] = {}
        """Both are ordered sets."""
        self.forecast = Forecast(self.session)
        self.programs: dict[str, Statement] = {}
        self.waiting: list[Statement] = []
        """Programs not called so far. They are read at the end of their file."""
        self.calling: list[str] = []
        self.files: list[str] = []
        self.open_files: list[str] = []
        self.statements = self.depth = 0
        self.guesser = _Guesser(self.session)
        """That of the line being read."""

    def read_file(self, typed: str) -> None:
        path = self.session.paths.for_reading(typed, ".do")
        real = os.path.realpath(path)
        if real in (self.files if self.statements > MAX_STATEMENTS else self.open_files):
            return
        statements = read_statements(read_text(path), self.session.paths.shown(typed, path))
        self.files.append(real)
        self.open_files.append(real)
        try:
            self.read_block(statements, ends_at_exit=True)
        except NnmatchError as error:
            self.faults[f"{error.origin}: {error.message}"] = None
        while self.waiting and len(self.open_files) == 1:
            # What is never called gives no effect and costs none.
            forecast, self.forecast = self.forecast, Forecast(self.session)
            self.read_program(self.waiting[0], UNKNOWN)
            self.forecast = forecast
        self.open_files.pop()

    def read_program(self, program: Statement, arguments: str) -> None:
        self.waiting = [other for other in self.waiting if other is not program]
        if program.origin not in self.calling and self.statements < 10 * MAX_STATEMENTS:
            self.calling.append(program.origin)
            frame = new_frame(self.session, split_words(arguments), arguments, rclass=True)
            with frame, self.forecast.restoring():
                self.read_block(program.body or ())
            self.calling.pop()

    def read_block(self, statements: Iterable[Statement], ends_at_exit: bool = False) -> None:
        for statement in statements:
            if ends_at_exit and language.control_word(Span.of(statement.text))[0] == "exit":
                return
            self.statements += 1
            text = language.after_else(statement)
            text = statement.text if text is None else text
            try:
                self.guesser = _Guesser(self.session)
                text = self.guesser.expand(text)
                self.read_line(Span.of(text), statement)
            except NnmatchError as error:
                self.record(error, text, statement)
                doubt = self.leave_out(error, Span.of(text), statement)
                if statement.closer == "}":
                    with self.forecast.skipper.course.supposing(doubt) if doubt else nullcontext():
                        self.read_block(statement.body or ())

    def leave_out(self, error: NnmatchError, text: Span, statement: Statement) -> Doubt | None:
        """Tell the forecast of a fault, unless a macro that we do not know is to blame."""
        fault = self.guesser.fault or error
        with suppress(NnmatchError):
            text = parse_prefixes(text).command
        if language.control_word(text)[0] and statement.closer == "}":
            return self.forecast.skipper.doubt(fault, text, statement)
        if fault is error and _is_a_guess(error, text.text):
            self.forecast.assume(text, statement)
            return None
        return self.forecast.fails(fault, text, statement)

    def record(self, error: NnmatchError, text: str, statement: Statement, kind: str = "") -> None:
        if _is_a_guess(error, text):
            reason = "not checked, as it depends on a macro that only a run would set"
            self.unchecked[f"{statement.origin}: {reason}"] = None
        else:
            self.faults[f"{statement.origin}: {error.message}{kind}"] = None

    def read_line(self, text: Span, statement: Statement) -> None:
        self.depth += 1
        try:
            if self.depth > MAX_NESTING:
                raise NnmatchError(f"do-files and blocks are nested more than {MAX_NESTING} deep")
            line = parse_prefixes(text)
            word, rest = language.control_word(line.command)
            if word or not line.command:
                self.read_control(word, rest, statement)
            elif program := self.programs.get(line.command.first_name()[0].text):
                with self.forecast.skipper.calling(line.command, statement):
                    self.read_program(program, line.command.first_name()[1].text)
            else:
                self.read_command(line.command, line.by is not None, statement)
        finally:
            self.depth -= 1

    def read_control(self, word: str, rest: Span, statement: Statement) -> None:
        if word in ("if", "while"):
            condition, command = parse_leading_expression(rest)
            check_functions(condition)
            with self.if_sound(condition.span.text):
                self.read_line(command, statement)
        elif word in ("do", "run", "include"):
            typed, arguments = language.parse_do(rest)
            if word == "include":
                self.read_file(typed)
            else:
                with (
                    new_frame(self.session, split_words(arguments), arguments),
                    self.forecast.restoring(),
                ):
                    self.read_file(typed)
        elif word == "program" and statement.body is not None:
            self.programs[language.parse_program(rest, statement.body)[0]] = statement
            self.waiting.append(statement)
        elif word in ("foreach", "forvalues"):
            name, values = self.loop_values(word, rest)
            for value in values:
                self.session.macros.set_local(name, value)
                with self.if_sound(rest.text if HOLE in rest.text else ""):
                    self.read_block(statement.body or ())
                if self.statements > MAX_STATEMENTS:
                    break
        elif not word:
            self.read_block(statement.body or ())

    def if_sound(self, condition: str) -> AbstractContextManager[None]:
        """For the lines that a condition steers: they are only supposed if it is doubtful."""
        try:
            if HOLE in condition and isinstance(self.guesser.fault, Doubted):
                raise self.guesser.fault
            self.forecast.require_sound(condition)
        except Doubted as fault:
            return self.forecast.skipper.course.supposing(fault.doubt)
        return nullcontext()

    def loop_values(self, word: str, header: Span) -> tuple[str, list[str]]:
        if word == "forvalues":
            with suppress(NnmatchError):
                name, values = loops.forvalues(self.session, header)
                return name, list(islice(values, MAX_STATEMENTS)) or ["1"]
            return header.first_name()[0].text, ["1"]
        name, kind, items = loops.foreach_header(header)
        if kind == "varlist" and not re.search(r"[-*?~]|_all", items.text):
            return name, items.text.split()
        with suppress(NnmatchError, Doubted):
            if kind in ("in", "local", "global", "numlist"):
                return name, list(loops.foreach(self.session, header)[1]) or [UNKNOWN]
        return name, ["1" if kind == "numlist" else UNKNOWN]

    def read_inside(self, line: Span, statement: Statement) -> None:
        """The command after the colon of one that would not run, and the lines of its block."""
        skipper = self.forecast.skipper
        if skipper.last and not is_foreign(line):
            with skipper.course.supposing(skipper.last):
                for inner in Outline.of(line).wrapped():
                    self.read_line(inner, statement)
                self.read_block(statement.body or ())

    def read_command(self, line: Span, under_by: bool, statement: Statement) -> None:
        try:
            command = check_command(line, under_by)
        except UnsupportedError as error:
            kind = classify(line, statement)
            if kind is not Kind.HARMLESS:
                self.record(error, line.text, statement, f" ({kind.value})")
                self.leave_out(error, line, statement)
                self.read_inside(line, statement)
            return
        check_urls(self.session, command)
        if isinstance(self.guesser.fault, Doubted):
            self.forecast.fails(self.guesser.fault, line, statement)
            self.read_inside(line, statement)
            return
        if not self.forecast.runs(line, statement):
            return
        if command.name in BOOTSTRAP and command.head:
            self.read_line(split_bootstrap(command.head)[2], statement)
        macros, paths = self.session.macros, self.session.paths
        if command.name in ("local", "global"):
            name, value = definition(command.head)
            text = UNKNOWN if value.text.startswith(("=", ":")) else unquote(value.text)
            (macros.frame.locals if command.name == "local" else macros.globals)[name] = text
        elif command.name == "cd":
            with suppress(NnmatchError):
                folder = paths.resolve(unquote(command.head.text))
                paths.folder = folder if os.path.isdir(folder) else paths.folder
