"""A design's boundaries, and the decisions that they give."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from asp_kit.checks import numbers
from asp_kit.errors import InputError
from asp_kit.options import SpendingFamily
from asp_kit.result import Result
from asp_kit.sequential.recursion import Floats
from asp_kit.sequential.spending import Futility

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False, eq=False)
class Boundaries(Result):
    """The critical values of Z at each look, and the design that they come from.

    Each array has one value for each look. A look that is not tested has NaN bounds.

    Attributes:
        information: The information at each look, or NaN where it could not be estimated.
        upper: The efficacy bound. It is infinite where there is no alpha to spend.
        futility: The bound on Z, or on |Z| in a two-sided design, under which a look is futile. It
            is NaN where there is none. With a futility rule, it equals `upper` at the final look.
        alpha_spent: The cumulative alpha, over all sides. It ends under `alpha` if binding futility
            leaves too few trials running to spend it all.
        tested: Whether each look is tested.
        final_look: The final look's position, counted from 0, or None while it is still to come.
        max_information: The information planned for the final look.
        alpha: The type I error, in total over the sides.
        sides: The number of sides, 1 or 2.
        spending: The spending family, or the cumulative alpha at each look. A classical or custom
            design lists the alpha that its bounds spend.
        parameter: The spending family's parameter, if it has one.
        futility_rule: The `Futility` rule, if there is one.
        effect: The design effect, under which the futility rule spends the type II error.
        max_fraction: Each look's cap on the fraction by which it spends, if any were given.
    """

    information: Floats
    upper: Floats
    futility: Floats
    alpha_spent: Floats
    tested: NDArray[np.bool_]
    final_look: int | None
    max_information: float
    alpha: float
    sides: int
    spending: SpendingFamily | tuple[float, ...]
    parameter: float | None = None
    futility_rule: Futility | None = None
    effect: float | None = None
    max_fraction: tuple[float | None, ...] | None = None

    @property
    def fraction(self) -> Floats:
        """Information over its planned maximum, uncapped."""
        return self.information / self.max_information

    @property
    def lower(self) -> Floats:
        """The harm bound of a two-sided design; the futility bound of a one-sided one."""
        return -self.upper if self.sides == 2 else self.futility

    def rejects(self, z: ArrayLike) -> NDArray[np.bool_]:
        """Whether each Z, of shape (..., looks so far), is on or past an efficacy or harm bound."""
        size = self._size(z)
        return size >= self.upper[: size.shape[-1]]

    def futile(self, z: ArrayLike) -> NDArray[np.bool_]:
        """Whether each Z, of shape (..., looks so far), is under an interim futility bound."""
        size = self._size(z)
        looks = size.shape[-1]
        return (size < self.futility[:looks]) & (np.arange(looks) != self.final_look)

    def decide(self, z: ArrayLike) -> tuple[str, ...]:
        """Each look's own decision, whatever the earlier ones were, for the Z values so far.

        >>> from asp_kit.sequential import boundaries
        >>> boundaries([60, 55, 80, 100]).decide([1.0, 3.0, -2.9, 1.9])
        ('continue', 'not tested', 'harm', 'not rejected')
        """
        z = numbers("z", z)
        if z.ndim != 1:
            raise InputError("decide takes a list of one trial's Z. For many trials use rejects.")
        rejects = self.rejects(z)
        cases = {
            "not tested": ~self.tested[: len(z)] | np.isnan(z),
            "efficacy": rejects & ((z > 0) | (self.sides == 1)),
            "harm": rejects,
            "not rejected": np.arange(len(z)) == self.final_look,
            "futility": self.futile(z),
        }
        return tuple(np.select(list(cases.values()), list(cases), "continue").tolist())

    def _size(self, z: ArrayLike) -> Floats:
        z = numbers("z", z)
        if z.ndim == 0 or z.shape[-1] > len(self.upper):
            raise InputError(f"z must list one value a look, for at most {len(self.upper)} looks.")
        return np.abs(z) if self.sides == 2 else z

    @property
    def summary(self) -> str:
        """The design in a sentence."""
        text = f"{'Two' if self.sides == 2 else 'One'}-sided boundaries at alpha {self.alpha:.4g}"
        if isinstance(self.spending, str):
            text += f", with {self.spending} spending"
            text += "" if self.parameter is None else f" (parameter {self.parameter:g})"
        if rule := self.futility_rule:
            text += f" and {'' if rule.binding else 'non-'}binding futility"
        return text + "."

    @property
    def table(self) -> pd.DataFrame:
        """One row a look."""
        names = ["information", "fraction", "alpha_spent", "upper", "lower"]
        if self.futility_rule is not None and self.sides == 2:
            names.append("futility")
        return by_look(self, *names)

    def plot(self, ax: Axes | None = None, z: ArrayLike | None = None) -> Axes:
        """Draw the bounds against the information fraction, with the path of `z` if given."""
        from asp_kit.plots.boundaries import plot_boundaries

        return plot_boundaries(self, z, ax=ax)


def by_look(result: Result, *names: str) -> pd.DataFrame:
    """A table of a result's per-look arrays, with the looks numbered from 1."""
    import pandas as pd

    table = pd.DataFrame({name: getattr(result, name) for name in names})
    table.insert(0, "look", np.arange(1, len(table) + 1))
    return table


def clock(tested: Floats) -> Floats:
    """The information at which each tested look enters the recursion.

    That is its own, except that a final look whose information I has fallen from H enters at
    H^2 / I. Its correlation with that earlier look is then sqrt(I / H), as the two informations
    imply, and its bound is continuous at I = H.
    """
    highest = np.maximum.accumulate(tested)
    return highest * (highest / tested)


def has_fallen(tested: Floats) -> bool:
    """Whether the last of these tested looks has less information than one before it."""
    return bool(tested[-1] < tested.max())


def look_index(bounds: Boundaries, stage: int) -> int:
    """The position in the per-look arrays of a `stage`, which counts from 1 as tables do."""
    if not isinstance(stage, int | np.integer) or not 1 <= stage <= len(bounds.upper):
        raise InputError(f"stage counts from 1 to {len(bounds.upper)}; it cannot be {stage!r}.")
    return int(stage) - 1
