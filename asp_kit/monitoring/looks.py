"""Take a plan's looks in turn: cut, compare, and hold each against its boundary."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from os import PathLike

import numpy as np
import pandas as pd

from asp_kit import sequential
from asp_kit.data import Look, Plan, Trial, load_plan, load_trial
from asp_kit.data.plan import Endpoint
from asp_kit.errors import InputError, NotEstimableError
from asp_kit.monitoring import cautions, records
from asp_kit.monitoring.comparison import compare_cut
from asp_kit.monitoring.curves import batch_of_one
from asp_kit.monitoring.schedule import not_reached, snapshot
from asp_kit.monitoring.stages import (
    SAFETY_MEETING,
    EndpointResult,
    Monitoring,
    Stage,
    check_arm_a,
    check_stage,
    first_stop,
    plan_analysis,
    plan_boundaries,
)
from asp_kit.sequential.design import has_fallen


def monitor(
    plan: Plan | str | PathLike[str],
    frame: pd.DataFrame | None = None,
    *,
    stage: int | None = None,
    arm_a: str | None = None,
) -> Monitoring:
    """Analyse every look of a plan that the data have reached.

    Args:
        plan: A plan, or the path of its TOML file.
        frame: The patients, in place of the plan's data file.
        stage: Stop at this look, counted from 1. It is an error if it has not been reached.
        arm_a: Mask the result. The "control" or the "treatment" arm is called A, the other B, and
            the estimate is B minus A.

    >>> from asp_kit import example_plan
    >>> formal = monitor(example_plan("udca")).endpoints[0].formal
    >>> formal.stage, formal.decision, round(formal.z, 2), round(formal.upper, 2)
    (3, 'efficacy', 3.16, 2.13)
    """
    return take_looks(plan if isinstance(plan, Plan) else load_plan(plan), frame, stage, arm_a)


def take_looks(
    plan: Plan,
    frame: pd.DataFrame | None,
    stage: int | None,
    arm_a: str | None,
    relabel: Callable[[Trial], Trial] = lambda trial: trial,
) -> Monitoring:
    """`monitor`, with each trial passed through `relabel` once it has been read."""
    where = plan.path or "The plan"
    check_stage(stage, len(plan.looks), where)
    check_arm_a(arm_a)
    if arm_a == "treatment" and plan.design.sides == 1:
        raise InputError('A one-sided boundary shows which arm is which. Use arm_a="control".')

    @cache
    def trial(endpoint: int, look: Look | None) -> Trial:
        loaded = relabel(load_trial(plan, plan.endpoints[endpoint], look=look, frame=frame))
        return loaded if arm_a is None else loaded.masked(swap=arm_a == "treatment")

    observed: list[list[Stage]] = []
    notes = list(plan.notes)
    for k, look in enumerate(plan.looks[:stage]):
        if look.record:
            observed.append([records.recall(plan, e, k, arm_a) for e in plan.endpoints])
            continue
        trials = [trial(e, snapshot(look)) for e in range(len(plan.endpoints))]
        if why := next(filter(None, (not_reached(plan, k, each) for each in trials)), None):
            notes.append(why)
            if stage is not None or k == 0:
                raise InputError(f"{where}: {notes[-1]}")
            break
        observed.append(
            [_observe(plan, *pair, k) for pair in zip(plan.endpoints, trials, strict=True)]
        )

    endpoints = tuple(
        _judge(plan, endpoint, [look[e] for look in observed], masked=arm_a is not None)
        for e, endpoint in enumerate(plan.endpoints)
    )
    result = Monitoring(plan, endpoints, tuple(notes))
    if result.alpha_exceeded:
        excess = (
            f"The endpoints' alphas add up to {result.total_alpha:g}, more than the design's "
            f"{plan.design.alpha:g}, so the chance of any false positive may exceed it."
        )
        return replace(result, notes=(*notes, excess))
    return result


def _observe(plan: Plan, endpoint: Endpoint, trial: Trial, k: int) -> Stage:
    """What the data say at look k, before any boundary."""
    cut = trial.cut(plan.looks[k].cut_off)
    assert cut.horizon is not None
    analysis = plan_analysis(plan, endpoint)
    stage = Stage(k + 1, plan.looks[k].cut_off, len(cut.arm), int(cut.event.sum()))
    stage = replace(stage, cut=cut, reading=trial.reading)
    if not plan.looks[k].test:
        return replace(stage, reason=SAFETY_MEETING)
    stage = replace(stage, analysis=analysis)
    try:
        fit = compare_cut(cut, analysis)
    except NotEstimableError as error:
        return replace(stage, reason=str(error), notes=tuple(cut.notes))

    patients, needed = batch_of_one(cut, analysis), plan.design.min_at_risk
    at_risk = patients.count(patients.time >= cut.horizon)[0]
    too_few = patients.short(cut.horizon)[0] if needed == 1 else at_risk < needed
    reason = None
    if too_few.any() and k < len(plan.looks) - 1:
        arms = " and ".join(
            f"{at_risk[a]:.0f} in arm {cut.arms[a]}" for a in np.flatnonzero(too_few)
        )
        reason = (
            f"Too few are at risk at the horizon: {arms}, and the plan's min_at_risk is {needed}."
        )
    return replace(
        stage,
        control=fit.control,
        treatment=fit.treatment,
        estimate=fit.estimate,
        se=fit.se,
        z=fit.z,
        information=fit.information,
        fraction=fit.information / endpoint.max_information,
        reason=reason,
        warnings=fit.warnings,
        notes=fit.notes,
        comparison=fit,
    )


def _judge(plan: Plan, endpoint: Endpoint, observed: list[Stage], masked: bool) -> EndpointResult:
    """Give each look its boundary, its decision, and the notes that these call for."""
    try:
        information = [None if stage.reason else stage.information for stage in observed]
        bounds = plan_boundaries(plan, endpoint, information)
    except InputError as error:
        raise InputError(f"{plan.path or 'The plan'}, [design]: {error}") from None
    decisions = bounds.decide(np.array([stage.z for stage in observed], dtype=float))

    stages: list[Stage] = []
    tested: list[tuple[Stage, cautions.Influences]] = []
    for k, seen in enumerate(observed):
        upper, lower, futility = (
            float(bound[k]) if np.isfinite(bound[k]) else None
            for bound in (bounds.upper, bounds.lower, bounds.futility)
        )
        stage = replace(
            seen,
            alpha_spent=float(bounds.alpha_spent[k]),
            upper=upper,
            lower=lower,
            futility=futility,
            decision=decisions[k],
            final=k == bounds.final_look,
        )
        if seen.cut is None:
            stage = records.as_issued(plan, seen, stage, _corrected(plan, endpoint, bounds, k))
        if (fit := stage.comparison) and fit.fit and fit.analysis.estimand == "incidence":
            stage = replace(stage, warnings=(*cautions.uneven_tails(fit), *stage.warnings))
        elif stage.comparison is not None:
            now = cautions.Influences.of(k + 1, stage.comparison)
            doubts = cautions.model_disagrees(stage.comparison, now)
            if bounds.tested[k]:
                # Without ids, a patient is known from look to look only by a row of one file.
                same = [f for s, f in tested if plan.data.id or _files(s) == _files(stage)]
                doubts += cautions.weak_correlation(now, same)
                doubts += cautions.uneven_tails(stage.comparison)
                tested.append((stage, now))
            stage = replace(stage, warnings=(*doubts, *stage.warnings))
        stage = _annotate(plan, stage, stages, bounds)
        # A record brings its own notes, unless masking has removed them.
        as_issued = seen.cut is None and not masked
        if as_issued:
            corrections = [text for text in stage.warnings if text.startswith(records.CORRECTED)]
            stage = replace(stage, notes=tuple(dict.fromkeys([*seen.notes, *corrections])))
        stages.append(stage)
    return EndpointResult(endpoint, tuple(stages), bounds, plan, masked)


def _files(stage: Stage) -> object:
    return stage.reading and stage.reading.files[:1]


def _corrected(plan: Plan, endpoint: Endpoint, bounds: sequential.Boundaries, k: int) -> bool:
    """Whether release 0.1 may have given look k another boundary, or another alpha spent."""
    if not (plan.design.futility and plan.design.futility.binding and k):
        return False
    without = plan.model_copy(update={"design": plan.design.model_copy(update={"futility": None})})
    planned = plan_boundaries(without, endpoint, bounds.information.tolist()).alpha_spent
    fell = (
        k == bounds.final_look
        and bounds.tested[k]
        and has_fallen(bounds.information[bounds.tested])
    )
    return bool(fell or (bounds.alpha_spent < planned)[: k + 1].any())


def _annotate(
    plan: Plan, stage: Stage, earlier: list[Stage], bounds: sequential.Boundaries
) -> Stage:
    k = len(earlier)
    highest = bounds.information[:k][bounds.tested[:k]].max(initial=0)
    fell = stage.information is not None and stage.information <= highest
    comparison = (
        f"Information, {stage.information or 0:.4g}, is not above the {highest:.4g} already tested"
    )
    reason, warnings, notes = stage.reason, list(stage.warnings), []

    if not plan.looks[k].test:
        reason = SAFETY_MEETING
    elif bounds.final_look is not None and k > bounds.final_look:
        reason = f"This look comes after the final look, stage {bounds.final_look + 1}."
    elif fell and not reason and not stage.final:
        reason = f"{comparison}. No alpha is spent."
    elif fell and not reason:
        notes.append(f"{comparison}. As the final look it still spends the remaining alpha.")
    if stage.final and k < len(plan.looks) - 1:
        warnings.append(
            f"This look reached the maximum information, so it is the final look, though it is "
            f"look {k + 1} of {len(plan.looks)} planned. It spends all the remaining alpha."
        )
    if not reason and stage.upper is None:
        notes.append("The plan spends no alpha at this look, so no Z can cross for efficacy.")
    if (stop := first_stop(plan, earlier)) and stop.decision != "not rejected":
        notes.append(
            f"This look comes after the crossing at stage {stop.stage}, which is the formal result."
        )
    everything = (*([f"Not tested. {reason}"] if reason else []), *warnings, *notes, *stage.notes)
    return replace(stage, reason=reason, warnings=tuple(warnings), notes=everything)
