"""`test`, `testparm`, `lincom`, `beta` and replays, against models fitted another way."""

import pytest


def test_a_joint_test_equals_the_comparison_of_nested_models(stata):
    stata("regress y x1")
    restricted = stata.memory.e["rss"]
    stata("regress y x1 i.g##c.x2")
    full, df = stata.memory.e["rss"], stata.memory.e["df_r"]
    for line in ("testparm i.g x2 i.g#c.x2", "test (2.g 3.g x2) (2.g#x2 = c.x2#3.g = 0)"):
        stata(line)
        assert stata.memory.r["F"] == pytest.approx((restricted - full) / 5 / (full / df))
    stata("test 2.g 3.g, notest", "test x2 2.g#c.x2 3.g#c.x2, accumulate", "test")
    assert (stata.memory.r["df"], stata.memory.r["df_r"]) == (5, df)


def test_lincom_equals_a_reparametrised_model(stata):
    stata("generate double s = x2 - 2*x1", "logit t x1 s, robust")
    row = stata.estimate.rows[0]
    stata("logit t x1 x2, robust", "scalar two = 2")
    for text in ("x1 + 2*x2", "[t]x1 + _b[t:x2]*two", "-(-2*x1 - [t]_b[x2]*4)/2"):
        assert " ( 1)  [t]x1 + 2*[t]x2 = 0\n" in stata(f"lincom {text}")
        got = [stata.memory.r[key] for key in ("estimate", "se", "z", "p", "lb", "ub")]
        assert got == pytest.approx(list(row.figures().values()), rel=1e-5)
    stata("test x1 = -2*x2")
    assert stata.memory.r["chi2"] == pytest.approx(row.z**2, rel=1e-5)


def test_the_difference_of_means_is_the_effect(stata):
    stata("teffects ipw (y) (t x1 x2)")
    effect = stata.estimate
    stata("teffects ipw (y) (t x1 x2), pomeans", "lincom _b[POmeans:1.t] - [POmeans]0bn.t")
    assert (stata.memory.r["estimate"], stata.memory.r["se"]) == pytest.approx(
        (effect.coef, effect.se)
    )


def test_redundant_constraints_are_dropped(stata):
    stata("regress y x1 x2 i.g")
    assert stata("test (x1 = x2) (x2 = x1) (1.g = 1)").splitlines()[1:7] == [
        " ( 1)  x1 - x2 = 0",
        " ( 2)  - x1 + x2 = 0",
        " ( 3)  1b.g = 1",
        "       Constraint 2 dropped",
        "       Constraint 3 dropped",
        "",
    ]
    assert stata.memory.r["df"] == 1 and "conflict" in stata.stderr


@pytest.mark.parametrize(
    ("line", "code"),
    [
        ("test nothing", 111),
        ("test w", 111),
        ("testparm w", 111),
        ("test x1*x2 = 0", 131),
        ("lincom exp(x1)", 131),
        ("lincom x1/0", 131),
        ("lincom", 198),
        ("test x1 =", 198),
        ("test", 302),
        ("teffects", 301),
    ],
)
def test_errors(stata, line, code):
    assert stata.fails("lincom x1").code == 301
    stata("regress y x1 x2")
    assert stata.fails(line).code == code
    assert stata.estimate is not None


def test_beta_is_the_slope_between_standardized_variables(stata, repeated):
    repeated(*(f"egen double z{name} = std({name})" for name in ("y", "x1", "x2")))
    repeated("regress zy zx1 zx2")
    stata("regress y x1 x2 [fw=k]")
    lines = stata("regress, beta").splitlines()
    assert lines[-6].endswith("P>|t|                     Beta") and lines[-2].endswith("   .")
    shown = [float(line.split()[-1]) for line in lines[-4:-2]]
    assert shown == pytest.approx([row.coef for row in repeated.estimate.rows[:2]], abs=1e-7)
    assert stata.fails("regress y x1, beta cluster(g)").code == 184


@pytest.mark.parametrize("line", ["nnmatch y t x1", "teffects ra (y x1) (t)"])
def test_a_bare_estimator_replays(stata, line):
    first = stata(line)
    assert stata(line.split()[0]) == first
    assert len(stata.results) == 1


def test_a_replay_takes_display_options(stata):
    table = stata("teffects ra (y x1) (t), level(90)").splitlines()[-10:]
    stata("teffects ra (y x1) (t)")
    assert stata("teffects, level(90)").splitlines()[-10:] == table
    assert "_b[ATE:r1vs0.t]" in stata("teffects, coeflegend")


def test_a_listed_name_is_tested_in_every_equation(stata):
    stata("teffects ra (y x1 x2) (t), aequations", "test ([OME0]x1 = 0) ([OME1]x1 = 0)")
    joint = stata.memory.r["chi2"]
    for line in ("test x1", "testparm x1", "test ([OME0]: x1) ([OME1]: x1)"):
        stata(line)
        assert (stata.memory.r["chi2"], stata.memory.r["df"]) == (pytest.approx(joint), 2)
    assert " ( 2)  [OME1]x2 = 0\n\n" in stata("test [OME1]") == stata("test [#4]")


@pytest.mark.parametrize(
    ("short", "full"),
    [
        ("[2=3]", "([2]x1 = [3]x1) ([2]x2 = [3]x2)"),
        ("[ #2 = 3 ]: x2 _cons", "([2]x2 = [3]x2) ([2]_cons = [3]_cons)"),
        ("[1=3]", "([1]x1 = [3]x1) ([1]x2 = [3]x2)"),
        ("[2=3=1]: x1", "([2]x1 = [3]x1) ([2]x1 = [1]x1)"),
        ("([2==3]: x1) ([3]: x2)", "([2]x1 = [3]x1) ([3]x2)"),
    ],
)
def test_equations_are_equated(stata, short, full):
    stata("mlogit g x1 x2, baseoutcome(1)")
    assert stata(f"test {short}") == stata(f"test {full}")


def test_equated_equations_must_exist_and_have_the_same_terms(stata):
    stata("teffects aipw (y x1) (t x2), aequations")
    assert "equation [OME2] not found" in stata.fails("test [OME0=OME2]").message
    assert ":x2 not found" in stata.fails("test [OME0=TME1]: x2").message
    assert stata.fails("test [OME0=TME1]").code == 111


def test_a_labelled_outcome_names_its_equation_by_its_value_too(stata):
    stata('label define g 1 "low" 2 "mid" 3 "high"', "label values g g")
    stata("mlogit g x1 x2, baseoutcome(1)")
    assert stata("test [1=3]") == stata("test [low=high]") != stata("test [2=3]")
    assert stata("test [3]") == stata("test [high]")
