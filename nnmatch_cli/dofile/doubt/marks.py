"""Put doubt in the place of each kind of thing that a session holds."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from fnmatch import fnmatchcase
from functools import partial
from typing import Any

from nnmatch_cli.data.dataset import Dataset
from nnmatch_cli.data.doubt import (
    HOLE,
    Doubt,
    Doubted,
    DoubtfulVariable,
    Guarded,
    doubt_of,
    fits,
    may_not_exist,
    sound_entries,
    unknown,
)
from nnmatch_cli.errors import NnmatchError
from nnmatch_cli.session.guards import ORDER
from nnmatch_cli.session.macros import Frame
from nnmatch_cli.session.state import Session

_ATOM = re.compile(r"(?<![\w.])([\w*?~]+)(?:\s*-\s*([^\W\d]\w*))?")
_NUMBERED = re.compile(r"(\w*?)[0-9]+")
_MAX_ARGUMENTS = 100


def doubtful_dataset(doubt: Doubt) -> Dataset:
    """Data of which nothing is known: not the variables, nor the number of rows."""
    nothing: Guarded[Any] = Guarded.doubting({}, "the dataset", HOLE, doubt)
    content = unknown("the dataset", doubt)
    return Dataset(nothing, content, content, content, content)


def copy_of(data: Dataset) -> Dataset:
    """`Dataset.copy`, for doubtful data too."""
    return data if doubt_of(data.size) else data.copy()


class Marker:
    """Each method makes something doubtful. A name may hold `HOLE`, for any text."""

    def __init__(self, session: Session, doubt: Doubt, frame: Frame | None = None) -> None:
        """`frame` owns the locals, where that is not the running do-file or program."""
        self.session, self.doubt = session, doubt
        self.frame = frame or session.macros.frame

    @property
    def data(self) -> Dataset:
        """The data in memory, or a dummy where there is nothing left to doubt in them."""
        return Dataset() if doubt_of(self.session.data.size) else self.session.data

    def dataset(self) -> None:
        if not doubt_of(self.session.data.size):
            self.session.data = doubtful_dataset(self.doubt)

    def named(self, varlist: str) -> list[str]:
        """The variables that a varlist, however faulty, may stand for; then its other names."""
        names, found = self.data.names, []
        for first, last in _ATOM.findall(varlist):
            ends = [self._fitting(end, names) for end in filter(None, (first, last))]
            if last and all(ends):
                places = [names.index(name) for end in ends for name in end]
                found += names[min(places) : max(places) + 1]
            elif last and (stub := _NUMBERED.fullmatch(first)):
                found += [*self._fitting(f"{stub[1]}*", names), f"{stub[1]}#"]
            else:
                for typed, end in zip((first, last), ends, strict=False):
                    found += end or ([typed] if re.fullmatch(r"[^\W\d]\w*", typed) else [])
        return found

    @staticmethod
    def _fitting(typed: str, names: list[str]) -> list[str]:
        if typed in names:
            return [typed]
        pattern = "*" if typed == "_all" else re.sub(f"[~{HOLE}]", "*", typed)
        pattern += "" if set(pattern) & set("*?") else "*"
        return [name for name in names if fnmatchcase(name, pattern)]

    def variables(self, names: Iterable[str], exist: bool = False) -> None:
        """`exist` says that Stata is sure to have them."""
        for name in names:
            old = self.data.variables.get(name)
            doubt = (old and doubt_of(old.values)) or self.doubt
            self.data.variables[name] = DoubtfulVariable.of(name, doubt, exist and HOLE not in name)

    def values(self, varlist: str) -> None:
        """The values of those variables of a list that exist."""
        for name in self.named(varlist):
            old = self.data.variables.get(name)
            self.variables([name], old is not None and not may_not_exist(old))

    def unmade(self, names: Iterable[str]) -> None:
        """Words that might have become variables, and so must not pass for abbreviations."""
        known = {*self.data.variables, *dict.keys(self.session.memory.scalars)}
        self.session.unmade |= {name: self.doubt for name in names if name not in known}

    def drop(self, patterns: Iterable[str]) -> None:
        """Delete the variables that Stata is sure to have dropped."""
        for pattern in patterns:
            for name in filter(partial(fnmatchcase, pat=pattern), self.data.names):
                del self.data.variables[name]

    def variable_order(self) -> None:
        self.session.unmade.setdefault(ORDER, self.doubt)

    def preserved(self) -> None:
        doubt = doubt_of(self.session.data.size) or self.doubt
        self.session.preserved = unknown("the preserved dataset", doubt)

    def value_labels(self, names: Iterable[str]) -> None:
        labels = self.data.value_labels
        for name in names:
            for each in list(labels) if HOLE in name or name == "_all" else [name]:
                labels[each] = unknown(f"value label {each}", self.doubt)

    def labelling(self, varlist: str) -> None:
        """Which value label the variables carry."""
        self.data.value_labels["?"] = unknown("a value label", self.doubt)
        variables = self.data.variables
        for name in variables.keys() & self.named(varlist):
            variables[name] = replace(variables[name], value_label="?")

    def locals(self, names: Iterable[str]) -> None:
        self._entries(self.frame, "locals", "`{}'", names)

    def arguments(self) -> None:
        self.locals(map(str, range(1, _MAX_ARGUMENTS)))

    def globals(self, names: Iterable[str]) -> None:
        self._entries(self.session.macros, "globals", "${}", names)

    def unset_globals(self) -> None:
        """Those that would expand to nothing. The others keep their text."""
        sound = sound_entries(self.session.macros.globals)
        self.globals([HOLE])
        self.session.macros.globals.update(sound)

    def scalars(self, names: Iterable[str]) -> None:
        """And the matrices of these names, as the two share them."""
        names = list(names)
        self._entries(self.session.memory, "scalars", "scalar {}", names)
        self._entries(self.session.memory, "matrices", "matrix {}", names)

    def returned(self, names: Iterable[str]) -> None:
        """What the running program will leave in `r()`."""
        if self.frame.returned is not None:
            self._entries(self.frame, "returned", "r({})", names)

    def results(self, store: str = "r") -> None:
        """All of `r()` or `s()`."""
        setattr(
            self.session.memory, store, Guarded.doubting({}, f"{store}({{}})", HOLE, self.doubt)
        )

    def estimate(self, design: bool = False) -> None:
        """The last estimate, and with `design` the last matched or weighted sample too."""
        session = self.session
        session.set_estimate(None)
        self.results("e")
        session.memory.coefficients = Guarded.doubting({}, "_b[{}]", HOLE, self.doubt)
        session.estimate = unknown("the last estimate", self.doubt)
        if design:
            session.design = session.estimate

    def stored_estimates(self, names: Iterable[str]) -> None:
        self._entries(self.session, "stored_estimates", "the estimate {}", names)

    def last_stored(self) -> list[str]:
        """The names under which the last estimate is stored."""
        stored = sound_entries(self.session.stored_estimates)
        return [name for name, estimate in stored.items() if estimate is self.session.estimate]

    def setting(self, name: str) -> None:
        setattr(self.session.settings, name, unknown(f"the {name.replace('_', ' ')}", self.doubt))

    def random_numbers(self) -> None:
        """Until the next seed."""
        self.session.streams.doubt = self.session.streams.doubt or self.doubt

    def generator(self) -> None:
        """Which random-number generator is in use."""
        self.session.streams.choice_doubt = self.doubt

    def folder(self) -> None:
        paths = self.session.paths
        paths.lost = paths.folder, paths.folder_doubt() or self.doubt

    def web_address(self) -> None:
        self.session.paths.web = unknown("the address of webuse", self.doubt)

    def files(self, typed_names: Iterable[str], suffixes: str = ".dta") -> None:
        """A name without a suffix is doubted with each of these."""
        for typed in typed_names:
            for suffix in ("", *suffixes.split()):
                with suppress(NnmatchError):
                    self._file(self._real(typed, suffix))

    def written_files(self) -> None:
        for real in self.session.paths.outputs | self.session.paths.unsaved.keys():
            self._file(real)

    def _file(self, real: str) -> None:
        paths = self.session.paths
        self._entries(paths, "unwritten", "file {}", [real])
        paths.unsaved = {name: data for name, data in paths.unsaved.items() if not fits(name, real)}

    def _real(self, typed: str, suffix: str) -> str:
        if HOLE not in typed:
            with suppress(Doubted):
                return os.path.realpath(self.session.paths.resolve(typed, suffix))
        # It may be in any folder.
        name = re.split(r"[\\/]", typed)[-1]
        return HOLE + name + ("" if "." in name else suffix)

    def _entries(self, owner: object, store: str, wording: str, names: Iterable[str]) -> None:
        for name in names:
            setattr(
                owner, store, Guarded.doubting(getattr(owner, store), wording, name, self.doubt)
            )
