"""Recursive numerical integration of a Z statistic from look to look.

Under the null, Z at the previous look, given Z = z at this one, is normal with mean rho z and
standard deviation sigma, where rho^2 = I_previous / I and sigma^2 = 1 - rho^2. So the chance
g(z) that a trial with Z = z has not stopped earlier follows from the previous look's g:

    g(z) = integral of g_previous(u) N(u; rho z, sigma) du
    P(reach this look, Z > b) = integral of g_previous(u) phi(u) Phi((rho u - b) / sigma) du

Both run over the values u at which the previous look continues. An effect only shifts each Z by
its mean, so callers subtract the means from the bounds.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cache, cached_property

import numpy as np
from numpy.polynomial.legendre import leggauss, legval, legvander
from numpy.typing import NDArray
from scipy.special import log_ndtr, ndtr, ndtri_exp

Floats = NDArray[np.float64]
Region = Sequence[tuple[float, float]]

# Sixteen Gauss-Legendre nodes integrate seven standard deviations of a normal curve to 1e-11.
NODES, WEIGHTS = leggauss(16)
PANEL = 7.0
MOST_PANELS = 40
TO_LEGENDRE = np.linalg.inv(legvander(NODES, 15))
STEPS = np.array([-15.0, -9.0, -3.0, 3.0, 9.0, 15.0])
# Stand-ins for infinite ends. The upper one is far out because a tiny alpha is spent there.
BOTTOM, TOP = -8.5, 40.0
# Lets two looks coincide, at a cost to a bound of about this much.
LEAST_SIGMA = 1e-8
ROOT_2PI = math.sqrt(2 * math.pi)


class Density:
    """The trials that reach a look, given the `region` in which the `previous` look continued.

    >>> second = Density(2.0, Density(1.0), [(-1.96, 1.96)])
    >>> round(0.05 + second.above(1.96) + second.below(-1.96), 4)
    0.0831
    """

    def __init__(self, information: float, previous: Density | None = None, region: Region = ()):
        self.information = information
        self.even = True  # Whether panels of equal width are enough.
        self.ends: list[tuple[float, float]] = []  # Each earlier bound, with its information.
        if previous is None:
            # Every trial starts from zero: one node, weighted to cancel phi(0).
            self.rho, self.sigma, self.span = 0.0, 1.0, (0.0, 0.0)
            self.nodes, self.weights = np.zeros(1), np.array([ROOT_2PI])
            return
        self.rho = math.sqrt(previous.information / information)
        self.sigma = max(math.sqrt(1 - previous.information / information), LEAST_SIGMA)
        region = [(BOTTOM if a == -np.inf else a, TOP if b == np.inf else b) for a, b in region]
        region = [(a, b) for a, b in region if a < b]
        self.span = (region[0][0], region[-1][1]) if region else (0.0, 0.0)
        self.ends = previous.ends + [(end, previous.information) for ab in region for end in ab]

        # Panels must resolve both the step to this look and the step to the previous one.
        width = PANEL / math.hypot(1 / self.sigma, previous.rho / previous.sigma)
        self.even = self.span[1] - self.span[0] <= MOST_PANELS * width
        edges = [_even(a, b, width) if self.even else previous._graded(a, b) for a, b in region]
        self.left = np.array([x for each in edges for x in each[:-1]])
        self.right = np.array([x for each in edges for x in each[1:]])
        nodes, weights = _gauss(self.left, self.right)
        self.values = previous._running(nodes.ravel()).reshape(nodes.shape)
        self.nodes, self.weights = nodes.ravel(), (weights * self.values).ravel()

    def above(self, bound: float) -> float:
        """P(reach this look, Z > bound)."""
        return self._tail(bound, 1)

    def below(self, bound: float) -> float:
        """P(reach this look, Z < bound)."""
        return self._tail(-bound, -1)

    def bound(self, log_chance: float, side: int = 1) -> float:
        """The b with P(reach this look, Z > b) = exp(log_chance); Z < b if `side` is -1."""
        plain = -float(ndtri_exp(log_chance))
        if self.rho == 0 or plain == np.inf:
            return side * plain
        near, far = self.span if side == 1 else (-self.span[1], -self.span[0])
        low = self.rho * near - 9 * self.sigma
        b = high = min(plain, self.rho * far + self.sigma * plain)
        # Newton's method on the log of the chance, halving [low, high] if a step leaves it.
        for _ in range(200):
            u, weights = self._rule(side * b)
            x = (side * self.rho / self.sigma) * u - b / self.sigma
            scale = -0.5 * u * u - log_chance
            # The chance over its target, and how fast that falls. The cap averts an overflow.
            ratio = float(weights @ np.exp(np.minimum(scale + log_ndtr(x), 600))) / ROOT_2PI
            slope = float(weights @ np.exp(np.minimum(scale - 0.5 * x * x, 600))) / (2 * math.pi)
            step = math.log(ratio) * ratio / slope * self.sigma if min(ratio, slope) > 0 else np.inf
            if abs(step) < 1e-5 * self.sigma:
                return side * (b + step)
            low, high = (b, high) if ratio > 1 else (low, b)
            if high - low < 1e-11:
                break
            b = b + step if low < b + step < high else (low + high) / 2
        return side * b

    def _tail(self, b: float, side: int) -> float:
        if b == np.inf:
            return 0.0
        centres, masses = self._even_mixture if self.even else self._mixture(side * b)
        beyond = (centres if side == 1 else -centres) - b / self.sigma
        return max(float(masses @ ndtr(beyond)), 0.0)

    def _mixture(self, b: float) -> tuple[Floats, Floats]:
        """Z / sigma as a mixture of unit normals: their centres, and their masses."""
        u, weights = self._rule(b)
        return self.rho / self.sigma * u, weights * np.exp(-0.5 * u * u) / ROOT_2PI

    @cached_property
    def _even_mixture(self) -> tuple[Floats, Floats]:
        return self._mixture(0.0)

    def _running(self, z: Floats) -> Floats:
        """g(z): the chance of not having stopped before this look."""
        centres = self.rho * z
        if self.even:
            x = np.subtract.outer(centres / self.sigma, self.nodes / self.sigma)
            total = np.exp(-0.5 * x * x) @ self.weights
        else:
            row, u, weights = self._split(centres[:, None] + self.sigma * STEPS[1:-1])
            x = (u - centres[row, None]) / self.sigma
            total = np.bincount(row, (np.exp(-0.5 * x * x) * weights).sum(axis=1), len(z))
        return total / (self.sigma * ROOT_2PI)

    # Looks very close together would need too many even panels. The rest of the class then keeps
    # g as a polynomial on graded panels, and splits those only where an integrand changes fast.

    def _rule(self, b: float) -> tuple[Floats, Floats]:
        """Nodes, and weights that include the previous g, for a tail that starts at `b`."""
        if self.even:
            return self.nodes, self.weights
        b = b if math.isfinite(b) else 0.0
        step = self.sigma * STEPS
        cuts = [STEPS, self.rho * b + step, (b + step) / self.rho, b + 2 * STEPS / (1 + abs(b))]
        _, u, weights = self._split(np.sort(np.concatenate([*cuts, self.span]))[None])
        return u.ravel(), weights.ravel()

    def _graded(self, low: float, high: float) -> list[float]:
        """Panel edges that are close only where an earlier bound has left a step in g."""
        bound, information = np.array(self.ends).reshape(-1, 2).T
        centre = bound * np.sqrt(self.information / information)
        width = np.maximum(np.sqrt(self.information / information - 1), LEAST_SIGMA)
        # With spacings that are powers of two, overlapping steps share their edges.
        spacing = 2 ** np.floor(np.log2(3 * width))
        edges = (np.round(centre / spacing)[:, None] + np.arange(-6, 7)) * spacing[:, None]
        return np.unique(np.append(edges.clip(low, high), [low, high])).tolist()

    def _split(self, cuts: Floats) -> tuple[NDArray[np.intp], Floats, Floats]:
        """Cut the panels at each row of `cuts`: every piece's row, nodes and weights times g."""
        left = np.maximum(cuts[:, :-1, None], self.left)
        right = np.minimum(cuts[:, 1:, None], self.right)
        row, _, panel = kept = np.nonzero(left < right)
        u, weights = _gauss(left[kept], right[kept])
        position = 2 * (u.T - self.left[panel]) / (self.right - self.left)[panel] - 1
        g = legval(position, (TO_LEGENDRE @ self.values.T)[:, panel], tensor=False)
        return row, u, weights * g.T


def _even(low: float, high: float, width: float) -> list[float]:
    count = math.ceil((high - low) / width)
    return [low + (high - low) * i / count for i in range(count + 1)]


def _gauss(left: Floats, right: Floats) -> tuple[Floats, Floats]:
    half = (right - left)[:, None] / 2
    return left[:, None] + half * (NODES + 1), half * WEIGHTS


def continuing(upper: float, futility: float, sides: int, mean: float = 0.0) -> Region:
    """The intervals of Z - `mean` in which a trial goes on. `futility` is NaN if there is none."""
    if math.isnan(futility):
        return [(-upper - mean if sides == 2 else -np.inf, upper - mean)]
    mirrored = [(-upper - mean, -futility - mean)] if sides == 2 else []
    return [*mirrored, (futility - mean, upper - mean)]


def walk(clock: Floats, regions: Sequence[Region]) -> list[Density]:
    """One `Density` for each information in `clock`, given where each look continues."""
    looks = [Density(float(clock[0]))]
    for information, region in zip(clock[1:].tolist(), regions, strict=False):
        looks.append(Density(information, looks[-1], region))
    return looks


class Revisited:
    """The trials that pass all the looks at `clock`, by their Z at an `information` already passed.

    It stands for a final look whose information has fallen, if Z is one Brownian motion that is
    read again at the lower information. Its methods are those of `Density`.

    >>> again = Revisited(1.0, np.array([1.0]), [[(-1.0, 1.96)]])  # the very same Z
    >>> round(again.above(0.0), 4), round(again.bound(math.log(0.475)), 3)
    (0.475, 0.0)
    """

    def __init__(self, information: float, clock: Floats, regions: Sequence[Region]) -> None:
        self._place = int(np.searchsorted(clock, information))
        self._clock, self._regions = np.insert(clock, self._place, information), regions

    def above(self, bound: float) -> float:
        """P(pass every look, Z > bound)."""
        return self._within(bound, np.inf)

    def below(self, bound: float) -> float:
        """P(pass every look, Z < bound)."""
        return self._within(-np.inf, bound)

    def bound(self, log_chance: float) -> float:
        """The b with P(pass every look, Z > b) = exp(log_chance), which must be in reach."""
        return root(lambda b: math.exp(log_chance) - self.above(b), 1.0, 3.0)

    def _within(self, low: float, high: float) -> float:
        regions = list(self._regions)
        regions.insert(self._place, [(max(low, BOTTOM), min(high, TOP))])
        last = walk(self._clock, regions)[-1]
        return max(sum(last.below(b) - last.below(a) for a, b in regions[-1] if a < b), 0.0)


def root(rising: Callable[[float], float], low: float, high: float) -> float:
    """Where an increasing function is zero. The search widens until [low, high] holds it."""
    from scipy.optimize import brentq  # Slow to import, and most boundaries do not need it.

    rising = cache(rising)
    while rising(low) > 0:
        low, high = low - 2 * (high - low), low
    while rising(high) < 0:
        low, high = high, high + 2 * (high - low)
    return brentq(rising, low, high, xtol=1e-10)
