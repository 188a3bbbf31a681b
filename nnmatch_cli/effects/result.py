"""The results of treatment-effect commands."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from nnmatch_cli.data.dataset import Dataset
from nnmatch_cli.data.design import Column
from nnmatch_cli.diagnostics.comparison import Comparison
from nnmatch_cli.effects.checks.balance import diagnose
from nnmatch_cli.effects.checks.figures import Diagnosis, painted
from nnmatch_cli.effects.checks.trim import Trimming
from nnmatch_cli.effects.pairing import Pairing, Tables, check_pair_count
from nnmatch_cli.effects.predictor import Predictor
from nnmatch_cli.errors import NnmatchError
from nnmatch_cli.estimators.matching_effect import MatchingEffect
from nnmatch_cli.numerics.arrays import Array, Floats, Ints
from nnmatch_cli.report.result import Estimate, Result
from nnmatch_cli.session.state import MAX_PAIRS

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from pandas import DataFrame


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Compared(Result):
    """A result that remembers which groups were compared, and with what weights."""

    treatvar: str
    columns: tuple[Column, ...]
    """What `comparison.covariates` holds."""
    comparison: Comparison
    trimming: Trimming | None = None
    paint: Callable[[Axes], None] | None = None
    """Draws the result's own figure, if it has one."""

    def balance(self, labels: Dataset | None = None) -> Diagnosis:
        """The covariates' balance and, after matching, the quality of the matches."""
        return diagnose(
            self.comparison, self.columns, self.N, self.trimming, labels=labels, quality=True
        )

    def plot(self, path: str | os.PathLike[str] | None = None) -> Figure:
        """The figure, saved if a .png, .svg or .pdf file is named.

        It shows balance and overlap, or after `quantiles()` the effect across quantiles.
        """
        if self.paint:
            return painted(self.paint, path)
        if not self.columns:
            raise NnmatchError(
                f"there is nothing to draw: the last result, of {self.cmd}, has no covariates",
                102,
                fix="To draw the balance of some, follow it with: tebalance summarize varlist",
            )
        return diagnose(self.comparison, self.columns, self.N, self.trimming).plot(path)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Effect(Compared, Estimate):
    """An estimate of a treatment effect."""

    predictor: Predictor | None = None


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Design(Compared):
    """A matched or weighted sample without an estimate. It leaves the last estimate alone."""

    sample_rows: Ints
    treatment_column: Array
    """Columns are never changed in place: while the data hold this one, no row has moved."""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class MatchedSample(Compared):
    """A result that knows who was matched to whom."""

    pairing: Tables

    def matches(self, max_pairs: int = MAX_PAIRS) -> DataFrame:
        """One row for each matched pair: what `keep()` writes."""
        from nnmatch_cli.files.frames import to_frame

        check_pair_count(self.pairing.pair_count, max_pairs)
        return to_frame(self.pairing.pair_table())

    def units(self) -> DataFrame:
        """One row for each observation of the sample: what `units()` writes."""
        from nnmatch_cli.files.frames import to_frame

        return to_frame(self.pairing.unit_table())


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Matching(MatchedSample, Effect):
    """An estimate by matching, in which every unit has its other outcome imputed."""

    pairing: Pairing


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SetsDesign(MatchedSample, Design):
    """Matched sets without an outcome."""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SetsEffect(MatchedSample, Effect):
    """Matched sets, and the mean difference within them."""


def match_details(effect: MatchingEffect, number: int) -> dict[str, int]:
    """The JSON keys that describe the matches."""
    counts = effect.match_counts
    return {
        "m": number,
        "pairs": int((counts * effect.units.copies).sum()),
        "matches_min": int(counts[effect.matched].min()),
        "matches_max": int(counts.max()),
    }


def matched_comparison(
    effect: MatchingEffect, number: int, covariates: Floats, score: Floats | None = None
) -> Comparison:
    return Comparison(
        treated=effect.units.treated,
        covariates=covariates,
        weights=effect.units.weights,
        frequency=effect.units.frequency,
        adjusted=effect.matching_weights,
        matches=effect.matches,
        requested=number,
        score=score,
    )
