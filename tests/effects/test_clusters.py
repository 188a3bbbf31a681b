"""`cluster()` against the linear form written out term by term."""

import numpy as np
import pytest
import slow
from support import FIXTURES, Stata, shell

import nnmatch_cli

X = "x1 x2 x3"


def clustered(seed, size=120):
    study = slow.random_study(seed, size)
    study.g = study.rng.integers(0, 40, size)
    return study, Stata(**study.columns, g=study.g, name=[f"school {g}" for g in study.g])


@pytest.mark.parametrize("tc", ["ate", "att", "atc"])
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("bias", ["", "biasadj(x1 e)", "series(1)"])
def test_nnmatch(tc, weighted, bias):
    study, stata = clustered(len(bias))
    w = study.w if weighted else np.ones(len(study.y))
    line = f"nnmatch y t {X} {'[pw=w]' * weighted}, tc({tc}) m(2) {bias}"
    stata(line)
    plain = stata.estimate.coef
    stata(f"{line} cluster(g)")
    k = slow.nnmatch(study.y, study.t, study.x, w, tc, 2).k
    x = np.column_stack([study.x[:, 0], study.e]) if "biasadj" in bias else study.x
    variance = slow.clustered_variance(study.y, study.t, w, k, tc, x, study.g, "series" in bias)
    assert stata.estimate.coef == plain
    assert stata.estimate.se == pytest.approx(variance**0.5, rel=1e-9)
    assert stata.estimate.N_clust == stata.memory.e["N_clust"] == len(set(study.g))


@pytest.mark.parametrize(("stat", "tc"), [("ate", "ate"), ("atet", "att"), ("atc", "atc")])
@pytest.mark.parametrize("option", ["cluster(g)", "vce(cluster name)", "vce(robust) cl(g)"])
def test_teffects(stat, tc, option):
    study, stata = clustered(3)
    log = stata(f"teffects nnmatch (y {X}) (t), {stat} {option}")
    found = slow.teffects_nnmatch(study.y, study.t, study.x, np.linalg.inv(np.cov(study.x.T)), tc)
    variance = slow.clustered_variance(
        study.y, study.t, np.ones(120), found.k, tc, study.x, study.g
    )
    assert [stata.estimate.coef, stata.estimate.se**2] == pytest.approx([found.coef, variance])
    assert f"adjusted for {len(set(study.g))} clusters in" in log


def test_frequency_weights_are_repeated_rows():
    stata = clustered(4)[1]
    line = f"teffects nnmatch (y {X}) (t) {{}}, vce(cluster g) biasadj(x2)"
    stata("generate f = e + 1", line.format("[fw=f]"))
    weighted = stata.estimate.se
    stata("expand f", line.format(""))
    assert stata.estimate.se == pytest.approx(weighted)


def test_clusters_do_not_change_who_is_dropped():
    stata = clustered(5)[1]
    line = f"teffects nnmatch (y {X}) (t), ematch(cell) atet dropunmatched"
    stata("generate cell = mod(g, 15)", line)
    plain = stata.estimate
    stata(f"{line} cluster(g)")
    assert (stata.estimate.N, stata.estimate.coef) == (plain.N, plain.coef)
    assert plain.N < 120


def test_every_row_and_placebo_is_clustered():
    stata = clustered(6)[1]
    stata(f"nnmatch y t {X}, m(1 3) cluster(g) placebo(x3) trim(.2)", "generate used = e(sample)")
    result = stata.estimate
    stata(f"nnmatch y t {X} if used, m(3) vce(cluster name)")
    assert result.rows[1].se == pytest.approx(stata.estimate.se)
    assert result.N_clust == stata.estimate.N_clust
    stata("nnmatch x3 t x1 x2 if used, cluster(g)")
    assert result.placebo[0]["se"] == pytest.approx(stata.estimate.se)


@pytest.mark.parametrize("estimator", ["ra (y x1) (t)", "ipw (y) (t x1)", "nnmatch (y x1) (t)"])
def test_teffects_reports_its_clusters(estimator):
    study, stata = clustered(6)
    stata(f"teffects {estimator}, vce(cluster g)")
    assert stata.estimate.N_clust == len(set(study.g))


def test_remarks():
    stata = clustered(7)[1]
    stata(f"nnmatch y t {X}, cluster(g)")
    assert not stata.stderr
    stata('replace name = "" in 1/3', f"nnmatch y t {X}, cluster(name) robusth(2)")
    assert stata.estimate.N == 117
    assert "robusth() is not used" in stata.stderr
    stata(f"teffects nnmatch (y {X}) (t), cluster(e)")
    assert "e makes only 3 clusters" in stata.stderr
    stata("generate one = cond(t, 0, _n)", f"nnmatch y t {X}, cluster(one)")
    assert "the treated lie in only 1 cluster of one, whose own shock" in stata.stderr
    stata("generate two = cond(t, _n, -mod(_n, 2))", f"nnmatch y t {X}, cluster(two)")
    assert "the controls lie in only 2 clusters of two, so" in stata.stderr


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("nnmatch y t x1 if e == 1, cluster(e)", "only one cluster"),
        ("teffects nnmatch (y x1) (t) if e == 1, cluster(e)", "only one cluster"),
        ("nnmatch y t x1, cluster(nothing)", "nothing not found"),
        ("nnmatch y t x1, vce(robust)", "only vce(cluster"),
        ("nnmatch y t x1, vce(cluster g) cluster(e)", "exclude each other"),
        ("teffects nnmatch (y x1) (t), vce(iid) cluster(g)", "exclude each other"),
        ("teffects nnmatch (y x1) (t), vce(cluster)", "write vce(cluster varname)"),
        ("teffects psmatch (y) (t x1), vce(cluster g)", "cannot be 'cluster'"),
    ],
)
def test_refusals(line, words):
    assert words in clustered(1)[1].fails(line).message


def test_flags_and_keywords():
    path = FIXTURES / "lalonde.dta"
    result = nnmatch_cli.nnmatch(
        path, "re78", "t", "age educ", cluster="age", quantiles=range(50, 90, 25), metric="zhao1"
    )
    words = [
        "re78",
        "t",
        "age",
        "educ",
        "--cluster",
        "age",
        "--metric",
        "zhao1",
        "--quantiles",
        "50(25)75",
    ]
    assert shell("-d", path, *words).stdout.strip("\n") == repr(result)
    assert (result.N_clust, [row["percent"] for row in result.quantiles]) == (34, [50, 75])
