"""Nearest-neighbour search with every tie kept. Arrays in, a match set out; it knows no Stata.

Start at `Matcher` in engine.py, which finds matches, and `MatchSet`, which sums over them. The
words used here:

    unit    a row of the sample, which has N rows and k matching variables
    cell    the units of one group that have identical covariates, searched as one point
    mass    what a candidate counts towards the number of matches: its weight, or 1
    query   a point that wants matches, with its *need*: the mass that they must reach
    z       the distance between two points

What a match is:

    engine.py    `Matcher`: match a group to the other, or to itself
    metrics.py   the distance z
    ties.py      which candidates tie with the last match needed
    problem.py   `Problem.decide`, the one place that applies those two
    matchset.py  the result: who is matched to whom, and sums over the matches

How matches are found quickly, none of which changes them:

    cells.py     collapsing identical rows
    choice.py    choosing a search
    line.py      the search on one variable, by bisection
    searches.py  the plain search and the k-d tree
    patterns.py  the k-d tree for covariates with indicators
    products.py  the search by matrix products, for many variables
    resolve.py   running a search over all queries, wider where ties demand it
    blocks.py    the two ways in which a match set is stored
    totals.py    sums and extremes within cells, for the quality of the matches
"""
