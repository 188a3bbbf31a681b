"""What estimation and diagnostic commands return."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self, TypeAlias

import numpy as np

from nnmatch_cli.numerics.arrays import Floats
from nnmatch_cli.version import VERSION

Cell: TypeAlias = str | int | float | None


@dataclass(frozen=True)
class Row:
    """One line of a coefficient table. What cannot be computed is NaN."""

    label: str
    coef: float
    se: float
    z: float
    """The t statistic, after `regress`."""
    p: float
    ci_low: float
    ci_high: float
    equation: str = ""
    aliases: tuple[str, ...] = ()
    """Further names that `_b[]` accepts."""

    @classmethod
    def infer(
        cls,
        label: str,
        coef: float,
        se: float,
        level: float,
        *,
        df: float | None = None,
        equation: str = "",
        aliases: tuple[str, ...] = (),
    ) -> Row:
        """Test and interval from the normal distribution, or Student's with `df`."""
        coef, se, tail = float(coef), float(se), (1 + level / 100) / 2
        if not se > 0:
            bound = coef if se == 0 else math.nan
            return cls(label, coef, se, math.nan, math.nan, bound, bound, equation, aliases)
        z = coef / se
        if df is None:
            from statistics import NormalDist

            p, reach = math.erfc(abs(z) / math.sqrt(2)), NormalDist().inv_cdf(tail) * se
        else:
            from scipy.special import stdtr, stdtrit

            p, reach = float(2 * stdtr(df, -abs(z))), float(stdtrit(df, tail)) * se
        return cls(label, coef, se, z, p, coef - reach, coef + reach, equation, aliases)

    @property
    def key(self) -> str:
        """The label, after the equation if there is one, as in `_b[]`."""
        return f"{self.equation}:{self.label}" if self.equation else self.label

    def figures(self) -> dict[str, float]:
        return {key: getattr(self, key) for key in ("coef", "se", "z", "p", "ci_low", "ci_high")}

    def to_dict(self) -> dict[str, Any]:
        equation = {"equation": self.equation} if self.equation else {}
        return {"label": self.label, **equation, **self.figures()}


@dataclass(frozen=True)
class Table:
    """A diagnostic's figures as `--table` writes them, below the estimates."""

    title: str
    headers: tuple[str, ...]
    rows: tuple[tuple[Cell, ...], ...]


@dataclass(frozen=True)
class Section:
    """One finding in its three forms: printed, as JSON keys, and for `--table`."""

    text: str
    details: Mapping[str, Any]
    tables: tuple[Table, ...]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result:
    """What a command found. It prints as Stata's block."""

    cmd: str
    cmdline: str
    N: int
    text: str
    details: Mapping[str, Any] = field(default_factory=dict)
    """The further keys of the JSON object."""
    tables: tuple[Table, ...] = ()

    def __repr__(self) -> str:
        return self.text.strip("\n")

    def __getattr__(self, name: str) -> Any:
        """The further keys of the JSON object are attributes too: `result.pairs`."""
        try:
            return self.__dict__["details"][name]
        except KeyError:
            raise AttributeError(f"this result has no attribute {name!r}") from None

    def figures_only(self) -> Result:
        """A copy without the arrays that later diagnostics and plots work from."""
        return Result(**{f.name: getattr(self, f.name) for f in fields(Result)})

    def with_section(self, section: Section, first: bool = False) -> Self:
        """The result with a further finding, printed after it or `first`."""
        texts = (section.text, self.text) if first else (self.text, section.text)
        return replace(
            self,
            text="\n".join(filter(None, texts)),
            details={**self.details, **section.details},
            tables=self.tables + section.tables,
        )

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints; a missing figure is None."""
        common = {"cmd": self.cmd, "cmdline": self.cmdline, "version": VERSION, "N": self.N}
        return _jsonable({**common, **self._figures(), **self.details})

    def _figures(self) -> dict[str, Any]:
        return {}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Estimate(Result):
    """A result with a coefficient table. `coef`, `se` and the like are its first row's."""

    depvar: str
    rows: tuple[Row, ...]
    level: float
    covariance: Floats | None = None
    """Of the rows' coefficients; None where only the standard errors are known."""
    stored: Mapping[str, float | str] = field(default_factory=dict)
    """What `e()` holds beside `N`, `cmd`, `cmdline`, `depvar`, `b` and `V`."""
    behind: tuple[Row, ...] = ()
    """For `_b[]` and `test`, where Stata's command leaves another model than its own in `e()`."""

    def figures_only(self) -> Estimate:
        return Estimate(**{f.name: getattr(self, f.name) for f in fields(Estimate)})

    @property
    def coef(self) -> float:
        return self.rows[0].coef

    @property
    def se(self) -> float:
        return self.rows[0].se

    @property
    def z(self) -> float:
        return self.rows[0].z

    @property
    def p(self) -> float:
        return self.rows[0].p

    @property
    def ci(self) -> tuple[float, float]:
        return self.rows[0].ci_low, self.rows[0].ci_high

    def _figures(self) -> dict[str, Any]:
        rows = [row.to_dict() for row in self.rows]
        return {"depvar": self.depvar, **self.rows[0].figures(), "level": self.level, "rows": rows}


def _jsonable(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _jsonable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_jsonable(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
