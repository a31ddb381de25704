"""Reading the fields of format 1. tests/test_stored_archive.py opens real samples."""

import pickle
import pkgutil
from types import SimpleNamespace

import numpy as np
import pytest

from meta_adapters.core import format1
from meta_adapters.core.box import Box
from meta_adapters.core.feasibility import Feasibility
from meta_adapters.core.points import Points
from meta_adapters.core.progress import Progress


def points(*rows):
    """Feasible ones, from rows of a value and coordinates."""
    return Points(np.array([[0, *row] for row in rows], float), len(rows[0]) - 1)


def old_fields(best, **held):
    """A run whose second variable is fixed. Only its best point has that coordinate."""
    box = Box([(0, 9), (7, 7)], [True, False])
    ledger = SimpleNamespace(feasibility=Feasibility(0.5), count=4, n_constraints=(0, 0), best=best)
    return {
        "box": box, "bounds": box, "budget": 50, "pop_size": 8, "generation": 2,
        "generation_size": 8, "_ledger": ledger, "_rng": np.random.default_rng(0), "_spent": 6,
        "_next_round": 3, "_free": np.array([True, False]), "_round": None, **held,
    }  # fmt: skip


def test_settings_and_counts_carry_over():
    state = format1.upgrade(old_fields(None))
    assert state["revision"] is None
    assert state["settings"].pop("bounds").tolist() == [[0, 9], [7, 7]]
    assert state["settings"] == {"budget": 50, "pop_size": 8}
    assert Box.from_plain(state["run"]["box"]).integer.tolist() == [True, False]
    progress = Progress.from_plain(state["run"]["progress"], 2)
    assert progress[1:] == (Feasibility(0.5), 4, 6, 3, 2, (0, 0), None, None, None)


@pytest.mark.parametrize(
    "held", [{"_members": points((2, 4), (1, 3))}, {"_recent": [points((2, 4)), points((1, 3))]}]
)
def test_the_good_points_are_the_best_the_held_and_those_of_the_open_round(held):
    open_round = SimpleNamespace(parts=[(points((5, 8)), None, None)])
    state = format1.upgrade(old_fields(points((1, 3, 7)), _round=open_round, **held))
    assert state["run"]["progress"]["good"][:, 1:].tolist() == [[1, 3, 7], [2, 4, 7], [5, 8, 7]]


def test_only_an_adapters_bare_fields_are_labelled():
    for bare in ({"_core": None}, {"_search": None}):
        assert format1.labelled(bare) == {"format": 1, "fields": bare}
    for other in ({"format": 2}, None):
        assert format1.labelled(other) is other


def test_a_class_that_is_gone_unpickles_as_its_fields_and_others_stay():
    relic = pickle.loads(b"cmeta_adapters.core.box\nCentredBox\n)\x81(Vdim\nI3\ndb.")
    assert (type(relic), vars(relic)) == (format1.Relic, {"dim": 3})
    assert pkgutil.resolve_name("meta_adapters.core.box:Box") is Box
