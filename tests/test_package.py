"""The package as a user gets it: installed outside the checkout, beside numpy alone."""

import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parent.parent
USE = """
import importlib, meta_adapters, meta_adapters.problems
print(meta_adapters.minimize(lambda x: (x[0] - 1) ** 2 + 3, [(-5, 5)], budget=50).fun)
for adapter in ("pymoo", "nevergrad", "optuna"):
    try:
        importlib.import_module("meta_adapters." + adapter)
    except ImportError as error:
        print(error)
"""


def run(*command, cwd):
    return subprocess.check_output(list(map(str, command)), cwd=cwd, text=True)


@pytest.mark.parametrize("route", ["wheel", "git"])
@pytest.mark.slow
def test_installed_package(route, tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    ignored = shutil.ignore_patterns("__pycache__")
    shutil.copytree(ROOT / "meta_adapters", source / "meta_adapters", ignore=ignored)
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    if route == "wheel":
        run(sys.executable, "-m", "build", "--wheel", "--no-isolation", cwd=source)
        (requirement,) = source.glob("dist/*.whl")
    else:
        author = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
        for command in (["init", "-q"], ["add", "."], [*author, "commit", "-qm", "Test"]):
            run("git", *command, cwd=source)
        requirement = f"git+{source.as_uri()}"
    offline = ["--no-deps", "--no-index", "--no-build-isolation", "--no-compile"]
    run(
        sys.executable,
        "-m",
        "pip",
        "install",
        *offline,
        "--target",
        site,
        requirement,
        cwd=tmp_path,
    )
    for folder in Path(np.__file__).parent.parent.glob("numpy*"):
        (site / folder.name).symlink_to(folder)

    # -S hides every other installed package.
    value, *hints = run(sys.executable, "-S", "-c", USE, cwd=site).splitlines()
    assert float(value) == pytest.approx(3)
    for extra, hint in zip(("pymoo", "nevergrad", "optuna"), hints, strict=True):
        assert f'pip install ".[{extra}]"' in hint
    assert (site / "meta_adapters" / "py.typed").exists()
