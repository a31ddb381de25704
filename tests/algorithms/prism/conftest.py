import numpy as np
import pytest


@pytest.fixture(autouse=True)
def quiet_arithmetic():
    """As under the driver, where infinities and NaN are met by design."""
    with np.errstate(all="ignore"):
        yield
