"""What was left out of a result or of a checkpoint is noticed."""

import pytest

from meta_adapters import OOBO


@pytest.mark.parametrize("kind", ["g", "h"])
def test_a_constraint_that_was_told_once_cannot_be_left_out(kind):
    optimizer = OOBO([(0, 1)], seed=1)
    optimizer.tell(optimizer.ask(1), [1.0], **{kind: [[0.0]]})
    with pytest.raises(ValueError, match=f"{kind} has 0 constraints per point"):
        optimizer.tell(optimizer.ask(1), [0.0])
    assert optimizer.best.fun == 1


@pytest.mark.parametrize("found", [None, 0, "2"])
def test_a_checkpoint_without_a_known_format_is_damaged(found):
    state = OOBO([(0, 1)], seed=1).__getstate__() | {"format": found}
    with pytest.raises(ValueError, match=r"damaged \(ValueError: format="):
        OOBO.__new__(OOBO).__setstate__(state)
