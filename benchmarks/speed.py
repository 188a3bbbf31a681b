"""Measure nnmatch against its bars and its peers, and print Markdown tables.

python benchmarks/speed.py [--repeats N] [PART ...]
"""

import argparse
import compileall
import os
import platform
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import cache
from importlib.metadata import version

from measure import HERE, PROGRAM, Run, has_r_package, once, python, side_by_side
from tabulate import tabulate

MILLION = 1_000_000
OPTIONS = "m(4) bias(bias)"
IMPORTS = "import pandas, pyreadstat, scipy.spatial, click, tabulate"
AGREEMENT = 1e-6
"""The peers treat near ties differently, so estimates agree closely and not exactly."""
Row = list[str]


@cache
def prepared(design: str, size: int) -> tuple[str, str]:
    """The data file and its covariates. Another process makes it, so this one stays small."""
    call = python("designs.py", design, size)
    path, names = subprocess.check_output(call, text=True).splitlines()
    return path, names


def command(design: str, template: str, size: int = MILLION) -> list[str]:
    path, names = prepared(design, size)
    return [PROGRAM, "-d", path, "--json", "-q", "-c", template.format(x=names)]


def nnmatch(design: str, more: str = "", size: int = MILLION) -> list[str]:
    return command(design, f"nnmatch y t {{x}}, {OPTIONS} {more}", size)


def peer(name: str, design: str, size: int = MILLION) -> list[str]:
    return python("peers.py", name, prepared(design, size)[0])


def matchit(size: int, distance: str) -> list[str] | None:
    if not has_r_package("MatchIt"):
        print("R's MatchIt is not installed (Debian: r-cran-matchit), so it is skipped.\n")
        return None
    table = prepared("mixed", size)[0].replace(".dta", ".csv")
    return ["Rscript", str(HERE / "matchit.R"), table, distance]


def against(work: str, run: Run, name: str, base: Run, bar: float, memory: float = 0) -> Row:
    ratio = run.seconds / base.seconds
    holds = ratio <= bar and run.gigabytes <= (memory or run.gigabytes)
    limit = f"{bar:.3g}" + (f", {memory:.3g} GB" if memory else "")
    figures = f"{run.seconds:.2f}", f"{run.gigabytes:.2f}", f"{name}, {base.seconds:.2f} s"
    return [work, *figures, f"{ratio:.3g}", limit, "yes" if holds else "NO"]


def bars(repeats: int) -> Iterator[Row]:
    on_mixed = [
        ("mixed 1M", nnmatch("mixed"), 1.5, 0.85),
        ("mixed 1M, `robusth(4)`", nnmatch("mixed", "robusth(4)"), 4, 0),
        ("ties 1M, `robusth(4)`", nnmatch("ties", "robusth(4)"), 0.75, 1),
        ("score 1M", nnmatch("score"), 1, 0),
        ("mixed 1M, `teffects psmatch`", command("mixed", "teffects psmatch (y) (t {x})"), 3, 2),
        ("mixed 1M, `teffects aipw`", command("mixed", "teffects aipw (y {x}) (t {x})"), 2, 2),
    ]
    lines = (f"generate y{i} = y + {i} * w\nnnmatch y{i} t {{x}}, {OPTIONS}" for i in range(10))
    calls = [command("mixed", "\n".join(lines)), peer("bare", "mixed")]
    loop, bare, *runs = side_by_side(calls + [case[1] for case in on_mixed], repeats)
    for (work, _, bar, memory), run in zip(on_mixed, runs, strict=True):
        yield against(work, run, "bare search", bare, bar, memory)
    yield against("mixed 1M, ten outcomes in turn", loop, "mixed 1M", runs[0], 3, 1.2)
    # Where a limit is within the machine's drift of the ratio, more runs are needed to tell.
    run, base = side_by_side([nnmatch("mixed", "balance"), nnmatch("mixed")], 3 * repeats)
    yield against("mixed 1M, `balance`", run, "mixed 1M", base, 1.25)

    run, base = side_by_side([nnmatch("smooth"), peer("bare", "smooth")], repeats)
    yield against("smooth 1M", run, "bare search on it", base, 1.6)
    size = 100_000
    run, base = side_by_side([nnmatch("wide", "", size), peer("brute", "wide", size)], 3 * repeats)
    yield against("wide 100k", run, "scikit-learn", base, 0.5)
    words = f"re78 t age educ black hisp married re74 re75 u74 u75, {OPTIONS}"
    small = [PROGRAM, "-d", str(HERE.parent / "fixtures" / "lalonde.dta"), words]
    run, base = side_by_side([small, [sys.executable, "-c", IMPORTS]], 3 * repeats)
    yield against("the paper's 445 rows", run, "imports", base, 0.5)
    line = "psmatch2 t age educ black hisp married re74 re75 u74 u75, outcome(re78)"
    lines = f"bootstrap r(att), reps(500): {line}", line
    run, base = side_by_side([[*small[:3], "-q", "-c", text] for text in lines], repeats)
    yield against("the same, 500 bootstrap draws of `psmatch2`", run, "one run", base, 10)


def psmatch2(repeats: int) -> Iterator[Row]:
    methods = {
        "neighbor(1)": 1,
        "neighbor(4) ties caliper(.01)": 1,
        "noreplacement": 1.5,
        "radius caliper(.01)": 1.5,
        "kernel": 1.5,
        "kernel kerneltype(tricube)": 1.5,
        "llr": 2,
        "llr kerneltype(tricube)": 2,
        "kernel kerneltype(normal)": 3,
    }
    calls = [command("mixed", f"psmatch2 t {{x}}, outcome(y) {method}") for method in methods]
    base, *runs = side_by_side([command("mixed", "teffects psmatch (y) (t {x})"), *calls], repeats)
    for (method, bar), run in zip(methods.items(), runs, strict=True):
        yield against(f"mixed 1M, `psmatch2, {method}`", run, "`teffects psmatch`", base, bar, 2)
    # Only the times are compared: MatchIt 4.5.1 does not always take the nearest control.
    if script := matchit(10_000, "glm"):
        ours, theirs = side_by_side([peer("psmatch2", "mixed", 10_000), script], repeats)
        yield against("mixed 10k, `psmatch2`, in process", ours, "MatchIt", theirs, 1)


def community(repeats: int) -> Iterator[Row]:
    """Becker and Ichino's commands, `cem` and `ebalance`."""
    lines = {
        "pscore t {x}, pscore(p) blockid(b) comsup\natts y t, pscore(p) blockid(b)": 2,
        "attnd y t {x}": 2,
        "attr y t {x}": 2,
        "attr y t {x}, radius(.0001)": 2,
        "attk y t {x}, epan": 2,
        "attk y t {x}": 3,
        "cem {x}, treatment(t)": 2,
        "imb {x}, treatment(t)": 2,
        "ebalance t {x}, targets(3) maxiter(50)": 2,
    }
    calls = [command("mixed", line) for line in ("teffects psmatch (y) (t {x})", *lines)]
    base, *runs = side_by_side(calls, repeats)
    for (line, bar), run in zip(lines.items(), runs, strict=True):
        work = line.format(x="x").replace("\n", "`, `")
        yield against(f"mixed 1M, `{work}`", run, "`teffects psmatch`", base, bar, 2)


def multivalued(repeats: int) -> Iterator[Row]:
    cases = {
        "four levels 1M, `teffects aipw`": command("arms", "teffects aipw (y {x}) (t {x})"),
        "four levels 1M, `teffects ipwra, atet balance`": command(
            "arms", "teffects ipwra (y {x}) (t {x}), atet balance"
        ),
        "four levels 1M, `mlogit`, `predict`": [
            *command("arms", "mlogit t {x}"),
            "-c",
            "predict p*",
        ],
    }
    matching = command("mixed", "teffects psmatch (y) (t {x})")
    cases["mixed 1M, `teffects psmatch`, `predict`"] = [*matching, "-c", "predict te"]
    base, *runs = side_by_side([matching, *cases.values()], repeats)
    for work, run in zip(cases, runs, strict=True):
        yield against(work, run, "`teffects psmatch`", base, 2, 2)


def review(repeats: int) -> Iterator[Row]:
    cases = {
        "`teffects kernel, reps(0)`": ("teffects kernel (y) (t {x}), reps(0)", 2),
        "`teffects kernel`, 50 replications": ("teffects kernel (y) (t {x})", 20),
        "`teffects block`": ("teffects block (y) (t {x})", 1),
        "`teffects bayes`": ("teffects bayes (y {x}) (t)", 1),
        "`bounds`": ("bounds y t", 1),
    }
    lines = ["teffects psmatch (y) (t {x})", *(line for line, _ in cases.values())]
    base, *runs = side_by_side([command("mixed", line) for line in lines], repeats)
    for (work, (_, bar)), run in zip(cases.items(), runs, strict=True):
        yield against(f"mixed 1M, {work}", run, "`teffects psmatch`", base, bar, 2)


def options(repeats: int) -> Iterator[Row]:
    """Every row has a weight `w` of its own, or nearly, so it makes the most clusters."""
    bars = {
        "cluster(w)": 1.3,
        "robusth(4) quantiles(25 50 75)": 1.3,
        "cluster(w) quantiles(25 50 75)": 1.3,
        "metric(zhao1)": 1.3,
        "metric(zhao2)": 1.3,
        "metric(optimal)": 1.3,
    }
    base, *runs = side_by_side([nnmatch("mixed", more) for more in ("robusth(4)", *bars)], repeats)
    for (more, bar), run in zip(bars.items(), runs, strict=True):
        yield against(f"mixed 1M, `{more}`", run, "`robusth(4)`", base, bar)


def pair(repeats: int) -> Iterator[Row]:
    cases = "", "order(closest)", "distance(logit) k(3)", "exact(age educ)", "within(re74 10%)"
    calls = [command("mixed", f"pair t {{x}}, {more}") for more in cases]
    base, *runs = side_by_side([peer("bare", "mixed"), *calls], repeats)
    for more, run in zip(cases, runs, strict=True):
        yield against(f"mixed 1M, `pair{', ' * bool(more)}{more}`", run, "bare search", base, 10, 2)
    if script := matchit(20_000, "mahalanobis"):
        ours, theirs = side_by_side([peer("pair", "mixed", 20_000), script], repeats)
        yield against("mixed 20k, `pair`, in process", ours, "MatchIt", theirs, 0.1)


def analyses(repeats: int) -> Iterator[Row]:
    """What a do-file does around its estimates."""
    firms = "generate firm = ceil(_n / 10)\ngenerate z = y\nbysort firm: "
    levels = "generate g = mod(_n, 1500)\nregress y t {x} i.g"
    loop = "local a 0\nforvalues i = 1/100000 {{\nlocal a = mod(`a' + 2 * `i', 97)\n}}"
    small = MILLION // 10
    cases = {
        "mixed 1M, `replace` from the row before, 100,000 firms": (
            command("mixed", firms + "replace z = ln(1 + abs(z[_n-1])) if _n > 1"),
            0.6,
        ),
        "mixed 100k, `regress` on 1,500 levels": (command("mixed", levels, small), 1),
        "the same, `robust`": (command("mixed", f"{levels}, robust", small), 1),
        "the same, `cluster(g)`, `predict`": (
            command("mixed", f"{levels}, cluster(g)\npredict p", small),
            1,
        ),
        "100,000 rounds of `local a = ...`": (command("mixed", loop, small), 1),
    }
    base, *runs = side_by_side([nnmatch("mixed"), *(call for call, _ in cases.values())], repeats)
    for (work, (_, bar)), run in zip(cases.items(), runs, strict=True):
        yield against(work, run, "mixed 1M", base, bar, 1)
    with tempfile.TemporaryDirectory() as folder:
        lines = (
            f'nnmatch y t {{x}}, tc(att) m(4) keep("{folder}/k.{kind}") replace'
            for kind in ("csv", "dta")
        )
        run, base = side_by_side([command("mixed", line) for line in lines], repeats)
    yield against("mixed 1M, `tc(att) m(4) keep(k.csv)`", run, "`keep(k.dta)`", base, 2)


def peers(repeats: int) -> Iterator[Row]:
    size = 10_000
    rivals = [("", "ours", "causalinference", peer("causalinference", "mixed", size), 30)]
    if has_r_package("Matching"):
        table = prepared("mixed", size)[0].replace(".dta", ".csv")
        script = ["Rscript", str(HERE / "matching.R"), table]
        rivals.append((", `robusth(4)`", "ours-robust", "Matching", script, 100))
    else:
        print("R's Matching is not installed (Debian: r-cran-matching), so it is skipped.\n")
    for options, name, rival, call, times in rivals:
        ours, theirs = side_by_side([peer(name, "mixed", size), call], repeats)
        for key in ("coef", "se"):
            if key in theirs.figures:
                a, b = ours.figures[key], theirs.figures[key]
                if abs(a - b) > AGREEMENT:
                    sys.exit(f"{key} disagrees: nnmatch gives {a!r}, and {rival} {b!r}")
                print(f"{key} agrees: nnmatch {a:.9f}, {rival} {b:.9f}")
        yield against(f"mixed 10k{options}, in process", ours, rival, theirs, 1 / times)


def large(repeats: int) -> Iterator[Row]:
    small, run = side_by_side([nnmatch("mixed"), nnmatch("mixed", "", 10 * MILLION)], 1)
    yield against("mixed 10M", run, "mixed 1M", small, 15, 4)


def cliffs(repeats: int) -> Iterator[Row]:
    cases = {
        "mixed 1M, `m(64)`": ("mixed", "{x}, m(64) bias(bias)"),
        "mixed 1M, `tc(att)`, `m()` the whole group": (
            "mixed",
            "{x}, tc(att) m(720000) bias(bias)",
        ),
        "mixed 1M, `exact()` with 1,000 levels": ("levels", f"{{x}}, {OPTIONS} exact(site)"),
        "mixed 1M, `metric(maha)`": ("mixed", f"{{x}}, {OPTIONS} metric(maha)"),
        "mixed 1M, weights near 0.1": ("mixed", f"{{x}} [pw=w], {OPTIONS}"),
        "mixed, 200 treated and 2M controls": ("rare", f"{{x}}, {OPTIONS}"),
        "the same, `tc(att) robusth(4)`": ("rare", f"{{x}}, {OPTIONS} tc(att) robusth(4)"),
        "smooth 1M, 40% of the rows alike": ("cell", f"{{x}}, {OPTIONS}"),
        "smooth 1M, one value of 999,999,999": ("outlier", f"{{x}}, {OPTIONS}"),
        "the same, on that variable and one other": ("outlier", f"x4 x5, {OPTIONS}"),
        "score 1M, one value of 999,999,999": ("outlier1", f"{{x}}, {OPTIONS}"),
        "smooth 1M, one variable in milliseconds": ("dates", f"{{x}}, {OPTIONS}"),
    }
    for work, (design, tail) in cases.items():
        run = once(
            command(design, f"nnmatch y t {tail}", 2_000_200 if design == "rare" else MILLION)
        )
        yield [work, f"{run.seconds:.2f}", f"{run.gigabytes:.2f}", f"{run.figures['pairs']:,}"]


def main() -> None:
    parts = {
        part.__name__: part
        for part in (
            bars,
            psmatch2,
            community,
            multivalued,
            options,
            review,
            pair,
            analyses,
            peers,
            large,
            cliffs,
        )
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(parts))
    parser.add_argument("--repeats", type=int, default=3, help="runs for each median")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"no such part: {', '.join(unknown)}")
    # As pip does at installation; an editable install may have no bytecode yet.
    compileall.compile_dir(HERE.parent / "nnmatch_cli", quiet=1)
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "pandas"))
    print(f"{os.cpu_count()} cores, Python {platform.python_version()}, {libraries}\n")
    found = {name: list(parts[name](arguments.repeats)) for name in arguments.parts or parts}
    hard, rows = found.pop("cliffs", []), [row for part in found.values() for row in part]
    tables = (
        (rows, ["Work", "Seconds", "GB", "Against", "Ratio", "Bar", "Holds"]),
        (hard, ["Hard case", "Seconds", "GB", "Matched pairs"]),
    )
    for body, headers in tables:
        if body:
            print("\n" + tabulate(body, headers, "github", disable_numparse=True))


if __name__ == "__main__":
    main()
