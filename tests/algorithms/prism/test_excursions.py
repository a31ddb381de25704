"""With several objectives: the strategies for one objective, and the evidence that they share."""

import numpy as np
import pytest
from prism_helpers import generator, printed, search_of

from meta_adapters import Prism

BEST = np.array([0.3, 0.8, 0.55])


def kinked(x):
    shared = np.abs(x[:, 1:] - BEST).sum(axis=1)
    return np.column_stack([x[:, 0] + shared, 1 - x[:, 0] + shared])


def coupled(x):
    shared = np.abs(x[:, 1:] - BEST).max(axis=1) ** 0.5 + 5 * (x[:, 1:] - BEST).sum(axis=1) ** 2
    return np.column_stack([x[:, 0] + shared, 1 - x[:, 0] + shared])


def rounds(f, budget, stop, g=None, **options):
    """The optimizer, and the role and the points of each round."""
    optimizer, seen = Prism([(0, 1)] * 4, budget=budget, seed=1, **options), []
    while optimizer.nfev < stop:
        batch = optimizer.ask()
        seen.append((search_of(optimizer).stage.role, batch.x))
        optimizer.tell(batch, f(batch.x), g and g(batch.x))
    return optimizer, seen


def test_a_push_moves_the_agreeing_variables_and_infill_then_holds_them():
    seen = rounds(kinked, 400, 250)[1]
    roles = [role for role, _ in seen]
    first = roles.index("push")
    last = roles.index("infill", first)
    pushed = np.vstack([x for _, x in seen[first:last]])
    assert np.ptp(pushed[:, 0]) == 0
    later = np.vstack([x for role, x in seen[last:] if role == "infill"])
    held = np.abs(later[:, 1:] - BEST).max(axis=1) < 1e-3
    assert held.mean() > 0.15
    assert np.ptp(later[held, 0]) > 0.9


@pytest.mark.parametrize(
    ("without", "absent"), [("axes", {"push", "coupled push"}), ("covariance", {"coupled push"})]
)
def test_what_is_left_out_does_not_run_with_several_objectives(without, absent):
    options = {"pop_size": 23, "budget": 3000, "stop": 350}
    with_all = rounds(coupled, **options)[1]
    assert absent <= {role for role, _ in with_all}
    assert {len(x) for role, x in with_all if role == "coupled push"} == {23}
    assert not absent & {role for role, _ in rounds(coupled, without=without, **options)[1]}


@pytest.mark.parametrize("rounded", [0, 1])
def test_both_ends_converge_whichever_objective_is_rounded(rounded):
    centres = np.array([[0.2, 0.3, 0.4, 0.35], [0.9, 0.7, 0.8, 0.6]])

    def exact(x):
        return 100 + np.square(x[:, None] - centres) @ [1, 10, 100, 30]

    def f(x):
        values = exact(x)
        values[:, rounded] = printed(values[:, rounded])
        return values

    optimizer, seen = rounds(f, 5000, 500, lambda x: x[:, :1] - 0.8)
    assert search_of(optimizer).evidence.noise_model.is_rough
    reached = np.vstack([x for role, x in seen if role == "extreme point"])
    assert exact(reached[reached[:, 0] <= 0.8]).min(axis=0) == pytest.approx(
        [100, 100.01], abs=5e-3
    )


@pytest.mark.parametrize("noisy", [[], [0], [1]])
def test_noise_is_found_in_any_objective(noisy):
    rng = generator()

    def f(x):
        values = kinked(x)
        values[:, noisy] += 0.1 * rng.standard_normal((len(x), len(noisy)))
        return values

    optimizer, seen = rounds(f, 2000, 60)
    assert search_of(optimizer).findings() == ["noise"] * len(noisy)
    assert ("push" in {role for role, _ in seen}) == (not noisy)


def test_a_late_result_of_infill_is_not_taken_for_a_step_of_the_analysis():
    optimizer = rounds(kinked, 400, 20)[0]
    search, late = search_of(optimizer), optimizer.ask(2)
    while search.stage.role != "analysis":
        batch = optimizer.ask()
        optimizer.tell(batch, kinked(batch.x))
    optimizer.tell(late, kinked(late.x))
    assert (search.stage.role, search.course.spent["analysis"]) == ("analysis", 0)
    batch = optimizer.ask()
    optimizer.tell(batch, kinked(batch.x))
    assert search.course.spent["analysis"] == 4
