"""Keeping estimates by name: `estimates`, `eststo` and `estadd`."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from weakref import WeakKeyDictionary, ref

from nnmatch_cli.data.dataset import Dataset
from nnmatch_cli.data.doubt import sound_entries
from nnmatch_cli.data.printing import general
from nnmatch_cli.errors import NnmatchError, UnsupportedError, did_you_mean
from nnmatch_cli.numerics.arrays import Array, Ints
from nnmatch_cli.report.result import Estimate
from nnmatch_cli.session.handler import handler
from nnmatch_cli.session.state import Session
from nnmatch_cli.syntax.command import Command
from nnmatch_cli.syntax.options import choose
from nnmatch_cli.syntax.span import NAME, Span

NAME_KEY, TITLE_KEY = "_estimates_name", "estimates_title"
"""Where Stata keeps them in `e()`."""
_ESTSTO_KEY = "_eststo"
_MAX_NAME = 27
_LARGE = 100_000
"""An effect on more rows is stored without its matches and weights, which take 400 bytes a row."""


@dataclass(frozen=True, eq=False)
class _SampleMark:
    """An estimate's `e(sample)`, and the columns of the time.

    Columns never change in place and are all remade when rows move, so the mark is good for
    as long as the data hold any one of them.
    """

    position: Ints | None
    columns: tuple[ref[Array], ...]

    def fits(self, data: Dataset) -> bool:
        held = {id(variable.values) for variable in data.variables.values()}
        return any(id(column()) in held for column in self.columns)


_marks: WeakKeyDictionary[Estimate, _SampleMark] = WeakKeyDictionary()


def last_estimate(session: Session) -> Estimate:
    if session.estimate is None:
        raise NnmatchError("last estimates not found", 301, fix="Run an estimation command first.")
    return session.estimate


def eststo_names(session: Session) -> list[str]:
    return [name for name, kept in session.stored_estimates.items() if _ESTSTO_KEY in kept.stored]


def named_estimates(session: Session, text: Span) -> list[tuple[str, Estimate]]:
    """The estimates of a list of names and patterns; `.` or nothing is the last estimate."""
    found = []
    for word in [word.text for word in text.words()] or ["."]:
        if word == ".":
            last = last_estimate(session)
            found.append((str(last.stored.get(NAME_KEY, "active")), last))
        else:
            found += [(name, session.stored_estimates[name]) for name in _matching(session, word)]
    for command in {estimate.cmd for _, estimate in found if estimate.behind}:
        session.console.hint(
            f"after {command}, tables show the matched effects; Stata's would show the regression "
            "that is left in e(), which is the unmatched difference"
        )
    return found


@handler("NOCOPY Title()", touches="nothing", head="name")
def store(session: Session, command: Command) -> None:
    _store(session, command, command.head, by_eststo=False)


@handler(touches="nothing", head="name")
def restore(session: Session, command: Command) -> None:
    found = named_estimates(session, command.head)
    if len(found) != 1 or not command.head:
        raise command.head.error("estimates restore takes one name")
    name, estimate = found[0]
    if estimate is not session.estimate:
        session.set_estimate(estimate)
        if (mark := _marks.get(estimate)) and mark.fits(session.data):
            session.data.sample_position = mark.position
        else:
            session.console.warn(
                f"the rows were sorted or changed since {name} was stored, so e(sample) is 0 "
                "everywhere; run the estimation again to get it back"
            )
    session.console.log(f"(results {name} are active now)")


@handler(touches="nothing", head="[names]")
def replay(session: Session, command: Command) -> None:
    for name, estimate in named_estimates(session, command.head):
        session.console.log(f"\n{'-' * 78}\nModel {name}\n{'-' * 78}\n{estimate.text}")


@handler(touches="nothing", head="")
def directory(session: Session, command: Command) -> None:
    _list(
        session, _matching(session, command.head.text) if command.head else session.stored_estimates
    )


@handler(touches="nothing", head="names | _all")
def drop(session: Session, command: Command) -> None:
    if not command.head:
        raise command.head.error("estimates drop needs names", 100)
    words = [word.text for word in command.head.words() if word.text != "_all"]
    doomed = [name for word in words for name in _matching(session, word)]
    _forget(
        session, doomed if len(words) == len(command.head.words()) else session.stored_estimates
    )


@handler(touches="nothing", head="")
def clear(session: Session, command: Command) -> None:
    if command.head:
        raise command.head.error("estimates clear takes no names", fix="Use estimates drop.")
    session.stored_estimates.clear()


@handler("Title() Prefix() Addscalars() NOEsample NOCopy", touches="nothing", head="[name]")
def eststo(session: Session, command: Command) -> None:
    first, rest = command.head.first_name()
    if command.head.text == "clear":
        session.stored_estimates = sound_entries(session.stored_estimates)
        _forget(session, eststo_names(session))
    elif command.head.text == "dir":
        _list(session, eststo_names(session))
    elif first.text == "drop":
        patterns = [
            f"est{word.text}" if word.text.isdigit() else word.text for word in rest.words()
        ]
        for name in eststo_names(session):
            if any(fnmatchcase(name, pattern) for pattern in patterns):
                _forget(session, [name])
                session.console.log(f"({name} dropped)")
    else:
        chosen = command.head or _next_name(command, eststo_names(session))
        _store(session, command, chosen, by_eststo=True)
        if not command.head:
            session.console.log(f"({chosen.text} stored)")


@handler("Replace", raw=True, touches="nothing", head="scalar name = exp | local name text")
def estadd(session: Session, command: Command) -> None:
    """`estadd scalar name = exp` and `estadd local name text`, for the foot of a table."""
    text, options = command.head.partition(",")
    text, models = text.partition(":")
    if models is not None or (options and options.text not in ("r", "replace")):
        raise UnsupportedError("estadd takes only the option replace, and no list of estimates")
    kind, rest = text.first_name()
    numeric = choose(kind, "SCAlar LOCal", "the subcommand of estadd") == "scalar"
    name, rest = rest.first_name()
    if not name or (numeric and not rest.text.startswith("=")):
        raise text.error("expected `estadd scalar name = exp` or `estadd local name text`")
    value: float | str = rest.unquoted()
    if rest.text.startswith("="):
        value = session.value(rest.between(rest.start + 1))
    if name.text in session.memory.e and not options:
        raise NnmatchError(f"e({name.text}) already defined", 110, fix="Add the option replace.")
    old = last_estimate(session)
    new = _amend(session, {name.text: value})
    if session.stored_estimates.get(kept := str(old.stored.get(NAME_KEY))) is old:
        session.stored_estimates[kept] = new
    shown = f'"{value}"' if isinstance(value, str) else general(value, 10)
    session.console.log(f"(e({name.text}) = {shown} added)")


def _store(session: Session, command: Command, name: Span, *, by_eststo: bool) -> None:
    if not re.fullmatch(NAME, name.text) or len(name.text) > _MAX_NAME or name.text == "_all":
        fix = f"Give one name of up to {_MAX_NAME} letters, digits and underscores."
        raise name.error(f"'{name.text}' is not a valid name for estimates", 7, fix=fix)
    last_estimate(session)
    added: dict[str, float | str | None] = {NAME_KEY: name.text}
    old = dict.get(session.stored_estimates, name.text)  # Even a doubtful one is replaced.
    added[_ESTSTO_KEY] = 1.0 if by_eststo or (old and _ESTSTO_KEY in old.stored) else None
    if title := command.options.get("title"):
        added[TITLE_KEY] = title.unquoted()
    if scalars := command.options.get("addscalars"):
        words = scalars.partition(",")[0].words()
        if len(words) % 2:
            raise scalars.error("addscalars() takes pairs of a name and an expression")
        for key, value in zip(words[::2], words[1::2], strict=True):
            added[key.text] = session.value(value)
    estimate = _amend(session, added)
    if estimate.N > _LARGE and hasattr(estimate, "comparison"):
        mark, estimate = _marks[estimate], estimate.figures_only()
        _marks[estimate] = mark
    session.stored_estimates[name.text] = estimate


def _amend(session: Session, changes: Mapping[str, float | str | None]) -> Estimate:
    """Make the last estimate a copy with other entries in `e()`; None removes one."""
    old, data = last_estimate(session), session.data
    if taken := changes.keys() & {"b", "V", "sample"}:
        raise NnmatchError(f"e({min(taken)}) cannot be changed", 198)
    stored = {key: value for key, value in {**old.stored, **changes}.items() if value is not None}
    new, position = replace(old, stored=stored), data.sample_position
    session.set_estimate(new)
    data.sample_position = position
    _marks[new] = _SampleMark(position, tuple(ref(v.values) for v in data.variables.values()))
    return new


def _next_name(command: Command, held: list[str]) -> Span:
    prefix = command.options["prefix"].text if "prefix" in command.options else "est"
    numbers = [name.removeprefix(prefix) for name in held]
    last = max([len(held), *(int(number) for number in numbers if number.isdecimal())])
    return Span.of(f"{prefix}{last + 1}")


def _matching(session: Session, pattern: str) -> list[str]:
    known = session.stored_estimates
    if pattern in known:
        return [pattern]
    found = [name for name in known if pattern == "_all" or fnmatchcase(name, pattern)]
    if not found:
        fix = did_you_mean(pattern, known)
        raise NnmatchError(f"estimation result {pattern} not found", 111, fix=fix)
    return found


def _list(session: Session, names: Collection[str]) -> None:
    for name in names:
        session.console.log(f"{name:>12} | {session.stored_estimates[name].cmdline}")


def _forget(session: Session, names: Collection[str]) -> None:
    for name in list(names):
        session.stored_estimates.pop(name, None)
