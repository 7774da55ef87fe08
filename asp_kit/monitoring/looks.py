"""Take a plan's looks in turn: cut, compare, and hold each against its boundary."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from asp_kit import sequential
from asp_kit.data import Look, Plan, Trial, load_plan, load_trial
from asp_kit.data.plan import Endpoint
from asp_kit.errors import InputError, NotEstimableError
from asp_kit.monitoring import records, untested
from asp_kit.monitoring.conduct import lost
from asp_kit.monitoring.efficacy import cautions
from asp_kit.monitoring.efficacy.comparison import compare_cut
from asp_kit.monitoring.efficacy.curves import batch_of_one
from asp_kit.monitoring.from_plan import plan_analysis, plan_rule
from asp_kit.monitoring.harms.alert import alerts
from asp_kit.monitoring.harms.outcomes import HarmOutcomes
from asp_kit.monitoring.look_result import Stage
from asp_kit.monitoring.schedule import not_reached, snapshot
from asp_kit.monitoring.stages import (
    EndpointResult,
    Monitoring,
    arm_labels,
    check_arm_a,
    check_stage,
    first_stop,
)
from asp_kit.notes import Note, as_note
from asp_kit.options import ArmRole
from asp_kit.sentences import note, say
from asp_kit.sequential.design import has_fallen
from asp_kit.sequential.rule import StoppingRule, Untested
from asp_kit.words import arm_names


def monitor(
    plan: Plan | str | PathLike[str],
    frame: pd.DataFrame | None = None,
    *,
    stage: int | None = None,
    arm_a: ArmRole | None = None,
) -> Monitoring:
    """Analyse every look of a plan that the data have reached, and test it against its boundary.

    Each look uses only the data up to its cut-off, and spends alpha by its observed information. A
    look that cannot be estimated is marked as not tested, with the reason.

    Args:
        plan: A `Plan`, or the path of its TOML file.
        frame: The patients, in place of the plan's data file. By default that file is read.
        stage: The last look to analyse, counted from 1. By default it is the latest that the data
            have reached.
        arm_a: To mask the result, name the arm that is to be called A, "control" or "treatment".
            The other is called B, and takes the place of treatment in the estimate. By default the
            result is not masked.

    Returns:
        A `Monitoring`, whose `table` has a row for each endpoint and look. Each of its `endpoints`
        has the `stages`, the `formal` result, and the `repeated` and `final` inference.

    Raises:
        InputError: The plan or the data have faults, or the data have not reached `stage` or the
            first look.

    References:
        - Zhang, Logan and Martens (2024). Covariate-adjusted group sequential comparisons of
          survival probabilities. arXiv:2403.17117.
        - Lan and DeMets (1983). Discrete sequential boundaries for clinical trials. *Biometrika*
          70, 659–663.
        - The manual gives the details in docs/monitoring.md, under "Monitoring rules".

    Examples:
        The separate, literal implementation in tests/reference gives Z = 3.165 and a bound of
        2.134.

        >>> from asp_kit import example_plan
        >>> formal = monitor(example_plan("udca")).endpoints[0].formal
        >>> formal.stage, formal.decision, round(formal.z, 3), round(formal.upper, 3)
        (3, 'efficacy', 3.165, 2.134)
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
    notes, outcomes = list(plan.notes), HarmOutcomes(plan, frame, swap=arm_a == "treatment")
    for k, look in enumerate(plan.looks[:stage]):
        if look.record:
            observed.append([records.recall(plan, e, k, arm_a) for e in plan.endpoints])
            continue
        with _naming_the_transfer(plan, k):
            trials = [trial(e, snapshot(look)) for e in range(len(plan.endpoints))]
        if why := next(filter(None, (not_reached(plan, k, each) for each in trials)), None):
            notes.append(why)
            if stage is not None or k == 0:
                raise InputError(f"{where}: {notes[-1]}")
            break
        seen = [_observe(plan, *pair, k) for pair in zip(plan.endpoints, trials, strict=True)]
        with _naming_the_transfer(plan, k):
            checks = outcomes.check(look, [each.cut for each in seen if each.cut is not None])
        observed.append([replace(each, harm_checks=checks) for each in seen])
    notes += dict.fromkeys(outcomes.notes)

    masked = arm_a is not None
    labels = ("A", "B") if masked else arm_labels(plan, [look[0] for look in observed])
    for k, stages in enumerate(observed):
        raised = alerts(stages[0].harm_checks, plan.alert_level(k), arm_names(labels), masked)
        observed[k] = [replace(each, alerts=raised) for each in stages]

    endpoints = tuple(
        _judge(plan, endpoint, [look[e] for look in observed], masked)
        for e, endpoint in enumerate(plan.endpoints)
    )
    result = Monitoring(plan, endpoints, tuple(notes))
    if result.alpha_exceeded:
        values: dict[str, Any] = {"total": result.total_alpha, "alpha": plan.design.alpha}
        excess = Note(say("alphas", exceeded=True, **values), "alpha_exceeded", "open", **values)
        return replace(result, notes=(*notes, excess))
    return result


@contextmanager
def _naming_the_transfer(plan: Plan, k: int) -> Iterator[None]:
    """Every transfer's files have the same names, so a fault must say which look read them."""
    try:
        yield
    except InputError as error:
        if not any(look.file for look in plan.looks):
            raise
        raise InputError(
            f"{error}\nThis is in the data of look {k + 1}, "
            f"{plan.looks[k].file or plan.data.file}. One plan reads every transfer. If a column "
            "has been renamed, give it its old name in a copy of the new file, or pin the earlier "
            "looks to their `record`."
        ) from None


def _observe(plan: Plan, endpoint: Endpoint, trial: Trial, k: int) -> Stage:
    """What the data say at look k, before any boundary."""
    cut = trial.cut(plan.looks[k].cut_off)
    assert cut.horizon is not None
    analysis = plan_analysis(plan, endpoint)
    stage = Stage(k + 1, plan.looks[k].cut_off, len(cut.arm), int(cut.event.sum()))
    stage = replace(stage, cut=cut, reading=trial.reading)
    if not plan.looks[k].test:
        return stage
    stage = replace(stage, analysis=analysis)
    try:
        fit = compare_cut(cut, analysis)
    except NotEstimableError as error:
        notes = tuple(map(as_note, cut.notes))
        return replace(stage, reason=untested.not_estimable(error.args[0]), notes=notes)

    patients, rule = batch_of_one(cut, analysis), plan_rule(plan, endpoint)
    lacking = np.flatnonzero(rule.too_few(k, patients, cut.horizon)[0])
    reason = untested.too_few_patients(cut, patients, lacking, rule) if len(lacking) else None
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
        notes=tuple(map(as_note, fit.notes)),
        comparison=fit,
        sizes=fit.sizes,
    )


def _judge(plan: Plan, endpoint: Endpoint, observed: list[Stage], masked: bool) -> EndpointResult:
    """Give each look its boundary, its decision, and the notes that these call for."""
    try:
        rule = plan_rule(plan, endpoint)
        bounds = rule.boundaries([None if s.reason else s.information for s in observed])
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
            stage = records.as_issued(plan, seen, stage, _corrected(rule, bounds, k))
        if (fit := stage.comparison) and not fit.analysis.estimator.influence:
            stage = replace(stage, warnings=(*cautions.uneven_tails(fit), *stage.warnings))
        elif stage.comparison is not None:
            now = cautions.Influences.of(k + 1, stage.comparison)
            doubts = cautions.model_disagrees(stage.comparison, now)
            doubts += cautions.uneven_dropout(stage.comparison, lost(stage.comparison.cut, plan))
            if bounds.tested[k]:
                # Without ids, a patient is known from look to look only by a row of one file.
                same = [f for s, f in tested if plan.data.id or _files(s) == _files(stage)]
                doubts += cautions.weak_correlation(now, same)
                doubts += cautions.uneven_tails(stage.comparison)
                tested.append((stage, now))
            stage = replace(stage, warnings=(*doubts, *stage.warnings))
        stage = _annotate(rule, stage, stages, bounds)
        # A record brings its own notes, unless masking has removed them.
        as_issued = seen.cut is None and not masked
        if as_issued:
            new = {records.CORRECTED} - {one.code for one in seen.notes}
            corrections = [one for one in stage.warnings if one.code in new]
            stage = replace(stage, notes=(*seen.notes, *corrections))
        stages.append(stage)
    return EndpointResult(endpoint, tuple(stages), bounds, plan, masked)


def _files(stage: Stage) -> object:
    return stage.reading and stage.reading.files[:1]


def _corrected(rule: StoppingRule, bounds: sequential.Boundaries, k: int) -> bool:
    """Whether the first release may have given look k another boundary, or another alpha spent."""
    if not (rule.futility and rule.futility.binding and k):
        return False
    planned = replace(rule, futility=None).boundaries(bounds.information).alpha_spent
    fell = (
        k == bounds.final_look
        and bounds.tested[k]
        and has_fallen(bounds.information[bounds.tested])
    )
    return bool(fell or (bounds.alpha_spent < planned)[: k + 1].any())


def _annotate(
    rule: StoppingRule, stage: Stage, earlier: list[Stage], bounds: sequential.Boundaries
) -> Stage:
    k, planned = len(earlier), len(rule.tests)
    reason, warnings, notes = stage.reason, list(stage.warnings), []
    waits = reason is not None and reason.code == Untested.TOO_FEW_PATIENTS.value
    match rule.why_untested(bounds, k, waits):
        case Untested.SAFETY_MEETING:
            reason = untested.safety_meeting()
        case Untested.AFTER_FINAL:
            reason = untested.after_final(bounds)
        case Untested.NO_NEW_INFORMATION:
            reason = untested.no_new_information(bounds, k)
        case None if bounds.information[k] <= untested.highest_before(bounds, k):
            notes.append(untested.final_all_the_same(bounds, k))
    if stage.final and k < planned - 1:
        warnings.append(note("early_final_look", "masked", look=k + 1, planned=planned))
    if not reason and stage.upper is None:
        notes.append(note("no_alpha", "masked"))
    if (stop := first_stop(rule, earlier)) and stop.decision != "not rejected":
        notes.append(note("after_crossing", "masked", stage=stop.stage))
    opening = [reason.reworded(say("not_tested", reason=reason))] if reason else []
    everything = (*opening, *warnings, *notes, *stage.notes)
    return replace(stage, reason=reason, warnings=tuple(warnings), notes=everything)
