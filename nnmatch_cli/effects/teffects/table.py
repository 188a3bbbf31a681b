"""The header, the coefficient table and the stored results of every `teffects` estimator."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from nnmatch_cli.data.design import Column
from nnmatch_cli.diagnostics.comparison import Comparison
from nnmatch_cli.effects.findings import Findings
from nnmatch_cli.effects.pairing import Pairing
from nnmatch_cli.effects.predictor import Predictor
from nnmatch_cli.effects.study import Study, mark_violators
from nnmatch_cli.numerics.arrays import Floats
from nnmatch_cli.report.coefficients import Line, Titles, coefficient_table, two_columns
from nnmatch_cli.report.result import Row, Table
from nnmatch_cli.session.estimation_options import table_style
from nnmatch_cli.session.state import Session


@dataclass(frozen=True, kw_only=True, eq=False)
class Summary:
    """What a `teffects` estimator found, before it is laid out."""

    described: Mapping[str, str]
    """The header's left side, such as `{"Estimator": "augmented IPW", ...}`."""
    lines: Sequence[Line]
    columns: Sequence[Column]
    comparison: Comparison
    covariance: Floats | None = None
    errors: str = "Robust"
    """The word above `std. err.`."""
    matches: tuple[int, int, int] | None = None
    """The number requested, the least and the most."""
    pairing: Pairing | None = None
    predictor: Predictor | None = None
    clusters: tuple[int, str] | None = None
    table: Sequence[str] = ()
    """Printed in place of the coefficient table, where the lines have no tests."""
    footer: Sequence[str] = ()
    stored: Mapping[str, float | str] = field(default_factory=dict)
    """For `e()`."""
    details: Mapping[str, Any] = field(default_factory=dict)
    """For the JSON object."""
    tables: tuple[Table, ...] = ()


def effect_line(study: Study, effect: float, se: float, group: int = 1) -> Line:
    """The line `r1vs0.t` of the equation `ATE`, `ATET` or `ATC`: a group against the controls."""
    control, treated = study.levels[0], study.levels[group]
    name = study.treatment.variable
    label = f"r{treated}vs{control}.{name}"
    row = Row.infer(label, effect, se, study.level, equation=study.stat.upper())
    return Line(row, (name,), (level_label(study, treated),), level_label(study, control))


def mean_line(study: Study, level: int, mean: float, se: float) -> Line:
    """The line of a potential-outcome mean."""
    name = study.treatment.variable
    equation = "POmeans" if study.stat == "pomeans" else "POmean"
    aliases = (f"{level}bn.{name}", f"r{level}.{name}")
    row = Row.infer(f"{level}.{name}", mean, se, study.level, equation=equation, aliases=aliases)
    return Line(row, (name,), (level_label(study, level),))


def laid_out(session: Session, study: Study, summary: Summary) -> Findings:
    """The findings, in the form that `teffects` prints and stores."""
    command = study.command
    titles = Titles(study.outcome.variable, study.level, summary.errors, clusters=summary.clusters)
    style = replace(table_style(session, command), widen=len(study.levels) > 2)
    table = summary.table or coefficient_table(summary.lines, titles, style)
    if (name := command.options.get("osample")) and name.text not in study.data:
        mark_violators(study, np.zeros(len(study.y), bool))
    clusters = {"N_clust": summary.clusters[0]} if summary.clusters else {}
    return Findings(
        study=study,
        text="\n".join(["", *_header(study, summary), *table, *summary.footer]),
        rows=[line.row for line in summary.lines],
        columns=summary.columns,
        comparison=summary.comparison,
        covariance=summary.covariance,
        pairing=summary.pairing,
        predictor=summary.predictor,
        stored={**_stored(study), "vcetype": summary.errors, **summary.stored},
        details={"stat": study.stat.upper(), **summary.details, **clusters},
        tables=summary.tables,
    )


def level_label(study: Study, level: int) -> str:
    """What tables call a level of the treatment."""
    if "nofvlabel" in study.command.options:
        return str(level)
    return study.data.level_label(study.treatment.variable, float(level))


def _header(study: Study, summary: Summary) -> list[str]:
    left = [f"{title:<15}: {value}" for title, value in summary.described.items()]
    if summary.matches is None:
        right = [f"{'Number of obs':<18}={study.size:>11,}"]
    else:
        names = (f"{'Number of obs':<18}", "Matches: requested", "min", "max")
        counts = (study.size, *summary.matches)
        right = [f"{name} ={count:>11,}" for name, count in zip(names, counts, strict=True)]
    return two_columns(["Treatment-effects estimation", *left], right)


def _stored(study: Study) -> dict[str, float | str]:
    counts = np.bincount(study.groups, study.sample.weights if study.sample.frequency else None)
    return {
        "subcmd": study.command.name.split()[-1],
        "title": "Treatment-effects estimation",
        "stat": study.stat,
        "tvar": study.treatment.variable,
        "tlevels": " ".join(map(str, sorted(study.levels))),
        "k_levels": len(study.levels),
        "control": study.levels[0],
        "treated": study.levels[1],
        **{f"n{level}": int(count) for level, count in zip(study.levels, counts, strict=True)},
    }
