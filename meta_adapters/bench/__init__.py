"""Races, audits and reports: the `meta-adapters` command and its Python interface."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from meta_adapters.bench.racing import race
    from meta_adapters.bench.report import Report
    from meta_adapters.bench.report.wall_clock import WallClock

__all__ = ["Report", "WallClock", "race"]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that the command can start and say what to install.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = {"Report": "report", "WallClock": "report.wall_clock", "race": "racing"}[name]
    return getattr(importlib.import_module(f"{__name__}.{module}"), name)
