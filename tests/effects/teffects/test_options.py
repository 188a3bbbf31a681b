"""Shortages of matches, generated variables and refusals."""

import numpy as np
import pytest
import slow
from support import Stata, fixture

from nnmatch_cli import NnmatchError

COMMAND = "teffects nnmatch (re78 age re74) (t)"


@pytest.fixture
def stata():
    return Stata(fixture("lalonde"))


def test_a_shortage_lists_its_cells_and_osample_marks_them(stata):
    error = stata.fails(f"{COMMAND}, ematch(educ) osample(short)")
    assert error.code == 459
    educ, t = stata["educ"], stata["t"]
    sizes = np.array([[((educ == e) & (t == group)).sum() for group in (0, 1)] for e in educ])
    own, other = sizes[np.arange(445), t.astype(int)], sizes[np.arange(445), 1 - t.astype(int)]
    assert np.array_equal(stata["short"], other < 1)
    assert f"After them, {((own < 3) & (other > 0)).sum()} more will" in error.message
    assert "educ = 3: 0 treated, 1 control\n" in str(error)
    assert "dropunmatched" in error.fix
    stata.fails(f"{COMMAND} if !short, ematch(educ) osample(second)")
    assert np.array_equal(stata["second"] == 1, (own < 3) & (other > 0))


def test_a_caliper_marks_those_short_in_the_other_group_first():
    stata = Stata(y=range(9), t=[0, 0, 0, 1, 1, 1, 0, 1, 1], x=[0, 0, 0, 0, 0, 0, 5, 5, 9])
    options = "metric(euclidean) caliper(1)"
    stata.fails(f"teffects nnmatch (y x) (t), {options} osample(first)")
    assert stata["first"].tolist() == [0] * 8 + [1]
    stata.fails(f"teffects nnmatch (y x) (t) if !first, {options} osample(second)")
    assert stata["second"][:8].tolist() == [0] * 6 + [1, 1]


def test_the_refusal_of_dropunmatched_counts_every_pass():
    stata = Stata(y=range(7), t=[0, 0, 0, 1, 1, 1, 1], e=[1, 1, 1, 1, 1, 1, 2], x=range(7))
    error = stata.fails("teffects nnmatch (y x) (t), ematch(e) caliper(.01) dropunmatched")
    assert "4 treated and 3 controls over 2 passes, the last within caliper(.01)" in error.message


def test_too_few_rows_after_dropunmatched_are_blamed_on_the_dropping():
    stata = Stata(y=range(8), t=[0] * 5 + [1] * 3, x=[0, 0, 0, 0, 0, 1.5, 0.9, 1.7])
    error = stata.fails("teffects nnmatch (y x) (t), metric(euclidean) caliper(1) dropunmatched")
    assert "short of matches leaves 1 treated and 5 controls, and then nn(2)" in error.message
    assert error.fix == "Loosen ematch() or caliper()."


def test_only_atet_with_iid_spares_the_controls(stata):
    stata("drop if educ > 14")
    assert stata.fails(f"{COMMAND}, ematch(educ) atet").code == 459
    assert stata.fails(f"{COMMAND}, ematch(educ) vce(iid)").code == 459
    stata(f"{COMMAND}, ematch(educ) atet vce(iid) generate(near)")
    assert stata.data.size == stata.estimate.N
    assert (np.isnan(stata["near1"]) == (stata["educ"] == 3)).all()


@pytest.mark.parametrize(
    "line",
    [
        f"{COMMAND} IF, ematch(educ) atet",
        f"{COMMAND} IF, caliper(.8) nn(2)",
        "teffects psmatch (re78) (t age educ re74 re75) IF, caliper(.03)",
    ],
)
def test_dropunmatched_is_the_loop_that_users_write(stata, line):
    log = stata(f"{line.replace('IF', '')} dropunmatched osample(gone)")
    dropped = stata.estimate
    stata("generate byte out = 0")
    for _ in range(50):
        try:
            stata(f"{line.replace('IF', 'if !out')} osample(short)")
            break
        except NnmatchError:
            stata("replace out = 1 if short == 1", "drop short")
    assert (stata["gone"] == stata["out"]).all()
    assert (dropped.coef, dropped.se, dropped.N) == (
        stata.estimate.coef,
        stata.estimate.se,
        stata.estimate.N,
    )
    assert 0 < sum(dropped.unmatched.values()) == 445 - dropped.N
    assert "The estimate is the average effect on the" in log


def test_dropping_exact_cells_gives_no_advice_on_a_caliper(stata):
    stata(f"{COMMAND}, ematch(educ) dropunmatched")
    assert stata.estimate.N == 445 - 34
    assert "caliper" not in stata.stderr


def test_a_wide_caliper_changes_nothing(stata):
    stata(COMMAND, f"{COMMAND}, caliper(50)")
    assert stata.results[0].rows == stata.results[1].rows


def test_generate_holds_rows_of_the_full_data():
    study = slow.random_study(2, 90)
    stata, rows = Stata(**study.columns), np.arange(10, 90)
    stata("teffects nnmatch (y x*) (t) in 11/l, nn(2) metric(euclidean) generate(near)")
    wanted = slow.teffects_nnmatch(study.y[rows], study.t[rows], study.x[rows], np.eye(3), m=2)
    table = np.array([stata[name] for name in stata.data.names if name.startswith("near")]).T
    found = {(i - 10, int(table[i, k]) - 11) for i, k in np.argwhere(~np.isnan(table)).tolist()}
    assert found == wanted.pairs
    assert table.shape[1] == stata.estimate.matches_max
    first, second = (study.x[table[rows, k].astype(int) - 1] - study.x[rows] for k in (0, 1))
    assert ((first**2).sum(axis=1) <= (second**2).sum(axis=1)).all()


def test_collinear_columns_go_with_a_note(stata):
    stata("generate twice = 2 * age", COMMAND)
    log = stata("teffects nnmatch (re78 age re74 twice) (t), dmvariables")
    assert log.startswith("note: twice omitted because of collinearity.\n")
    assert log.endswith("Matching variables: age re74\n")
    assert stata.results[0].coef == stata.results[1].coef


@pytest.mark.parametrize(
    ("line", "code"),
    [
        (f"{COMMAND}, vce(robust, nn(1))", 198),
        (f"{COMMAND}, vce(robust, nn(186))", 198),
        (f"{COMMAND}, vce(robust, nn(185))", 459),
        (f"{COMMAND}, vce(iid, nn(2))", 198),
        (f"{COMMAND}, nn(186)", 198),
        (f"{COMMAND}, caliper(0)", 198),
        (f"{COMMAND}, caliper(1e-9) ematch(re78) dropunmatched nn(99)", 459),
        (f"{COMMAND}, metric(matrix)", 198),
        (f"{COMMAND}, metric(matrix none)", 111),
        (f"{COMMAND}, generate(taken)", 110),
        (f"{COMMAND} [pw=age]", 101),
        ("teffects nnmatch (re78) (t)", 102),
        ("teffects psmatch (re78) (t)", 102),
        ("teffects psmatch (re78) (t age), caliper(1e-6)", 459),
    ],
)
def test_refusals(stata, line, code):
    stata("generate taken1 = 0")
    before = stata.data.names
    assert stata.fails(line).code == code
    assert stata.data.names == before
