from collections import Counter

import numpy as np
import pytest
from populations import answer, mates_of, members, owners, shares, spares, staged

from meta_adapters import OOBO


def moves(values, **options):
    """Each member's trials, with the members at 30 and 40 in every coordinate."""
    batch = spares(staged(OOBO, np.outer([30, 40], np.ones(200)), values, **options), 2000)
    return batch.x[owners(batch) == 0], batch.x[owners(batch) == 1]


@pytest.mark.parametrize(
    ("options", "end"), [({}, 10), ({"reference": "best"}, 50), ({"reference": "mean"}, 45)]
)
def test_a_better_guide_draws_a_member_by_eq_10(options, end):
    """r is drawn per coordinate, and I per member. `end` is x + g − 2x, from the reference."""
    toward, _ = moves([1, 0], **options)
    reached = np.where(toward.mean(axis=1) > 30, toward.max(axis=1), toward.min(axis=1))
    doubled = np.abs(reached - end) < 1.5
    assert doubled.mean() == pytest.approx(0.5, abs=0.05)
    assert reached[~doubled] == pytest.approx(40, abs=0.7)
    assert np.abs(toward - 30).min(axis=1) == pytest.approx(0, abs=1.5)


@pytest.mark.parametrize("values", [[1, 0], [0, 0]])
def test_a_guide_that_is_not_better_repels(values):
    _, away = moves(values)
    assert np.quantile(away, [0, 0.5, 1]) == pytest.approx([40, 45, 50], abs=0.1)


@pytest.mark.parametrize("updating", ["deferred", "immediate"])
def test_guides_are_a_uniform_derangement_drawn_each_generation(updating):
    optimizer, counts = staged(OOBO, np.eye(4), range(4), updating=updating), Counter()
    for count in range(540):
        turns = [answer(optimizer).x for _ in range(1 if updating == "deferred" else 4)]
        counts[tuple((np.concatenate(turns) * (1 - np.eye(4))).nonzero()[1])] += 1
        if count % 90 == 89:  # Before the stall ends the run.
            optimizer = staged(OOBO, np.eye(4), range(4), updating=updating, seed=count)
    assert all(sorted(guides) == [0, 1, 2, 3] for guides in counts)
    assert list(counts.values()) == pytest.approx([60] * 9, abs=30)


def test_a_spare_has_any_other_member_as_its_guide():
    batch = spares(staged(OOBO, np.eye(3), range(3)), 3000)
    assert shares(owners(batch), 3) == pytest.approx(1 / 3, abs=0.03)
    assert len(mates_of(batch, 1)) == np.count_nonzero(owners(batch) == 1)
    assert shares(mates_of(batch, 1), 3) == pytest.approx([0.5, 0, 0.5], abs=0.05)


@pytest.mark.parametrize("order", [[0, 1, 2], [2, 1, 0]])
@pytest.mark.parametrize("with_stranger", [False, True])
def test_a_trial_replaces_its_member_unless_it_is_worse(order, with_stranger):
    optimizer = staged(OOBO, [1, 2, 3], [10, 20, 30])
    batch = optimizer.ask()
    if with_stranger:
        optimizer.tell([[7]], [99])
    optimizer.tell(batch[order], np.array([9, 20, 31])[order])
    assert members(optimizer).ravel().tolist() == [*batch.x[:2, 0], 3]


def test_in_the_papers_order_a_guide_is_taken_as_it_stands():
    optimizer = staged(OOBO, [[1, 0], [2, 0]], [1, 2], updating="immediate")
    optimizer.tell(optimizer.ask(), [0], x=[[1, 5]])
    assert 0 < optimizer.ask().x[0, 1] < 5


def test_r_does_not_depend_on_i():
    toward, _ = moves([1, 0])
    plain = toward[toward.mean(axis=1) > 30]
    assert plain.mean(axis=0) == pytest.approx(35, abs=0.6)
