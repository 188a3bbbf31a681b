"""What a command that was not run may have made or changed.

Our own commands declare what they touch, and `known` lists the others. `rules` narrows
that down for single commands.
"""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import partial

from nnmatch_cli.data.doubt import HOLE, stands_for
from nnmatch_cli.dofile.doubt import known
from nnmatch_cli.dofile.doubt.marks import Marker
from nnmatch_cli.dofile.doubt.outline import GENERATES, Outline
from nnmatch_cli.dofile.policy import CHANGES_DATA, HARMLESS, is_foreign
from nnmatch_cli.syntax.span import NAME

_MAKES = (
    rf"{GENERATES}|blockid|hazard|idcl\w*|matchvar|mills|nshazard|os|osa\w*|pred\w*|psc\w*"
    r"|res|resid\w*"
)
STUB = r"pre|pref\w*|stub"
DRAWS = re.compile(
    r"\b(?:r?uniform\w*|rnormal|rn?binomial|rbeta|rchi2|rgamma|rpoisson|rt|rexponential"
    r"|rcauchy|rhypergeometric|rigaussian|rlaplace|rlogistic|rweibull\w*)\s*\("
    r"|\b(?:w?(?:ild)?boot\w*|bs|k2k|[bg]?sample(?!\))|drawnorm|permute|ritest|simulate|reps|seed)\b"
)
KEEPS_RESULTS = """
    args DIsplay drop Generate gettoken GLobal keep LAbel LOCal MAcro MATrix order REName replace
    RETurn.add RETurn.LOCal RETurn.MATrix RETurn.SCAlar SCAlar SEt SOrt tempfile tempname tempvar
"""
"""These leave `r()` as it is."""
_TABLES = ".dta .csv .raw .out .txt .xls .xlsx"


@dataclass(frozen=True)
class Case:
    """A command that was not run, and how Stata would have fared."""

    command: Outline
    mark: Marker
    sure: bool = False
    """Stata would have reached it."""
    captured: bool = False
    """It may have failed there unnoticed."""
    valid: bool = False
    """The line itself is in order: only what it reads is doubtful."""
    body: str = ""
    """The text of its block."""

    @property
    def done(self) -> bool:
        """Stata would have carried it out, just as it is written."""
        return self.sure and not self.captured and HOLE not in self.command.line.text


def pass_on_results(case: Case) -> None:
    """The least that a command leaves in doubt, even if it is trusted to spare the data."""
    command, mark = case.command, case.mark
    if not command.among(KEEPS_RESULTS):
        mark.results()
    if replaces_estimate(command) or (not command.own and mark.session.estimate is None):
        mark.estimate(design=command.is_effect or command.name in known.MAKES_UNNAMED)
    if not command.is_known or command.among(known.DRAW) or DRAWS.search(command.line.text):
        mark.random_numbers()
    mark.scalars(command.arguments(r"(?:mat|sca)\w*"))
    if command.name.split()[:1] in (["scalar"], ["matrix"]):
        scalar(case)
    if not (command.own and command.own.touches == "rows") and not command.among(CHANGES_DATA):
        mark.files(command.files, _TABLES if "export" in command.name else ".dta")
    if not command.own or command.own.touches == "fitted":
        words = command.words + command.arguments(r"\w+")
        mark.unmade(words + known.MAKES_UNNAMED.get(command.name, "").split())


def pass_on_by_kind(case: Case) -> None:
    """Make doubtful all that a command of its kind may have made or changed."""
    command, mark = case.command, case.mark
    pass_on_results(case)
    mark.locals(command.arguments(r"l|lo|loc|loca|local" if command.own else r"loc|loca|local"))
    touches = command.own.touches if command.own else _touches(command)
    if is_foreign(command.line):
        _foreign(case)
    elif touches == "anything" or (case.body and touches != "rows"):
        anything(case)
    elif touches == "rows" or (not command.own and _replaces_data(command)):
        mark.dataset()
        mark.files(command.files if re.search(r"\breplace\b", command.rest) else ())
    elif touches == "run":
        _named_anywhere(case)
    elif touches == "variables":
        _changed(case)
    elif touches != "looks":
        made(case)


def anything(case: Case) -> None:
    """For a command that we know nothing of."""
    command, mark = case.command, case.mark
    _data_and_results(mark)
    _named_anywhere(case)
    if not command.is_known:
        mark.unset_globals()
    if HOLE in command.name:
        other_code(mark)


def other_code(mark: Marker) -> None:
    """For a do-file that could not be read. Files that this run has not written are trusted."""
    _data_and_results(mark)
    for kind in (mark.globals, mark.scalars, mark.stored_estimates):
        kind([HOLE])
    mark.written_files()


def _data_and_results(mark: Marker) -> None:
    mark.dataset()
    mark.random_numbers()
    mark.results()
    mark.estimate(design=True)


def _touches(command: Outline) -> str:
    """As `Touches` has it, for a command that is not ours, or `anything`."""
    if command.among(known.MAKERS):
        return "variables"
    if command.among(f"{HARMLESS} {known.REPORTS} asdoc"):
        changes = "[omit]" in command.rest or (command.among("Describe") and command.options)
        return "rows" if changes and re.search(r"omit|replace", command.rest) else "nothing"
    if command.among(f"{known.ESTIMATORS} {known.EFFECTS} mi.estimate"):
        return "fitted"
    if command.among(CHANGES_DATA):
        return "rows"
    return "nothing" if command.only_generates else "anything"


def _replaces_data(command: Outline) -> bool:
    """Whether an option puts a command's results in the place of the data."""
    options = command.options.keys()
    overwrites = command.among(known.OVERWRITE_DATA) and "name" not in options
    return bool({"clear", "norestore"} & options) or (overwrites and "replace" in options)


def replaces_estimate(command: Outline) -> bool:
    may_post = HOLE in "".join(command.options) and command.among("contrast margins nlcom")
    if may_post or "post" in command.options or command.among("ERETurn"):
        return not command.among("ERETurn.LIst ERETurn.DIsplay")
    if command.own:
        fits = command.own.touches == "fitted" and command.name not in ("predict", "overlap")
        return fits or command.own.estimates
    return (
        command.among(f"{known.ESTIMATORS} {known.EFFECTS} mi") and not command.among(HARMLESS)
    ) or (not command.is_known and not command.among("asdoc"))


def _named_anywhere(case: Case) -> None:
    """Each word may be a macro, a scalar, a matrix, an estimate or a file."""
    command, mark = case.command, case.mark
    names = re.findall(r"\w+", command.rest)[:3]
    for kind in (mark.locals, mark.globals, mark.scalars, mark.stored_estimates, mark.returned):
        kind(names)
    mark.files(command.strings, _TABLES)
    if command.is_known:
        made(case)


def made(case: Case) -> None:
    """The variables that options name, and those that the command is known to make."""
    command, mark = case.command, case.mark
    replacing = any(name.startswith("repl") for name in command.options)
    # A command that Stata ran, though its new variable existed, is one that overwrites it.
    overwritten = [] if case.captured else command.arguments(r"gen|gene|gener\w*")
    for name in command.arguments(_MAKES):
        if name not in mark.data or replacing or name in overwritten:
            mark.variables([name])
    for stub in command.arguments(GENERATES):
        if not command.own or command.own.touches != "variables":
            mark.variables([f"{stub}#"] if command.own else [f"{stub}#", f"{stub}_{HOLE}"])
    if any(HOLE in name for name in command.options) and not command.among(known.REPORTS):
        mark.variables([HOLE])
    mark.variables(f"{stub}{HOLE}" for stub in command.arguments(STUB))
    mark.variables(f"{HOLE}{end}" for end in command.arguments(r"suf\w*"))
    mark.variables(known.MAKES_UNNAMED.get(command.name, "").split())
    for pattern in known.MAY_MAKE.get(command.name, "").replace("*", HOLE).split():
        mark.variables([pattern, *filter(partial(stands_for, pattern), mark.data.names)])
    if command.name == "psmatch2":
        outcomes = mark.named(" ".join(command.arguments(r"out\w*")))
        mark.variables(f"_{name}" for name in outcomes)


def _changed(case: Case) -> None:
    """A command that makes or changes the variables that it names."""
    command, mark = case.command, case.mark
    made(case)
    replacing = {"replace", "inplace"} & command.options.keys()
    if command.arguments(f"{GENERATES}|{STUB}") and not replacing:
        return
    # A doubtful macro may hold the option replace.
    if replacing or HOLE in command.rest or not command.among(known.MAKERS):
        mark.values(command.head or "_all")
    else:
        for name in mark.named(command.head):
            if name not in mark.data:
                mark.variables([name, f"{name}#"])
            else:
                mark.variables([f"{name}_{HOLE}", f"{HOLE}_{name}"])


def scalar(case: Case) -> None:
    """The target of `scalar` or `matrix`."""
    command = case.command
    if command.name.endswith("drop"):
        case.mark.scalars(HOLE if word == "_all" else word for word in command.words)
    elif found := re.match(rf"(?:{NAME}\s+)*?({NAME})\s*(?:\[[^=]*\]\s*)?=", command.rest):
        case.mark.scalars([found[1]])
    elif not command.name.endswith(("list", "dir")):
        case.mark.scalars(command.words[:2])


def _foreign(case: Case) -> None:
    """Another program reaches Stata through its interface, and through files."""
    command, mark = case.command, case.mark
    code = f"{command.rest}\n{case.body}"
    if re.search(r"\bstata\s*[(:]|\bsfi\b|\bscript\b", code) or command.among("javacall plugin"):
        other_code(mark)
        mark.locals([HOLE])
    if re.search(r"\b_?st_(?!data|sdata|nobs|matrix|numscalar|strscalar|local|global)\w+", code):
        mark.dataset()
    names = [
        name or HOLE
        for name in re.findall(
            r'\bst_(?:matrix|\w+scalar|local|global)\w*\(\s*(?:"([\w()]+)"\s*,|[^")]*,)', code
        )
    ]
    for kind in (mark.locals, mark.globals, mark.scalars):
        kind(names)
    if any(name.startswith("e(") for name in names):
        mark.estimate()
    mark.files(re.findall(r"[^\s\"'(),=]+\.[A-Za-z]\w+", code))
    mark.written_files()
