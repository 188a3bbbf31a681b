"""--keep-going withholds what a failure may have changed, and no more; --check foretells it."""

import json

import pytest
from support import FIXTURES, shell

from nnmatch_cli import run
from nnmatch_cli.dofile.interpreter import Interpreter
from nnmatch_cli.errors import NnmatchError, NnmatchWarning

EFFECT = "nnmatch y w xlong"
BAD = "generate bad = mystery(y)"

GIVEN = [
    "xtreg y w xlong, fe vce(cluster w)\noutreg2 using table, replace\nmargins, dydx(w)",
    "asdoc summarize y\nputexcel A1 = 3\ngraph export a.png\nreghdfe y w, absorb(xlong)",
    "mystery y, generate(z)",
    "global a 1\nsave a\nmystery\nuse a, clear\nreplace y = y * $a",
    "table w, statistic(mean y) name(t) replace",
    "regress y absent\nassert y < 0\nerror 198\nlog using no/such/folder",
    f"{BAD}\nreplace bad = y\nrename bad worse\nlabel variable worse text\nsort y\nsummarize",
    f"{BAD}\ndrop bad\ngenerate bad = 1\nreplace y = y * bad",
    f"{BAD}\ncapture drop bad\ngenerate bad = 1\nreplace y = y * bad",
    f"{BAD}\ngenerate id = _n\nsave a\nmerge 1:1 id using a\nuse a, clear",
    "save a\nmystery\nuse a, clear",
    "preserve\nstack y w, into(z)\nrestore",
    "centile y\nforvalues i = 1/`r(N)' {\npreserve\ndrop if y > `i'\nrestore\n}",
    "centile y\nif r(c_1) > 0 {\nlocal v z\ngenerate `v' = 1\ndisplay 2\n}",
    "local a = mystery(1)\nlocal a 2\nkeep if y > `a'",
    "generate u = runiform() + mystery(1)\nset seed 1\nreplace y = y + runiform()",
    "label define yes 1 yes, mystery\nlabel values w yes",
    "capture which mystery\nif _rc exit 111\ncapture xtreg y w\nif _rc ssc install xtreg",
    "xi: xtreg y i.w\nreplace y = y + _Iw_1",
    "program p\np\nend\nsave a\np\nuse a, clear",
]
WITHHELD = [
    "replace y = mystery(y)",
    "repalce y = 0",
    "mystery xlong",
    "keeplatest y",
    "mystery y, generate(z)\nkeep in 1/`c(k)'",
    "local how = mystery(1)\nmystery y, generate(z) `how'",
    "local how = mystery(1)\nregress y w\nmargins, `how'\nkeep if _b[w]",
    "local how = mystery(1)\nwinsor2 y, `how'",
    "summarize y\nkdensity y\nkeep if y < r(bwidth)",
    "preserve\nmystery\nsave part1\nrestore\nlocal all : dir . files part*\n"
    "foreach f of local all {\nappend using `f'\n}",
    f"{BAD}\nprogram p, sortpreserve\nsort y\nkeep y w xlong mystery\nend\np",
    "stjoin y, generate(z)",
    "table w, contents(mean y) replace",
    "descsave, norestore",
    "save a\nsetglobals\nuse a, clear\nkeep if y > 0 $restriction",
    "save a\nprogram p\nc_local k + w\nend\np\nuse a, clear\nreplace y = y `k'",
    "tuples w y\nreplace y = y `tuple1'",
    "save a\nstatsby, by(w) saving(a, replace): regress y\nuse a, clear",
    "save a\nframe other: save a, replace\nuse a, clear",
    "save a\nunzipfile all, replace\nuse a, clear",
    "save a\nmata\nvoid f() st_store(1, 1, 0)\nend\nuse a, clear\nmata: f()",
    "set seed 1\nbsqreg y w\nreplace y = y + runiform()",
    f"{BAD}\ngenerate k = 1\nebalance w bad, generate(k)\nreplace y = y * k",
    f"{BAD}\nsvyset [pw=y]\nif bad svyset [pw=xlong]\nsvy: regress y w\nkeep if e(N)",
    "generate k = 1\nheckman y, select(w) mills(m)\ncapture generate m = 1\nreplace y = m",
    'label define l 1 x\nlabel values w l\nnumlabel, add\ndecode w, gen(s)\ndrop if s == "x"',
    "drop if absent",
    "merge 1:1 _n using absent",
    "save a\ncd absent\nuse a, clear",
    "save a\nstack y w, into(z)\nsave a, replace\nuse a, clear",
    "save a\ndo absent\nuse a, clear",
    f"{BAD}\nreplace y = bad",
    f"{BAD}\nsave a\ndrop bad\nappend using a\nkeep if bad",
    "generate x = mystery(1)\nreplace y = x",
    "tabulate w, generate(d) mystery\negen n = rowtotal(y d*)\nreplace y = n",
    f"{BAD}\ngenerate z = 1\negen n = rowtotal(xlong-z)\nreplace y = n",
    "xtreg y w\nkeep if e(sample)",
    "regress y w\nxtreg y w\npredict p\nreplace y = p",
    "centile y\nif r(c_1) > 0 display 1\nelse replace y = 0",
    "centile y\nif r(c_1) > 0 exit",
    "local v w2\ngenerate w2 = 1\nwhile mystery() {\nreplace `v' = 0\nlocal v y\n}",
    "capture mystery y, generate(z)\nif _rc drop in 1",
    f"{BAD}\ncapture {{\nassert bad\nreplace y = 0\n}}",
    "generate u = runiform() + mystery(1)\nreplace y = y + runiform()",
    "set level 200",
    "destring, replace mystery",
    "mystery y, generate(z)\nds\nkeep in 1/`:word count `r(varlist)''",
    "local a 1\nforeach k of local a b {\nreplace y = `k'\n}",
    "mata: st_store(1, 1, 0)",
]


@pytest.mark.parametrize("text", GIVEN)
def test_an_effect_that_does_not_depend_on_the_failure_is_given(desk, text):
    record = desk.goes_on(f"{text}\n{EFFECT}")
    assert record.skipped or record.failed
    assert [len(attempt.results) for attempt in record.attempts] == [1], desk.stderr


@pytest.mark.parametrize("text", WITHHELD)
def test_an_effect_that_may_depend_on_it_is_not(desk, text):
    record = desk.goes_on(f"{text}\n{EFFECT}")
    assert len(record.missing) == len(record.attempts) == 1
    assert "SATE" not in desk.stdout and "internal error" not in desk.stderr


@pytest.mark.parametrize("skip", [False, True])
def test_a_command_that_only_reports_leaves_the_estimate(desk, skip):
    text = "teffects ipw (y) (w xlong)\ntebalance overid\nmargins\ntebalance summarize"
    desk.do(text, skip=True) if skip else desk.goes_on(text)
    assert desk.results[-1].cmd == "tebalance summarize"


def test_nothing_doubtful_is_printed_or_saved(desk):
    desk("save old")
    before = (desk.folder / "old.dta").read_bytes()
    desk.goes_on(f"""
        eststo first: {EFFECT}
        eststo second: {EFFECT}
        replace y = y + mystery(1)
        eststo second: {EFFECT}
        esttab using table.csv
        save old, replace
        export delimited out
        display "shown " _b[SATE]
        list
    """)
    assert sorted(path.name for path in desk.folder.iterdir()) == ["main.do", "old.dta"]
    assert (desk.folder / "old.dta").read_bytes() == before
    assert desk.stdout.count("(not run: ") == 6 and "\nshown" not in desk.stdout


def test_the_first_line_is_blamed_and_each_round_is_counted(desk):
    record = desk.goes_on(f"""
        {BAD}
        generate worse = bad + 1
        foreach v in xlong worse {{
            nnmatch y w `v'
        }}
        kmatch ps w xlong (y)
    """)
    assert [(a.origin[-1], a.text, a.blame and a.blame.origin[-1]) for a in record.attempts] == [
        ("4", EFFECT, None),
        ("4", "nnmatch y w worse", "1"),
        ("6", "kmatch ps w xlong (y)", "6"),
    ]
    assert "1 of 3 treatment effects given" in desk.stderr
    assert "because of main.do, line 1: generate bad" in desk.stderr


@pytest.mark.parametrize(
    ("line", "status", "given"),
    [("xtreg re78 t", 0, 1), ("summarize absent", 1, 1), ("drop if mystery(1)", 1, 0)],
)
def test_the_exit_status_and_the_stop_that_names_the_flag(tmp_path, line, status, given):
    (tmp_path / "a.do").write_text(f"{line}\nnnmatch re78 t age\n")
    arguments = "-d", FIXTURES / "lalonde.dta", "--do", tmp_path / "a.do", "--json"
    done = shell(*arguments, "--keep-going")
    assert done.returncode == status and f"{given} of 1 treatment effect given" in done.stderr
    assert [json.loads(line)["cmd"] for line in done.stdout.splitlines()] == ["nnmatch"] * given
    if not status:
        assert "--keep-going" in shell(*arguments).stderr


@pytest.mark.parametrize(
    ("text", "given"),
    [
        ("program psmatch2\nregress y w\nend\npsmatch2 w xlong", [True]),
        ("program kmatch\nxtreg y w\nend\nkmatch ps w xlong (y)", [False]),
        (f"program psmatch2\n{EFFECT}\nend\npsmatch2 w xlong", [True]),
        (f"program attnd\nregress `0'\nend\n{BAD}\nattnd y bad\nattnd y w", [False, True]),
        ("program mine\nregress y w\nend\nmine y w", []),
    ],
)
def test_a_program_named_as_an_effect_command_counts_as_one(desk, text, given):
    desk.check(text)
    assert f"{sum(given)} of {len(given)} treatment effect" in desk.stdout.splitlines()[-1]
    assert [attempt.blame is None for attempt in desk.goes_on(text).attempts] == given


@pytest.mark.parametrize("call", ["capture psmatch2 w", "local v = mystery(1)\npsmatch2 w `v'"])
def test_such_a_program_gives_no_effect_if_it_is_cut_short_or_not_run(desk, call):
    record = desk.goes_on(f"program psmatch2\nregress y absent\nend\n{call}")
    assert len(record.missing) == len(record.attempts) == 1


def test_python_never_returns_an_earlier_effect_for_the_last():
    data, effect = FIXTURES / "lalonde.dta", "nnmatch re78 t age"
    with pytest.warns(NnmatchWarning):
        found = run(["xtreg re78 t", effect], data, keep_going=True)
    assert found.coef == run(effect, data, quiet=True).coef
    with pytest.warns(NnmatchWarning), pytest.raises(NnmatchError, match="not given"):
        run([effect, "drop if absent", effect], data, keep_going=True)


@pytest.mark.parametrize(
    "text",
    [
        f"{EFFECT}\nxtreg y w\nforeach m in 1 2 {{\n{EFFECT}, m(`m')\n}}",
        f"{BAD}\ngenerate z = bad\nnnmatch y w z\n{EFFECT}",
        f"save a\nstack y w, into(z)\n{EFFECT}\nuse a, clear\n{EFFECT}",
        f"program p\nnnmatch y w `1'\nend\nprogram q\n{EFFECT}\nend\n{BAD}\np bad\np xlong",
        f"program p\npreserve\nmystery\nend\np\n{EFFECT}",
        f"centile y\nlocal c = r(c_1)\n{EFFECT} if y < `c'\nif r(N) {{\n{EFFECT}\n}}\n{EFFECT}",
        f"program p\nsyntax varlist\nnnmatch y w `varlist'\nend\n{BAD}\np bad\np xlong",
        f"program p\nsyntax [if], on(name)\nnnmatch y w `on' `if'\nend\n{BAD}\np, on(bad)\n"
        "p if bad, on(xlong)\np, on(xlong)",
        f"program p\nargs v\nnnmatch y w `v'\nend\n{BAD}\np bad\np xlong",
        "bsqreg y w\ngenerate u = runiform()\nnnmatch y w u\n"
        "set seed 1\ngenerate v = runiform()\nnnmatch y w v",
        f"preserve\nuse absent, clear\n{EFFECT}\nrestore\n{EFFECT}\njackknife: {EFFECT}",
    ],
)
def test_check_foretells_how_many_effects_are_given(desk, text):
    desk.check(text)
    verdict = desk.stdout.splitlines()[-1]
    record = desk.goes_on(text)
    total = len(record.attempts)
    assert f"{total - len(record.missing)} of {total} treatment effect" in verdict


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("teffects nnmatch (y xlong) (w), vce(mystery)", "mystery"),
        (f"{EFFECT}, m(x)", "number"),
        ("regress y q.w", "operator"),
        ("svy: regress y w, mystery", "mystery"),
        ("program p\n`1' y w\nend\np xtreg", "xtreg"),
    ],
)
def test_check_sees_inside_options_prefixes_and_programs(desk, text, fault):
    passed, lines = desk.check(text)
    assert not passed and fault in lines[-1]


@pytest.mark.parametrize(
    "block", ["mata:\nx = f(1)\nend", "mata {\nx = 1\n}", "python:\nx = 1\nend"]
)
def test_check_does_not_read_foreign_code(desk, block):
    assert len(desk.check(block)[1]) == 1


def test_a_map_with_doubled_slashes_serves_a_cd(desk):
    desk.paths.redirections.append(("C:/paper//data/", str(desk.folder)))
    assert desk.goes_on(f"save a\ncd C:/paper//data\nuse a, clear\n{EFFECT}").is_complete


def test_a_doubtful_row_leaves_the_old_file_of_a_postfile(desk):
    desk("save old")
    before = (desk.folder / "old.dta").read_bytes()
    desk.goes_on("postfile h b using old, replace\npost h (mystery(1))\npostclose h")
    assert (desk.folder / "old.dta").read_bytes() == before


def test_sound_data_end_the_doubt_on_names_and_on_cems_rule(desk):
    text = "save d\nmystery xlong\nuse d, clear\ncem xlong (#2), tr(w)\nnnmatch y w xlong"
    desk.check(text)
    assert "1 of 1 treatment effect would be given" in desk.stdout
    with Interpreter(desk, keep_going=True) as interpreter:
        interpreter.run_file("main")
    assert [result.cmd for result in desk.results] == ["cem", "nnmatch"]
