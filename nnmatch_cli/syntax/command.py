"""Stata's standard command line: `head [if] [in] [weight] [using] [, options]`."""

from __future__ import annotations

from dataclasses import dataclass, field

from nnmatch_cli.errors import UnsupportedError
from nnmatch_cli.syntax.expression import Expression, parse_expression
from nnmatch_cli.syntax.options import STYLING, Options, parse_options
from nnmatch_cli.syntax.span import Span

# A keyword is no part of a longer name, a pattern or a file name such as in-sample.dta.
_KEYWORD = r"""(?<![^\s,)\]"'])(?:if|(?:in|using)(?!~|-[^\W\d]))(?![\w.*?/\\#])"""
# A program that passes on a weight which it was not given writes [].
_WEIGHT = r"\[\s*(?:[a-z]+\s*=(?!=)|\])"
_WEIGHT_KINDS = {"pweights": 2, "fweights": 2, "aweights": 2, "iweights": 2, "weights": 1}


@dataclass(frozen=True)
class Grammar:
    """What a command accepts."""

    options: str = ""
    """See `parse_options`."""
    allows: str = ""
    """Any of `if in using pweight fweight aweight iweight`. `[w=x]` means the first weight."""
    raw: bool = False
    """The command reads its own text: all of it goes into the head."""
    reports: bool = False
    """The command prints a report, and so accepts the options of `STYLING` too."""
    equations: bool = False
    """Square brackets name equations, so `[a=b]` is no weight."""


@dataclass(frozen=True)
class Weight:
    kind: str
    """`pweight`, `fweight`, `aweight` or `iweight`."""
    expression: Expression


@dataclass(frozen=True)
class RowRange:
    """Rows from 1, both ends included; a negative number counts from the last row."""

    first: int
    last: int


@dataclass(frozen=True)
class Command:
    """One command line, taken apart."""

    name: str
    text: str
    """The line as typed, without its prefixes."""
    head: Span
    """What follows the name: usually a varlist."""
    condition: Expression | None = None
    rows: RowRange | None = None
    weight: Weight | None = None
    using: Span | None = None
    options: Options = field(default_factory=Options)


def parse_command(name: str, rest: Span, grammar: Grammar, text: str = "") -> Command:
    """Take apart `rest`, what follows the command's name in `text` (by default, its source)."""
    text = text or rest.source.strip()
    if grammar.raw:
        return Command(name, text, rest)
    head, found, option_parts = split_command(rest, weights=not grammar.equations)
    for kind, (mark, _) in found.items():
        if kind != "weight" and kind not in grammar.allows.split():
            raise mark.error(f"{name} does not allow {kind}", 101)
    return Command(
        name,
        text,
        head,
        condition=parse_expression(found["if"][1]) if "if" in found else None,
        rows=_row_range(found["in"][1]) if "in" in found else None,
        weight=_weight(name, *found["weight"], grammar) if "weight" in found else None,
        using=found["using"][1] if "using" in found else None,
        options=parse_options(option_parts, grammar.options + STYLING * grammar.reports),
    )


def split_command(
    rest: Span, weights: bool = True
) -> tuple[Span, dict[str, tuple[Span, Span]], list[Span]]:
    """The head; the marker and body of `if`, `in`, `using` and `weight`; and the options' text."""
    main, *tails = rest.split(",")
    head, clauses = _clauses(main, weights)
    option_parts = []
    for place, tail in enumerate(tails):
        # A second comma leads back from the options to the qualifiers.
        before, more = _clauses(tail, weights) if place else (tail, [])
        option_parts.append(before)
        clauses += more
    found: dict[str, tuple[Span, Span]] = {}
    for kind, mark, body in clauses:
        if kind in found:
            raise mark.error(f"{kind} is given twice", fix="Give it once.")
        if not body:
            raise mark.error(f"nothing follows {kind}")
        found[kind] = mark, body
    return head, found, option_parts


def _clauses(text: Span, weights: bool) -> tuple[Span, list[tuple[str, Span, Span]]]:
    """The head, and the (kind, marker, body) of each qualifier."""
    marks = [
        ("weight" if mark.text.startswith("[") else mark.text, mark)
        for mark in text.outside(f"{_KEYWORD}|{_WEIGHT}" if weights else _KEYWORD)
    ]
    starts = [*(mark.start for _, mark in marks), text.end]
    clauses = []
    for (kind, mark), end in zip(marks, starts[1:], strict=True):
        body = text.between(mark.end, end)
        if kind == "weight":
            if body:
                raise body.error(f"'{body.text}' cannot follow the weight", fix="Missing a comma?")
            if not mark.inside():
                continue
            mark, value = mark.inside().partition("=")
            body = value or body
        clauses.append((kind, mark, body))
    return text.between(text.start, starts[0]), clauses


def weight_kind(typed: Span, allowed: list[str]) -> str:
    """The full name of a kind of weight. Plain `weight` is the first of those allowed."""
    spelled = "fweight" if typed.text in ("freq", "frequency") else typed.text
    kinds = [
        k[:-1] for k, n in _WEIGHT_KINDS.items() if k.startswith(spelled) and len(spelled) >= n
    ]
    if not kinds:
        raise typed.error(f"unknown weight type {typed.text}")
    return allowed[0] if kinds[0] == "weight" and allowed else kinds[0]


def _weight(name: str, typed: Span, body: Span, grammar: Grammar) -> Weight:
    allowed = [word for word in grammar.allows.split() if word.endswith("weight")]
    kind = weight_kind(typed, allowed)
    if kind not in allowed:
        fix = f"It takes: {', '.join(allowed)}." if allowed else ""
        raise UnsupportedError(
            f"{name} does not allow {kind}s", 101, fix=fix, place=typed.pointer()
        )
    return Weight(kind, parse_expression(body))


def _row_range(text: Span) -> RowRange:
    ends = text.split("/")
    if len(ends) > 2:
        raise text.error("a range of rows is written first/last")
    letters = {"f": 1, "F": 1, "l": -1, "L": -1}
    numbers = [letters.get(end.text) or end.integer("a row number") for end in ends]
    if 0 in numbers:
        raise text.error("rows are numbered from 1")
    return RowRange(numbers[0], numbers[-1])
