"""Entropy balancing: weights that give the controls the moments of the treated."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from nnmatch_cli.data.dataset import Dataset
from nnmatch_cli.data.memory import Matrix, StoredValue
from nnmatch_cli.data.variable import Variable
from nnmatch_cli.diagnostics.comparison import Comparison
from nnmatch_cli.effects.ebalance.setup import Setup, set_up
from nnmatch_cli.effects.findings import CHECKS, Findings, conclude
from nnmatch_cli.errors import plural
from nnmatch_cli.estimators.entropy import Solution, moments, solve
from nnmatch_cli.files.write import write_dataset
from nnmatch_cli.numerics.arrays import Floats
from nnmatch_cli.numerics.linalg import quotient
from nnmatch_cli.report.ebalance import (
    MOMENTS,
    iteration_lines,
    moment_lines,
    setup_lines,
    total_lines,
)
from nnmatch_cli.report.result import Result, Table
from nnmatch_cli.session.handler import handler
from nnmatch_cli.session.state import Session
from nnmatch_cli.syntax.command import Command
from nnmatch_cli.syntax.options import Options

_OPTIONS = (
    "TARgets() MANUALtargets() BASEwt() WTTReat NORMconst() Generate() MAXIter() TOLerance() "
    f"Keep() REPlace Quietly {CHECKS}"
)
_DEFAULT = "_webal"
_STALE = "is older than the last ebalance, which did not converge and made no weights"
_EXACT = 1e-7
_STAGES = {"treated": "Tr", "before": "Co_Pre", "after": "Co_Post"}
"""The ends of the JSON keys, and of the names in the file of `keep()`."""
_STEMS = ("mean", "var", "skew")


@handler(_OPTIONS, "if in", touches="fitted", head="treatment covariates")
def run(session: Session, command: Command) -> None:
    options = command.options
    for check in ("balance", "trim"):
        options.one_of("manualtargets", check)
    name, path = _destinations(session, options)
    tolerance, share = _positive(options, "tolerance", 0.015), _positive(options, "normconst", 1)
    iterations, setup = options.integer("maxiter", 20, 1), set_up(session, command)
    study, treated, base = setup.study, setup.treated, setup.base
    solution = solve(setup.constraints, base[~treated], tolerance, iterations)
    weights = base.copy()
    weights[~treated] = solution.weights * share * (base[treated].sum() if study else len(base))
    controls = setup.x.compress(~treated, axis=1)
    stages = {"treated": moments(setup.x[:, treated], base[treated])} if study else {}
    stages["before"] = moments(controls, base[~treated])
    if solution.converged:
        stages["after"] = moments(controls, weights[~treated])
    _remarks(session, setup, solution, name, iterations)
    text = "" if "quietly" in options else _text(setup, solution, stages, weights, name)
    details, tables = _figures(setup, solution, stages, weights[~treated])

    def save() -> None:
        if solution.converged:
            if path:
                write_dataset(_kept(setup, stages), path, ".dta")
            values = session.data.spread(setup.rows, weights)
            session.data.variables.pop(name, None)
            session.data.variables[name] = Variable(values, "double", "entropy balancing weights")
        elif name in session.data:
            _disown(session, name)
        session.design = None
        session.set_estimate(None)
        session.memory.e = _stored(command, setup, solution, stages)
        session.data.mark_sample(setup.rows)

    if study is None:
        save()
        result = Result(cmd="ebalance", cmdline=command.text, N=len(weights), text=text)
        session.publish(replace(result, details=details, tables=tables))
        return
    comparison = Comparison(
        treated=treated,
        covariates=setup.x.T,
        adjusted=weights if solution.converged else None,
    )
    findings = Findings(
        study=study,
        text=text,
        columns=setup.columns,
        comparison=comparison,
        details=details,
        tables=tables,
        save=save,
    )
    conclude(lambda *_: findings, session, command)


def _destinations(session: Session, options: Options) -> tuple[str, Path | None]:
    """The weights' variable and the file of `keep()`."""
    typed, keep, replacing = options.get("generate"), options.get("keep"), "replace" in options
    name = typed.text if typed else _DEFAULT
    if name not in session.data:
        session.data.check_new(name)
    elif typed and name != _DEFAULT and not replacing:
        raise typed.error(f"variable {name} already defined", fix="Add the option replace.")
    path = session.paths.for_writing(keep.unquoted(), ".dta", replace=replacing) if keep else None
    return name, path


def _disown(session: Session, name: str) -> None:
    """Keep the weights of an earlier run from passing for those that this one did not make."""
    variables = session.data.variables
    if session.console.replicating:
        # No warning would be heard there. The data are a copy, and the replication will fail.
        del variables[name]
    else:
        variables[name] = replace(variables[name], caveat=_STALE, misleading=True)


def _positive(options: Options, name: str, default: float) -> float:
    value = options.number(name, default)
    if not 0 < value < 1e70:
        raise options[name].error(f"{name}() must be positive, and under 1e70")
    return value


def _constraint(setup: Setup, place: int) -> str:
    column, order = setup.constraints.names[place]
    return f"the {MOMENTS[order - 1]} of {setup.columns[column].name}"


def _remarks(session: Session, setup: Setup, solution: Solution, name: str, limit: int) -> None:
    path = solution.path
    if not solution.converged:
        falling = len(path) == limit and path[-1] < 0.9 * min(path[:-1], default=np.inf)
        advice = "the differences were still falling, so raise maxiter()"
        if not falling:
            advice = f"ask for less; {_constraint(setup, solution.worst)} is farthest off"
        stale = f"; {name} still holds what it did before" * (name in session.data)
        session.console.warn(
            f"ebalance did not converge in {plural(len(path), 'iteration')} and made no weights: "
            f"{advice}{stale}"
        )
    elif path[-1] > _EXACT:
        session.console.hint(
            "ebalance stops short of exact balance, as in Stata, which can move an estimate's "
            "third or fourth digit; tolerance(1e-8) maxiter(100) goes all the way"
        )


def _text(
    setup: Setup, solution: Solution, stages: dict[str, Floats], weights: Floats, name: str
) -> str:
    names, treated = [column.name for column in setup.columns], setup.treated
    adjusted = [(names[place], order) for place, order in setup.constraints.names]
    lines = setup_lines(setup.study.treatment.variable if setup.study else "", adjusted)
    lines += iteration_lines(solution, _constraint(setup, solution.worst))
    if solution.converged:
        groups = (
            {"Treated": treated, "Control": ~treated} if setup.study else {"Adjusted": ~treated}
        )
        lines += total_lines({k: (rows.sum(), weights[rows].sum()) for k, rows in groups.items()})
    for stage, weight in (("before", setup.base_name), ("after", name)):
        if stage in stages:
            lines += moment_lines(stage.title(), weight, names, _beside_treated(stages, stage))
    return "\n".join(lines)


def _beside_treated(stages: dict[str, Floats], stage: str) -> Floats:
    return np.hstack([stages[key] for key in ("treated", stage) if key in stages])


def _by_name(stages: dict[str, Floats], name: Callable[[str], str]) -> dict[str, Floats]:
    """Each moment at each stage, as a column with an entry for each covariate."""
    return {
        f"{stem}_{name(stage)}": table[:, place]
        for place, stem in enumerate(_STEMS)
        for stage, table in stages.items()
    }


def _figures(
    setup: Setup, solution: Solution, stages: dict[str, Floats], weights: Floats
) -> tuple[dict[str, Any], tuple[Table, ...]]:
    """The JSON keys and the table for `--table`. The weights are the controls'."""
    columns = {"label": [column.name for column in setup.columns]}
    columns |= {key: values.tolist() for key, values in _by_name(stages, str).items()}
    rows = tuple(zip(*columns.values(), strict=True))
    details = {
        "converged": int(solution.converged),
        "iterations": len(solution.path),
        "maxdiff": solution.path[-1],
        "n_treated": setup.treated.sum(),
        "n_control": len(weights),
        "rows": [
            *(dict(zip(columns, row, strict=True)) for row in rows),
            *({"iteration": step, "maxdiff": gap} for step, gap in enumerate(solution.path, 1)),
        ],
    }
    if solution.converged:
        details |= {"weight_min": weights.min(), "weight_max": weights.max()}
        details |= {"weight_sd": weights.std(ddof=1), "weight_sum": weights.sum()}
    return details, (Table("Entropy balancing", ("", *list(columns)[1:]), rows),)


def _kept(setup: Setup, stages: dict[str, Floats]) -> Dataset:
    """The file of `keep()`."""
    columns = _by_name(stages, _STAGES.__getitem__)
    if setup.study:
        for stage in ("Pre", "Post"):
            gaps = columns["mean_Tr"] - columns[f"mean_Co_{stage}"]
            columns[f"sdiff_{stage}"] = quotient(gaps, np.sqrt(columns["var_Tr"]))
    names = Variable(np.array([column.name for column in setup.columns], object), "str")
    return Dataset(
        {"Xname": names} | {k: Variable(v) for k, v in columns.items()}, len(setup.columns)
    )


def _stored(
    command: Command, setup: Setup, solution: Solution, stages: dict[str, Floats]
) -> dict[str, StoredValue]:
    names = tuple(column.name for column in setup.columns)
    stored: dict[str, StoredValue] = {
        "convg": int(solution.converged),
        "maxdiff": solution.path[-1],
        "cmd": "ebalance",
        "cmdline": command.text,
        "title": "Entropy Balance",
    }
    for key, stage in (("preBal", "before"), ("postBal", "after")):
        if stage in stages:
            table = _beside_treated(stages, stage)
            stored[key] = Matrix(table, names, MOMENTS * (table.shape[1] // 3))
    constraints = tuple(names[place] for place, _ in setup.constraints.names)
    for key, values in (("moments", setup.constraints.targets), ("lambdas", solution.multipliers)):
        stored[key] = Matrix(values[:, None], constraints, (key,))
    return stored
