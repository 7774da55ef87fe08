"""A scenario's covariates: how to draw them, and how to average over them."""

from __future__ import annotations

from itertools import product

import numpy as np

from asp_kit.estimators.sums import Array
from asp_kit.options import ScenarioOptions
from asp_kit.planning.pilot import Pilot

PREVALENCE = np.array([0.3, 0.5])
"""Of the two binary covariates."""


class Covariates:
    """`nodes` (points, dimensions) and `weights` integrate, and `w` is exp(b'Z) at the nodes.

    Normal covariates need one dimension, b'Z, as no other direction bears on survival.
    """

    def __init__(self, scenario: ScenarioOptions, pilot: Pilot | None) -> None:
        self._pilot, self._influence = pilot, scenario.influence
        self._binary = scenario.covariates == "binary"
        self.p = (
            self._pilot.z.shape[1] if self._pilot else 2 if self._binary else scenario.n_covariates
        )
        if self._pilot:
            self.nodes, self.weights = (
                self._pilot.z,
                np.ones(len(self._pilot.z)) / len(self._pilot.z),
            )
            self.w = np.exp(self.risk(self.nodes.T))
        elif self._binary:
            present = np.array(list(product([False, True], repeat=2)))
            self.nodes = _standard_binary(present.T).T
            self.weights = np.where(present, PREVALENCE, 1 - PREVALENCE).prod(axis=1)
            self.w = np.exp(self.risk(self.nodes.T))
        else:
            grid = np.linspace(-8, 8, 81) if self.p else np.zeros(1)
            self.nodes = grid[:, None][:, : self.p]
            self.weights = np.exp(-(grid**2) / 2) / np.exp(-(grid**2) / 2).sum()
            self.w = np.exp(scenario.influence * grid)

    def draw(self, rng: np.random.Generator, trials: int, n: int) -> Array:
        """(p, trials, n) covariates. A pilot's patients are drawn with replacement."""
        if self._pilot:
            return self.nodes.T[:, rng.integers(len(self.nodes), size=(trials, n))]
        if self._binary:
            uniform = np.moveaxis(rng.random((trials, n, 2)), 2, 0)
            return _standard_binary(np.less(uniform, PREVALENCE[:, None, None], order="C"))
        return rng.standard_normal((self.p, trials, n))

    def risk(self, z: Array) -> Array:
        """b'Z, for covariates along the first axis."""
        if self._pilot:
            return self._influence * np.tensordot(self._pilot.direction, z, 1)
        return self._influence / np.sqrt(max(self.p, 1)) * z.sum(axis=0)


def _standard_binary(present: Array) -> Array:
    share = PREVALENCE.reshape(-1, *[1] * (present.ndim - 1))  # Covariates are the first axis.
    return (present - share) / np.sqrt(share * (1 - share))
