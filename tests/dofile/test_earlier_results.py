"""A command's `if` and weight read the results of the command before, which it then replaces."""

import pytest

from nnmatch_cli.dofile.interpreter import Interpreter
from nnmatch_cli.errors import NnmatchError

BEFORE = "set seed 1\nregress y x1 if school > 7\nsummarize x2"
SORTING = """program average, rclass
syntax [if]
sort y
summarize y `if'
return scalar mean = r(mean)
end"""
LINES = [
    "regress y t x1 if {}",
    "logit t x1 if {}",
    "mlogit g x1 if {}",
    "svy: regress y t if {}",
    "regress y t if {}, vce(bootstrap, reps(5))",
    "bootstrap, reps(5): regress y t if {}",
    "bootstrap r(mean), reps(5): summarize y if {}",
    "bootstrap r(att), reps(5): psmatch2 t x1 if {}, outcome(y)",
    "nnmatch y t x1 x2 if {}",
    "teffects nnmatch (y x1 x2) (t) if {}, caliper(1.5) dropunmatched",
    "teffects psmatch (y) (t x1) if {}, trim(.1)",
    "teffects aipw (y x1) (t x1) if {}",
    "teffects kernel (y) (t x1) if {}, reps(5)",
    "psmatch2 t x1 if {}, outcome(y)",
    "psmatch2 t x1 if {}",
    "pscore t x1 if {}, pscore(p)",
    "attnd y t x1 if {}, bootstrap reps(5)",
    "pair t x1 if {}, outcome(y)",
    "cem x1 if {}, treatment(t)",
    "ebalance t x1 if {}",
    "bounds y t if {}",
    "summarize y if {}",
    "ttest y if {}, by(t)",
    "count if {}",
    "tab1 g k if {}",
]


@pytest.fixture
def run(stata):
    def run_text(text):
        with Interpreter(stata) as interpreter:
            interpreter.run_text(text)

    run_text("svyset [pw=w]")
    return run_text


@pytest.mark.parametrize("condition", ["e(sample)", "!e(sample)", "x1 < _b[x1] & x2 < r(max)"])
@pytest.mark.parametrize("line", LINES)
def test_a_condition_selects_what_a_variable_made_from_it_does(stata, run, line, condition):
    run(f"{BEFORE}\ngenerate chosen = {condition}")
    assert 100 < stata["chosen"].sum() < 350
    found, data = [], stata.data
    for typed in (condition, "chosen"):
        stata.data = data.copy()
        run(f"{BEFORE}\n{line.format(typed)}")
        figures = stata.memory.r, stata.memory.coefficients, stata.memory.e.get("N")
        found.append(repr((figures, stata.data.sample_position)).replace(typed, ""))
    assert found[0] == found[1]


def test_a_weight_reads_the_last_estimate(stata, run):
    run("regress y x1\nregress y t [fw=k + (e(N) == 400)]")
    assert stata.memory.e["N"] == (stata["k"] + 1).sum()


def test_under_by_each_group_reads_the_one_before(stata, run):
    run("regress y x1 in 1/10\nbysort g: regress y t if e(N) > 10 | f")
    sizes = [(stata["g"] == group).sum() for group in (2, 3)]
    first = ((stata["g"] == 1) & (stata["f"] == 1)).sum()
    assert [result.N for result in stata.results[1:]] == [first, *sizes]


@pytest.mark.parametrize(
    ("line", "warnings"),
    [
        ("regress y t if !e(sample)", 1),
        ("regress y t if !e(sample), vce(bootstrap, reps(3))", 1),
        ("regress y t if !e(sample) & runiform() < 2", 1),
        ("regress y t [aw = !e(sample)]", 1),
        ("summarize y [aw = !e(sample)]", 0),
        ("summarize y if r(N)", 0),
        ("summarize y if -99 < r(max) & runiform() < .5", 0),
        ("count if e(b)[1, runiformint(1, 2)] > 0", 0),
        ("regress y t [aw = cond(x1 < 0, e(N), 1)] if x1 >= 0", 0),
        ("summarize y if y > r(mean)", 1),
        ("summarize y if e(sample)", 0),
        ("summarize y if e(sample) & runiform() < .5", 0),
    ],
)
def test_by_warns_where_a_group_s_results_change_the_next_one_s_rows(stata, run, line, warnings):
    run(f"{BEFORE}\nbysort g: {line}")
    assert stata.stderr.count("reads the results of the group before") == warnings


@pytest.mark.parametrize(
    "line", ["regress y nothing", "nnmatch y t x1, m(0)", "pair t x1 if 0, outcome(y)"]
)
def test_a_failure_leaves_no_estimate(stata, run, line):
    run(f"regress y x1\ncapture {line}\ncount if e(sample)")
    assert (stata.estimate, stata.memory.e, stata.memory.r["N"]) == (None, {}, 0)


@pytest.mark.parametrize(
    "line", ["nodrop: regress y t if !e(sample)", "force: regress y t [aw=w + e(sample)]"]
)
def test_replications_refuse_to_read_earlier_results(run, line):
    with pytest.raises(NnmatchError, match="replications cannot read"):
        run(f"{BEFORE}\nbootstrap, {line}")


@pytest.mark.parametrize(
    ("line", "condition"),
    [
        ("bysort g: pair t x2 if {}, outcome(y) replace", "missing(_set) | t"),
        ("bysort g: psmatch2 t x2 if {}, outcome(y)", "_weight != 1 | t"),
    ],
)
def test_no_group_reads_the_variables_that_the_one_before_left(stata, run, line, condition):
    run(f"pair t x1\ngenerate chosen = {condition}")
    run(f"{line.format(condition)}\n{line.format('chosen')}")
    found = [(result.N, result.rows[0].coef) for result in stata.results[1:]]
    assert found[:3] == found[3:]


def test_the_bootstrap_finds_its_rows_after_a_program_sorts_them(stata, run):
    run(f"{SORTING}\nbootstrap r(mean), reps(5) seed(1): average if y > 1")
    assert ((stata.data.sample_position >= 0) == (stata["y"] > 1)).all()


@pytest.mark.parametrize(("rows", "warnings"), [("in 1/99", 1), ("if _n < 99", 1), ("if f", 0)])
def test_the_bootstrap_warns_of_rows_chosen_by_place_and_then_sorted(stata, run, rows, warnings):
    program = SORTING.replace("[if]", "[if] [in]\nmarksample used").replace("`if'", "if `used'")
    run(f"{program}\nbootstrap r(mean), reps(5) seed(1): average {rows}")
    assert stata.stderr.count("may not be those that it used") == warnings


@pytest.mark.parametrize(
    ("steps", "warnings"),
    [
        ("preserve\nkeep if `used'\nregress y t\nrestore", 1),
        ("teffects ipw (y) (t x1) if `used', trim(.05)", 1),
        ("regress y t if `used'", 0),
    ],
)
def test_it_warns_too_where_the_estimate_does_not_give_the_rows(stata, run, steps, warnings):
    program = f"program fit\nsyntax [in]\nmarksample used\nsort y\n{steps}\nend"
    run(f"{program}\nbootstrap, reps(5) seed(1): fit in 1/199")
    assert stata.stderr.count("may not be those that it used") == warnings


@pytest.mark.parametrize("rows", ["in 1/99", "if e(sample)"])
def test_a_sortpreserve_program_moves_no_rows(stata, run, rows):
    program = SORTING.replace("[if]", "[if] [in]\nmarksample used").replace("`if'", "if `used'")
    line = f"{BEFORE}\nbootstrap r(mean), reps(5) seed(1): {{}} {rows}"
    program = program.replace("rclass", "rclass sortpreserve")
    run("\n".join([program, line.format("average"), line.format("summarize y")]))
    assert "may not be those" not in stata.stderr
    assert stata.results[1].rows[0].se == pytest.approx(stata.results[3].rows[0].se)


def test_under_nodrop_the_condition_may_name_what_the_program_makes(stata, run):
    program = "program fit\nlogit t x1\npredict p\nregress y t `0'\nend"
    run(f"{program}\nbootstrap, reps(5) seed(1) nodrop: fit if p > .3")
    assert (stata["p"] > 0.3).sum() == stata.estimate.N < 400


def test_a_bootstrapped_program_may_drop_rows(stata, run):
    run("program fit\ndrop if x1 > 1\nregress y t\nend\nbootstrap, reps(5) seed(1): fit")
    assert stata.memory.e["N"] == stata.data.size < 400


@pytest.mark.parametrize("condition", ["e(sample)", "runiform() < .5"])
def test_a_program_that_restores_the_data_has_moved_no_rows(stata, run, condition):
    program = SORTING.replace("sort y", "preserve").replace("\nend", "\nrestore\nend")
    run(f"{program}\n{BEFORE}\nbootstrap r(mean), reps(5): average if {condition}")
    resampled = stata["y"][stata.data.sample_position >= 0]
    assert resampled.mean() == pytest.approx(stata.estimate.rows[0].coef)


def test_a_variable_in_doubt_does_not_hide_that_rows_have_moved(desk):
    data = "clear\nset obs 50\ngenerate y = -_n\negen z = unheard(y)\nset seed 1"
    desk.goes_on(f"{data}\n{SORTING}\nbootstrap r(mean), reps(5): average if y > -10")
    assert ((desk.data.sample_position >= 0) == (desk.data["y"].values > -10)).all()


@pytest.mark.parametrize("condition", ["e(sample)", "runiform() < .5"])
def test_rows_that_cannot_be_found_again_are_not_guessed(run, condition):
    with pytest.raises(NnmatchError, match="cannot be read again"):
        run(f"{SORTING}\n{BEFORE}\nbootstrap r(mean), reps(5): average if {condition}")


@pytest.mark.parametrize("line", [line for line in LINES if "bootstrap" in line])
def test_the_bootstrap_draws_a_random_condition_once(stata, run, line):
    run(f"set seed 1\n{line.format('runiform() < .7')}")
    run(f"set seed 1\ngenerate chosen = runiform() < .7\n{line.format('chosen')}")
    first, second = ((result.N, repr(result.rows)) for result in stata.results)
    assert first == second


def test_a_bootstrap_within_a_bootstrap_sets_no_seed(stata, run):
    run("program fit\nregress y t, vce(bootstrap, reps(3))\nend\nbootstrap, reps(3) seed(1): fit")
    assert "sets the seed" not in stata.stderr


def test_nodrop_under_by_resamples_the_group(stata, run):
    for option in ("nodrop", ""):
        run(f"bysort g: regress y t, vce(bootstrap, reps(5) seed(1) {option})")
    errors = [result.rows[0].se for result in stata.results]
    assert errors[:3] == errors[3:]
