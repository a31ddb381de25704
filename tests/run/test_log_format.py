"""What a log holds, and which files are read as one."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from logs import BOUNDS, limits, rough, run, summary, two

from meta_adapters import minimize, pareto
from meta_adapters.core.front import MAX_OBJECTIVES
from meta_adapters.run.log import table as tables

FIXTURES = Path(__file__).parents[1] / "fixtures"
CALL = {"algorithm": "OOBO", "budget": 12, "ineq": limits}


@pytest.fixture
def log(tmp_path):
    return tmp_path / "run.csv"


def test_pandas_reads_every_evaluation_in_full(log):
    lengths = []

    def objective(x):
        lengths.append(log.read_text().count("\n"))
        return rough(x)

    _, paid = run(log, objective, algorithm="OOBO", ineq=limits, eq=lambda x: 0.0)
    assert lengths == [0, *range(2, 41)], "each row is there before the next evaluation"
    table, x = pd.read_csv(log), np.array(paid)
    assert " ".join(table) == "evaluation x0 x1 f g0 g1 h0 violation status search"
    g = np.array([np.broadcast_to(limits(point), 2) for point in x])
    failed = np.isnan(rough(x) + g[:, 0])
    violation = np.where(failed, np.nan, np.maximum(g, 0).sum(axis=1))
    expected = np.column_stack([np.arange(1, 41), x, rough(x), g, np.zeros(40), violation])
    np.testing.assert_array_equal(table.iloc[:, :-2], expected)
    status = np.where(failed, "failed", np.where(violation > 0, "infeasible", "ok"))
    assert (table.status.tolist(), len(set(status))) == (status.tolist(), 3)
    assert set(table.search) == {"v1 OOBO seed=1 after=0"}


def test_columns_are_added_once_a_success_shows_their_number(log):
    """One NaN stands for the objectives and for the middle two of four constraints."""
    ineq = [lambda x: -1, limits, lambda x: -2]
    run(log, two, 3, ineq=ineq, x0=[[-4, 6], [0.5, 1], [-4, 0]])
    np.testing.assert_array_equal(
        pd.read_csv(log)[["f0", "f1", "g0", "g1", "g2", "g3"]],
        [
            [np.nan, np.nan, -1, np.nan, np.nan, -2],
            [1.25, 0.25, -1, -0.5, -1, -2],
            [16, 26, -1, np.nan, np.nan, -2],
        ],
    )


def test_the_most_objectives_after_a_failure(log):
    def many(x):
        return np.nan if x[0] < -4 else (x[0] - np.arange(MAX_OBJECTIVES)) ** 2

    first = pareto(many, BOUNDS, budget=9, seed=1, x0=[-5, 0], log=log)
    assert pd.read_csv(log).filter(regex="^f").shape == (9, MAX_OBJECTIVES)
    again = pareto(lambda x: pytest.fail("evaluated"), BOUNDS, budget=9, seed=2, log=log)
    assert summary(again) == summary(first)


def test_an_empty_vector_of_constraints_resumes(log):
    run(log, budget=3, ineq=lambda x: [])
    assert len(run(log, budget=5, ineq=lambda x: [])[1]) == 2


def european(text):
    return text.replace(",", ";").replace(".", ",")


def by_value(text):
    header, *rows = text.splitlines(keepends=True)
    return header + "".join(sorted(rows, key=lambda row: row.split(",")[3]))


SAVED = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-be"),
    "code page": lambda text: f"Größe\n{european(text)}".encode("cp1252"),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "sep": lambda text: f"sep=;\r\n{text.replace(',', ';')}".encode(),
    "quoted commas": lambda text: re.sub(r"(-?\d+)\.(\d+)", r'"\1,\2"', text).encode(),
    "upper case": lambda text: text.upper().encode(),
    "empty rows": lambda text: text.replace("\n", "\n\n,,,,,,,,\n").encode(),
    "title": lambda text: f'"Pump, x0 and f",,\n\n{text}'.encode(),
    "no line end": lambda text: text.rstrip().encode(),
    "sorted": lambda text: by_value(text).encode(),
    "blank failures": lambda text: text.replace("nan", "").encode(),
    "power cut": lambda text: text.encode() + bytes(100),
}


@pytest.mark.parametrize("save", SAVED.values(), ids=SAVED)
def test_a_saved_log_reads_as_the_clean_one_and_takes_more_rows(log, save):
    whole, paid = run(log, **CALL)
    text, clean = log.read_text(), tables.read(log.read_bytes())
    log.write_bytes(saved := save("".join(text.splitlines(keepends=True)[:9])))
    resumed, again = run(log, **CALL)
    assert (summary(resumed), again) == (summary(whole), paid[8:])
    assert log.read_bytes().startswith(saved.rstrip(b"\0"))
    found = tables.read(log.read_bytes())
    for name in "xfg":
        np.testing.assert_array_equal(getattr(found, name), getattr(clean, name))


@pytest.mark.filterwarnings("ignore:.*cut off")
@pytest.mark.parametrize("save", ["utf-16", "quoted commas"])
def test_a_saved_log_may_be_torn_at_any_byte(log, save):
    run(log, **CALL | {"budget": 2})
    clean, text = tables.read(log.read_bytes()), log.read_text()
    data, first = SAVED[save](text), SAVED[save]("".join(text.splitlines(keepends=True)[:2]))
    for cut in range(len(first), len(data)):
        found = tables.read(data[:cut])
        np.testing.assert_array_equal(found.g, clean.g[: max(1, len(found))])


def test_a_table_of_ones_own_keeps_its_cells_and_gains_a_column(log):
    log.write_text('Trials\nnote,F (kW),X2,x1\n"a, ""b""\nc",50,2,1\n=1+1,#N/A,3,1\n,70.5,4,1')
    result, paid = run(log, budget=8)
    assert (result.x.tolist(), result.fun, len(paid)) == ([1, 2], 50, 5)
    table = pd.read_csv(log, skiprows=1, keep_default_na=False)
    assert list(table) == ["note", "F (kW)", "X2", "x1", "search"]
    assert table.note.tolist() == ['a, "b"\nc', "=1+1", *[""] * 6]
    assert table[["x1", "X2"]].to_numpy()[3:] == pytest.approx(np.array(paid))
    assert list(log.parent.iterdir()) == [log]


def test_a_typed_row_needs_no_line_end(log):
    run(log, budget=3)
    log.write_text(log.read_text() + ",1,2,-75")
    assert run(log, budget=6)[0].fun == pd.read_csv(log).f[3] == -75


@pytest.mark.parametrize(
    ("cells", "value"),
    [("1,234;0,5", 1.234), ("1.234;0.5", 1.234), ("1.234,5;0,5", 1234.5), ("−1 234;0", -1234)],
)
def test_the_other_numbers_say_what_a_mark_means(cells, value):
    assert tables.read(f"f;x0\n{cells}\n".encode()).f[0, 0] == value


@pytest.mark.parametrize(
    ("content", "call", "message"),
    [
        ("name,age\nAda,36\n", {}, "begins 'name,age.*is not a log"),
        ("my notes", {}, "is not a log"),
        ("PK\3\4\0\0" + "z" * 200_000, {}, "is not a log"),
        ("x0,x1,x2,f\n1,2,3,4\n", {}, "3 variables, and bounds has 2"),
        ("x0,x2,f\n", {}, "x0, x2: number them"),
        ("x0,x1,f0,f1\n1,2,3,4\n", {}, r"meta_adapters\.pareto"),
        ("x0,x1,f\n1,2,3\n", {"fun": two}, r"meta_adapters\.minimize"),
        ("x0,x1,f\n1,2,3\n", {"ineq": limits}, "0 inequalities per row, and this call has some"),
        ("x0,x1,f,h0\n1,2,3,4\n", {}, "1 equalities per row, and this call has none"),
        ("x0,x1,f,g0\n1,2,3,4\n", {"ineq": lambda x: x, "x0": [0, 0]}, "ineq returned 2"),
        ("x0,x1,f\n1,2,3\n1,two,3\n", {}, "line 3 has 'two'"),
        ("x0,x1,f\n1,,3\n", {}, "line 2 has no finite number for x1"),
        ("x0,x1,f\n1,5,2,3\n", {}, "line 2 has 4 cells"),
        ('x0,x1,f,note\n1,2,3,"a\n1,2,4,b\n', {}, "line 2 has an open quote"),
        ("x0;x1;f\n0,5;1;2\n1;1;1.234\n", {}, "line 3 has '1.234'.*decimals or thousands"),
        ("x0,x1,f,search\n1,2,3,v3 Prism after=0\n", {}, "format 3.*upgrade"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_wrong_file_is_refused_and_left_alone(log, content, call, message):
    log.write_text(content)
    with pytest.raises(ValueError, match=rf"run\.csv.*{message}"):
        run(log, **call)
    assert log.read_text() == content


def test_a_wrong_call_makes_no_file(log):
    for wrong in ({"log": log, "pop_size": 0}, {"log": True}, {"log": log.parent}):
        with pytest.raises((TypeError, ValueError), match=r"pop_size=0|log="):
            minimize(rough, BOUNDS, **wrong)
    assert not log.exists()


def test_the_stored_log_of_format_1_opens(log):
    log.write_bytes((FIXTURES / "log-v1.csv").read_bytes())
    stored = pd.read_csv(log)
    best = stored.loc[stored.f[stored.status == "ok"].idxmin()]
    result, paid = run(log, budget=len(stored), ineq=limits)
    assert (result.x.tolist(), result.fun, paid) == ([best.x0, best.x1], best.f, [])
    assert len(run(log, budget=len(stored) + 5, ineq=limits)[1]) == 5
