"""A run's random numbers: which generator is in use, its seed, and when digits are in doubt."""

from __future__ import annotations

import re
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import dataclass, field
from typing import cast

from nnmatch_cli.data.dataset import Dataset
from nnmatch_cli.data.doubt import Doubt, Doubted, unknown
from nnmatch_cli.numerics.arrays import Bools, Floats
from nnmatch_cli.numerics.generators import Generator, Kiss, Twister
from nnmatch_cli.syntax.expression import Call

START_UP_SEED = 123456789
LARGEST_SEED = 2**31 - 1
_KISS_YZW = 521288629 << 64 | 362436069 << 32 | 2262615
_KINDS: dict[str, Callable[[int], Generator]] = {"mt64": Twister, "kiss32": Kiss}
_OUR_STATE = re.compile(r"(X(mt64|kiss32)_([0-9a-f]{1,32})_([0-9a-f]{1,10}))_([0-9a-f]{8})")
_KISS_STATE = re.compile(r"X([0-9a-f]{32})(?:[0-9a-f]{4}){1,2}")
_TWISTER_STATE = re.compile(r"XA[A-Z][0-9a-f]{100,}")


@dataclass(frozen=True, eq=False)
class Drawn:
    """The column that a call of a random function gave, and the rows it has drawn for."""

    call: Call
    values: Floats
    rows: Bools


@dataclass
class Streams:
    """Each generator keeps its own place while the other is in use."""

    warn: Callable[[str], None] = lambda text: None
    choice: str = "default"
    """What `set rng` said."""
    version: float = 15
    """What `version` said. It chooses the default generator."""
    seed: int = START_UP_SEED
    astray: str = ""
    """Why the stream is not where Stata's would be, until the next seed."""
    doubt: Doubt | None = None
    """A command that was not run may have drawn numbers since the last seed."""
    choice_doubt: Doubt | None = None
    """One may have chosen another generator."""
    line: dict[int, Drawn] = field(default_factory=dict)
    """The columns drawn by the latest command, by their call's place in its text."""
    _seeded: str = ""
    _generators: dict[str, Generator] = field(default_factory=dict)
    _warned: set[str] = field(default_factory=set)

    @property
    def kind(self) -> str:
        if self.choice != "default":
            return self.choice
        return "kiss32" if self.version < 14 else "mt64"

    def generator(self, data: Dataset | None = None) -> Generator:
        """The generator to draw from; for the rows of `data`, if their order matters."""
        if doubt := self.doubt or self.choice_doubt:
            raise Doubted("the random-number stream", doubt)
        if data is not None and data.tied_by:
            self.differs(
                f"the sort by {data.tied_by} left ties, which Stata puts in an unknown order",
                "Sort by variables that identify the rows, or use sort, stable.",
            )
        if self._seeded not in ("", self.kind):
            self.differs(f"the seed was set under {self._seeded}, and {self.kind} is in use")
        if self.astray:
            self.differs(self.astray, "A new seed would put that right.")
        if self.kind not in self._generators:
            self._begin(self.kind, *self._origin())
        return self._generators[self.kind]

    def differs(self, cause: str, fix: str = "") -> None:
        """Warn, once in a run, that draws will not have Stata's digits."""
        if cause not in self._warned:
            self._warned.add(cause)
            text = f"{cause}: these random draws are sound, but their digits will not be Stata's"
            self.warn(f"{text}. {fix}" if fix else text)

    def unknown(self, what: str) -> None:
        self.differs(f"Stata's way of drawing is not known for {what}")

    def set_seed(self, seed: int) -> None:
        self.seed, self._seeded, self.astray = seed, self.kind, ""
        self._generators.clear()
        self.doubt = None

    def state(self) -> str:
        """A text from which `set_state` goes on."""
        if self.doubt:
            return cast(str, unknown("the random-number stream", self.doubt))
        # Every use of c() asks for this, and must not have to start a generator.
        generator = self._generators.get(self.kind)
        start, position = (generator.start, generator.position) if generator else self._origin()
        text = f"X{self.kind}_{start:x}_{position:x}"
        return f"{text}_{_checksum(text)}"

    def set_state(self, text: str) -> bool:
        """Go on from one of our states, or one of Stata's. False for any other text."""
        if (found := _OUR_STATE.fullmatch(text)) and found[5] == _checksum(found[1]):
            kind, start, position = found[2], int(found[3], 16), int(found[4], 16)
        elif found := _KISS_STATE.fullmatch(text):
            kind, start, position = "kiss32", int(found[1], 16), 0
        elif _TWISTER_STATE.fullmatch(text):
            self.set_seed(zlib.crc32(text.encode()) & LARGEST_SEED)
            self.astray = "Stata's states of mt64 cannot be read"
            return True
        else:
            return False
        self._begin(kind, start, position)
        self._seeded, self.astray, self.doubt = "", "", None
        if kind != self.kind:
            self.choice = kind
        return True

    @contextmanager
    def under_version(self, version: float | None) -> Iterator[None]:
        """For one command; None leaves the version to it."""
        outer, self.version = self.version, version or self.version
        try:
            yield
        finally:
            self.version = outer if version else self.version

    @contextmanager
    def looking_ahead(self) -> Iterator[None]:
        """The numbers drawn within are drawn again afterwards."""
        before = self._generators, self.line
        self._generators, self.line = deepcopy(self._generators), dict(self.line)
        try:
            yield
        finally:
            self._generators, self.line = before

    def _origin(self) -> tuple[int, int]:
        """The start and position that the seed gives the generator in use."""
        if self.kind == "mt64":
            return self.seed, 0
        return self.seed << 96 | _KISS_YZW, 0 if self.seed == START_UP_SEED else 100

    def _begin(self, kind: str, start: int, position: int) -> None:
        self._generators[kind] = _KINDS[kind](start)
        self._generators[kind].skip(position)


def _checksum(text: str) -> str:
    return f"{zlib.crc32(text.encode()):08x}"
