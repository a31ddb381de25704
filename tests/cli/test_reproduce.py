import csv

import pytest

from meta_adapters.bench.reproduce.papers import PAPERS
from meta_adapters.bench.reproduce.tables import figures
from meta_adapters.cli import main
from meta_adapters.cli import reproduce as command


def reproduce(tmp_path, words, workers=1):
    path = tmp_path / "figures.csv"
    assert main(["reproduce", *words.split(), "--workers", str(workers), "--csv", str(path)]) == 0
    return read(path)


def read(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def test_prints_published_beside_measured_with_the_run_count(tmp_path, capsys):
    rows = reproduce(tmp_path, "OIO --table 3 4 --problem sphere --runs 2")
    output = capsys.readouterr().out
    assert "Runs: 2 (paper: 50). Problems: 1 of 23. Updating: deferred." in output
    line = next(line for line in output.splitlines() if "P1 sphere" in line)
    cells = [cell.strip() for cell in line.split("|")]
    assert cells[3:6] == ["100,000", "26,982", f"{float(rows[0]['measured']):,.0f}"]
    assert [row["measured"] for row in rows if row["table"] == "4"] == ["100.0"] * 3


@pytest.mark.parametrize("paper", PAPERS)
def test_every_figure_can_be_measured_and_a_cut_budget_is_marked(paper, tmp_path, capsys):
    rows = reproduce(tmp_path, f"{paper} --full --runs 1 --budget 160")
    tables = [table for table in PAPERS[paper] if not table.needs_data]
    assert len(rows) == sum(len(figures(paper, table)) for table in tables)
    assert all(row["measured"] != "nan" and row["budget"] == "160" for row in rows)
    output = capsys.readouterr().out
    assert output.count("* Budget cut") == len(tables)
    assert all("160*" in line for line in output.splitlines() if "| mean" in line)
    assert ("needs --data" in output) == (paper == "constrained-oio")


def test_quick_problems_are_rows_of_their_table():
    for paper, tables in PAPERS.items():
        for table in tables:
            assert set(table.quick_problems) <= {cell.problem for cell in figures(paper, table)}


def test_two_workers_give_the_same_figures_and_the_seed_changes_them(tmp_path):
    words = "oobo --table 2 --problem noisy-quartic --runs 2 --budget 300 --updating deferred"
    serial = reproduce(tmp_path, words)
    assert serial == reproduce(tmp_path, words, workers=2)
    assert serial != reproduce(tmp_path, f"{words} --seed 5")
    assert serial[0]["updating"] == "deferred"


def test_an_interrupt_keeps_the_finished_runs(tmp_path, capsys, monkeypatch):
    perform = command.perform

    def interrupted_at_the_third_run(job):
        if job[1] == 3:
            raise KeyboardInterrupt
        return perform(job)

    monkeypatch.setattr(command, "perform", interrupted_at_the_third_run)
    path = tmp_path / "figures.csv"
    assert main(["reproduce", "ideology", "--workers", "1", "--csv", str(path)]) == 130
    assert "Runs: 2 " in capsys.readouterr().out
    assert [(row["problem"], row["runs"]) for row in read(path)] == [("foxholes", "2")]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("ooboo", "Did you mean 'oobo'"),
        ("oio --table 5", "unknown table '5'"),
        ("oio --problem spere", "Did you mean 'sphere'"),
        ("constrained-oio --table 4", "pip download"),
        ("constrained-oio --data absent.whl", "absent.whl"),
        ("oio --csv absent/figures.csv", "figures.csv"),
    ],
)
def test_bad_input_fails_before_any_run(words, message, capsys):
    assert main(["reproduce", *words.split()]) == 2
    output = capsys.readouterr()
    assert message in output.err
    assert "Runs:" not in output.out
