"""A factorisation is shared only between equal networks, and only within one thread."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from hypsos.geodesy.solver import Network
from hypsos.tasks.network.factorised import factorised


def loop():
    return [4, np.array([0, 1, 2, 3]), np.array([1, 2, 3, 0]), np.ones(4), np.array([0]), np.zeros(0, np.int64)]


def test_an_equal_network_is_shared_within_one_thread():
    first = factorised(*loop())
    assert factorised(*loop()) is first
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(factorised, *loop()).result() is not first


@pytest.mark.parametrize("argument", [1, 2, 3, 4])
def test_an_array_that_is_changed_in_place_gives_another_network(argument):
    shape, observed = loop(), np.array([1.0, 2.0, 3.0, -6.1])
    first = factorised(*shape)
    before = first.solve(observed, np.zeros(1))[0]
    shape[argument][0] = 2
    after = factorised(*shape).solve(observed, np.zeros(1))[0]
    assert after == pytest.approx(Network(*shape).solve(observed, np.zeros(1))[0])
    assert after != pytest.approx(before)
    assert first.solve(observed, np.zeros(1))[0] == pytest.approx(before)
