"""Imports of the packages that only an adapter or a suite needs."""

import importlib
from types import ModuleType


def require(module: str, package: str, purpose: str, extra: str = "bench") -> ModuleType:
    """Import `module`, or say which package `purpose` needs."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(
            f"{purpose} needs the {package} package: run `pip install {package}`, "
            f'or pip install ".[{extra}]" in your clone of meta_adapters.',
            name=error.name,
        ) from error
