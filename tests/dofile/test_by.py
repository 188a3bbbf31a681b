"""A command that `by` repeats gives each group's result, from work on all rows done once."""

import pytest

from nnmatch_cli.data import panel
from nnmatch_cli.dofile.interpreter import Interpreter
from nnmatch_cli.errors import NnmatchError
from nnmatch_cli.session import state


@pytest.fixture
def run(stata):
    def run_text(text):
        with Interpreter(stata) as interpreter:
            interpreter.run_text(text)

    run_text("sort g\ngenerate id = _n\ntsset id\nreplace x2 = . if !mod(_n, 7)")
    return run_text


@pytest.mark.parametrize(
    "line",
    [
        "regress y t L.x1 D.x1 L.x2 i.f if {} [aw=w], cluster(school)",
        "logit t x1 x2 if {} [fw=k]",
        "nnmatch y t x1 x2 if {}",
        "teffects ipw (y) (t x1) if {}",
        "psmatch2 t x1 if {}, outcome(y)",
    ],
)
def test_each_group_is_estimated_as_if_alone(stata, run, line):
    run("by g: " + line.format("x2 > -1"))
    together, last = [result.rows for result in stata.results], stata.data.sample_position
    assert len(together) == 3
    for group, rows in enumerate(together, 1):
        run(line.format(f"x2 > -1 & g == {group}"))
        assert repr(stata.estimate.rows) == repr(rows)
    assert (stata.data.sample_position == last).all()


def test_conditions_and_lags_are_computed_once_for_each_by(stata, run, monkeypatch):
    calls = []
    for module, name in ((state, "select_rows"), (panel, "earlier_rows")):
        real = getattr(module, name)
        monkeypatch.setattr(module, name, lambda *a, f=real: calls.append(f.__name__) or f(*a))
    run("scalar least = 0\nby g: regress y L.x1 if round(w) > least")
    assert sorted(calls) == ["earlier_rows", "select_rows"]
    run("scalar least = 1\nby g: regress y L.x1 if round(w) > least")
    assert ((stata["g"] == 3) & (stata["w"] >= 1.5)).sum() == stata.estimate.N


def test_hints_count_within_the_group_and_errors_name_rows_of_the_data(stata, run):
    run("replace w = -1 in 400\nreplace x2 = 1 in 400")
    with pytest.raises(NnmatchError, match="w is -1 in row 400"):
        run("by g: regress y t if x2 > 0 [aw=w]")
    for group in (1, 2):
        count = ((stata["g"] == group) & (stata["id"] % 7 == 0)).sum()
        assert f"x2 is missing, as in {count} rows used here" in stata.stderr
