"""The pictures in docs/img/."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from docs.figures.stored import report

DOCS = Path(__file__).parent.parent
FOLDER = DOCS / "img"


def draw() -> None:
    shown = "pymoo:Prism", "pymoo:CMA-ES", "pymoo:PSO", "pymoo:DE", "scipy:DE"
    plots = {
        "bbob-targets": report("bbob", *shown),
        "fronts-engineering": report("fronts-200"),
    }
    with tempfile.TemporaryDirectory() as folder:
        for name, race in plots.items():
            race.save_plots(Path(folder, name.partition("-")[0]))
            shutil.copy(Path(folder, f"{name}.png"), FOLDER)
        if browser := shutil.which("chromium"):
            _photograph_the_first_run(browser, Path(folder))
        else:
            print("There is no chromium on the PATH, so shelf.png stays as it is.")


def _photograph_the_first_run(browser: str, folder: Path) -> None:
    page = (DOCS / "getting-started.md").read_text("utf-8")
    script = "\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL))
    flags = ["--headless", "--disable-gpu", "--disable-background-networking", "--hide-scrollbars"]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    flags += [f"--user-data-dir={folder}/profile", "--window-size=1000,900"]
    for command in (
        [sys.executable, "-c", script],
        [sys.executable, "-m", "meta_adapters.bench", "show", "shelf.csv"],
        [browser, *flags, f"--screenshot={FOLDER.resolve()}/shelf.png", "shelf.html"],
    ):
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
