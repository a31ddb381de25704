"""Scripts that an earlier release installed start here."""

from meta_adapters.cli import main

__all__ = ["main"]
