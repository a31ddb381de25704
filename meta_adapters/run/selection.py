"""Picks the rows that matter from a record of any length."""

import numpy as np

from meta_adapters.core.arrays import Floats, Ints
from meta_adapters.core.front import Archive
from meta_adapters.core.points import Points
from meta_adapters.core.ranking import keys_of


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
