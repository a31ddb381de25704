"""Races, audits and reports."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from meta_adapters.bench.racing import race
    from meta_adapters.bench.report import Report
    from meta_adapters.bench.report.wall_clock import WallClock

__all__ = ["Report", "WallClock", "race"]
_HOMES = {"Report": "report", "WallClock": "report.wall_clock", "race": "racing"}


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that the command can start and say what to install.
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
