"""A log that a spreadsheet has changed gives the clean one's result, or names the cause."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest
from logs import limits, run, summary

from meta_adapters.run.log import table as tables
from meta_adapters.run.page.sections import render

pytestmark = pytest.mark.filterwarnings("error")

CALL = {"algorithm": "OOBO", "budget": 60, "pop_size": 10}


@pytest.fixture
def log(tmp_path):
    return tmp_path / "run.csv"


def page(log):
    return render("run", tables.read(log.read_bytes()))


def regroup(log, spell):
    """As a spreadsheet saves it that takes the point for a thousands separator."""
    text = log.read_text().replace(",", ";")
    log.write_text(re.sub(r"\b([1-9]\d*)\.(\d{3,})", lambda m: spell(int(m[1] + m[2])), text))


@pytest.mark.parametrize("bounds", [[(0, 1), (-2, 4)], [(2, 5), (2, 4)]])
def test_regrouped_digits_are_refused(log, bounds):
    run(log, bounds=bounds, **CALL)
    regroup(log, lambda whole: f"{whole:,}".replace(",", "."))
    with pytest.raises(ValueError, match=r"line \d+ has '[-\d.]+'.*thousands separator"):
        run(log, bounds=bounds, **CALL)


@pytest.mark.parametrize("spell", [str, lambda whole: f"{whole:.5E}".replace(".", ",")])
def test_numbers_that_lost_their_point_are_doubted(log, spell):
    call = CALL | {"fun": lambda x: 5 + x.sum() / 3, "bounds": [(0, 0.9)] * 2}
    run(log, **call)
    regroup(log, spell)
    with pytest.warns(UserWarning, match="thousands separator"):
        run(log, **call)
    assert "thousands separator" in page(log)


@pytest.mark.parametrize("space", [{"integrality": True}, {"bounds": [(0, 1e15)] * 2}])
def test_large_and_round_values_that_a_run_wrote_raise_no_doubt(log, space):
    call = CALL | {"fun": lambda x: 1e14 * x.sum() + 1} | space
    assert summary(run(log, **call)[0]) == summary(run(log, **call | {"seed": 2})[0])


@pytest.mark.parametrize("kind", ["ineq", "eq"])
@pytest.mark.parametrize("padded", [False, True])
def test_rounding_makes_no_infeasible_row_the_best(log, kind, padded):
    call = CALL | {"fun": lambda x: -1000 * x[0], kind: lambda x: x[0] - 1, "budget": 12}
    clean, _ = run(log, x0=[[1.004, 0], [1, 0]], **call)
    pd.read_csv(log).round(2).to_csv(log, index=False, float_format="%.2f" if padded else None)
    with pytest.warns(UserWarning, match="may mislead.*round"):
        result, _ = run(log, **call)
    assert (result.fun, result.feasible) == (clean.fun, True) == (-1000, True)
    assert "This is evaluation 2." in page(log)


@pytest.mark.parametrize("digits", ["%.2f", "%.4g"])
def test_rounding_is_named(log, digits):
    run(log, **CALL)
    pd.read_csv(log).to_csv(log, index=False, float_format=digits)
    with pytest.warns(UserWarning, match="its numbers are rounded"):
        run(log, **CALL)


def test_a_wider_tolerance_makes_a_row_feasible(log):
    call = {"fun": lambda x: -x[0], "eq": lambda x: x[0] - 1, "budget": 2}
    run(log, x0=[[1.004, 0], [1, 0]], **call)
    assert run(log, eq_tol=0.01, **call)[0].fun == -1.004


def test_a_failure_that_was_filled_with_zero_stays_one(log):
    clean, _ = run(log, **CALL)
    pd.read_csv(log).fillna(0).to_csv(log, index=False)
    with pytest.warns(UserWarning, match="status is believed"):
        assert summary(run(log, **CALL)[0]) == summary(clean)


@pytest.mark.parametrize("statistic", ["min", "max", "mean", "sum"])
@pytest.mark.parametrize("label", ["Min", "Kleinster Wert", None])
@pytest.mark.parametrize("on_top", [False, True])
def test_a_summary_row_is_refused(log, statistic, label, on_top):
    run(log, ineq=limits, **CALL | {"budget": 20})
    table = pd.read_csv(log)
    row = table.select_dtypes("number").agg([statistic]).assign(evaluation=label)
    pd.concat([row, table] if on_top else [table, row])[table.columns].to_csv(log, index=False)
    with pytest.raises(ValueError, match=f"line {2 if on_top else 22} is a summary"):
        run(log, ineq=limits, **CALL)


def test_a_corner_of_a_design_is_no_summary_unless_it_says_so(log):
    design = "note,x0,x1,f\n,0,1,5\n,1,0,5\n,1,1,7\n{},0,0,5\n"
    assert len(tables.read(design.format("control").encode())) == 4
    with pytest.raises(ValueError, match="line 5 is a summary"):
        tables.read(design.format("Minimum:").encode())


@pytest.mark.parametrize("deleted", [range(40), range(10, 50)])
def test_deleted_rows_keep_their_numbers_and_the_run_resumes_exactly(log, deleted):
    run(log, **CALL)
    pd.read_csv(log).drop(deleted).to_csv(log, index=False)
    with warnings.catch_warnings(record=True, action="always") as caught:
        whole, paid = run(log, **CALL)
        content, table = log.read_text(), pd.read_csv(log)
        log.write_text("".join(content.splitlines(keepends=True)[:36]))
        resumed, again = run(log, **CALL)
    assert "40 of its rows are deleted" in str(caught[0].message)
    assert table.evaluation.tolist() == np.delete(np.arange(1, 101), deleted).tolist()
    assert (summary(resumed), again, log.read_text()) == (summary(whole), paid[15:], content)
    assert f"This is evaluation {table.evaluation[table.f.idxmin()]}." in page(log)


@pytest.mark.parametrize("by", ["evaluation", "f"])
def test_two_searches_resume_exactly_in_any_order(log, by):
    run(log, **CALL | {"budget": 20})
    whole, paid = run(log, **CALL)
    pd.read_csv(log)[:45].sort_values(by, ascending=False).to_csv(log, index=False)
    resumed, again = run(log, **CALL)
    assert (summary(resumed), again) == (summary(whole), paid[25:])


def test_a_code_page_is_shown_as_text_and_kept(log):
    log.write_bytes(before := "x0 (µm),x1,f (€),search\n1,2,3,\n".encode("cp1252"))
    run(log, budget=3)
    assert log.read_bytes().startswith(before)
    assert re.search(r"Windows-1252.*f \(€\).*x0 \(µm\)", page(log), re.S)
