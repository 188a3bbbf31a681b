"""The program, as a shell sees it."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest
from support import FIXTURES, shell

from nnmatch_cli import __version__
from nnmatch_cli.cli.flags import OPTION_FLAGS
from nnmatch_cli.effects.nnmatch.command import run

LALONDE = FIXTURES / "lalonde.dta"
LINE = "re78 t age educ re74 if age < 40 in 2/l [pw=educ/10], tc(att) m(4) bias(bias) pop r(2)"
PROGRAM = [sys.executable, "-m", "nnmatch_cli"]


def results(*arguments, **how):
    done = shell(*arguments, "--json", **how)
    assert done.returncode == 0, done.stderr
    return [json.loads(line) for line in done.stdout.splitlines()]


@pytest.fixture(scope="module")
def wanted():
    return results("-d", LALONDE, LINE)[0]


def test_json_keys(wanted):
    figures = {"coef", "se", "z", "p", "ci_low", "ci_high"}
    matching = {"stat", "m", "pairs", "matches_min", "matches_max"}
    assert wanted.keys() >= {"cmd", "cmdline", "version", "N", "level", "rows"} | figures | matching
    assert wanted["rows"] == [{"label": "PATT", **{key: wanted[key] for key in figures}}]


@pytest.mark.parametrize(
    "arguments",
    [
        LINE.split(),
        [f". nnmatch {LINE.replace(',', ', /// why' + chr(10))} // pasted"],
        ["-c", f"nnmatch {LINE}"],
        ["--global", "x=age educ re74", LINE.replace("age educ re74", "$x")],
        [
            *("re78", "t", "age", "educ", "re74, m(4) // note", "--if", "age < 40", "--in", "2/l"),
            *("--weight", "educ/10", "--tc", "att", "--biasadj", "bias", "--pop", "--robust", "2"),
        ],
        ["-c", "nnmatch " + LINE.replace("m(4)", ""), "-m", "4", "--threads", "1"],
    ],
)
def test_ways_to_say_the_same(wanted, arguments):
    assert results("-d", LALONDE, *arguments)[0]["rows"] == wanted["rows"]


def test_data_from_the_environment_and_from_standard_input(wanted):
    assert results(LINE, env={**os.environ, "NNMATCH_DATA": str(LALONDE)})[0] == wanted
    assert results("-d", "-", LINE, input=pd.read_stata(LALONDE).to_csv(index=False))[0] == wanted


def test_every_option_is_a_flag():
    options = {word.rstrip("()").lower() for word in run.grammar.options.split()}
    assert {flag.name for flag in OPTION_FLAGS} == options | {"if", "in", "weight"}


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        (["re78 t age, m(2)", "-m", "3"], 2, "given twice"),
        (["re78 t age", "--if", "age > 1", "--if", "age < 9"], 2, "given twice"),
        (["re78 t age", "--exact", "black) m(9"], 2, "closes nothing"),
        (["re78 t age", "--robsut", "2"], 2, "--robust"),
        (["re78 t age if age = 3"], 2, "if age = 3\n" + " " * 30 + "^"),
        (["data.dta re78 t age"], 2, "a second dataset"),
        (["-c", "teffects nnmatch (re78 age) (t)", "-m", "2"], 2, "nneighbor()"),
        (["re78 t age", "--plot", "out.jpg"], 2, ".png"),
        (["--tc", "att"], 2, "belongs to a command"),
        (["re78 t age", "--map", "nowhere"], 2, "OLD=NEW"),
        (["re78 t age", "--table", "out.doc"], 2, ".tex"),
        (["re78 t eudc"], 1, "Did you mean educ?\nr(111);\n"),
        (["re78 t age, keep(data) replace"], 1, "is the input"),
        (["re78 t age, keep(same.csv)", "--table", "same.csv"], 1, "not overwritten"),
        (["-c", "summarize age", "--plot", "out.png"], 1, "nothing to draw"),
        (["bounds re78 t", "--plot", "out.png"], 1, "nothing to draw: the last result, of bounds"),
        (["teffects ra (re78) (t)", "--plot", "out.png"], 1, "nothing to draw"),
    ],
)
def test_failures(tmp_path, arguments, status, words):
    shutil.copy(LALONDE, tmp_path / "data.dta")
    done = shell("-d", "data.dta", *arguments, cwd=tmp_path)
    assert done.returncode == status
    assert words in done.stderr
    assert done.stderr.endswith(");\n")
    assert (tmp_path / "data.dta").read_bytes() == LALONDE.read_bytes()


@pytest.mark.parametrize("output", [["--table"], ["--replace", "--keep"]])
def test_no_input_is_overwritten(tmp_path, output):
    data, matrix = tmp_path / "data.csv", tmp_path / "V.csv"
    pd.read_stata(LALONDE).to_csv(data)
    matrix.write_text("1,0\n0,2\n")
    before = data.read_bytes(), matrix.read_bytes()
    line = ["re78 t age educ", "--metric", matrix]
    assert "r(602)" in shell("-d", data, *line, *output, matrix).stderr
    with data.open() as redirected:
        assert "r(602)" in shell("-d", "-", *line, *output, data, stdin=redirected).stderr
    assert (data.read_bytes(), matrix.read_bytes()) == before


def test_a_flags_file_name_is_literal(tmp_path):
    results("-d", LALONDE, "re78 t age", "--keep", "a$b `c'.csv", cwd=tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["a$b `c'.csv"]


def test_a_single_command_finds_the_panel_that_the_file_declares(tmp_path):
    steps = ["-c", "generate time = _n", "-c", "tsset time", "-c", "save panel"]
    line = "re78 t L.age educ"
    assert results("-d", LALONDE, *steps, line, cwd=tmp_path) == results(
        "-d", "panel", line, cwd=tmp_path
    )


def test_hints_go_to_standard_error_unless_quiet():
    line = "re78 t AGE educ, exact(re74)"
    loud, quiet = shell("-d", LALONDE, line), shell("-d", LALONDE, line, "--quiet")
    assert "using age" in loud.stderr
    assert "exact() is a penalty" in loud.stderr
    assert (quiet.stdout, quiet.stderr) == (loud.stdout, "")


def test_table_and_plot_cover_the_run(tmp_path):
    commands = ["-c", "teffects ipw (re78) (t age)", "-c", "overlap t age", "re78 t age educ, bal"]
    found = results("-d", LALONDE, *commands, "--table", "t.md", "--plot", "f.svg", cwd=tmp_path)
    assert [result["cmd"] for result in found] == ["teffects ipw", "overlap", "nnmatch"]
    table = (tmp_path / "t.md").read_text()
    for words in (f"{found[0]['coef']:.7g}", f"{found[2]['coef']:.7g}", "cut-off", "Largest K"):
        assert words in table
    assert (tmp_path / "f.svg").stat().st_size


def test_a_plot_says_which_group_of_by_it_shows(tmp_path):
    line = "bysort black: nnmatch re78 t age, quantiles(75)"
    done = shell("-d", LALONDE, "-c", line, "--plot", "f.svg", cwd=tmp_path)
    assert "only the last group of by, black = 1" in done.stderr


def test_help_version_and_completion():
    assert shell("--version").stdout == f"nnmatch {__version__}\n"
    assert "Examples:" in shell("--help").stdout
    asked = {
        "_NNMATCH_COMPLETE": "bash_complete",
        "COMP_WORDS": "nnmatch --tc at",
        "COMP_CWORD": "2",
    }
    assert shell(env={**os.environ, **asked}).stdout.split() == [
        "plain,ate",
        "plain,att",
        "plain,atc",
    ]


def test_a_small_run_imports_nothing_heavy():
    call = [sys.executable, "-X", "importtime", *PROGRAM[1:], "-d", LALONDE, LINE]
    imported = subprocess.run(call, capture_output=True, text=True, check=True).stderr.split()
    assert not {"pandas", "scipy", "matplotlib", "tabulate"} & set(imported)


@pytest.mark.skipif(os.name != "posix", reason="pipes and signals as on Unix")
class TestEndings:
    @pytest.mark.parametrize(
        ("script", "status"),
        [('"$@" >&-', 0), ('"$@" 2>&-', 0), ('ulimit -f 4; "$@" --plot figure.pdf', 1)],
    )
    def test_closed_streams_and_full_disks(self, tmp_path, script, status):
        call = ["sh", "-c", script, "sh", *PROGRAM, "-d", LALONDE, LINE]
        done = subprocess.run(call, cwd=tmp_path, capture_output=True, text=True)
        assert (done.returncode, "r(693)" in done.stderr) == (status, bool(status)), done.stderr
        assert not list(tmp_path.iterdir())

    def test_a_closed_pipe_ends_quietly(self):
        reading, writing = os.pipe()
        os.close(reading)
        done = subprocess.run(
            [*PROGRAM, "-d", LALONDE, LINE], stdout=writing, stderr=subprocess.PIPE
        )
        os.close(writing)
        assert (done.returncode, done.stderr) == (141, b"")

    @pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
    def test_an_interrupted_write_leaves_the_old_file(self, tmp_path, number):
        rng = np.random.default_rng(0)
        frame = pd.DataFrame({"y": rng.random(3000), "t": np.arange(3000) % 2, "x": 1.0})
        frame.to_stata(tmp_path / "data.dta")
        (tmp_path / "pairs.csv").write_text("old")
        process = subprocess.Popen(
            [*PROGRAM, "-d", "data", "y t x, keep(pairs.csv) replace", "--json", "-q"],
            cwd=tmp_path,
            stderr=subprocess.PIPE,
            text=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        while len(list(tmp_path.iterdir())) == 2 and process.poll() is None:
            time.sleep(0.005)
        process.send_signal(number)
        assert process.communicate()[1] == "--Break--\nr(1);\n"
        assert process.returncode == 128 + number
        assert sorted(path.name for path in tmp_path.iterdir()) == ["data.dta", "pairs.csv"]
        assert (tmp_path / "pairs.csv").read_text() == "old"
