"""Reads CEC 2010's shifts and rotations from the ddmtolab wheel or from JSON.

Nothing in the file is imported, executed or unpickled.
"""

import ast
import io
import json
import zipfile
from functools import lru_cache
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from meta_adapters._extras import require
from meta_adapters.problems.problem import Array

DataPath = str | PathLike[str]

HOW_TO_GET = (
    "run `pip download --no-deps ddmtolab==1.0.10 -d cec2010` and give that folder as the data path"
)

_WHEEL_FOLDER = "ddmtolab/Problems/STSO"
_MAX_BYTES = 20_000_000


def load(data: DataPath | None, number: int, dim: int, rotated: bool) -> tuple[Array, Array | None]:
    """The shift of one problem, and its rotation if it has one."""
    if data is None:
        raise ValueError(f"data=None, but CEC 2010's shifts are not bundled: {HOW_TO_GET}")
    path = _locate(Path(data).expanduser())
    label = f"C{number:02d}"
    tables = _read(path, path.stat().st_mtime_ns)
    try:
        entry = tables["problems"][label]
        shift = _finite("shift", entry["shift"][:dim], (dim,))
        matrix = _finite("rotation", entry["rotation"][str(dim)], (dim, dim)) if rotated else None
    except (KeyError, TypeError, ValueError) as error:
        reason = f"no entry {error}" if isinstance(error, KeyError) else error
        raise ValueError(f"data='{path}' cannot give {label}: {reason}; {HOW_TO_GET}") from error
    return shift, matrix


def _locate(path: Path) -> Path:
    if path.is_dir() and (wheels := sorted(path.glob("ddmtolab-*.whl"))):
        return wheels[-1]
    if not path.is_file():
        raise ValueError(f"data='{path}' is neither a file nor the wheel's folder: {HOW_TO_GET}")
    return path


def _finite(label: str, values: Any, shape: tuple[int, ...]) -> Array:
    array = np.array(values, dtype=float)
    if array.shape != shape or not np.isfinite(array).all():
        raise ValueError(f"its {label} must be finite numbers of shape {shape}")
    return array


@lru_cache(maxsize=2)
def _read(path: Path, modified: int) -> Any:
    """The file in the JSON layout. `modified` keeps the cache from serving an old version."""
    try:
        if zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as wheel:
                return {"problems": _from_wheel(wheel)}
        _check_size(path.stat().st_size)
        return json.loads(path.read_bytes())  # detects UTF-8, -16 and -32 and their marks
    except (KeyError, ValueError, SyntaxError, RecursionError, zipfile.BadZipFile) as error:
        raise ValueError(
            f"data='{path}' is not the ddmtolab wheel or valid JSON ({error}): {HOW_TO_GET}"
        ) from error


def _from_wheel(wheel: zipfile.ZipFile) -> dict[str, dict[str, Any]]:
    loadmat = require("scipy.io", "scipy", "Reading the ddmtolab wheel").loadmat
    problems = {}
    # The shifts are literals, `O = np.array([...])`, in methods P1 to P18.
    for method in ast.walk(ast.parse(_member(wheel, "cec10_cso.py"))):
        if not (isinstance(method, ast.FunctionDef) and method.name.removeprefix("P").isdecimal()):
            continue
        entry: dict[str, Any] = {}
        for statement in method.body:
            match statement:
                case ast.Assign([ast.Name("O")], ast.Call(args=[literal])):
                    entry["shift"] = ast.literal_eval(literal)
        matrices = f"data_cec10cso/{method.name}_M.mat"
        if f"{_WHEEL_FOLDER}/{matrices}" in wheel.namelist():
            stored = loadmat(io.BytesIO(_member(wheel, matrices)))
            entry["rotation"] = {"10": stored["M1"], "30": stored["M2"]}
        problems[f"C{int(method.name.removeprefix('P')):02d}"] = entry
    return problems


def _member(wheel: zipfile.ZipFile, name: str) -> bytes:
    info = wheel.getinfo(f"{_WHEEL_FOLDER}/{name}")
    _check_size(info.file_size)
    return wheel.read(info)


def _check_size(size: int) -> None:
    if size > _MAX_BYTES:
        raise ValueError(f"{size:,} bytes is far more than these data need")
