"""A change to an algorithm's points, or to the fields that it stores, must raise its revision."""

import json

import golden

from meta_adapters.algorithms import ALGORITHMS


def test_the_revision_stands_for_these_points_and_fields(name):
    recorded, now = json.loads(golden.FILE.read_text())[name], golden.measure(ALGORITHMS[name])
    assert now["revision"] == recorded["revision"], "Run python tests/golden.py."
    assert not golden.changed(now, recorded), f"Raise {name}.revision, then run tests/golden.py."
    assert now["runs"].keys() == recorded["runs"].keys(), "Run python tests/golden.py."
