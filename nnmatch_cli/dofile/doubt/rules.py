"""What single commands may have changed, where that is less, or more, than their kind says."""

from __future__ import annotations

import os
import re
from collections.abc import Callable
from contextlib import suppress

from nnmatch_cli.data.dataset import Dataset
from nnmatch_cli.data.doubt import HOLE, Doubted, doubt_of, unknown
from nnmatch_cli.data.variable import NUMERIC_TYPES
from nnmatch_cli.dofile.doubt.footprint import (
    DRAWS,
    KEEPS_RESULTS,
    STUB,
    Case,
    made,
    pass_on_by_kind,
    scalar,
)
from nnmatch_cli.dofile.doubt.marks import Marker, copy_of
from nnmatch_cli.dofile.doubt.outline import GENERATES
from nnmatch_cli.errors import NnmatchError


def pass_on(case: Case) -> None:
    """Make doubtful all that a command that was not run may have made or changed."""
    command, mark = case.command, case.mark
    rule = _RULES.get(command.name) or _RULES.get(command.name.partition(" ")[0])
    if rule is None:
        pass_on_by_kind(case)
        return
    if not command.among(KEEPS_RESULTS):
        mark.results()
    # A function that we lack, or a doubtful macro, may be a random draw.
    unread = HOLE if case.valid else rf"(?:{HOLE}|\w\()"
    if DRAWS.search(command.rest) or re.search(f"=.*{unread}", command.rest):
        mark.random_numbers()
    rule(case)


def _assigned(case: Case) -> None:
    """`generate`, `predict` and their kin: the target comes first."""
    command, mark = case.command, case.mark
    target = re.sub(r":\s*\w+", "", command.head.partition("=")[0]).replace("*", "#")
    names = re.findall(r"[\w#]+", target)
    names = [name for name in names if not re.fullmatch(r"str[0-9L]+", name)]
    names = [name for name in names if name not in NUMERIC_TYPES]
    mark.variables(names, exist=case.done and len(names) == 1 and "#" not in target)
    if "=" not in command.head and len(names) != 1:
        mark.unmade(names)
    if command.arguments("before|after"):
        mark.variable_order()


def _replaced(case: Case) -> None:
    case.mark.values(case.command.head.partition("=")[0])


def _dropped(case: Case) -> None:
    command, mark = case.command, case.mark
    if command.qualified or not command.head:
        mark.dataset()
        return
    named = mark.named(command.head)
    gone = case.sure and case.valid and HOLE not in command.head
    gone &= not case.captured or len(command.head.split()) == 1
    if gone and command.name == "drop" and command.head in ("_all", "*"):
        mark.session.data = Dataset()
    elif command.name == "keep":
        kept = named if HOLE not in command.head else []
        mark.variables(name for name in mark.data.names if name not in kept)
    else:
        if gone and "-" not in command.head:
            mark.drop(command.head.split())
        mark.variables(name for name in named if name in mark.data)


def _renamed(case: Case) -> None:
    if case.command.options or re.search(rf"[*?#=]|{HOLE}", case.command.head):
        case.mark.dataset()
    else:
        case.mark.variables(case.mark.named(case.command.head))


def _label(case: Case) -> None:
    command, mark = case.command, case.mark
    if command.name == "label values":
        mark.labelling(command.head)
    elif command.name == "label define":
        mark.value_labels(command.words[:1])
    elif command.name == "label drop" or command.among("LAbel.copy"):
        mark.value_labels(command.words)


def _encoded(case: Case) -> None:
    made(case)
    case.mark.value_labels(case.command.arguments(r"l\w*") or case.command.arguments(GENERATES))


def _indicators(case: Case) -> None:
    indicators(case.mark, case.command.arguments(STUB))


def indicators(mark: Marker, prefix: list[str]) -> None:
    """What `xi` drops and makes."""
    pattern = f"{prefix[0] if prefix else '_I'}{HOLE}"
    mark.variables([*mark.named(pattern), pattern])


def _macro(case: Case) -> None:
    command, mark = case.command, case.mark
    is_local = command.name == "local"
    (mark.locals if is_local else mark.globals)(re.findall(r"\w+", command.rest)[:1])


def _macros_dropped(case: Case) -> None:
    for name in re.sub(r"\b_all\b|[*?]", HOLE, case.command.head).split():
        (case.mark.locals if name[0] == "_" else case.mark.globals)([name.removeprefix("_")])


def _locals(case: Case) -> None:
    """The names stand before any colon. `gettoken` may set globals too."""
    names = re.findall(r"\w+", case.command.rest.partition(":")[0])
    case.mark.locals(names)
    case.mark.globals(names if "global" in names else ())


def _callers_local(case: Case) -> None:
    """`c_local` sets a local of the program or do-file that called this one."""
    mark = case.mark
    Marker(mark.session, mark.doubt, mark.frame.caller).locals(case.command.words[:1])


def _tuples(case: Case) -> None:
    case.mark.locals(["ntuples", f"tuple{HOLE}"])


def _syntax(case: Case) -> None:
    case.mark.locals([HOLE])


def _marked(case: Case) -> None:
    """`marksample`."""
    case.mark.locals(case.command.words[:1])


def _matrices(case: Case) -> None:
    """`mkmat` makes the matrix that it names, or else one for each variable."""
    case.mark.scalars(case.command.arguments(r"mat\w*") or [HOLE])


def _returned(case: Case) -> None:
    command, mark = case.command, case.mark
    if command.name in ("return scalar", "return local", "return matrix"):
        mark.returned(command.words[:1])
    elif command.name != "return list":
        mark.returned([HOLE])


def _estimates(case: Case) -> None:
    command, mark = case.command, case.mark
    subcommand = command.name.partition(" ")[2] or " ".join(command.words[:1])
    if command.name == "estadd":
        mark.stored_estimates([HOLE] if ":" in command.rest else mark.last_stored())
        mark.estimate()
    elif subcommand in ("restore", "use", "esample"):
        mark.estimate()
    elif subcommand in ("clear", "drop"):
        mark.stored_estimates([HOLE])
    elif subcommand == "store" or (command.name == "eststo" and subcommand != "dir"):
        store(mark, command.head)


def store(mark: Marker, name: str) -> None:
    """An estimate that `eststo` or `estimates store` would have kept; `name` may be empty."""
    mark.stored_estimates(re.findall(r"\A\w+", name) or [f"est{HOLE}"])


def _saved(case: Case) -> None:
    """The file is left alone, but the rest of the run may read the data as they are in memory."""
    command, mark = case.command, case.mark
    paths = mark.session.paths
    typed = command.strings[:1] if command.rest[:1] not in ("", ",") else []
    names = typed or [str(paths.data_origin().saved_as or HOLE)]
    mark.files(names)
    if case.sure and HOLE not in names[0] and not command.qualified:
        with suppress(Doubted, NnmatchError):
            real = os.path.realpath(paths.resolve(names[0], ".dta"))
            paths.unsaved[real] = copy_of(mark.session.data)


def _restored(case: Case) -> None:
    mark, options = case.mark, case.command.options
    if "not" not in options or len(options) > 1:
        mark.dataset()
    if case.sure and case.valid and not options:
        mark.session.preserved = None
    else:
        mark.preserved()


def _posted(case: Case) -> None:
    command, mark = case.command, case.mark
    mark.files(command.files)
    postings, typed = mark.session.postings, "".join(command.words[:1])
    for handle in list(postings) if HOLE in typed else [typed]:
        if handle in postings and not doubt_of(postings[handle]):
            mark.files([os.path.abspath(postings[handle].path)])
        postings[handle] = unknown(f"the postfile {handle}", mark.doubt)
        if command.name == "postclose":
            del postings[handle]


def _cleared(case: Case) -> None:
    case.mark.dataset()
    if case.command.head:
        case.mark.scalars([HOLE])
        case.mark.stored_estimates([HOLE])
        case.mark.estimate()


def _survey(case: Case) -> None:
    """The design before must not stand in for that of a `svyset`."""
    data = case.mark.data
    kept = (key for key in data.characteristics if not key.startswith("_svy_"))
    data.characteristics = {key: data.characteristics[key] for key in kept}


def _set(case: Case) -> None:
    command, mark = case.command, case.mark
    setting = command.name.partition(" ")[2] or "".join(command.words[:1])
    if setting in ("level", "type"):
        mark.setting("default_type" if setting == "type" else setting)
    elif setting == "varabbrev":
        mark.session.settings.abbreviate = False
    elif setting in ("seed", "rngstate"):
        mark.random_numbers()
    elif setting == "rng" or command.name == "version":
        mark.generator()
    elif setting == "obs":
        mark.dataset()


_RULES: dict[str, Callable[[Case], None]] = {
    name: rule
    for names, rule in {
        "clonevar egen generate mark pctile predict xtile": _assigned,
        "replace": _replaced,
        "markout": lambda case: case.mark.values("".join(case.command.words[:1])),
        "drop keep": _dropped,
        "rename": _renamed,
        "aorder order": lambda case: case.mark.variable_order(),
        "label": _label,
        "labmask": lambda case: case.mark.labelling(case.command.head),
        "numlabel": lambda case: case.mark.value_labels(case.command.words or ["_all"]),
        "unzipfile": lambda case: case.mark.written_files(),
        "encode": _encoded,
        "xi": _indicators,
        "local global": _macro,
        "args gettoken tempfile tempname tempvar unab": _locals,
        "tokenize": lambda case: case.mark.arguments(),
        "c_local": _callers_local,
        "tuples": _tuples,
        "syntax": _syntax,
        "marksample": _marked,
        "matrix scalar": scalar,
        "mkmat": _matrices,
        "return": _returned,
        "sreturn": lambda case: case.mark.results("s"),
        "estadd estimates eststo": _estimates,
        "save saveold": _saved,
        "erase rm": lambda case: case.mark.files(case.command.strings),
        "post postclose postfile": _posted,
        "cd chdir": lambda case: case.mark.folder(),
        "clear": _cleared,
        "svyset": _survey,
        "set version": _set,
        "preserve": lambda case: case.mark.preserved(),
        "restore": _restored,
        "sort": lambda case: case.mark.dataset(),
        "compress log mkdir": lambda case: None,
        "isid": lambda case: case.mark.dataset() if case.command.options else None,
    }.items()
    for name in names.split()
} | {
    "macro define": _macro,
    "webuse set": lambda case: case.mark.web_address(),
    "macro drop": _macros_dropped,
    "macro shift": lambda case: case.mark.arguments(),
}
