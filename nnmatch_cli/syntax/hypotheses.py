"""The text of `test` and `lincom`, in which a bare name stands for a coefficient."""

import re
from collections.abc import Callable

from nnmatch_cli.syntax.expression import Expression, parse_expression
from nnmatch_cli.syntax.span import NAME, NUMBER, Span

_PART = rf"(?:\w+\.)*{NAME}"
_EQUATION = r"(?:\[\s*(?P<equation>[\w#]+)\s*\]\s*)?"
_COEFFICIENT = rf"{_EQUATION}(?:_(?:b|coef)\[(?P<key>[^\]]*)\]|(?P<name>{_PART}(?:#{_PART})*))"
_TOKEN = re.compile(
    rf"\b(?:[recs]|scalar)\([^()]*\)|_se\[[^\]]*\]|{NUMBER}(?![\w.])|{NAME}[(]|{_COEFFICIENT}"
)


def parse_linear(text: Span, is_scalar: Callable[[str], bool]) -> Expression:
    """An ordinary expression, in which `x`, `[eq]x` and `1.a#c.x` have become `_b[]`."""

    def bracketed(found: re.Match[str]) -> str:
        name = found["key"] or found["name"]
        if not name or (found[0] == name and is_scalar(name)):
            return found[0]
        return f"_b[{found['equation']}:{name}]" if found["equation"] else f"_b[{name}]"

    return parse_expression(Span.of(_TOKEN.sub(bracketed, text.text)))


def split_hypotheses(text: Span) -> list[list[Span]]:
    """The sides of each equation in `(a = b = c) (d e)`. A word of a list stands alone."""
    pieces = [piece for piece in text.pieces() if not piece.text.isspace()]
    grouped = all(piece.text.startswith("(") for piece in pieces)
    equations = []
    for part in [piece.inside() for piece in pieces] if grouped else [text]:
        sides = Span.of(part.text.replace("==", "=")).split("=")
        if len(sides) > 1:
            equations.append(sides)
        elif any(part.outside(r"[-+*/]")):
            equations.append([part, Span.of("0")])
        else:
            prefix, listed = part.partition(":")
            if listed:
                equations += [[Span.of(prefix.text + word.text)] for word in listed.words()]
            else:
                joined = re.sub(r"(?<!\S)(\[\w+\])\s+", r"\1", prefix.text)
                equations += [[word] for word in Span.of(joined).words()]
    return equations


def equated(word: Span) -> tuple[list[str], Span] | None:
    """The equations of `[a = b = c]`, and the coefficient that may follow it."""
    found = re.match(r"\[([^][=]*(?:=[^][=]*)+)\]", word.text)
    if not found:
        return None
    return re.split(r"\s*==?\s*", found[1].strip()), word.between(word.start + found.end())


def plain_coefficient(name: str) -> str:
    """One spelling for `1b.a#co.x`, `c.x#i1.a` and `1.a#c.x`."""
    equation, colon, label = name.replace(" ", "").rpartition(":")
    parts = (
        re.sub(r"^(?:c?o|c)\.", "", re.sub(r"^i?([0-9]+)(?:bn|b|o)?\.", r"\1.", part))
        for part in label.split("#")
    )
    lagged = (re.sub(r"^([lfds])(?:1(?=\.))?(?=[0-9]*\.)", _upper, p, flags=re.I) for p in parts)
    return equation + colon + "#".join(sorted(lagged))


def _upper(found: re.Match[str]) -> str:
    return found[1].upper()
