"""`help`: show a command's syntax and options, or list the commands."""

from __future__ import annotations

import re
import textwrap
from importlib import import_module
from itertools import chain, groupby

from nnmatch_cli.dofile import language
from nnmatch_cli.dofile.dispatch import full_name, load
from nnmatch_cli.dofile.table import COMMANDS
from nnmatch_cli.errors import did_you_mean
from nnmatch_cli.session.handler import handler
from nnmatch_cli.session.state import Session
from nnmatch_cli.syntax.command import Command, Grammar
from nnmatch_cli.syntax.options import Keyword

_WIDTH = 79


@handler(raw=True, head="[command]", touches="looks")
def run(session: Session, command: Command) -> None:
    typed = command.head.text.partition(",")[0].split()
    family = [name for name in COMMANDS if typed and _fits(name, typed[:1])]
    named = [name for name in family if _fits(name, typed)] or family
    if named:
        # Subcommands that share a description stand together under it.
        pages = [[about, *map(_page, names)] for about, names in groupby(named, _about)]
        session.console.note("\n\n".join(chain.from_iterable(pages)))
    elif not typed:
        session.console.note(_index())
    elif language.control_word(command.head)[0]:
        session.console.note(f"{typed[0]} is part of the do-file language, and works as in Stata.")
    else:
        # Do-files ask for help on all of Stata, and that must not stop them.
        guess = did_you_mean(typed[0], (name.lower().split()[0] for name in COMMANDS))
        advice = guess or "A bare help lists the commands."
        session.console.announce(f"there is no help for {' '.join(typed)}. {advice}")


def _fits(name: str, typed: list[str]) -> bool:
    """Whether the words are the command's name, or its first part."""
    keywords = list(map(Keyword.of, name.split()))
    return len(typed) <= len(keywords) and all(map(Keyword.accepts, keywords, typed))


def _about(name: str) -> str:
    """The first paragraph of the docstring of the command's module."""
    module = import_module(f"nnmatch_cli.{COMMANDS[name].partition(':')[0]}")
    return _wrapped("", (module.__doc__ or "").partition("\n\n")[0].replace("`", ""))


def _page(name: str) -> str:
    """The declaration of a command of the table, in words."""
    own = load(COMMANDS[name])
    grammar = own.grammar
    options = list(dict.fromkeys(grammar.options.split()))
    lists = {
        "Options": [option for option in options if "~" not in option],
        "Accepted without effect": [option.strip("~") for option in options if "~" in option],
        "Weights": [word for word in grammar.allows.split() if word.endswith("weight")],
        "Prefix": [] if own.by == "no" else ["by"],
    }
    lines = [_wrapped("Syntax:  ", _synopsis(name, own.head, grammar))]
    lines += [_wrapped(f"{title}: ".ljust(9), " ".join(x)) for title, x in lists.items() if x]
    if re.search("[A-Z]", name + grammar.options):
        lines.append("Capitals mark the shortest abbreviation; type all in lower case.")
    return "\n".join(lines)


def _synopsis(name: str, head: str, grammar: Grammar) -> str:
    allowed = grammar.allows.split()
    parts = {
        head: True,
        "[if]": "if" in allowed,
        "[in]": "in" in allowed,
        "[weight]": "weight" in grammar.allows,
        "[using file]": "using" in allowed and "using" not in head,
        "[, options]": bool(grammar.options) and "options" not in head,
    }
    return " ".join([name, *(part for part, present in parts.items() if part and present)])


def _index() -> str:
    names = sorted({full_name(name.lower().split()[0]) for name in COMMANDS})
    return "\n".join(
        [
            _wrapped("Commands: ", " ".join(names)),
            _wrapped("Language: ", language.SPELLINGS.lower()),
            "For one command: help NAME. For the flags: nnmatch --help.",
        ]
    )


def _wrapped(title: str, text: str) -> str:
    indent = " " * len(title)
    return textwrap.fill(text, _WIDTH, initial_indent=title, subsequent_indent=indent)
