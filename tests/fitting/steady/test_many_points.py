"""A fit of many points eliminates each point's own parameters first."""

from dataclasses import replace

import numpy as np
import pytest
from gallery import small_rig
from simulated_points import readings_of, shifted

import meterbar as mb
from meterbar.fitting.estimation import problem
from meterbar.fitting.estimation.jacobians import Blocks, Dense, Layout


def test_the_blocks_give_the_dense_jacobians_answers():
    random = np.random.default_rng(0)
    layout = Layout(11, np.array([0, 5, 10]), np.array([[1, 2, 3], [4, 6, 11], [7, 8, 9]]))
    prior = np.delete(np.diag(random.uniform(1, 2, 11)), [1, 4], axis=0)
    prior[-1, 0] = 0.7
    compact = random.normal(size=(2, 3, 4, 6)) * (layout.columns < 11)[:, None]
    whole = np.hstack([layout.dense(compact).reshape(2, 12, 11), [prior, prior]])
    step, damping = random.random((2, 2, 11))
    residuals, held = random.random((2, 21)), random.random((2, 11)) < 0.3
    held[0, [2, 5]] = True

    def answers(algebra, jacobian):
        root = algebra.inverse_root(whole[0], ~held[0])
        yield algebra.times(jacobian, step)
        yield algebra.gradient(jacobian, residuals)
        yield algebra.solve(algebra.curvature(jacobian, damping), held, step)
        yield root @ root.T

    pairs = zip(answers(Blocks(layout, prior), compact), answers(Dense(), whole), strict=True)
    for found, expected in pairs:
        assert found == pytest.approx(expected, abs=1e-10)


def test_a_fit_in_blocks_is_the_dense_fit(monkeypatch):
    rig, random = small_rig(), np.random.default_rng(1)
    points = [
        shifted(replace(point, sample=""), random.normal(0, 0.003, 6))
        for point in [readings_of(rig, conductance) for conductance in (1000, 5000, 20000)] * 5
    ]
    points.append(mb.Point(temperatures=tuple(rig.ambient + random.normal(0, 0.003, 6)), power=0.0))
    used, solve = [], Blocks.solve
    monkeypatch.setattr(Blocks, "solve", lambda *given: used.append(1) or solve(*given))
    blocks = mb.fit(rig, points, accuracy="draft")
    monkeypatch.setattr(problem, "_MANY_POINTS", 100)
    steps, dense = len(used), mb.fit(rig, points, accuracy="draft")
    assert 0 < steps == len(used)
    for one, other in zip(blocks.points, dense.points, strict=True):
        assert one.conductance == pytest.approx(other.conductance, rel=1e-6)
        assert one.u_conductance == pytest.approx(other.u_conductance, rel=1e-5)
