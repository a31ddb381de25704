import numpy as np
import pytest

from meta_adapters.algorithms.prism.models.label_effects import LabelEffects
from meta_adapters.core.box import Box
from tests.prism_helpers import evaluated, generator

BOX = Box([(0, 2)] * 20, categorical=True)
COSTS = generator().random((20, 3, 1)) * [1, 5]


def costs(x):
    return COSTS[np.arange(20), (3 * x).astype(int)].sum(axis=1)


def test_effects_are_learnt_from_batches_smaller_than_the_model_and_guide_its_moves():
    rng = generator(1)
    batches = [evaluated((rng.integers(3, size=(10, 20)) + 0.5) / 3, costs) for _ in range(60)]
    model = LabelEffects(BOX, batches[0])
    for batch in batches[1:]:
        model.learn(batch, batches[0])
    effects = model.effects.reshape(COSTS.shape)
    assert effects - effects[:, :1] == pytest.approx(COSTS - COSTS[:, :1], abs=0.05)
    x = batches[0].x
    assert (costs(model.move(x.copy(), x, BOX, rng)) < costs(x)).all()
