import numpy as np
import pytest

from meta_adapters.problems import BestFront, Problem
from meta_adapters.problems.front import LEAST_SHARE


def test_the_measure_by_hand():
    best = BestFront.through(np.array([[10, 4e9], [20, 2e9], [30, 0], [30, 5e9]]))
    assert best.volume == pytest.approx(0.46)
    f = np.array([[20, 2e9], [np.nan, 0], [-np.inf, 0], [10, 0]])
    assert best.missing(f[:3]) == pytest.approx(1 - 0.36 / 0.46)
    assert best.missing(f[1:3]) == 1
    assert best.missing(f) == LEAST_SHARE


def test_a_front_of_one_point_has_a_volume():
    best = BestFront.through(np.array([[0.0, 4]]))
    assert best.missing(np.array([[0.55, 4]])) == pytest.approx(0.5)


def test_a_problem_checks_its_number_of_objectives():
    box = [(0, 1)] * 2
    assert Problem("p", lambda x: x, box, n_obj=2).evaluate([[0, 1]])[0].tolist() == [[0, 1]]
    with pytest.raises(ValueError, match="n_obj is 3"):
        Problem("p", lambda x: x, box, n_obj=3).evaluate([[0, 1]])
    with pytest.raises(ValueError, match="give best_front"):
        Problem("p", lambda x: x, box, n_obj=2, best_known=0)
