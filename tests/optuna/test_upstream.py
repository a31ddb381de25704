"""Optuna's own test cases for samplers, which its older releases do not ship."""

import pytest
from studies import sampler_class

from meta_adapters.algorithms import ALGORITHMS

upstream = pytest.importorskip("optuna.testing.pytest_samplers")


class TestEachKind(upstream.BasicSamplerTestCase, upstream.RelativeSamplerTestCase):
    @pytest.fixture(params=["OIO", "SOA1D", "Prism"])
    def sampler(self, request):
        return sampler_class(request.param)


class TestPublished(upstream.SingleOnlySamplerTestCase):
    @pytest.fixture(params=[name for name in ALGORITHMS if name != "Prism"])
    def sampler(self, request):
        return sampler_class(request.param)


class TestPrism(upstream.MultiObjectiveSamplerTestCase):
    @pytest.fixture
    def sampler(self):
        return sampler_class("Prism")
