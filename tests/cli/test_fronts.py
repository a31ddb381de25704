import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from meta_adapters.bench import Report
from meta_adapters.bench.store import read_runs
from meta_adapters.cli import main

FIXTURE = Path(__file__).parent.parent / "fixtures" / "fronts-v1.jsonl"
RACE = "fronts --include pump --budget 30 --workers 1 --results r.jsonl --entrants"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_stored_runs_are_not_repeated_and_redo_is_for_the_named_entrants(folder, capsys):
    path = folder / "r.jsonl"
    assert main([*RACE.split(), "pymoo:GDE3"]) == 0
    first = path.read_bytes()
    path.write_bytes(first + first[:50])
    with pytest.warns(UserWarning, match="torn line"):
        assert len(read_runs(path)) == 1
    assert main([*RACE.split(), "pymoo:GDE3", "pymoo:nsga-ii", "--plots", "out/p"]) == 0
    assert (folder / "out" / "p-engineering.png").stat().st_size > 10_000
    assert main([*RACE.split(), "pymoo:NSGA-II", "--redo"]) == 0
    assert path.read_bytes().startswith(first)
    assert [json.loads(line).get("entrant") for line in path.read_text().splitlines()] == [
        *("pymoo:GDE3", "pymoo:NSGA-II", None, "pymoo:NSGA-II")
    ]
    assert f"{read_runs(path)[0].missing:#.3g}" in capsys.readouterr().out


def test_the_stored_sample_and_its_ratios():
    runs = read_runs(FIXTURE)
    shares = np.reshape([run.missing for run in runs], (2, 2, 3))  # instance, problem, entrant
    means = np.sqrt(shares.prod(axis=0))
    ratios = means[:, 0] / means[:, 1:].min(axis=1)
    _, summary, gaps, _, by_problem, *_ = Report(runs).tables(details=True)
    expected = f"{np.sqrt(ratios.prod()):.2f}", str((ratios < 1).sum()), str((ratios > 1).sum())
    assert summary.rows == [["Prism", *expected]]
    lacking = 1 - (1 - shares) / (1 - shares.min(axis=2, keepdims=True))
    assert ["Prism", f"{lacking[..., 0].mean():.3f}"] in gaps.rows
    assert by_problem.rows[1][3] == f"{means[1, 0]:#.3g} ({ratios[1]:.2f})"


@pytest.mark.parametrize(
    ("version", "words"),
    [(1, "--instances 1-2"), (2, "--instances 1 --in-flight 4 --spoil noise")],
)
def test_stored_samples_resume(version, words, folder):
    path = shutil.copy(FIXTURE.with_name(f"fronts-v{version}.jsonl"), folder / "r.jsonl")
    stored = read_runs(path)
    assert main([*RACE.split(), "Prism", "pymoo:GDE3", *words.split(), "--html", "r.html"]) == 0
    runs = read_runs(path)
    assert runs[: len(stored)] == stored
    assert {run.entrant for run in runs[len(stored) :]} == {"pymoo:GDE3"}
    assert "Fronts: engineering" in (folder / "r.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"budget": 31}, "budget 31"),
        ({"version": 9}, "format version 9"),
        ({"kind": None}, "is missing"),
        ({"missing": -1}, "'missing'"),
        ({"definition": "1 2 3"}, "a different pump"),
    ],
)
def test_a_file_that_does_not_fit_is_left_alone(change, message, folder, capsys):
    record = json.loads(FIXTURE.read_text().splitlines()[3])
    (folder / "r.jsonl").write_text(text := json.dumps(record | change))
    assert main([*RACE.split(), "pymoo:GDE3"]) == 2
    assert message in capsys.readouterr().err
    assert (folder / "r.jsonl").read_text() == text


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--entrants OIO", "Prism"),
        ("--entrants pymoo:GDE3(pop_size=2)", "pop_size, of 4 or more"),
        ("--entrants Prism(size=2)", "no option size"),
        ("--suite ztd", "Did you mean 'zdt'"),
        ("--include pumb", "pump"),
        ("--budget 0", "budget=0"),
        ("--instances 0", "instances=0"),
        ("--suite bbob", "unknown suite"),
        ("--dim 3", "does not apply"),
    ],
)
def test_bad_arguments_are_named(words, message, capsys):
    assert main(["fronts", *words.split()]) == 2
    assert message in capsys.readouterr().err
