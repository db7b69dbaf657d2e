"""The engine on arbitrary chains, against sums over every path."""

import math
from itertools import product

import autograd.numpy as anp
import numpy as np
import pytest
from autograd import grad
from helpers import numerical_gradient

from markpy.hmm.chain import Chain
from markpy.hmm.detection import chance_of_detection, chances_of_sighting
from markpy.hmm.forward import filtered_states, log_probabilities, smoothed_states
from markpy.hmm.forward_sampling import draw_symbols

OCCASIONS, CLASSES, STATES, SYMBOLS = 4, 2, 3, 3
UNIT_LAYOUTS = [[0] * 5, [0, 1, 1, 0, 1], [0, 1, 2, 3, 4], [4, 3, 2, 1, 0]]


def detection(chain, watched):
    return chance_of_detection(chain, chances_of_sighting(chain, watched))


def random_chain(rng, units):
    def distribution(size, *leading):
        return np.moveaxis(rng.dirichlet(np.ones(size), (units, *leading)), 0, -1).copy()

    return Chain(
        distribution(CLASSES * STATES).reshape(CLASSES, STATES, units),
        distribution(STATES, OCCASIONS - 1, CLASSES, STATES),
        distribution(SYMBOLS, OCCASIONS, CLASSES, STATES),
    )


def sum_over_paths(chain, history, unit, ending_in=None):
    total = 0.0
    for kind, *path in product(range(CLASSES), *[range(STATES)] * OCCASIONS):
        chance = chain.initial[kind, path[0], unit] * (ending_in in (None, (kind, path[-1])))
        for time, symbol in enumerate(history):
            chance *= chain.transition[time - 1, kind, path[time - 1], path[time], unit] if time else 1
            chance *= chain.emission[time, kind, path[time], symbol, unit] if symbol >= 0 else 1
        total += chance
    return total


@pytest.fixture(params=UNIT_LAYOUTS, ids=str)
def case(request):
    rng, unit = np.random.default_rng(1), np.array(request.param)
    return random_chain(rng, unit.max() + 1), rng.integers(-1, SYMBOLS, (OCCASIONS, len(unit))), unit


def test_forward_pass_equals_the_sum_over_paths(case):
    chain, symbols, unit = case
    expected = [sum_over_paths(chain, history, own) for history, own in zip(symbols.T, unit, strict=True)]
    assert np.exp(log_probabilities(*case)) == pytest.approx(expected, rel=1e-12)


def test_smoothed_state_equals_the_share_of_paths_that_pass_there(case):
    chain, symbols, unit = case
    elsewhere = np.ones(chain.emission.shape)
    elsewhere[1] = 0
    elsewhere[1, 0, 2] = 1
    history = np.where(np.arange(OCCASIONS) == 1, 1, symbols[:, 0])
    through = sum_over_paths(chain._replace(emission=chain.emission * elsewhere), history, unit[0])
    smoothed = smoothed_states(chain, history[:, None], unit[:1])
    assert smoothed[1, 0, 2, 0] == pytest.approx(through / sum_over_paths(chain, history, unit[0]), rel=1e-12)


def test_filtered_state_equals_the_share_of_paths_that_end_there(case):
    chain, symbols, unit = case
    expected = sum_over_paths(chain, symbols[:, 0], unit[0], (1, 2)) / sum_over_paths(
        chain, symbols[:, 0], unit[0]
    )
    assert filtered_states(*case)[-1, 1, 2, 0] == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("array", Chain._fields)
def test_adjoints_match_finite_differences(case, array):
    chain, symbols, unit = case
    watched = np.random.default_rng(2).random((OCCASIONS, unit.max() + 1)) < 0.8

    def objective(value):
        changed = chain._replace(**{array: value})
        weighted = anp.dot(np.arange(1.0, 6), log_probabilities(changed, symbols, unit))
        return weighted + anp.sum(detection(changed, watched) ** 2)

    point = getattr(chain, array)
    assert grad(objective)(point) == pytest.approx(
        numerical_gradient(objective, point, 1e-6), rel=1e-6, abs=1e-7
    )


def test_chance_of_detection_is_the_complement_of_all_zeros():
    chain = random_chain(np.random.default_rng(3), 2)
    watched = np.array([[1, 1], [1, 0], [1, 1], [1, 0]], dtype=bool)
    expected = [1 - sum_over_paths(chain, [0, 0, 0, 0], 0), 1 - sum_over_paths(chain, [0, -1, 0, -1], 1)]
    assert detection(chain, watched) == pytest.approx(expected, rel=1e-12)


def one_state_chain(occasions, p):
    emission = np.tile(np.array([1 - p, p])[:, None], (occasions, 1, 1, 1, 1))
    return Chain(np.ones((1, 1, 1)), np.ones((occasions - 1, 1, 1, 1, 1)), emission)


def test_a_tiny_chance_of_detection_keeps_its_digits():
    chance = detection(one_state_chain(3, 1e-20), np.ones((3, 1), dtype=bool))
    assert chance == pytest.approx([3e-20], rel=1e-12, abs=0)


def test_a_long_history_does_not_underflow():
    result = log_probabilities(
        one_state_chain(2000, 0.1), np.ones((2000, 1), dtype=int), np.zeros(1, dtype=int)
    )
    assert result == pytest.approx([2000 * math.log(0.1)], rel=1e-12)


def test_an_impossible_history_gets_minus_infinity():
    result = log_probabilities(
        one_state_chain(3, 1.0), np.array([[1, 1], [0, 1], [1, 1]]), np.zeros(2, dtype=int)
    )
    assert result.tolist() == [-math.inf, 0]


def test_drawn_histories_have_their_probabilities():
    rng, draws = np.random.default_rng(4), 100_000
    chain = random_chain(rng, 2)
    drawn = draw_symbols(chain, np.ones(draws, dtype=int), rng)
    counts = np.bincount(np.ravel_multi_index(tuple(drawn), [SYMBOLS] * OCCASIONS), minlength=81)
    expected = draws * np.array(
        [sum_over_paths(chain, h, 1) for h in product(range(SYMBOLS), repeat=OCCASIONS)]
    )
    # The 99.9% point of chi-square on 80 degrees of freedom.
    assert np.sum((counts - expected) ** 2 / expected) < 124.8
