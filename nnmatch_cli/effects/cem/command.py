"""Coarsened exact matching: strata of binned covariates, and the weights that balance them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from nnmatch_cli.data.design import Column, Part
from nnmatch_cli.data.formats import number_as_text
from nnmatch_cli.data.memory import Matrix, StoredValue
from nnmatch_cli.data.variable import Variable
from nnmatch_cli.diagnostics.comparison import Arms, Comparison
from nnmatch_cli.effects.cem.imb import measure
from nnmatch_cli.effects.cem.setup import stratify, treatment_groups
from nnmatch_cli.effects.findings import Findings, conclude
from nnmatch_cli.effects.study import Model, Study
from nnmatch_cli.errors import CommandSyntaxError, NnmatchError
from nnmatch_cli.estimators.coarsening import Strata
from nnmatch_cli.numerics.arrays import Floats, Ints
from nnmatch_cli.numerics.resampling import subsample
from nnmatch_cli.report.cem import matching_summary
from nnmatch_cli.report.result import Result
from nnmatch_cli.session.handler import handler
from nnmatch_cli.session.sample import Sample
from nnmatch_cli.session.state import Session
from nnmatch_cli.syntax.command import Command

_MAX_INT_STRATA = 32_700


@handler(
    "TReatment() AUTOcuts() K2k SHowbreaks imbbreaks() NOIMBal BASEline() BALance",
    "if",
    touches="fitted",
    head="var [(cuts)] [var [(cuts)] ...]",
)
def run(session: Session, command: Command) -> None:
    if "treatment" in command.options:
        conclude(_match, session, command)
        return
    sample, _, _, stratum, text = stratify(session, command)
    count = int(stratum.max()) + 1
    _install(session, sample, {"cem_strata": _strata_variable(stratum)})
    text += matching_summary(count)
    details = {"strata": count}
    session.publish(
        Result(cmd="cem", cmdline=command.text, N=sample.size, text=text, details=details)
    )
    session.memory.r = {"n_strata": count}
    if "cem_weights" in session.data:
        session.console.warn(
            "without treatment(), cem leaves cem_weights as an earlier run made it"
        )


def _match(session: Session, command: Command) -> Findings:
    data, options = session.data, command.options
    treatment = session.names().one(options["treatment"], "treatment()")
    sample, names, x, stratum, text = stratify(session, command)
    levels, group = treatment_groups(session, treatment, sample)
    strata = Strata.of(stratum, group)
    size, matched = len(strata.counts), int(strata.counts.all(axis=1).sum())
    if not matched:
        fix = "Match on fewer variables, or cut them more coarsely, as in age (#4)."
        message = f"no matches: every group is needed in a stratum, and none of {size:,} has all"
        raise NnmatchError(message, 2000, fix=fix)
    baseline = _baseline(session, command, levels)
    weights = _one_to_one(session, strata) if "k2k" in options else strata.weights(baseline)
    total, kept = strata.counts.sum(axis=0), np.bincount(group[weights > 0])
    labels = tuple(map(number_as_text, levels))
    counts = Matrix(
        np.array([total, kept, total - kept], float), ("All", "Matched", "Unmatched"), labels
    )
    if lost := int(total[baseline] - kept[baseline]):
        session.console.hint(
            f"cem leaves {lost:,} of the {total[baseline]:,} rows with {treatment} = "
            f"{labels[baseline]} unmatched: an effect with its weights is that on the others"
        )
    returned: dict[str, StoredValue] = {
        "n_strata": size,
        "n_mstrata": matched,
        "n_matched": int(kept.sum()),
        "n_groups": len(levels),
        "match_table": counts,
        "groups": Matrix(levels[:, None]),
        "varlist": " ".join(names),
        "treatment": treatment,
        "cem_call": command.text,
    }
    sections = []
    if "noimbal" not in options:
        note, section, more = measure(session, command, names, x, group, weights)
        text, sections, returned = note + text, [section], returned | more
    storage = "int" if "k2k" in options else "double"
    made = {
        "cem_strata": _strata_variable(stratum),
        "cem_matched": Variable((weights > 0).astype(float), storage),
        "cem_weights": Variable(weights, storage),
    }
    # The checks name groups by whole numbers: their levels, or failing that their places.
    numbers = tuple(map(int, levels if (levels == np.floor(levels)).all() else range(len(levels))))
    arms = Arms(group, numbers, labels, None) if len(levels) > 2 else None
    details = {"strata": size, "matched_strata": matched}
    if not arms:
        details |= {"n_control": total[0], "n_treated": total[1]}
        details |= {"matched_control": kept[0], "matched_treated": kept[1]}
    y, treated = np.full(len(group), np.nan), group == 1
    level = session.settings.level
    study = Study(
        command, data, Model(""), Model(treatment), "atet", level, sample, y, treated, numbers
    )
    return Findings(
        study=study,
        text=text + matching_summary(size, matched, counts),
        columns=[Column((Part(name),)) for name in names],
        comparison=Comparison(treated=treated, covariates=x, adjusted=weights, arms=arms),
        returned=returned,
        details=details,
        sections=sections,
        save=lambda: _install(session, sample, made),
    )


def _baseline(session: Session, command: Command, levels: Floats) -> int:
    """The group whose matched rows have weight 1."""
    wanted = command.options.number("baseline", 1)
    if wanted not in levels:
        session.console.hint(
            f"the treatment has no level {wanted:g}, so cem weighs the other groups to be like "
            f"the lowest, {levels[0]:g}; name the treated in baseline()"
        )
    elif "baseline" not in command.options and levels[0] == 1:
        session.console.hint(
            "cem takes level 1 of the treatment for the treated, and weighs the other groups to "
            "be like it; if it marks the controls, name the treated in baseline()"
        )
    return int(np.argmax(levels == wanted))


def _one_to_one(session: Session, strata: Strata) -> Floats:
    """`k2k`: weight 1 for as many rows of each group, drawn at random in each stratum."""
    if strata.counts.shape[1] != 2:
        raise CommandSyntaxError("the option k2k needs a treatment with two levels")
    session.streams.unknown("the option k2k")
    cells, sizes = 2 * strata.stratum + strata.group, np.repeat(strata.counts.min(axis=1), 2)
    drawn = subsample(session.streams.generator(), cells, sizes)
    return np.bincount(drawn, minlength=len(cells)).astype(float)


def _strata_variable(stratum: Ints) -> Variable:
    return Variable(stratum + 1.0, "int" if stratum.max() < _MAX_INT_STRATA else "long")


def _install(session: Session, sample: Sample, made: dict[str, Variable]) -> None:
    """Put the sample's variables last, in place of any of the same names."""
    for name, variable in made.items():
        values = session.data.spread(sample.rows, variable.values)
        session.data.variables.pop(name, None)
        session.data.variables[name] = replace(variable, values=values)
