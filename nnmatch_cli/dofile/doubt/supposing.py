"""With `--keep-going`: go through all that a line may have led to, though it was not run."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Protocol

from nnmatch_cli.data.doubt import HOLE, Doubt, Doubted
from nnmatch_cli.dofile import language
from nnmatch_cli.dofile.blocks import Statement
from nnmatch_cli.dofile.dispatch import full_name
from nnmatch_cli.dofile.doubt import footprint
from nnmatch_cli.dofile.doubt.marks import Marker
from nnmatch_cli.dofile.doubt.skipping import Skipper
from nnmatch_cli.dofile.policy import is_foreign
from nnmatch_cli.dofile.prefixes import Prefixed
from nnmatch_cli.errors import NnmatchError
from nnmatch_cli.syntax.expression import parse_leading_expression
from nnmatch_cli.syntax.span import Span

_MAX_PASSES = 20
_CORRECTED = "\n"
"""Follows a corrected line in its source, where a typed line never has one."""


class Runner(Protocol):
    """What is needed of the interpreter."""

    programs: dict[str, language.Program]

    def run_line(self, text: Span, statement: Statement) -> object: ...
    def run_round(self, statement: Statement) -> object: ...
    def do(self, word: str, typed_path: str, arguments: str) -> None: ...
    def call(self, program: language.Program, arguments: Span) -> None: ...


@dataclass
class Supposer:
    runner: Runner
    skipper: Skipper

    def instead(self, fault: Doubted | NnmatchError, line: Prefixed, statement: Statement) -> Doubt:
        """Pass on the doubt of a line that failed or was not run, and return that doubt."""
        skipper, command = self.skipper, line.command
        doubt = skipper.doubt(fault, command, statement)
        skipper.pass_on_prefixes(line, doubt)
        word, rest = language.control_word(command)
        name, arguments = command.first_name()
        if word or name.text in self.runner.programs or not command:
            with skipper.course.supposing(doubt):
                if word:
                    self._control(word, rest, statement, doubt, fault)
                elif command:
                    with skipper.calling(command, statement):
                        self.runner.call(self.runner.programs[name.text], arguments)
                else:
                    self.runner.run_round(statement)
        else:
            self._plain(command, statement, doubt, isinstance(fault, Doubted))
        return doubt

    def _plain(self, command: Span, statement: Statement, doubt: Doubt, valid: bool) -> None:
        skipper = self.skipper
        body = statement.body_text
        case = skipper.case(command, doubt, valid=valid, body=body)
        wrapped = case.command.wrapped()
        if case.command.is_effect:
            skipper.attempted(command, statement.origin, len(skipper.session.results), doubt)
        skipper.pass_on(case)
        # What a slip is corrected to is not corrected in turn.
        slips = [] if command.source.endswith(_CORRECTED) else case.command.meanings()
        for inner in wrapped or [Span(f"{s.text}{_CORRECTED}", 0, len(s.text)) for s in slips]:
            with skipper.course.supposing(doubt):
                self.runner.run_line(inner, statement)
        if statement.closer == "}" and not is_foreign(command):
            self._repeat(statement, doubt)

    def _control(
        self, word: str, rest: Span, statement: Statement, doubt: Doubt, fault: Exception
    ) -> None:
        course, mark = self.skipper.course, Marker(self.skipper.session, doubt)
        if word == "if":
            self._branch(rest, statement, doubt)
        elif word in ("foreach", "forvalues", "while") and statement.body is not None:
            self._repeat(
                statement, doubt, [] if word == "while" else re.findall(r"\A\w+", rest.text)
            )
        elif word in ("do", "run", "include"):
            try:
                self.runner.do(word, *language.parse_do(rest))
            except (Doubted, NnmatchError):
                footprint.other_code(mark)
                mark.locals([HOLE] if word == "include" else [])
        elif word == "program":
            self._define(rest, statement, doubt)
        elif word == "input":
            mark.dataset()
        elif word == "error" or (word == "exit" and not isinstance(fault, Doubted)):
            # The author's run got past it, unless that was inside a capture or a program.
            course.may_fail(doubt)
            if "stopped by" in str(fault) and mark.frame.is_program and not course.captures:
                course.jumps.setdefault("exit", doubt)
        else:
            course.jumps.setdefault("break" if word == "continue" else "exit", doubt)

    def _branch(self, rest: Span, statement: Statement, doubt: Doubt) -> None:
        if statement.body is not None:
            commands = [rest.between(rest.end)]
        else:
            # Where the condition cannot be read, the command may start at any word.
            words = re.finditer(r"(?<=[\s)])[a-z]\w+", rest.text)
            commands = [
                rest.between(rest.start + word.start())
                for word in words
                if self._is_command(word[0])
            ]
            with suppress(NnmatchError):
                commands = [parse_leading_expression(rest)[1]]
            if not any(commands) or commands[0].text.startswith("{"):
                commands = []
                self.skipper.course.jumps.setdefault("exit", doubt)
        for command in commands:
            self.runner.run_line(command, statement)

    def _is_command(self, word: str) -> bool:
        ours = full_name(word) or language.control_word(Span.of(word))[0]
        return bool(ours) or word in self.runner.programs

    def _repeat(
        self, statement: Statement, doubt: Doubt, counters: list[str] | None = None
    ) -> None:
        """Go through a loop's body until a further round would put nothing new in doubt."""
        skipper = self.skipper
        recording = skipper.recording
        try:
            for number in range(_MAX_PASSES):
                met = len(skipper.met)
                Marker(skipper.session, doubt).locals(counters or ())
                with skipper.course.supposing(doubt):
                    self.runner.run_round(statement)
                for jump in ("continue", "break"):
                    skipper.course.jumps.pop(jump, None)
                skipper.recording = False
                if number and met == len(skipper.met):
                    break
        finally:
            skipper.recording = recording

    def _define(self, rest: Span, statement: Statement, doubt: Doubt) -> None:
        """A program that may have been defined can do whatever either definition does."""
        programs = self.runner.programs
        names = [name for name in re.findall(r"\w+", rest.text) if not "define".startswith(name)]
        if statement.body is not None and names:
            old = programs.get(names[0], language.Program((), True))
            programs[names[0]] = replace(
                old, body=statement.body + old.body, rclass=True, doubt=doubt
            )
