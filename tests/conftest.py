import gc
import os

import pytest

# The tests run on several processes, and BLAS threads would only compete with them.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from meta_adapters.algorithms import ALGORITHMS


def pytest_collection_finish():
    """The collector would scan every test and framework again and again."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(params=list(ALGORITHMS))
def name(request):
    """Each row of the algorithm table."""
    return request.param
