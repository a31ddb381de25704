"""Runs the examples and the snippets of the README and the manual."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [
    "README.md",
    "docs/core.md",
    "docs/log.md",
    "docs/pymoo.md",
    "docs/nevergrad.md",
    "docs/optuna.md",
    "docs/problems.md",
    "docs/scipy.md",
]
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


def output_of(script, folder):
    done = subprocess.run([sys.executable, script], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("example", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.stem)
def test_example(example, tmp_path):
    output = output_of(example, tmp_path)
    assert output
    for text in EXPECTED.get(example.stem, []):
        assert text in output


@pytest.mark.parametrize("page", PAGES)
def test_snippets(page, tmp_path):
    snippets = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text("utf-8"), re.S)
    assert snippets
    (tmp_path / "snippets.py").write_text("\n".join(snippets), "utf-8")
    output_of("snippets.py", tmp_path)


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))], ids=lambda path: path.stem
)
def test_links_lead_to_files(page):
    prose = re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.S)
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []
