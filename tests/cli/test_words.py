"""The plain meanings of the positional words, and `help`."""

import shutil

import pytest
from support import FIXTURES, Stata, shell

from nnmatch_cli.dofile.table import COMMANDS

ESTIMATE = "teffects ra (re78 age) (t)"


@pytest.mark.parametrize(
    ("plain", "with_flags"),
    [
        (["a.do"], ["--do", "a.do"]),
        (["my data.dta"], ["-d", "my data.dta", "-c", "describe"]),
        (["a.dta re78 t age", "-m", "2"], ["-d", "a.dta", "re78 t age, m(2)"]),
        (["a.dta", ESTIMATE, "--level", "90"], ["-d", "a.dta", "-c", f"{ESTIMATE}, level(90)"]),
        (["a.dta", "bysort t: su age"], ["-d", "a.dta", "-c", "bysort t: su age"]),
    ],
)
def test_plain_words_mean_what_the_flags_do(tmp_path, plain, with_flags):
    for name in ("a.dta", "my data.dta"):
        shutil.copy(FIXTURES / "lalonde.dta", tmp_path / name)
    (tmp_path / "a.do").write_text("display 6 * 7\n")
    done = shell(*plain, cwd=tmp_path)
    assert done.returncode == 0 and done.stdout
    assert done.stdout == shell(*with_flags, cwd=tmp_path).stdout


@pytest.mark.parametrize(("variable", "typed"), [("count", "count"), ("region", "reg")])
def test_an_outcome_named_like_a_command_stays_an_outcome(variable, typed):
    done = shell(FIXTURES / "lalonde.dta", "-c", f"rename re78 {variable}", f"{typed} t age")
    assert "SATE" in done.stdout and "use -c" in done.stderr


def test_help_from_the_shell():
    page = shell("help", "teffects", "psmatch").stdout
    assert "[if] [in] [weight] [, options]" in page and "CALiper()" in page
    assert "teffects ra" not in page


def test_help_puts_the_options_of_a_prefix_before_its_colon():
    page = Stata()("help bootstrap")
    assert "[, options]: command\n" in page and "Reps()" in page


def test_help_knows_every_command_and_never_fails():
    stata = Stata()
    for name in COMMANDS:
        assert f"Syntax:  {name}" in stata(f"help {name.lower()}")
    assert "nnmatch" in stata("help") and "Syntax:  REGress" in stata("h reg")
    assert stata("help no_such_thing, nonew", 'help ("') == ""
    assert "no help for no_such_thing" in stata.stderr
