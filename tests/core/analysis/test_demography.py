from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from popsim_gui.core import InputError, load_model
from popsim_gui.core.analysis.demography import demography
from popsim_gui.core.analysis.matrices import is_linear_map, projection_matrix

DATA = Path(__file__).parents[4] / "shared" / "data"


def of(model_id):
    model = load_model(model_id)
    return demography(projection_matrix(model, model.resolve({})[0]))


def test_fibonacci():
    facts = of("fibonacci")
    assert (facts.growth, facts.damping_ratio) == approx((1.618034, 2.618034), abs=5e-7)
    assert facts.life_table is None


def test_leslie():
    facts = of("leslie")
    life = facts.life_table
    assert (facts.growth, life.euler_lotka_root) == approx((1.018150, 1.018150), abs=5e-7)
    assert facts.structure == approx([0.694757, 0.204712, 0.100531], abs=5e-7)
    assert (life.net_reproduction, life.generation_time) == approx((1.05, 2.85 / 1.05))
    assert facts.reproductive_values == approx([1, facts.growth / 0.3, 5 / facts.growth])


def test_sensitivities_are_the_slopes_of_the_growth_rate():
    matrix = np.random.default_rng(0).random((4, 4))
    facts = demography(matrix)
    for i, j in np.ndindex(4, 4):
        nudged = matrix.copy()
        nudged[i, j] += 1e-7
        slope = (np.abs(np.linalg.eigvals(nudged)).max() - facts.growth) / 1e-7
        assert facts.sensitivities[i, j] == approx(slope, rel=1e-5)
    assert facts.elasticities.sum() == approx(1)


@pytest.mark.parametrize("ages", [2, 3, 4, 17])
def test_where_only_the_last_age_breeds_the_real_root_is_taken(ages):
    matrix = np.diag([0.5] * (ages - 1), -1)
    matrix[0, -1] = 2 * 1.1**ages * 2 ** (ages - 2)
    facts = demography(matrix)
    assert (facts.growth, facts.ties, facts.damping_ratio) == (approx(1.1), ages, 1)
    assert matrix @ facts.structure == approx(1.1 * facts.structure)


def test_degenerate_matrices():
    assert demography(np.diag([0.5] * 9, -1)).growth == 0
    assert demography(np.array([[0.9, 0], [0.1, 0.9]])).structure is None
    with pytest.raises(InputError, match="negative"):
        demography(np.array([[1.0, -1], [1, 0]]))


@pytest.mark.skipif(not DATA.is_dir(), reason="the published matrices are not here")
@pytest.mark.parametrize(
    ("name", "growth"), [("loggerhead_turtle", 0.945031), ("killer_whale", 1.025441)]
)
def test_published_matrices(name, growth):
    matrix = np.genfromtxt(DATA / f"matrix_{name}.csv", delimiter=",")[1:, 1:]
    facts = demography(matrix)
    assert facts.growth == approx(growth, abs=5e-7)
    assert facts.reproductive_values @ matrix == approx(facts.growth * facts.reproductive_values)


@pytest.mark.parametrize(
    ("text", "linear"),
    [
        ("a[t+1] = s (a + 2 b)/3; b[t+1] = grown; grown = s a; s = 0.5", True),
        ("a[t+1] = b; b[t+1] = 0", True),
        ("a[t+1] = b + 1; b[t+1] = a", False),
        ("a[t+1] = a b; b[t+1] = a", False),
        ("a[t+1] = b[t-1]; b[t+1] = a", False),
        ("a[t+1] = sin(t) b; b[t+1] = a", False),
        ("a' = b; b' = a", False),
    ],
)
def test_a_matrix_is_recognised_from_any_linear_map(model_of, text, linear):
    assert is_linear_map(model_of(text)) == linear
