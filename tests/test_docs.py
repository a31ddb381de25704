"""Runs the examples and those on the pages of the README and the manual."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from docs.command_line import full_parser
from docs.figures.stored import RACES
from meta_adapters.bench.solvers import parse_solvers

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
EXPECTED = {
    "feature_selection": ["of 30 features", "never saw: 0.9"],
    "first": ["f = 0.045675, feasible: True"],
    "pymoo_welded_beam": ["1.724852, violation 0.0,", "24000", "g6: -6961.8139, violation 0.0"],
    "nevergrad_race": ["OOBO", "COIO", "TwoPointsDE", "CMA"],
    "external_program": ["Lowest cost in 80 evaluations: -0.8"],
    "pump_front": ["designs from 1000 evaluations", " 92.1"],
    "optuna_model_choice": ["of 30 trials were pruned", "best accuracy 0.9"],
    "optuna_svm": ["best trial:  accuracy 0.9"],
}


def name_of(path):
    return path.relative_to(ROOT).as_posix()


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.S)


def commands(page):
    lines = "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines()
    return [shlex.split(line)[1:] for line in lines if line.startswith("meta-adapters ")]


def output_of(folder, *arguments):
    done = subprocess.run([sys.executable, *arguments], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("example", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.stem)
@pytest.mark.slow
def test_example(example, tmp_path):
    output = output_of(tmp_path, example)
    assert output
    for text in EXPECTED.get(example.stem, []):
        assert text in output


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=name_of)
def test_a_page_runs_and_prints_what_it_shows(page, tmp_path):
    (tmp_path / "page.py").write_text("\n".join(blocks(page, "python")), "utf-8")
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    output = output_of(tmp_path, "page.py")
    for shown in blocks(page, "output"):
        assert shown in output
    for words in commands(page):
        assert output_of(tmp_path, "-m", "meta_adapters.bench", *words)


def test_the_commands_of_the_long_races_are_understood():
    parser = full_parser()
    for command in (command for race in RACES.values() for command in race):
        assert parse_solvers(vars(parser.parse_args(shlex.split(command))).get("entrants") or "OIO")


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_no_example_escapes_the_tests(page):
    languages = set(re.findall(r"^```(\S+)", page.read_text("utf-8"), re.M))
    assert languages <= {"python", "output", "sh", "text", "{toctree}", "{eval-rst}"}
    assert blocks(page, "python") or page.parent.name == "benchmarks" or not commands(page)


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_to_files(page):
    prose = re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.S)
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []
