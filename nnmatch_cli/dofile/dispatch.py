"""Find a line's command in the table, parse it and run it."""

from contextlib import nullcontext
from functools import cache, lru_cache
from importlib import import_module

from nnmatch_cli.dofile.table import COMMANDS
from nnmatch_cli.errors import UnsupportedError, did_you_mean
from nnmatch_cli.session.estimation_options import asks_for_bootstrap
from nnmatch_cli.session.handler import Handler
from nnmatch_cli.session.state import Session
from nnmatch_cli.syntax import advice
from nnmatch_cli.syntax.command import Command, parse_command
from nnmatch_cli.syntax.options import Keyword
from nnmatch_cli.syntax.span import Span


@cache
def _entries() -> list[tuple[tuple[Keyword, ...], str]]:
    """Commands of two words come first, so that `label define` wins over a plain `label`."""
    entries = [(tuple(map(Keyword.of, name.split())), where) for name, where in COMMANDS.items()]
    return sorted(entries, key=lambda entry: -len(entry[0]))


@lru_cache(maxsize=1000)
def _family(typed: str) -> list[tuple[tuple[Keyword, ...], str]]:
    return [entry for entry in _entries() if entry[0][0].accepts(typed)]


@cache
def load(where: str) -> Handler:
    """The declaration at a place that the table names."""
    module, _, attribute = where.partition(":")
    return getattr(import_module(f"nnmatch_cli.{module}"), attribute or "run")


def declared(line: Span) -> Handler | None:
    """The declaration of the line's command, if it is one of ours."""
    try:
        return find(line)[1]
    except UnsupportedError:
        return None


def relatives(typed: str) -> list[Handler]:
    """The declarations of all our commands that start with this word."""
    return [load(where) for _, where in _family(typed)]


@lru_cache(maxsize=1000)
def full_name(typed: str) -> str:
    """The command of the table that a word stands for, or nothing."""
    return next((keywords[0].name for keywords, _ in _family(typed)), "")


def find(line: Span) -> tuple[str, Handler, Span]:
    """The command's full name, its handler, and the text after the name."""
    first, after_first = line.first_name()
    family = _family(first.text)
    bare = after_first.text[:1] in ("", ",") and after_first.partition(":")[1] is None
    if bare and any(own.estimates for own in relatives(first.text)):
        return full_name(first.text), load("effects.replay"), after_first
    if family and len(family[0][0]) == 1:
        return family[0][0][0].name, load(family[0][1]), after_first
    second, after_second = after_first.first_name()
    # `scalar l = 1` defines a scalar, and is no `scalar list`.
    assigns = full_name(first.text) in ("scalar", "matrix") and after_second.text[:1] in ("=", "[")
    for keywords, where in family:
        if len(keywords) == 1 or (keywords[1].accepts(second.text) and not assigns):
            name = " ".join(keyword.name for keyword in keywords)
            return name, load(where), after_first if len(keywords) == 1 else after_second
    if family:
        known = ", ".join(keywords[1].name for keywords, _ in family)
        name = family[0][0][0].name
        message = (
            f"{name} {second.text} is not supported" if second else f"{name} needs a subcommand"
        )
        raise UnsupportedError(message, fix=f"Choose from: {known}.", place=second.pointer())
    typed = first.text or "".join(line.text.split()[:1])
    fix = advice.for_command(typed) or did_you_mean(
        typed, (keywords[0].name for keywords, _ in _entries())
    )
    raise UnsupportedError(f"command {typed} is unrecognized or not supported", 199, fix=fix)


def prepare(line: Span) -> tuple[Handler, Command]:
    """Parse a line without touching any data."""
    name, found, rest = find(line)
    return found, parse_command(name, rest, found.grammar, line.text)


def execute(session: Session, line: Span) -> None:
    """Run one command, free of comments, macros and prefixes."""
    name, found, rest = find(line)
    with session.estimating() if found.estimates else nullcontext():
        command = parse_command(name, rest, found.grammar, line.text)
        if ignored := command.options.ignored:
            session.console.hint(f"{name} keeps its own layout and ignores: {', '.join(ignored)}")
        if asks_for_bootstrap(command):
            from nnmatch_cli.commands.random.bootstrap import with_vce

            with_vce(session, command, found.run)
        else:
            found.run(session, command)
