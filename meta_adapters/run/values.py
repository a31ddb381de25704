"""The values of evaluations, as a run passes them around, and the rows that matter of them."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from meta_adapters.core.arrays import Bools, Floats, Ints
from meta_adapters.core.feasibility import Feasibility
from meta_adapters.core.front import Archive
from meta_adapters.core.points import Points
from meta_adapters.core.ranking import keys_of

# (f, g, h), with a row per point. f is flat for one objective. A failure's rows may be short.
Values: TypeAlias = tuple[Floats, Floats | None, Floats | None]


def stack(values: Sequence[Values]) -> Values:
    """The values of several calls as one."""
    f, g, h = zip(*values, strict=True)
    objectives = np.concatenate(f) if f[0].ndim == 1 else _stack_rows("fun", f, values)
    assert objectives is not None
    return objectives, _stack_rows("ineq", g, values), _stack_rows("eq", h, values)


def select(values: Values, rows: Ints | slice) -> Values:
    f, g, h = values
    return f[rows], None if g is None else g[rows], None if h is None else h[rows]


def blanked(values: Values, rows: Bools) -> Values:
    """With these rows as failures that brought no values."""
    f, g, h = (None if part is None else np.where(rows, np.nan, part.T).T for part in values)
    assert f is not None
    return f, g, h


def failures(values: Values) -> Bools:
    parts = [part for part in values if part is not None]
    return np.asarray(np.isnan(np.column_stack(parts)).any(axis=1))


def ranks(values: Values, rule: Feasibility) -> Floats:
    """Rows of (violation, first objective), both infinite for a failure."""
    f, g, h = values
    table, none = np.zeros((len(f), 2)), np.empty((len(f), 0))
    if g is not None or h is not None:
        table[:, 0] = rule.violation(none if g is None else g, none if h is None else h)
    table[:, 1] = f if f.ndim == 1 else f[:, 0]
    table[failures(values)] = np.inf
    return table


def best_first(table: Floats) -> Ints:
    """The order of rows of (violation, value)."""
    return keys_of(np.ascontiguousarray(table)).argsort(kind="stable")


def front_rows(f: Floats, violation: Floats) -> Ints:
    """The feasible rows that no other dominates, thinned as a search's archive is."""
    # Each row's number stands for its point.
    table = np.column_stack([violation, f[:, 0], np.arange(len(f)), f[:, 1:]])
    points = Points(table, 1, 0, f.shape[1])
    archive = Archive(points[:0])
    archive.waiting.append(points)
    return archive.merged().x[:, 0].astype(np.intp)


def _stack_rows(
    name: str, parts: Sequence[Floats | None], values: Sequence[Values]
) -> Floats | None:
    counts = {None if part is None else part.shape[1] for part in parts}
    if len(counts) == 1:
        return None if None in counts else np.concatenate(parts)  # type: ignore[arg-type]
    present = [(part, own) for part, own in zip(parts, values, strict=True) if part is not None]
    widths = sorted({part.shape[1] for part, own in present if not failures(own).all()})
    if len(widths) > 1:
        raise ValueError(
            f"{name} returned {widths[0]} values at one point and {widths[-1]} at another: "
            "return the same values every time."
        )
    width = widths[0] if widths else max(part.shape[1] for part, _ in present)
    rows = [
        part if part is not None and part.shape[1] == width else np.full((len(f), width), np.nan)
        for part, (f, _, _) in zip(parts, values, strict=True)
    ]
    return np.concatenate(rows)
