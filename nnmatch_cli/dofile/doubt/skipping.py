"""Keep the account of the commands that are not run, and pass their doubt on."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache, partial

from nnmatch_cli.data.dataset import Dataset
from nnmatch_cli.data.doubt import HOLE, Doubt, Doubted
from nnmatch_cli.dofile import by
from nnmatch_cli.dofile.blocks import Statement
from nnmatch_cli.dofile.dispatch import execute, full_name
from nnmatch_cli.dofile.doubt import footprint, known, rules
from nnmatch_cli.dofile.doubt.course import SETS_MACROS, Course
from nnmatch_cli.dofile.doubt.footprint import Case
from nnmatch_cli.dofile.doubt.marks import Marker, copy_of
from nnmatch_cli.dofile.doubt.outline import Outline
from nnmatch_cli.dofile.doubt.record import Attempt, Record
from nnmatch_cli.dofile.policy import (
    HARMLESS,
    among,
)
from nnmatch_cli.dofile.prefixes import Prefixed, parse_prefixes
from nnmatch_cli.errors import NnmatchError, UnsupportedError
from nnmatch_cli.session.state import Session
from nnmatch_cli.syntax.span import NAME, Span

OUR_OWN_CODES = (631, 920, 1000)
"""URLs and our limits, where Stata would have gone on."""
_KEEP_STATE = "java mata python"
_FACTOR = re.compile(r"(?<![\w.#])[iI]\.[\w.*|]+")


class Skipper:
    """By default, and with `skip`, unsupported commands that are harmless or skippable are left
    out, and reading what they left in doubt stops the run. With `keep_going` nothing stops it.
    """

    def __init__(self, session: Session, skip: bool, keep_going: bool) -> None:
        self.session = session
        self.skip, self.keep_going = skip or keep_going, keep_going
        self.record, self.course = Record(), Course()
        self.count = 0
        """How many commands have been left out, harmless ones aside."""
        self.last: Doubt | None = None
        """The doubt that the last of those passed on."""
        self.met: set[tuple[int, int]] = set()
        """The statements left out, each with the number of doubtful macros that it had."""
        self.recording = True
        """Off while lines are gone through again."""
        self.replicating = False
        """A command such as `bootstrap` is running a program, and answers for its failures."""
        self.effects = 0
        """How many treatment-effect commands have been met, recorded or not."""
        self._foreign: dict[str, None] = {}
        """The code in other languages that has been met, as an ordered set."""
        self._preserved: list[tuple[object, Dataset, Dataset | None]] = []

    def attempted(self, line: Span, origin: str, first: int, blame: Doubt | None = None) -> None:
        """Record a treatment-effect command, whose results start at `first`."""
        self.effects += 1
        if self.recording and not self.replicating:
            text = " ".join(line.text.replace(HOLE, "?").split())
            results = range(first, len(self.session.results))
            self.record.attempts.append(Attempt(origin, text, results, blame))

    def note_results(self, line: Span, origin: str, first: int, effects: int) -> None:
        """Record a command that gave results, if it is a treatment effect or has run one.

        `first` and `effects` are the numbers of results and of such commands before it.
        """
        command = Outline.of(line)
        inner = (Outline.of(parse_prefixes(each).command) for each in command.wrapped())
        if command.is_effect or self.effects > effects or any(each.is_effect for each in inner):
            self.attempted(line, origin, first)

    @contextmanager
    def calling(self, line: Span, statement: Statement) -> Iterator[None]:
        """Record a program that is named as a treatment-effect command, unless it runs one.

        Its effect counts as given if none of its lines was left out.
        """
        first, effects, count = len(self.session.results), self.effects, self.count

        def record(doubt: Doubt | None) -> None:
            named = self.effects == effects and _is_listed(line.first_name()[0].text)
            if named and Outline.of(line).is_effect:
                self.attempted(line, statement.origin, first, doubt)

        try:
            yield
        except NnmatchError as error:
            if self.is_left_to_capture(error):
                record(blame(error, line, statement))
            raise
        record(self.course.unsure or (self.last if self.count > count else None))

    def admit(self, line: Span) -> None:
        """Raise `Doubted` for a plain command that must not be run, whatever it reads."""
        if (unsure := self.course.unsure) and among(line, SETS_MACROS):
            self.course.afterwards.append(partial(rules.pass_on, self.case(line, unsure)))
        elif unsure:
            self.course.require_certainty()
        elif self.keep_going and self.count and self.course.captures[-1:] == [False]:
            # A captured command often asks whether a variable exists, and we may not know.
            self.session.names().require_known(re.findall(r"\w+", line.text)[1:])

    def is_left_to_capture(self, fault: Doubted | NnmatchError) -> bool:
        """Whether Stata would have had the same failure, and a `capture` waits for it."""
        return bool(self.course.captures) and not self.course.unsure and is_statas_own(fault)

    def doubt(self, fault: Doubted | NnmatchError, line: Span, statement: Statement) -> Doubt:
        """Say that a line is not run, and return the first line to blame."""
        self.count += 1
        self.met.add((id(statement), line.text.count(HOLE)))
        console = self.session.console
        if self.course.unsure:
            doubt = self.course.unsure
            self.record.withheld += self.recording
        elif isinstance(fault, Doubted):
            doubt = fault.doubt
            self.record.withheld += 1
            console.log(f"(not run: {fault}, because of {doubt.origin or doubt.text[:60]})")
        else:
            doubt = blame(fault, line, statement)
            if isinstance(fault, UnsupportedError):
                self.record.skipped[doubt] = None
                console.log(f"(skipped: {fault.message})")
            else:
                console.log(f"(failed: {fault.message})")
                fault.origin = fault.origin or statement.origin
                if doubt not in self.record.failed:
                    console.warn(str(fault))
                self.record.failed[doubt] = None
        self.last = doubt
        return doubt

    def case(self, line: Span, doubt: Doubt, *, valid: bool = False, body: str = "") -> Case:
        course = self.course
        if among(line, _KEEP_STATE):
            # It may call a function, or write through a view, that earlier code has defined.
            self._foreign[f"{line.text}\n{body}"] = None
            body = "\n".join(self._foreign)
        mark = Marker(self.session, doubt)
        return Case(Outline.of(line), mark, not course.unsure, bool(course.captures), valid, body)

    def pass_on(self, case: Case) -> None:
        """Make doubtful what a plain command may have touched."""
        command = case.command
        if command.name == "preserve" and not case.sure:
            before = self.course.block, copy_of(self.session.data), self.session.preserved
            self._preserved.append(before)
        paired = self._preserved and self._preserved[-1][0] is self.course.block
        if command.name == "restore" and paired and not command.options:
            # Either both ran or neither did, and so the data are as they were.
            _, self.session.data, self.session.preserved = self._preserved.pop()
        else:
            rules.pass_on(case)
        if command.only_generates:
            self.session.console.hint(
                f"{command.name} is unknown, and is taken to make only what its generate() names"
            )
        if case.valid or not command.among(f"{HARMLESS} {known.REPORTS} {known.ESTIMATORS}"):
            self.course.may_fail(case.mark.doubt)

    def pass_on_prefixes(self, line: Prefixed, doubt: Doubt) -> None:
        """The sort of `bysort`, the variables of `xi` and the estimate of `eststo`."""
        mark = Marker(self.session, doubt)
        if line.by and line.by.sort:
            try:
                by.arrange(self.session, replace(line.by, sort=not self.course.unsure))
            except (Doubted, NnmatchError):
                mark.dataset()
        if line.xi is not None:
            try:
                self.course.require_certainty()
                if HOLE in line.command.text:
                    raise Doubted("a macro", doubt)
                execute(
                    self.session,
                    Span.of(f"xi {' '.join(_FACTOR.findall(line.command.text))}, {line.xi.text}"),
                )
            except (Doubted, NnmatchError):
                rules.indicators(mark, re.findall(rf"\(\s*({NAME})", line.xi.text))
        if line.eststo is not None:
            rules.store(mark, line.eststo.text)

    def stray(self, error: NnmatchError, statement: Statement) -> Doubt:
        """For an `else` without its `if`."""
        if not self.keep_going:
            raise error
        return self.doubt(error, Span.of(statement.text), statement)

    def unreadable(self, error: NnmatchError) -> None:
        """For braces that do not pair: lines before may have been run that should not have."""
        doubt = self.stray(error, Statement("{ }", error.origin, ""))
        mark = Marker(self.session, doubt)
        footprint.other_code(mark)
        mark.locals([HOLE])

    def without_prefixes(self, error: NnmatchError, text: Span) -> Prefixed:
        """For a line whose prefixes cannot be read: it becomes an unknown prefix command."""
        if not self.keep_going:
            raise error
        return Prefixed(Span.of(f"_{text.text}"))


@cache
def _is_listed(name: str) -> bool:
    """Spares a loop that calls a program the search for a command of its name."""
    return bool(full_name(name)) or among(Span.of(name), known.EFFECTS)


def is_statas_own(fault: Doubted | NnmatchError) -> bool:
    """Whether Stata would have failed too."""
    return not isinstance(fault, Doubted | UnsupportedError) and fault.code not in OUR_OWN_CODES


def blame(error: NnmatchError, line: Span, statement: Statement) -> Doubt:
    typed = statement.text if statement.origin else line.text.replace(HOLE, "?")
    return Doubt(statement.origin, " ".join(typed.split()), error.message)
