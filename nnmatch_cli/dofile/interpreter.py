"""Run do-files and lines of text."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import nullcontext
from itertools import chain
from typing import Self, TypeAlias

from nnmatch_cli.data.doubt import HOLE, Doubt, Doubted
from nnmatch_cli.data.values import TypeMismatchError
from nnmatch_cli.dofile import language
from nnmatch_cli.dofile.blocks import MAX_NESTING, Statement, read_statements
from nnmatch_cli.dofile.capture import capturing
from nnmatch_cli.dofile.commands import run_command, store_estimate, with_indicators
from nnmatch_cli.dofile.doubt.course import Jump
from nnmatch_cli.dofile.doubt.marks import Marker
from nnmatch_cli.dofile.doubt.skipping import Skipper
from nnmatch_cli.dofile.doubt.stopping import Stopper
from nnmatch_cli.dofile.expand import Expander
from nnmatch_cli.dofile.frames import new_frame, preserving_sort, tidy_up
from nnmatch_cli.dofile.prefixes import Prefixed, parse_prefixes
from nnmatch_cli.dofile.reader import read_text
from nnmatch_cli.dofile.undefined import explain, hint_absent_results, hint_undefined
from nnmatch_cli.errors import CommandSyntaxError, NnmatchError, UnsupportedError, explained
from nnmatch_cli.expressions.constants import constant_value
from nnmatch_cli.session.state import Session
from nnmatch_cli.syntax.expression import parse_leading_expression
from nnmatch_cli.syntax.options import parse_options
from nnmatch_cli.syntax.span import Span
from nnmatch_cli.syntax.words import split_words

MAX_ITERATIONS = 1_000_000

Taken: TypeAlias = bool | Doubt | None
"""Whether the `if` just before has run one of its branches; None where there is no such `if`."""

_CLEARS_PROGRAMS = re.compile(r"clear\s*(?:all|\*|programs)")
_GOING_ON = (
    "--keep-going would go on, and give the treatment effects that do not depend on this line."
)


class Interpreter:
    """Use it as a context manager: leaving tidies up, and lists what was left out."""

    def __init__(
        self, session: Session, skip_unsupported: bool = False, keep_going: bool = False
    ) -> None:
        self.session = session
        self.programs: dict[str, language.Program] = {}
        self._skipper = Skipper(session, skip_unsupported, keep_going)
        self.record, self._course = self._skipper.record, self._skipper.course
        self._depth = 0
        session.call_program = self._call_if_program

    @property
    def globals(self) -> dict[str, str]:
        return self.session.macros.globals

    @globals.setter
    def globals(self, macros: dict[str, str]) -> None:
        self.session.macros.globals = macros

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        # A session in a circle of references would hold its data until a garbage collection.
        self.session.call_program = Session.call_program
        tidy_up(self.session)
        self.record.report(self.session.console, self._skipper.keep_going)

    def run_file(self, typed_path: str, arguments: Sequence[str] = ()) -> None:
        """Run a do-file, echoing each command."""
        self.session.macros.given = dict(self.globals)
        statements = self._read(typed_path)
        try:
            with new_frame(self.session, arguments, " ".join(arguments)):
                self._run_body(statements, echo=True)
        except NnmatchError as error:
            if not self._skipper.keep_going and not error.message.startswith("stopped by"):
                error.fix = f"{error.fix}\n{_GOING_ON}".strip()
            raise

    def run_text(self, text: str) -> None:
        """Run commands without an echo. Their locals last from one call to the next."""
        self._run_body(self._statements(text, ""))

    def _read(self, typed_path: str) -> Iterator[Statement]:
        paths = self.session.paths
        path = paths.for_reading(typed_path, ".do")
        paths.protected.add(os.path.realpath(path))
        return self._statements(read_text(path), paths.shown(typed_path, path))

    def _statements(self, text: str, name: str) -> Iterator[Statement]:
        return read_statements(
            text, name, self._skipper.unreadable if self._skipper.keep_going else None
        )

    def _run_body(self, statements: Iterable[Statement], echo: bool = False) -> None:
        """Run a whole file or program."""
        try:
            self._run_block(statements, echo)
        except Jump as jump:
            if str(jump) != "exit":
                raise CommandSyntaxError("continue stands outside any loop") from None
        finally:
            for landed in ("exit", "break", "continue"):
                self._course.jumps.pop(landed, None)

    def _run_block(
        self, statements: Iterable[Statement], echo: bool = False, taken: Taken = None
    ) -> None:
        console, course, rest = self.session.console, self._course, iter(statements)
        for statement in rest:
            if course.jumps and (doubt := course.maybe_left):
                with course.supposing(doubt):
                    self._run_block(chain([statement], rest), echo, taken)
                return
            if echo:
                console.log(statement.echo())
            if statement.text or statement.body is not None:
                taken = self._run_statement(statement, taken)
                if echo:
                    console.log()

    def _run_statement(self, statement: Statement, taken: Taken) -> Taken:
        expander = Expander(self.session, self._skipper.keep_going)
        try:
            text = language.after_else(statement)
            if text is None:
                return self.run_line(Span.of(expander.expand(statement.text)), statement, expander)
            if taken is None:
                taken = self._skipper.stray(CommandSyntaxError("else follows no if"), statement)
            if taken is False:
                return self.run_line(Span.of(expander.expand(text)), statement, expander)
            if taken is not True:
                with self._course.supposing(taken):
                    self.run_line(Span.of(expander.expand(text)), statement, expander)
            return taken if re.match(r"if\b", text) else None
        except RecursionError:
            raise NnmatchError("commands and expressions are nested too deeply", 1000) from None
        except NnmatchError as error:
            _annotate(error, statement, expander)
            raise

    def run_line(self, text: Span, statement: Statement, macros: Expander | None = None) -> Taken:
        """Run a line whose macros have been expanded, by `macros` if they are to be explained."""
        macros, console = macros or Expander(self.session), self.session.console
        try:
            line = parse_prefixes(text)
        except NnmatchError as error:
            line, macros.fault = self._skipper.without_prefixes(error, text), macros.fault or error
        quietly = console.quietly
        console.quietly = quietly if line.quietly is None else line.quietly
        self._depth += 1
        try:
            if self._depth > MAX_NESTING:
                message = f"do-files, programs and blocks are nested more than {MAX_NESTING} deep"
                raise NnmatchError(message, 1000)
            if line.version is None and not line.capture:
                return self._attempt(line, statement, macros)
            version = self.session.streams.under_version(line.version)
            capture = (
                capturing(self._skipper, line.command, statement.origin) if line.capture else None
            )
            with version, capture or nullcontext():
                return self._attempt(line, statement, macros)
            return None
        finally:
            self._depth -= 1
            console.quietly = quietly

    def _attempt(self, line: Prefixed, statement: Statement, macros: Expander) -> Taken:
        try:
            return self._run_prefixed(line, statement, macros)
        except (Jump, BrokenPipeError, RecursionError):
            raise
        except Exception as fault:
            return self._instead(fault, line, statement, macros)

    def _instead(
        self, failure: Exception, line: Prefixed, statement: Statement, macros: Expander
    ) -> Taken:
        """Go on without a line that failed or read something doubtful, or raise its failure."""
        skipper = self._skipper
        if skipper.replicating or not (skipper.keep_going or isinstance(failure, Doubted)):
            raise failure
        fault = failure if isinstance(failure, Doubted) else explained(failure)
        if isinstance(fault, Doubted) and not skipper.keep_going:
            Stopper(skipper).excuse(
                fault, line, statement, lambda: self._run_statement(statement, False)
            )
            return None
        if isinstance(fault, NnmatchError):
            too_deep = fault.code == 1000 and self._depth > 1
            if too_deep or (skipper.is_left_to_capture(fault) and fault is not macros.fault):
                raise failure
            _annotate(fault, statement, macros)
        from nnmatch_cli.dofile.doubt.supposing import Supposer

        doubt = Supposer(self, skipper).instead(fault, line, statement)
        return None if language.control_word(line.command)[0] != "if" else doubt

    def _run_prefixed(self, line: Prefixed, statement: Statement, macros: Expander) -> Taken:
        word, rest = language.control_word(line.command)
        name = line.command.first_name()[0].text
        if macros.fault:
            raise macros.fault
        if self._course.unsure and HOLE in line.command.text:
            self._course.require_certainty()
        if word != "if":
            hint_absent_results(self.session, line.command, macros.stored)
            hint_undefined(self.session, line.command, macros.undefined)
        if line.command and not word and name not in self.programs:
            run_command(self.session, line, statement, self._skipper)
            if _CLEARS_PROGRAMS.fullmatch(line.command.text):
                self.programs.clear()
            return None
        if line.by:
            raise UnsupportedError(f"{name} may not be combined with by", 190)
        if line.xi is not None or line.eststo is not None or word in ("input", "program", "while"):
            self._course.require_certainty()
        if word == "if":
            condition, command = rest, rest.between(rest.end)
            if constant_value(rest.text) is None:
                command = parse_leading_expression(rest)[1]
                condition = rest.between(rest.start, command.start)
            if command.text.startswith("{") or not (command or statement.closer):
                raise rest.error("expected a command, or a { that ends the line")
            if holds := self._holds(condition, macros):
                self.run_line(command, statement, macros)
            return holds
        if word:
            self._steer(word, rest, statement)
        elif name:
            arguments = with_indicators(self.session, line).first_name()[1]
            with self._skipper.calling(line.command, statement):
                self.call(self.programs[name], arguments)
        else:
            self._run_block(statement.body or ())
        store_estimate(self.session, line.eststo)
        return None

    def _steer(self, word: str, rest: Span, statement: Statement) -> None:
        if word in ("foreach", "forvalues", "while"):
            self._loop(word, rest, statement)
        elif word in ("do", "run", "include"):
            self.do(word, *language.parse_do(rest))
        elif word == "program":
            self._program(rest, statement)
        elif word == "input":
            from nnmatch_cli.dofile.typed_data import enter_data

            rows = [Expander(self.session).whole(row.text) for row in statement.body or ()]
            enter_data(self.session, rest, rows)
        elif word == "continue":
            breaks = "break" in parse_options(rest.split(","), "break")
            raise Jump("break" if breaks else word)
        else:
            self._leave(word, rest)

    def _loop(self, word: str, header: Span, statement: Statement) -> None:
        if statement.closer != "}":
            raise header.error(f"{word} needs a {{ that ends the line", 100)
        for count, _ in enumerate(self._rounds(word, header, statement)):
            if count == MAX_ITERATIONS:
                raise NnmatchError(f"the loop has not ended after {count:,} rounds", 1000)
            if not self.run_round(statement):
                break
        self._course.jumps.pop("break", None)

    def run_round(self, statement: Statement) -> bool:
        """Run a loop's body once, and say whether the loop goes on."""
        try:
            self._run_block(statement.body or ())
        except Jump as jump:
            if str(jump) == "exit":
                raise
            return str(jump) != "break"
        finally:
            self._course.jumps.pop("continue", None)
        return True

    def _rounds(self, word: str, header: Span, statement: Statement) -> Iterator[None]:
        """Make ready for each round of a loop."""
        from nnmatch_cli.dofile import loops

        if word == "while":
            while self._holds(header, Expander(self.session)):
                yield
                self._course.require_certainty()
                header = Span.of(Expander(self.session).whole(statement.text.partition(word)[2]))
            return
        name, values = (loops.foreach if word == "foreach" else loops.forvalues)(
            self.session, header
        )
        for value in values:
            self.session.macros.set_local(name, value)
            yield
        self.session.macros.frame.locals.pop(name, None)

    def _holds(self, condition: Span, macros: Expander) -> bool:
        hint_absent_results(self.session, condition, macros.stored)
        value = self.session.value(condition)
        if isinstance(value, str):
            raise TypeMismatchError("a condition must be a number")
        return value != 0

    def do(self, word: str, typed_path: str, arguments: str) -> None:
        """`do`, `run` or `include`."""
        console, quietly = self.session.console, self.session.console.quietly
        statements = self._read(typed_path)
        frame = new_frame(self.session, split_words(arguments), arguments)
        console.quietly |= word == "run"
        try:
            with nullcontext() if word == "include" else frame:
                self._enter(typed_path, statements, arguments, echo=True)
        finally:
            console.quietly = quietly

    def _enter(self, key: object, body: Iterable[Statement], arguments: str, echo: bool) -> None:
        """Run a file or program. One that calls itself is supposed only once."""
        course = self._course
        if not course.unsure:
            self._run_body(body, echo)
        elif key not in course.entered:
            if HOLE in arguments:
                Marker(self.session, course.unsure).arguments()
            course.entered.append(key)
            try:
                self._run_body(body)
            finally:
                course.entered.pop()

    def _program(self, rest: Span, statement: Statement) -> None:
        action, names = rest.first_name()
        if statement.closer == "end":
            name, program = language.parse_program(rest, statement.body or ())
            if name in self.programs:
                raise NnmatchError(f"program {name} already defined", 110)
            self.programs[name] = program
        elif action.text == "drop":
            for name in list(self.programs) if names.text == "_all" else names.text.split():
                if self.programs.pop(name, None) is None:
                    raise NnmatchError(f"program {name} not found", 111)
        else:
            self.session.console.log("\n".join(self.programs))

    def _call_if_program(self, line: Span) -> bool:
        """For a command that runs a program itself, and so answers for its failures."""
        name, arguments = line.first_name()
        skipper, replicating = self._skipper, self._skipper.replicating
        if program := self.programs.get(name.text):
            skipper.replicating = True
            try:
                self.call(program, arguments)
            finally:
                skipper.replicating = replicating
        return program is not None

    def call(self, program: language.Program, arguments: Span) -> None:
        unsure, text = self._course.unsure, arguments.text
        if program.doubt and not unsure:
            raise Doubted("the program", program.doubt)
        order = preserving_sort(self.session) if program.sortpreserve else nullcontext()
        with order, new_frame(self.session, split_words(text), text, program.rclass, True):
            self._enter(id(program), program.body, text, echo=False)
        if unsure and program.rclass:
            Marker(self.session, unsure).results()

    def _leave(self, word: str, rest: Span) -> None:
        """`exit` and `error`."""
        text, _ = rest.partition(",")
        code = self.session.value(text) if text else 0
        if isinstance(code, str) or not 0 <= code < 1e9:
            raise text.error("expected a return code")
        if code:
            raise NnmatchError(f"stopped by {word} {int(code)}", int(code))
        if word == "exit":
            raise Jump(word)


def _annotate(error: NnmatchError, statement: Statement, macros: Expander) -> None:
    """Add the line's place, and its undefined macros, to an error."""
    error.origin = error.origin or statement.origin
    notes = [explain(macro) for macro in dict.fromkeys(macros.undefined)]
    error.fix = "\n".join(filter(None, [error.fix, *notes]))
