"""Boundaries that spend alpha, and beta, by the information observed."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from asp_kit.checks import check_between, numbers
from asp_kit.errors import InputError
from asp_kit.options import FAMILIES, ROUNDING
from asp_kit.sequential.design import Boundaries, clock
from asp_kit.sequential.futility import with_futility
from asp_kit.sequential.recursion import Density, Floats, continuing
from asp_kit.sequential.spending import (
    Futility,
    Spending,
    as_futility,
    check_design,
    log_shares,
    log_spent,
)


def boundaries(
    information: ArrayLike | Sequence[float | None],
    *,
    max_information: float | None = None,
    alpha: float = 0.05,
    sides: int = 2,
    spending: Spending = "power",
    parameter: float | None = None,
    futility: Futility | Spending | None = None,
    effect: float | None = None,
    max_fraction: Sequence[float | None] | None = None,
    final: bool = True,
) -> Boundaries:
    """Compute error-spending boundaries for Z, from the information at each look.

    Alpha is spent according to the information fraction, which is a look's information over
    `max_information`. A later look never moves an earlier boundary. An interim look whose
    information has not risen is not tested, and its share of alpha carries over.

    Args:
        information: The information at each look, which is 1/SE² of the estimate. Give NaN or None
            for a look that could not be analysed. For a design, the planned fractions will serve.
        max_information: The information planned for the final look. By default it is that of the
            last look given. A look that reaches it is final, unless `max_fraction` caps that look.
        alpha: The type I error, in total over the sides.
        sides: With 2 the trial can stop for benefit or for harm, and with 1 for benefit only.
        spending: How alpha is spent over the looks. Name the family "power", "obrien-fleming",
            "pocock" or "hwang-shih-decani", or list the cumulative alpha at each planned look,
            ending at `alpha`.
        parameter: The exponent of the "power" family, by default 3, or the gamma of
            "hwang-shih-decani", by default -4. The other families ignore it.
        futility: A `Futility` rule, or its `spending` alone for a non-binding rule with 80% power.
            By default there is no futility boundary.
        effect: The effect that the trial was designed to detect, in the units of the estimate. A
            futility boundary needs it.
        max_fraction: For each look, a cap on the fraction by which it spends alpha, or None for no
            cap. By default no look is capped.
        final: Whether the last look given is the trial's last, and so spends all the alpha that is
            left. If more looks are planned, pass False and give `max_information`.

    Returns:
        A `Boundaries`. Its `upper` and `lower` hold the critical values of Z at each look, and its
        `decide` gives the decisions for observed values of Z.

    Raises:
        InputError: A setting is impossible, or another that it needs is missing.

    References:
        - Lan and DeMets (1983). Discrete sequential boundaries for clinical trials. *Biometrika*
          70, 659–663.
        - The manual gives the details in docs/sequential-methods.md, under "Spending".

    Examples:
        The R package rpact 3.3.4 gives the same four bounds.

        >>> boundaries([0.3, 0.55, 0.8, 1]).upper.round(4).tolist()
        [3.2051, 2.6711, 2.2893, 2.0431]
    """
    information, futility = _information(information), as_futility(futility)
    looks = len(information)
    more = not final and isinstance(spending, list | tuple | np.ndarray) and len(spending) > looks
    check_design(alpha, sides, spending, parameter, None if more else looks)
    if max_information is None:
        if not final or np.isnan(information[-1]):
            raise InputError("Give max_information: the final look's information is not known.")
        max_information = float(information[-1])
    check_between("max_information", max_information, 0)
    if futility is not None:
        check_effect(effect, sides)
    if isinstance(spending, str):
        default = FAMILIES[spending]
        parameter = default if parameter is None or default is None else parameter
    else:
        spending, parameter = tuple(numbers("spending", spending).tolist()), None
    caps = None if max_fraction is None else _caps(max_fraction, looks, final)

    t = spending_fraction(information / max_information, caps)
    tested, is_final = schedule(information, t, final)
    final_look = int(is_final.argmax()) if is_final.any() else None
    log_alpha = log_cumulative(t, tested, final_look, alpha / sides, spending, parameter)
    upper, stop, alpha_spent = np.full(looks, np.nan), np.full(looks, np.nan), np.zeros(looks)
    upper[tested] = efficacy_bounds(clock(information[tested]), log_alpha, sides)
    alpha_spent[tested] = np.minimum(sides * np.exp(log_alpha), alpha)
    ends = final_look is not None and bool(tested[final_look])
    if ends:
        alpha_spent[final_look] = alpha
    if futility is not None and effect is not None:
        upper[tested], stop[tested], unspent = with_futility(
            information[tested],
            upper[tested],
            log_alpha,
            log_beta(futility, t, tested, final_look, final),
            sides,
            abs(effect),
            futility.binding,
            ends,
        )
        alpha_spent[tested] -= sides * unspent
        if final_look is not None:
            stop[final_look] = upper[final_look]
    return Boundaries(
        information=information,
        upper=upper,
        futility=stop,
        alpha_spent=np.maximum.accumulate(alpha_spent),
        tested=tested,
        final_look=final_look,
        max_information=max_information,
        alpha=alpha,
        sides=sides,
        spending=spending,
        parameter=parameter,
        futility_rule=futility,
        effect=effect,
        max_fraction=caps,
    )


def spending_fraction(fraction: Floats, caps: Sequence[float | None] | None) -> Floats:
    """The fraction by which each look spends: at most 1, and at most its cap."""
    return np.minimum(fraction, 1.0 if caps is None else [cap or 1.0 for cap in caps])


def schedule(
    information: Floats, t: Floats, final: bool
) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Which looks are tested, and which is final. The looks are along the last axis."""
    ends = t >= 1 - ROUNDING
    ends[..., -1] |= final
    going_on = ends.cumsum(axis=-1) == ends
    highest = np.zeros_like(information)
    highest[..., 1:] = np.fmax(np.fmax.accumulate(information[..., :-1], axis=-1), 0)
    needed = np.where(ends, 0, highest * (1 + ROUNDING))
    return going_on & (information > needed), going_on & ends


def log_cumulative(
    t: Floats,
    tested: NDArray[np.bool_],
    final_look: int | None,
    total: float,
    spending: str | tuple[float, ...],
    parameter: float | None,
) -> Floats:
    """The log of the error that one side has spent, out of `total`, by each tested look.

    `t` has the looks along its last axis.
    """
    if isinstance(spending, str):
        logs = log_spent(t, total, spending, parameter)
    else:
        with np.errstate(divide="ignore"):
            shares = np.divide(spending[: len(tested)], spending[-1])
            logs = math.log(total) + np.log(np.broadcast_to(shares, t.shape))
    if final_look is not None:
        logs[..., final_look] = math.log(total)
    return np.maximum.accumulate(logs[..., tested], axis=-1)


def log_beta(
    rule: Futility, t: Floats, tested: NDArray[np.bool_], final_look: int | None, final: bool
) -> Floats:
    """The log of the beta spent by each tested look."""
    looks = len(tested)
    listed = None if isinstance(rule.spending, str) else tuple(rule.spending)
    if listed and (len(listed) < looks or (final and len(listed) > looks)):
        raise InputError(f"The futility spending list has {len(listed)} values for {looks} looks.")
    if final and max(rule.looks or [0]) > looks:
        raise InputError(f"The futility looks are {rule.looks}, but there are only {looks} looks.")
    logs = log_cumulative(
        t, tested, None, 1 - rule.power, listed or str(rule.spending), rule.parameter
    )
    if rule.looks is None:
        return logs
    chosen = [k + 1 in rule.looks or k == final_look for k in np.flatnonzero(tested)]
    return np.maximum.accumulate(np.where(chosen, logs, -np.inf), axis=-1)


def efficacy_bounds(times: Floats, log_alpha: Floats, sides: int) -> list[float]:
    """At each look in turn, the bound that the trials still running cross with its alpha share."""
    upper: list[float] = []
    look = None
    for information, share in zip(times.tolist(), log_shares(log_alpha).tolist(), strict=True):
        look = Density(information, look, continuing(upper[-1], np.nan, sides) if upper else ())
        upper.append(look.bound(share))
    return upper


def check_effect(effect: float | None, sides: int) -> None:
    """Raise InputError unless a design can have power against `effect`."""
    if effect is None or effect == 0:
        raise InputError("Give the design effect: the non-zero effect that the trial is to detect.")
    check_between("The design effect", effect, 0 if sides == 1 else -np.inf)


def _information(values: object) -> Floats:
    information = numbers("information", values)
    if information.ndim != 1 or not information.size:
        raise InputError(f"information must list one value for each look, not {values!r}.")
    for k, value in enumerate(information.tolist()):
        if value <= 0 or value == np.inf:
            check_between(f"The information at look {k + 1}", value, 0)
    return information


def _caps(values: object, looks: int, final: bool) -> tuple[float | None, ...]:
    caps = numbers("max_fraction", values)
    if caps.ndim != 1 or len(caps) < looks or (final and len(caps) > looks):
        raise InputError(f"max_fraction must list a cap, or None, for each of the {looks} looks.")
    if ((caps <= 0) | (caps > 1)).any():
        raise InputError(f"Each max_fraction must be above 0 and at most 1, not {values!r}.")
    return tuple(None if math.isnan(cap) else cap for cap in caps[:looks].tolist())
