"""Stata's expressions, parsed into a tree."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass

from nnmatch_cli.syntax.span import NAME, NUMBER, Span

MAX_NESTING = 64
"""Low enough that parsing and evaluating stay far from Python's recursion limit."""
TIME_OPERATOR = r"(?:[LlFfDdSs][0-9]{0,4})+"
STORED = ("r", "e", "c", "s", "return")
"""Written like functions, but their argument is a name: `r(mean)`."""
DATE_LITERALS = ("td", "d", "m", "q", "tm", "tq")
"""Functions whose argument is unquoted text: `td(1jan2000)`."""


@dataclass(frozen=True)
class Expression:
    span: Span


@dataclass(frozen=True)
class Number(Expression):
    value: float


@dataclass(frozen=True)
class Missing(Expression):
    code: int
    """0 for `.`, 1 for `.a`, up to 26 for `.z`."""


@dataclass(frozen=True)
class Text(Expression):
    value: str


@dataclass(frozen=True)
class Name(Expression):
    name: str
    operator: str = ""
    """A time-series operator, such as `L2`."""


@dataclass(frozen=True)
class Stored(Expression):
    """`r(mean)`, `e(N)`, `_b[SATT]`: `store` is `r`, `e`, `c`, `s`, `_b` or `_se`."""

    store: str
    key: str


@dataclass(frozen=True)
class Subscript(Expression):
    target: Name | Stored
    indices: tuple[Expression, ...]


@dataclass(frozen=True)
class Call(Expression):
    function: str
    arguments: tuple[Expression, ...]


@dataclass(frozen=True)
class Unary(Expression):
    operator: str
    operand: Expression


@dataclass(frozen=True)
class Chain(Expression):
    """Binary operations applied from left to right. Flat, so a long sum is not a deep tree."""

    first: Expression
    steps: tuple[tuple[str, Expression], ...]


# 1.e5 is a number, and 1.educ a level.
_FACTOR = rf"(?:i?[0-9]{{1,9}}(?:bn)?|c)\.(?![eE][+-]?[0-9]+\b){NAME}"
_TOKEN = re.compile(
    rf"(?P<factor>{_FACTOR}(?:#{_FACTOR})*)|(?P<number>{NUMBER})|(?P<missing>\.[a-z]?(?!\w))"
    rf"|(?P<name>(?:{TIME_OPERATOR}\.){{0,9}}{NAME})|(?P<string>`?\")"
    r"|(?P<symbol>[=!~<>]=|[-+*/^&|!~<>()\[\],])|(?P<other>\S)"
)
# No two operators share a level ([U] 13.2.5): a*b/c is a*(b/c), which shows in the last bit.
_ORDER = ("|", "&", "==", ">=", "<=", "<", ">", "!=", "+", "-", "*", "/")
_NEGATION, _POWER, _NOT = range(len(_ORDER) + 1, len(_ORDER) + 4)
_BINDING = {operator: level for level, operator in enumerate(_ORDER, 1)}
_BINDING |= {"~=": _BINDING["!="], "^": _POWER}


def parse_expression(text: Span) -> Expression:
    """Parse a text that is one whole expression."""
    expression, rest = parse_leading_expression(text)
    if rest.text.startswith("="):
        raise rest.between(rest.start, rest.start + 1).error(
            "'=' assigns and cannot be part of an expression", fix="To compare, write ==."
        )
    if rest:
        word = rest.between(rest.start, rest.start + len(rest.text.split()[0]))
        fix = "Write & for 'and' and | for 'or'." if word.text in ("and", "or") else ""
        raise word.error(f"expected an operator, found '{word.text}'", fix=fix)
    return expression


def parse_leading_expression(text: Span) -> tuple[Expression, Span]:
    """Parse as much of the text as makes an expression, and return the rest too."""
    parser = _Parser(text)
    return parser.expression(0), text.between(parser.token.start)


def walk(expression: Expression) -> Iterator[Expression]:
    """Every node of the tree."""
    pending = [expression]
    while pending:
        yield (node := pending.pop())
        match node:
            case Subscript(_, target, indices):
                pending += [target, *indices]
            case Call(_, _, arguments):
                pending += arguments
            case Unary(_, _, operand):
                pending.append(operand)
            case Chain(_, first, steps):
                pending += [first, *(operand for _, operand in steps)]


def _factor(text: Span) -> Expression:
    """`c.x` is x. `2.x` is 1 where x is 2, 0 at its other values, and missing where it is."""
    operator, _, name = text.text.partition(".")
    variable = Name(text, name)
    if operator == "c":
        return variable
    equal = Chain(text, variable, (("==", Number(text, float(operator.strip("ibn")))),))
    return Call(text, "cond", (Call(text, "missing", (variable,)), Missing(text, 0), equal))


class _Parser:
    """Precedence climbing, one token ahead."""

    def __init__(self, text: Span) -> None:
        self.text = text
        self.depth = 0
        self.kind = ""
        self.token = self.previous = Span(text.source, text.start, text.start)
        self.advance()

    def advance(self) -> Span:
        text, self.previous = self.text, self.token
        found = _TOKEN.search(text.source, self.token.end, text.end)
        if found is None:
            self.kind, self.token = "end", Span(text.source, text.end, text.end)
        else:
            self.kind = found.lastgroup or ""
            end = text.end_of_string(found.start()) if self.kind == "string" else found.end()
            self.token = Span(text.source, found.start(), end)
        return self.previous

    def since(self, first: Span) -> Span:
        return Span(first.source, first.start, self.previous.end)

    def expect(self, symbol: str) -> None:
        if self.token.text != symbol:
            fix = "To compare, write ==." if self.token.text == "=" else ""
            found = f", found '{self.token.text}'" if self.token else ""
            raise self.token.error(f"expected '{symbol}'{found}", 198 if found else 132, fix=fix)
        self.advance()

    def expression(self, weakest: int) -> Expression:
        start = self.token
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise start.error(f"the expression is nested more than {MAX_NESTING} deep", 130)
        first = self.operand(weakest)
        steps = []
        while self.kind == "symbol" and _BINDING.get(self.token.text, 0) > weakest:
            operator = self.advance().text
            steps.append((operator.replace("~", "!"), self.expression(_BINDING[operator])))
        self.depth -= 1
        return Chain(self.since(start), first, tuple(steps)) if steps else first

    def operand(self, weakest: int) -> Expression:
        kind = self.kind
        if kind == "end":
            raise self.token.error("the expression ends where a value was expected")
        token = self.advance()
        if kind == "number":
            return Number(token, float(token.text))
        if kind == "factor":
            first, *others = map(_factor, token.split("#"))
            return Chain(token, first, tuple(("*", other) for other in others)) if others else first
        if kind == "missing":
            return Missing(token, ord(token.text[1]) - ord("a") + 1 if token.text != "." else 0)
        if kind == "string":
            return Text(token, token.unquoted())
        if kind == "name":
            return self.named(token)
        if token.text == "(":
            inner = self.expression(0)
            self.expect(")")
            return inner
        if token.text == "[":
            return self.bracketed(token)
        if token.text in ("-", "+", "!", "~"):
            operand = self.expression(max(weakest, _NEGATION) if token.text in "-+" else _NOT)
            return Unary(self.since(token), token.text.replace("~", "!"), operand)
        fixes = {
            "'": "Strings take double quotes.",
            "&": "Write &, not &&.",
            "|": "Write |, not ||.",
        }
        raise token.error(f"expected a value, found '{token.text}'", fix=fixes.get(token.text, ""))

    def bracketed(self, opener: Span) -> Expression:
        """Square brackets group as parentheses do, or name an equation: `[eq]_b[x]`, `[eq]x`."""
        inner = self.expression(0)
        self.expect("]")
        if self.kind != "name" or not isinstance(inner, Name | Number):
            return inner
        name = self.advance()
        stored = self.named(name)
        store, key = (
            (stored.store, stored.key) if isinstance(stored, Stored) else ("_b", stored.span.text)
        )
        return Stored(self.since(opener), store, f"{inner.span.text}:{key}")

    def named(self, token: Span) -> Expression:
        name, opener = token.text, self.token.text
        target: Name | Stored
        if (name in STORED and opener == "(") or (name in ("_b", "_se", "_coef") and opener == "["):
            key = self.enclosed().unquoted()
            target = Stored(self.since(token), name.replace("_coef", "_b"), key)
        elif name in DATE_LITERALS and opener == "(":
            literal = self.enclosed()
            return Call(self.since(token), name, (Text(literal, literal.text),))
        elif opener == "(":
            arguments = self.listed(")")
            return Call(self.since(token), name, arguments)
        else:
            operator, _, variable = name.rpartition(".")
            target = Name(token, variable, operator.upper().replace(".", ""))
        if self.token.text != "[":
            return target
        indices = self.listed("]")
        if not indices:
            raise self.previous.error("the subscript is empty")
        return Subscript(self.since(token), target, indices)

    def enclosed(self) -> Span:
        """Take what stands between brackets as it is."""
        self.token = next(self.text.between(self.token.start).pieces())
        return self.advance().inside()

    def listed(self, closer: str) -> tuple[Expression, ...]:
        self.advance()
        items = [] if self.token.text == closer else [self.expression(0)]
        while self.token.text == ",":
            self.advance()
            items.append(self.expression(0))
        self.expect(closer)
        return tuple(items)
