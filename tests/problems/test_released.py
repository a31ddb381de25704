import gzip
import pickle
from pathlib import Path

import numpy as np
import pytest

SAMPLE = Path(__file__).parent.parent / "fixtures" / "problems-v1.pkl.gz"


def test_problems_that_a_release_pickled_give_its_values_and_pickle_again():
    stored = pickle.loads(gzip.decompress(SAMPLE.read_bytes()))
    assert len(stored) == 8
    for converted, x, expected in pickle.loads(pickle.dumps(stored)):
        assert np.column_stack(converted.source.evaluate(x)) == pytest.approx(expected, rel=1e-9)
        assert converted.source.to_pymoo().evaluate(x, return_values_of=["F"]).shape == (3, 1)
