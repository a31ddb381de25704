"""Optuna's own test cases for samplers, which its older releases do not ship."""

import pytest
from studies import sampler_class

upstream = pytest.importorskip("optuna.testing.pytest_samplers")


class TestUpstream(
    upstream.BasicSamplerTestCase,
    upstream.RelativeSamplerTestCase,
    upstream.SingleOnlySamplerTestCase,
):
    @pytest.fixture
    def sampler(self, name):
        return sampler_class(name)
