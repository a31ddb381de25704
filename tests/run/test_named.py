"""Named variables in `minimize` and `pareto`, and in the log."""

import csv
import datetime
import io
import re
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from logs import summary
from spaces import SPACE, START, assert_in_space, cost, few_layers, plain, two_costs

from meta_adapters import OOBO, Binary, Choice, Integer, Real, minimize, pareto
from meta_adapters.run.log import table as tables
from meta_adapters.run.page.sections import render

pytestmark = [
    pytest.mark.filterwarnings("ignore:.*(cut off|fork)"),
    pytest.mark.filterwarnings("error:.*(mislead|outside)"),
]

FIXTURES = Path(__file__).parents[1] / "fixtures"
LABELS = [
    "=1+1", "+a", "-a", "@a", "a;=1", "007", "1", 1, 2.5, -3, "1e3", "1,5", "2024-01-02", "Mar 3",
    datetime.date(2024, 1, 3), None, "None", "", " a", "a", "A", True, "True", "WAHR", False, "nan",
    "'a'", 'say "a"', "two\nlines", "a\\b", "größe", "木", "<b>", 2**60 + 1, (1, 2), abs, lambda: 1,
    lambda: 2, object(), object(),
]  # fmt: skip
NAMES = ["f", "F", "g0", "h1 (m)", "status", "Search", "evaluation", "x1", "x7", "=A1", "1", "µ, m"]
ODD = {"label": Choice(LABELS)} | dict.fromkeys(NAMES, Integer(0, 9))
EACH_LABEL = [dict.fromkeys(NAMES, n % 10) | {"label": label} for n, label in enumerate(LABELS)]


@pytest.fixture
def log(tmp_path):
    return tmp_path / "run.csv"


def run(log, space=SPACE, fun=cost, budget=30, algorithm="OOBO", **more):
    """The result, and the points that were paid for."""
    paid, solve = [], pareto if fun is two_costs else minimize
    call = {"log": log, "seed": 1, **more}
    return solve(lambda p: paid.append(plain(p)) or fun(p), space, algorithm, budget, **call), paid


def keep_lines(log, count):
    log.write_bytes(b"".join(log.read_bytes().splitlines(keepends=True)[:count]))


def cells_of(log):
    return list(csv.reader(io.StringIO(log.read_text("utf-8-sig"), newline="")))


def save(log, rows, encoding="utf-8", **dialect):
    with log.open("w", encoding=encoding, newline="") as file:
        csv.writer(file, **dialect).writerows(rows)


def test_prism_searches_every_kind_at_once():
    result = minimize(cost, SPACE, budget=1500, seed=1, ineq=few_layers)
    drawn = OOBO(SPACE, pop_size=1500, seed=1).ask().params
    assert result.fun < 2.5 < min(cost(p) for p in drawn if few_layers(p) <= 0)  # 1 is the least.
    assert (result.params["layers"], result.params["wood"]) == (4, "ash")


def test_columns_give_the_same_run_as_dicts(name):
    call = {"budget": 60, "seed": 1, "ineq": few_layers, "x0": [START]}
    results = [minimize(cost, SPACE, name, vectorized=each, **call) for each in (False, True)]
    assert summary(results[0]) == summary(results[1])
    assert_in_space(results[1].params)


def test_columns_of_numeric_options_are_numeric():
    space = {"size": Choice([9, 4, 16]), "flag": Choice([True, False], size=2)}
    result = minimize(
        lambda p: np.sqrt(p["size"]) + ~p["flag"][:, 0], space, budget=40, seed=1, vectorized=True
    )
    assert (result.fun, type(result.params["size"])) == (2, int)


def test_a_function_may_spoil_its_dict():
    def spoiling(p):
        value = cost(p)
        p.pop("route")[:] = p["layers"] = 0
        return value

    result = minimize(spoiling, SPACE, "OOBO", 20, 1, ineq=lambda p: assert_in_space(p) or 0)
    assert result.fun == cost(result.params)


def test_a_front_on_processes_with_a_callback():
    seen = []
    with ProcessPoolExecutor(1) as pool:
        call = {"ineq": few_layers, "executor": pool, "callback": lambda f: seen.append(f.params)}
        front = pareto(two_costs, SPACE, budget=15, seed=1, x0=START, **call)
    assert [two_costs(p).tolist() for p in front.params] == front.fun.tolist()
    assert list(map(plain, seen[-1])) == list(map(plain, front.params))
    assert front.x[:, 2].tolist() == [p["layers"] for p in front.params]


def test_the_log_has_names_and_labels(log):
    run(log, x0=START | {"wood": "oak"}, ineq=few_layers)
    header, first, *_ = log.read_text().splitlines()
    assert header.startswith("evaluation,rate,gap,layers,width,wood,weights[0],weights[1],mask[0],")
    assert first.startswith("1,0.001,0.3,2,7,oak,0.1,0.9,1,0,0,1,3,0,2,1.1,")
    assert first.endswith(",ok,v2 OOBO seed=1 after=0 variables=15")


@pytest.mark.parametrize(
    ("algorithm", "fun"), [("OOBO", cost), ("Prism", cost), ("Prism", two_costs)]
)
def test_a_run_and_its_warm_start_resume_exactly(log, algorithm, fun):
    call = {"algorithm": algorithm, "fun": fun, "x0": START, "ineq": few_layers}
    for before, budget in ((0, 12), (12, 24)):
        whole, paid = run(log, budget=budget, **call)
        content = log.read_bytes()
        keep_lines(log, 1 + before + 7)
        resumed, again = run(log, budget=budget, **call)
        assert (summary(resumed), again, log.read_bytes()) == (summary(whole), paid[7:], content)
    assert summary(run(log, budget=24, seed=2, **call)[0]) == summary(whole)


def test_a_named_log_may_be_torn_at_any_byte(log):
    call = {
        "space": {"µ,": Choice(["é,", "木"]), "f": (0, 1)},
        "fun": lambda p: p["f"],
        "budget": 2,
    }
    run(log, **call)
    content = log.read_bytes()
    for cut in range(len(content)):
        log.write_bytes(content[:cut])
        run(log, **call)
        assert log.read_bytes() == content, cut


def without_first_quotes(log):
    """As Gnumeric saves it."""
    save(log, [[cell.removeprefix("'") for cell in row] for row in cells_of(log)])


def as_a_german_spreadsheet(log):
    def saved(cell):
        cell = {"True": "WAHR", "False": "FALSCH"}.get(cell, cell)
        return f"{float(cell):g}".replace(".", ",") if re.fullmatch(r"[-\d.]+", cell) else cell

    save(log, [map(saved, row) for row in cells_of(log)], "utf-16", delimiter=";")


@pytest.mark.parametrize(
    "change",
    [
        lambda log: None,
        as_a_german_spreadsheet,
        without_first_quotes,
        lambda log: save(log, [["note", *row[::-1]] for row in cells_of(log)]),
    ],
)
def test_odd_names_and_labels_stay_text_and_read_back_exactly(log, change):
    call = {"space": ODD, "fun": lambda p: -p["f"], "budget": 45, "x0": EACH_LABEL, "pop_size": 45}
    whole, paid = run(log, ineq=lambda p: -1, **call)
    header, *rows = cells_of(log)
    for option, row in zip(LABELS, rows, strict=False):
        assert type(option) in (int, float) or re.match(r"['\w](?<!\d)(?!.*;=)", row[1])
    assert all(re.match(r"['\w](?<!\d)", cell) for cell in header)
    assert len({row[1] for row in rows}) == len(LABELS)
    keep_lines(log, 1 + 42)
    change(log)
    resumed, again = run(log, ineq=lambda p: -1, **call)
    assert (summary(resumed), again) == (summary(whole), paid[42:])
    found = tables.read(log.read_bytes())
    assert sorted(name.rstrip("'") for name in found.header.variables.names) == sorted(ODD)
    assert (found.f.shape, found.g.shape, found.h.shape) == ((45, 1), (45, 1), (45, 0))
    assert "<b>" not in render("run", found)


def test_a_table_of_ones_own_is_a_warm_start(log):
    space = {
        "h1": Real(0.001, 9, log=True), "status": Choice(["007", "=1", None, "Oak"]),
        "gap": Real(0, 1, step=0.1), "glued": Binary(),
    }  # fmt: skip
    log.write_text(
        "note,f,status,Gap (mm),h1,glued\nfirst,4,007,0.1,1,TRUE\n,3,=1,0,2,false\n,5,oak,1,2,0\n"
        ",-2,,0.30000000000000004,0.012345678901234567,1\n"
    )
    best = {"h1": 0.012345678901234567, "status": None, "gap": 0.3, "glued": True}
    for budget, new in ((8, 4), (9, 1)):
        result, paid = run(log, space, lambda p: p["h1"], budget)
        assert (result.params, result.fun, len(paid)) == (best, -2, new)
    assert sorted(tables.read(log.read_bytes()).header.variables.names) == sorted(
        ["status", "Gap (mm)", "h1", "glued"]
    )


def test_a_numeric_label_may_be_respelt_unless_that_leaves_a_doubt(log):
    log.write_text("c;f\n1,0E-01;3\n10.000;2\n1.000;1\n")
    with pytest.warns(UserWarning) as caught:
        result, _ = run(log, {"c": Choice([0.1, 1, 1000, 10000])}, budget=3)
    assert (result.params, "line 4" in str(caught[0].message)) == ({"c": 10000}, True)


def test_options_may_be_reordered_and_a_lost_one_is_named(log):
    def call(options):
        return run(log, {"wood": Choice(options), "a": (0, 1)}, lambda p: len(p["wood"]) + p["a"])

    first, _ = call(["oak", "teak", "birch"])
    assert call(["birch", "elm", "teak", "oak"])[0].params == first.params
    with pytest.warns(UserWarning) as caught:
        assert call(["teak", "birch"])[0].params["wood"] == "teak"
    assert re.search(r"line \d+ has 'oak' for wood", str(caught[0].message))


@pytest.mark.parametrize(
    ("space", "message"),
    [
        ({"a": (0, 1), "c": (0, 1)}, "no column for the variable c"),
        ({"a": (0, 1)}, "2 variables, and bounds has 1"),
        ({"a": (0, 1), "status": (0, 1)}, "no column for the variable 'status'"),
        ([(0, 1)] * 2, "columns x0, x1"),
        ({"a": (0, 1), "b": Choice(["木"])}, "save it as UTF-8"),
    ],
)
def test_a_log_of_another_space_is_refused(log, space, message):
    run(log, {"a": (0, 1), "b": Choice(["é"])}, lambda p: 1, 3)
    save(log, cells_of(log), "cp1252")
    with pytest.raises(ValueError, match=message):
        run(log, space)


def test_the_stored_log_of_format_2_opens(log):
    log.write_bytes((FIXTURES / "log-v2.csv").read_bytes())
    stored = pd.read_csv(log)
    result, paid = run(log, budget=len(stored), ineq=few_layers)
    assert (result.fun, paid) == (stored.f[stored.status == "ok"].min(), [])
    assert result.fun == pytest.approx(cost(result.params))
    assert len(run(log, budget=len(stored) + 5, ineq=few_layers)[1]) == 5


def test_the_stored_log_of_format_1_opens_with_its_columns_as_names(log):
    log.write_bytes((FIXTURES / "log-v1.csv").read_bytes())
    space = {"x1": (-2, 7), "x0": (-5, 5)}
    result, _ = run(log, space, lambda p: 999, 22, ineq=lambda p: [0, 0])
    assert result.params == {"x0": 0.5162004980523882, "x1": 0.3175034608009608}
    log.write_bytes((FIXTURES / "log-v1.csv").read_bytes())
    with pytest.raises(ValueError, match="2 variables, and bounds has 1"):
        run(log, {"x0": (-5, 5)}, ineq=lambda p: [0, 0])
