"""The prefix `bootstrap`: take its line apart, and repeat a command or a program."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from nnmatch_cli.commands.random.bootstrap import OPTIONS, Request, run_bootstrap
from nnmatch_cli.dofile.commands import refuse_foreign, with_indicators
from nnmatch_cli.dofile.dispatch import declared, execute, find
from nnmatch_cli.dofile.prefixes import parse_prefixes, split_bootstrap
from nnmatch_cli.session.handler import handler
from nnmatch_cli.session.state import Session
from nnmatch_cli.syntax.command import Command, Grammar, parse_command
from nnmatch_cli.syntax.options import parse_options
from nnmatch_cli.syntax.span import Span
from nnmatch_cli.syntax.statistics import parse_statistics

_ANY_CLAUSE = Grammar(allows="if in using aweight fweight pweight iweight")


@handler(OPTIONS, raw=True, touches="fitted", estimates=True, head="[exp ...] [, options]: command")
def run(session: Session, command: Command) -> None:
    listed, tails, typed = split_bootstrap(command.head)
    options, statistics = parse_options(tails, OPTIONS), parse_statistics(listed)
    prefixed = parse_prefixes(typed)
    if prefixed.by or prefixed.capture or prefixed.eststo is not None or not prefixed.command:
        raise typed.error("expected a plain command", fix="Put other prefixes before bootstrap.")
    line = Span.of(with_indicators(session, prefixed).text)
    own = declared(line)
    name, rest = find(line)[::2] if own else (line.first_name()[0].text, line.first_name()[1])
    if own is run:
        raise typed.error("to bootstrap a bootstrap, put the inner one in a program")
    main, _ = rest.partition(",")
    inner = parse_command(name, main, _ANY_CLAUSE)
    quoted = command.head.text.startswith(('"', '`"'))
    if quoted:
        session.streams.unknown("the quoted form of bs")
    request = Request(
        whole=replace(command, options=options),
        inner=inner,
        statistics=statistics,
        run=partial(_run_line, session, line),
        run_unqualified=partial(_run_line, session, _unqualified(line, main, inner)),
        is_program=own is None,
    )
    run_bootstrap(session, request)
    if quoted:
        execute(session, Span.of("estat bootstrap, all noheader"))


def _run_line(session: Session, line: Span) -> None:
    if not session.call_program(line):
        refuse_foreign(line)
        execute(session, line)


def _unqualified(line: Span, main: Span, inner: Command) -> Span:
    """The line without `if` and `in`. `main` is its part between the name and the options."""
    if not inner.condition and not inner.rows:
        return line
    weight = f"[{inner.weight.kind}={inner.weight.expression.span.text}]" if inner.weight else ""
    using = f"using {inner.using.text}" if inner.using else ""
    parts = line.source[: main.start], inner.head.text, weight, using, line.source[main.end :]
    return Span.of(" ".join(parts))
