"""Spellings that must work, and input that must be refused with its cause."""

import weakref

import numpy as np
import pytest
import slow
from support import Stata, fixture

from nnmatch_cli.commands.describing import estimates
from nnmatch_cli.data.variable import Variable
from nnmatch_cli.estimators.matching_2004 import Estimator


@pytest.fixture
def stata(tmp_path):
    stata = Stata(fixture("lalonde"))
    stata.paths.folder = tmp_path
    stata("generate w = 1 + educ / 10", 'generate str3 city = "LA"')
    return stata


@pytest.mark.parametrize(
    "line",
    [
        "re78 t age educ re74 re75 [pw=w] if age<40,tc(att)m(6)robust(6)bias(bias)",
        "re78\tt\tag-edu re74-re75 if(age<40) [pweight = w], tc( att ) m (6) r(6) biasadj(bias)",
        "re78 t a* ed?c re74 re75 if !(age >= 40) in f/l [pw=w*1], tc(att) m(6) rob(6) "
        "bias(age educ re74 re75) replace",
    ],
)
def test_spellings(stata, line):
    stata(
        "nnmatch re78 t age educ re74 re75 if age < 40 [pw=w], tc(att) m(6) robusth(6) bias(bias)"
    )
    wanted = stata.estimate
    stata(f"nnmatch {line}")
    assert (stata.estimate.coef, stata.estimate.se) == pytest.approx((wanted.coef, wanted.se))


@pytest.mark.parametrize(
    ("line", "code", "words"),
    [
        ("re78 t", 102, "too few"),
        ("re78 t agee", 111, "Did you mean age?"),
        ("re78 t re7", 111, "re74, re75, re78"),
        ("re78 t city", 109, "encode city"),
        ("re78 t age, exact(city#black)", 109, "string"),
        ("re78 educ age", 498, "educ is 11 in row 1"),
        ("re78 re78 age", 498, "both"),
        ("re78 t age if t", 498, "no control observations"),
        ("re78 t age if !t", 498, "no treated observations"),
        ("re78 t age if age > 99", 2000, "no observations"),
        ("re78 t age in 1/999", 198, "445 rows"),
        ("re78 t age, m(186)", 498, "185 treated"),
        ("re78 t age, m(1 261) tc(att)", 498, "260 control"),
        ("re78 t age, m(0)", 498, "greater than zero"),
        ("re78 t age, m(1.5)", 198, "whole"),
        ("re78 t age, r(185)", 498, "robusth(184) or less"),
        ("re78 t age, r(-1)", 498, "at least 1"),
        ("re78 t age [pw=w/1000]", 498, "rescale"),
        ("re78 t age [pw=w/300], r(2)", 498, "short of robusth(2)"),
        ("re78 t age [pw=-w]", 402, "negative"),
        ("re78 t age [aw=w]", 101, "pweight"),
        ("re78 t age, tc(atet)", 198, "ate, att, atc"),
        ("re78 t age, robsut(2)", 198, "Did you mean robusth?"),
        ("re78 t age, level(100)", 198, "between"),
        ("re78 t age educ, metric(mahal)", 111, "Did you mean maha?"),
        ("re78 t age educ, metric(W)", 111, "matrix W ="),
        ("re78 t age educ, metric(lopsided)", 505, "symmetric"),
        ("re78 t age educ, metric(saddle)", 498, "positive definite"),
        ("re78 t age educ, metric(tiny)", 1400, "too small"),
        ("re78 t age vast, metric(heavy)", 1400, "too large"),
        ("re78 t slight educ, metric(light)", 1400, "too small"),
        ("re78 t age educ, metric(gap)", 504, "missing"),
        ("re78 t age educ re74, metric(saddle)", 498, "3 x 3"),
        ("re78 t age educ, metric(none.csv)", 601, "not found"),
        ("re78 t age, keep(old)", 602, "replace"),
        ("re78 t age, keep(nowhere/pairs)", 603, "folder"),
        ("re78 t age, keep(pairs.xyz)", 198, ".parquet"),
        ("re78 t age, keep(same) units(same)", 602, "same file"),
        ("re78 t age, keep(pairs) m(1 2)", 198, "single number"),
        ("re78 t dist, keep(pairs)", 110, "rename dist"),
        ("re78 t age age_0m, keep(pairs)", 110, "rename age_0m"),
        (f"re78 t {'x' * 30}, keep(pairs)", 198, "too long"),
        ("re78 t age huge", 1400, "Rescale"),
        ("re78 t age-u75, series(12)", 103, "too many terms"),
    ],
)
def test_refusals_come_before_any_search(stata, tmp_path, monkeypatch, line, code, words):
    (tmp_path / "old.dta").write_text("precious")
    stata(*(f"generate {name} = educ" for name in ("dist", "age_0m", "x" * 30)))
    stata("generate double huge = 1e200 * age", "matrix gap = (1, . \\ ., 1)")
    stata("matrix lopsided = (1, 2 \\ 0, 1)", "matrix saddle = (1, 2 \\ 2, 1)")
    stata("matrix tiny = (1, 0 \\ 0, 1e-300)")
    stata("generate double vast = 1e41 * educ", "matrix heavy = 1e69 * I(2)")
    stata("generate double slight = 1e-60 * age", "matrix light = (1e-60, 0 \\ 0, 1e-150)")
    monkeypatch.delattr(Estimator, "match")
    error = stata.fails(f"nnmatch {line}")
    assert (error.code, words in str(error)) == (code, True), str(error)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["precious"]


@pytest.mark.parametrize(
    "text",
    [
        "1,0.5\n0.5,2\n",
        "\ufeff1;0,5\r\n0,5;2\r\n\r\n",
        "1 .5\n.5  2",
        "educ,age\n2,.5\n.5,1\n",
        '"","age","educ"\n"age",1,.5\n"educ",.5,2\n',
    ],
)
def test_a_matrix_from_a_file(stata, tmp_path, text):
    (tmp_path / "V.csv").write_text(text, newline="")
    stata("matrix V = (1, .5 \\ .5, 2)", "nnmatch re78 t age educ, metric(V)")
    assert "Weighting matrix: V.csv" in stata("nnmatch re78 t age educ, metric(V.csv)")
    assert stata.results[0].coef == stata.results[1].coef


@pytest.mark.parametrize("text", ["", "1,0\n0", "a,b\n1,0\n0,1", "1,x\n0,1"])
def test_a_bad_matrix_file(stata, tmp_path, text):
    (tmp_path / "V.csv").write_text(text)
    assert "matrix file" in stata.fails("nnmatch re78 t age educ, metric(V.csv)").message


def test_dropped_rows_get_statas_line_and_their_true_causes(stata):
    stata("replace age = . in 1/3", "replace w = 0 in 3/4", "replace re74 = .a in 445")
    log = stata("nnmatch re78 t age educ [pw=w], bias(re74)")
    assert log.startswith("5 observations dropped due to treatment variable missing\n")
    assert "age missing in 3, re74 missing in 1, weight zero in 2" in stata.stderr
    assert stata.estimate.N == 440


def test_hints_on_conditions_and_inexact_matches(stata):
    stata("generate share = .2 * black", "generate income = re74 if age > 20")
    stata("nnmatch re78 t age if share != .2 & income > -1, exact(educ)")
    assert "write share != float(0.2)" in stata.stderr
    assert "add & !missing(income)" in stata.stderr
    assert "exact() is a penalty" in stata.stderr


def test_a_code_for_missing_gets_a_hint(stata):
    stata("nnmatch re78 t age-u75", "replace educ = 999999 in 7/9")
    assert "far out" not in stata.stderr
    stata("nnmatch re78 t age educ")
    assert "educ has values as far out as 999999," in stata.stderr


def test_one_variable_ignores_the_metric(stata):
    stata("nnmatch re78 t re74")
    log = stata("nnmatch re78 t re74, metric(maha)")
    assert "weighting matrix not used" in log
    assert "Weighting matrix" not in log
    assert stata.results[0].coef == stata.results[1].coef


def test_a_negative_population_variance_is_not_printed():
    columns = slow.random_study(0, 40).columns
    columns["w"] = np.where(columns["t"] == 1, 1e-4, 1.0)
    columns["y"] = Variable(np.where(columns["t"] == 1, 0.0, np.resize([1.0, -1], 40)))
    stata = Stata(**columns | {"x1": np.zeros(40)})
    stata("nnmatch y t x1 [pw=w], tc(att) pop")
    assert stata.estimate.to_dict()["se"] is None
    assert "variance is negative" in stata.stderr


def test_stored_results(stata):
    stata("nnmatch re78 t age educ, tc(att) m(2)")
    shown = stata(
        'display e(stat) " " e(m) " " e(N) " " (_b[SATT] / _se[SATT]) " " (e(se) == _se[SATT])'
    )
    stat, m, size, z, same = shown.split()
    assert (stat, m, size, same) == ("SATT", "2", "445", "1")
    assert float(z) == pytest.approx(stata.estimate.z)


def test_a_loop_of_estimates_does_not_hold_their_matches(stata, monkeypatch):
    monkeypatch.setattr(estimates, "_LARGE", 100)
    stata("nnmatch re78 t age educ")
    first, coef = weakref.ref(stata.estimate.comparison), stata.estimate.coef
    stata("estimates store first", "nnmatch re75 t age educ")
    assert first() is None
    stata("estimates restore first")
    assert stata.results[0].coef == stata.estimate.coef == coef
    assert stata("count if e(sample)").strip() == "445"


@pytest.mark.parametrize(("unit", "weight"), [(-150, 0), (100, -400), (110, 200), (0, -440)])
def test_the_scale_of_a_matrix_and_its_variables_changes_nothing(stata, unit, weight):
    for power, factor in ((0, 0), (unit, weight)):
        stata(f"generate double a = age * 2^({power})", f"generate double b = educ * 2^({power})")
        stata(
            f"matrix W = 2^({factor}) * (2, 1 \\ 1, 3)", "nnmatch re78 t a b, metric(W)", "drop a b"
        )
    plain, scaled = (result.rows[0] for result in stata.results[-2:])
    assert (scaled.coef, scaled.se) == pytest.approx((plain.coef, plain.se), rel=1e-12)
