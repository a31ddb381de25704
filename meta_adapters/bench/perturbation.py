"""The ways in which a real objective falls short of exact values."""

import hashlib
import math
from dataclasses import dataclass

import numpy as np

from meta_adapters.core.checks import resolve
from meta_adapters.problems.problem import Array

EXACT = "exact"
DEFAULT_LEVELS: dict[str, float | None] = {
    EXACT: None,
    "digits": 6,
    "float32": None,
    "jitter": 1e-6,
    "rough": 1e-6,
    "nan": 0.1,
    "noise": 0.05,
}
_MAX_DIGITS = 17


@dataclass(frozen=True)
class Perturbation:
    """One of `DEFAULT_LEVELS`' kinds. docs/reference/races.md describes each."""

    kind: str
    level: float = 0.0

    @classmethod
    def parse(cls, text: str) -> "Perturbation":
        """Read `KIND` or `KIND=LEVEL`."""
        if not isinstance(text, str):
            raise ValueError(f"spoil={text!r} must be text, such as 'float32' or 'digits=6'")
        typed, equals, given = (word.strip() for word in text.partition("="))
        kind = resolve("spoil", typed, DEFAULT_LEVELS)
        default = DEFAULT_LEVELS[kind]
        if not equals:
            return cls(kind, default or 0.0)
        if default is None:
            raise ValueError(f"spoil={text!r}: {kind} has no level; write {kind} alone")
        try:
            level = float(given)
        except ValueError:
            level = math.nan
        if kind == "digits" and level not in range(1, _MAX_DIGITS + 1):
            raise ValueError(f"spoil={text!r}: give 1 to {_MAX_DIGITS} digits, such as digits=6")
        if kind != "digits" and not 0 < level < 1:
            raise ValueError(
                f"spoil={text!r}: give a level between 0 and 1, such as {kind}={default:g}"
            )
        return cls(kind, level)

    def __str__(self) -> str:
        return f"{self.kind}={self.level:.12g}" if self.level else self.kind

    @property
    def target_count(self) -> int:
        """Targets run from 1e2 to 1e-4, or to 1e-2 under real noise."""
        return 21 if self.kind == "noise" else 31

    @property
    def failure_rate(self) -> float:
        return self.level if self.kind == "nan" else 0.0

    def distort(self, values: Array, point: bytes, rng: np.random.Generator) -> Array:
        """What a call that does not fail returns for one point's objective and constraints."""
        if self.kind == "digits":
            return np.array([float(f"{value:.{int(self.level)}g}") for value in values.tolist()])
        if self.kind == "float32":
            with np.errstate(over="ignore"):
                return values.astype(np.float32).astype(float)
        if self.kind == "rough":
            rng = np.random.default_rng(int.from_bytes(hashlib.blake2b(point).digest()[:8]))
        if self.kind in ("jitter", "rough", "noise"):
            return values * (1 + self.level * rng.standard_normal(len(values)))
        return values
