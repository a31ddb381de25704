import importlib
import subprocess
import sys

import pytest
from bench_helpers import FIXTURE

from meta_adapters.algorithms import ALGORITHMS
from meta_adapters.bench.overhead import PARTS
from meta_adapters.bench.peers import PEERS
from meta_adapters.bench.store import read_runs
from meta_adapters.bench.suites import SUITES
from meta_adapters.cli import COMMANDS, main


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())
    return tmp_path


def test_the_default_race_says_where_its_report_is(folder, capsys):
    assert main(["bench", "--budget", "20", "--include", "f01", "--seeds", "1", "--workers=1"]) == 0
    page = folder / "bench-results" / "bbob-20.html"
    assert capsys.readouterr().out.splitlines()[-1] == f"Report: {page.resolve()}"
    runs = read_runs(page.with_suffix(".jsonl"))
    assert {run.entrant for run in runs} > {*ALGORITHMS, "pymoo:CMA-ES", "nevergrad:CMA"}
    assert {(run.problem, run.dim, run.crash) for run in runs} == {("bbob-f01-i1", 5, None)}
    assert "pymoo:CMA-ES" in page.read_text(encoding="utf-8")


def test_a_problem_from_a_users_file(folder):
    (folder / "own.py").write_text(
        "from meta_adapters.problems import Problem\n"
        "wall = Problem('wall', lambda x: x[:, 0], [(0, 9)], ineq=lambda x: 3 - x, best_known=3)\n"
    )
    words = "bench --function own.py:wall --entrants POIO --budget 1e2 --seeds 4-5 --workers 1"
    assert main([*words.split(), "--no-html", "--results", "r.jsonl"]) == 0
    runs = read_runs(folder / "r.jsonl")
    assert [(run.seed, run.evaluations) for run in runs] == [(4, 100), (5, 100)]
    assert all(3 <= run.best < 4 for run in runs)


def test_the_audit_command(capsys):
    words = "audit --entrants OIO --budget 20 --include sphere --instances 1 --seeds 1 --workers 1"
    assert main([*words.split(), "--no-html"]) == 0
    assert "Shift loss" in capsys.readouterr().out


def test_report_prints_markdown_alone_and_writes_the_files(folder, capsys):
    words = "--entrants pymoo:DE COBYQA --markdown --plots img/cec --plot-format svg --csv r.csv"
    assert main(["report", str(FIXTURE), *words.split()]) == 0
    output = capsys.readouterr().out
    assert "| scipy:COBYQA | 0.788 | 0.101 | 83.3% | 100.0% |" in output
    assert "NGOpt" not in output
    assert "Plot:" not in output
    assert sorted(p.name for p in folder.glob("img/*")) == [
        "cec-convergence.svg",
        "cec-targets.svg",
    ]
    assert len((folder / "r.csv").read_text().splitlines()) == 1 + 12


def test_list_shows_algorithms_peers_and_suites(capsys):
    assert main(["list", "--markdown"]) == 0
    output = capsys.readouterr().out
    assert all(f"| {name} |" in output for name in [*ALGORITHMS, *PEERS, *SUITES])


def test_overhead_times_prism_beside_nsga2_on_two_and_three_objectives(capsys):
    assert (
        main(["overhead", "--parts=objectives", "--scale=0.0003", "--repeats=1", "--markdown"]) == 0
    )
    lines = [line for line in capsys.readouterr().out.splitlines() if "Prism" in line]
    for count, line in zip("23", lines, strict=True):
        label, ours, theirs, share, *_ = line.strip("| ").split(" | ")
        assert label == f"pymoo:Prism, {count} objectives"
        assert float(share) == pytest.approx(float(ours) / float(theirs), rel=0.01, abs=0.01)


@pytest.mark.parametrize("part", [part for part in PARTS if part != "objectives"])
def test_every_overhead_part_measures_ours(part, capsys):
    words = f"overhead --parts {part} --algorithms oobo --scale 0.01 --repeats 1 --markdown"
    assert main(words.split()) == 0
    [row] = [line for line in capsys.readouterr().out.splitlines() if "OOBO" in line]
    cells = row.strip("| ").split(" | ")
    assert float(cells[1]) > 0
    assert cells[-1] in ("yes", "NO")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("bnch", "Did you mean 'bench'"),
        ("bench --suite cec206", "Did you mean 'cec2006'"),
        ("bench --entrants TwoPointDE", "Did you mean 'TwoPointsDE'"),
        ("bench --baseline OOOBO", "Did you mean 'OOBO'"),
        ("bench --suite cec2010", "data"),
        ("bench --function missing.py:f", "must exist"),
        ("bench --bounds 0 1", "--function only"),
        ("bench --tolerance -1", "tolerance=-1"),
        ("bench --results r.html", "would overwrite the results file"),
        ("report missing.jsonl", "missing.jsonl"),
        ("overhead --parts pymo", "Did you mean 'pymoo'"),
        ("overhead --algorithms pymoo:DE", "bare names"),
        ("overhead --scale 0", "--scale"),
    ],
)
def test_mistakes_get_one_line_and_leave_no_file(folder, capsys, words, message):
    assert main(words.split()) == 2
    [line] = capsys.readouterr().err.splitlines()
    assert message in line
    assert not list(folder.iterdir())


@pytest.mark.parametrize("words", ["--seeds 0", "--seeds 5-1", "--dim ten", "--budget 1.5"])
def test_unreadable_numbers_are_refused(words, capsys):
    with pytest.raises(SystemExit):
        main(["bench", *words.split()])
    assert f"argument {words.split()[0]}" in capsys.readouterr().err


def test_the_entry_point_of_scripts_that_a_release_installed():
    assert importlib.import_module("meta_adapters.bench.cli").main is main


def test_without_the_bench_extra_the_command_says_what_to_install():
    script = (
        "import sys\n"
        "sys.modules.update(dict.fromkeys(['rich', 'scipy', 'joblib', 'matplotlib']))\n"
        "from meta_adapters.cli import COMMANDS, main\n"
        "assert main([]) == 0\n"
        "assert {main([command]) for command in COMMANDS if command != 'show'} == {2}\n"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stderr.count('pip install ".[bench]"') == len(COMMANDS) - 1
