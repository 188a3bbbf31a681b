"""Rules of reading that change an answer, and what is said about them."""

import datetime

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from support import Stata

from nnmatch_cli.data.variable import Variable, noting_merged
from nnmatch_cli.files.frames import from_frame
from nnmatch_cli.files.options import ReadOptions
from nnmatch_cli.files.read import read_dataset

X, T = [1, 2, 3, 1, 2, 3, 4, 4], [0, 0, 0, 1, 1, 1, 0, 1]


@pytest.fixture
def loaded(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def load(columns, **options):
        pd.DataFrame(columns).to_csv("a.csv", index=False)
        stata = Stata()
        how = ReadOptions(notify=stata.console.hint, **options)
        stata.data = read_dataset(tmp_path / "a.csv", how)
        return stata

    return load


def through_read_stata(tmp_path, labels):
    frame = pd.DataFrame({"y": [0, 1, 5, 20, 5, 20, 0, 1], "t": T, "x": X})
    frame.to_stata(tmp_path / "a.dta", value_labels={"y": labels})
    return Stata(from_frame(pd.read_stata(tmp_path / "a.dta")))


@pytest.mark.parametrize(
    "line",
    [
        "nnmatch y t x",
        "teffects ra (x y) (t)",
        "count if y > 4",
        "generate z = 2 * y",
        "regress x t [aw=y]",
    ],
)
def test_labels_that_pandas_put_for_numbers(tmp_path, line):
    stata = through_read_stata(tmp_path, {0: "none", 1: "one", 5: "few", 20: "many"})
    stata.console.hints = False
    stata(line, "regress y x")
    assert stata.stderr.count("warning: y has") == 1
    assert "2 = few, 3 = many" in stata.stderr and "convert_categoricals=False" in stata.stderr


def test_a_partly_labelled_variable_is_not_advised_to_be_destringed(tmp_path):
    fix = through_read_stata(tmp_path, {0: "none"}).fails("nnmatch y t x").fix
    assert "convert_categoricals=False" in fix and "destring" not in fix


@pytest.mark.parametrize("ordered", [False, True])
@pytest.mark.parametrize(
    ("labels", "kind"),
    [
        (["Control", "Case"], "warning"),
        (["Usual care", "Drug"], "warning"),
        (["Treated", "Control"], "hint"),
    ],
)
def test_the_treated_category_is_named(ordered, labels, kind):
    t = pd.Categorical(np.array(labels)[T], ordered=ordered)
    stata = Stata(from_frame(pd.DataFrame({"y": np.add(X, T), "t": t, "x": X})))
    stata("teffects ra (y x) (t)")
    assert f"{kind}: in t, '{labels[0]}' is taken as treated" in stata.stderr


def test_categories_whose_numbers_do_no_harm_are_not_warned_of():
    t = pd.Categorical.from_codes(T, ["no", "yes"], ordered=True)
    frame = pd.DataFrame({"y": np.add(X, T), "t": t, "x": pd.Categorical(list("abcabcdd"))})
    stata = Stata(from_frame(frame))
    stata("regress y t i.x", "nnmatch y t i.x")
    assert "warning" not in stata.stderr


def test_nnmatch_names_the_categories_that_it_refuses():
    t = pd.Categorical.from_codes(T, ["Case", "Control"])
    stata = Stata(from_frame(pd.DataFrame({"y": X, "t": t, "x": X})))
    assert "1 is 'Case' and 2 is 'Control'" in stata.fails("nnmatch y t x").fix


def test_a_treatment_of_text():
    stata = Stata(y=np.add(X, T), t=np.array(["Control", "Case"])[T].tolist(), x=X)
    recipe = stata.fails("nnmatch y t x").fix.split("`")[1]
    stata(recipe, "encode t, generate(code)", "teffects ra (y x) (code), tlevel(Case)")
    assert stata["new"].tolist() == T and not stata.stderr
    stata("teffects ra (y x) (code)")
    assert "warning: in code, 'Control' is taken as treated" in stata.stderr


def test_dates_of_spss_compare_with_td(tmp_path):
    when = pd.to_datetime(["2020-02-29", "2020-03-01", "2021-01-01"])
    pyreadstat.write_sav(pd.DataFrame({"when": when}), tmp_path / "a.sav")
    stata = Stata(read_dataset(tmp_path / "a.sav"))
    assert stata("count if when >= td(01mar2020)").split() == ["2"] and not stata.stderr


@pytest.fixture
def dates():
    days = [datetime.datetime(2020, 2, 29), datetime.datetime(2020, 3, 1)]
    when = [days[0], days[1].replace(hour=9)]
    return Stata(from_frame(pd.DataFrame({"when": when, "day": days})))


@pytest.mark.parametrize(
    ("line", "hint"),
    [
        ("count if when >= td(01mar2020)", "when counts milliseconds; write dofc(when)"),
        ("generate z = mdy(3, 1, 2020) - 1 < wh & day", "write dofc(wh)"),
        ("generate z = when[1] - day", "write dofc(when[1])"),
        ("count if inrange(when, td(1jan2020), .)", "write dofc(when)"),
        ("generate z = year(when)", "year() takes days"),
        ("generate z = yofd(when)", "yofd() takes days"),
        ("generate z = dofc(day)", "dofc() takes milliseconds"),
        ("count if day >= tm(2020m3)", "write dofm(tm(2020m3))"),
        ("count if day == 2020", "write year(day)"),
        ("count if day >= yh(2020, 1)", "write dofh(yh(2020, 1))"),
        ("count if day == wofd(day)", "wofd(day) counts weeks"),
        ("generate z = dofy(day)", "dofy() takes years"),
        ("generate z = month(year(day))", "month() takes days"),
    ],
)
def test_dates_that_meet_in_different_units(dates, line, hint):
    dates.console.hints = False
    dates(line)
    assert hint in dates.stderr and dates.stderr.count("\n") == 1


def test_dates_in_one_unit(dates):
    assert dates("count if dofc(when) >= td(01mar2020) & when > cofd(day)").split() == ["1"]
    dates("count if dofy(year(day)) <= dofh(hofd(day)) & wofd(day) > yw(2020, 1)")
    dates("replace when = dofc(when)", "count if when == day & year(day) == 2020")
    assert not dates.stderr


def test_days_appended_to_milliseconds(dates, tmp_path):
    dates(f'save "{tmp_path}/a"', "rename (when day) (day when)", f'append using "{tmp_path}/a"')
    assert "when counts days in the master data but milliseconds" in dates.stderr


def test_float_merges_values_in_use(loaded):
    columns = {"y": np.add(X, 0.1), "t": T, "x": np.add(X, 1700000011.34)}
    stata = loaded(columns)
    stata("regress y t")
    assert not stata.stderr
    stata("regress y t x")
    assert stata.stderr.startswith("warning: x was rounded")
    assert "1700000012.34 and 1700000013.34 the same number; --asdouble" in stata.stderr
    stata = loaded(columns, asdouble=True)
    stata("regress y t x", "generate z = x")
    assert not stata.stderr
    stata("regress y t z")
    assert "generate double" in stata.stderr


def test_chance_collisions_of_floats_are_not_remarked():
    values = np.random.default_rng(0).uniform(size=100_000)
    assert len(np.unique(values.astype(np.float32))) < len(values)
    made = [noting_merged(Variable(values, "float"), values + far, "") for far in (0, 1000, 1e5)]
    assert [bool(variable.caveat) for variable in made] == [False, True, True]
    assert [variable.misleading for variable in made] == [False, False, True]


@pytest.mark.parametrize(
    ("first", "second", "name"),
    [("2018 income", "2019 income", "income"), ("x" * 32 + "a", "x" * 32 + "b", "x" * 32)],
)
def test_one_name_left_of_two_headings(loaded, first, second, name):
    stata = loaded({"y": X[::-1], "t": T, first: X, second: T})
    stata(f"nnmatch y t {name}")
    assert f"{name} is only the column '{first}'; '{second}' is v4" in stata.stderr


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1.5", "(2.125)", ""], [1.5, -2.125, np.nan]),
        (["1,200.5", "(1,000)", "3"], [1200.5, -1000, 3]),
        (["1,5", "2,25-", "0"], [1.5, -2.25, 0]),
    ],
)
def test_accounting_negatives_are_read(loaded, cells, values):
    stata = loaded({"y": cells, "t": [0, 1, 0]})
    np.testing.assert_array_equal(stata["y"], values)
    assert "read as negative" in stata.stderr


@pytest.mark.parametrize("cells", [["-1.5", "(0.2)"], ["(1)", "(2)"]])
def test_brackets_that_may_mean_something_else_stay_text(loaded, cells):
    assert loaded({"y": cells, "t": [0, 1]})["y"].tolist() == cells


@pytest.mark.parametrize("cell", ["(2.152)", "2.152-", "−2.152"])
def test_the_advice_on_a_negative_gives_the_negative(cell):
    stata = Stata(y=["1", cell], t=[0, 1])
    error = stata.fails("regress y t")
    assert "negative" in error.message
    stata('destring y, generate(a) ignore("()-−")', "destring y, generate(b) force")
    assert stata.stderr.count("warning: ") == 2
    stata(*error.fix.split("`")[1::2])
    assert stata["y"].tolist() == [1, -2.152]


@pytest.mark.parametrize(
    ("cells", "values"),
    [(["$1,200", "($3,087)"], [1200, -3087]), (["€1,5", "(€2,25)"], [1.5, -2.25])],
)
def test_the_advice_on_negative_money(cells, values):
    stata = Stata(y=cells, t=[0, 1])
    stata(*stata.fails("regress y t").fix.split("`")[1::2])
    assert stata["y"].tolist() == values


def test_a_pattern_that_fits_a_heading_but_not_its_name(loaded):
    stata = loaded({"y": X, "x2018": T, "2018 wage": T, "2018 income": X, "2019 income": T})
    stata.console.hints = False
    stata("summarize *2018*", "keep *income")
    assert "*2018* leaves out '2018 wage' (named wage)" in stata.stderr
    assert "*income leaves out '2019 income' (named v5)" in stata.stderr
