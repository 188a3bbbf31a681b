"""How a module declares a command."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, TypeAlias

from nnmatch_cli.session.state import Session
from nnmatch_cli.syntax.command import Command, Grammar

Action: TypeAlias = Callable[[Session, Command], None]
By: TypeAlias = Literal["no", "groups", "repeat"]
Touches: TypeAlias = Literal["looks", "nothing", "fitted", "variables", "rows", "run"]
"""What a command may change, which decides what becomes of it when it cannot be run.

looks      Only how values are shown.
nothing    It only reports: it prints, stores results, scalars or matrices, or writes a report.
fitted     It fits or uses a model, and may add variables that hold the model's figures.
variables  It makes or changes the variables that it names.
rows       It may change the whole dataset: which rows there are, their order, which variables.
run        It steers later commands, through macros, settings, folders or saved data.
"""


@dataclass(frozen=True)
class Handler:
    """A command's grammar, which can be checked without data, and its action."""

    grammar: Grammar
    run: Action
    touches: Touches
    by: By
    """Under `by`: refused, run once with `Session.groups`, or repeated for each group."""
    estimates: bool
    """It replaces the last estimate, so a failure must not leave the old one in place."""
    head: str = "..."
    """What follows the command's name, as `help` shows it: `depvar [varlist]`."""
    narrow: bool = False
    """It needs no variable but those that its text names, and those whose names start with `_`."""
    effect: bool = False
    """It estimates a treatment effect, and so counts among those given or not."""


def handler(
    options: str = "",
    allows: str = "",
    *,
    touches: Touches,
    head: str = "...",
    raw: bool = False,
    equations: bool = False,
    by: By = "no",
    estimates: bool = False,
    narrow: bool = False,
    effect: bool = False,
) -> Callable[[Action], Handler]:
    """Declare a command. See `Grammar` for `options`, `allows`, `raw` and `equations`."""
    grammar = Grammar(options, allows, raw, touches in ("nothing", "fitted"), equations)
    return lambda run: Handler(grammar, run, touches, by, estimates, head, narrow, effect)
