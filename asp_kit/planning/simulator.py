"""Simulate sequential trials with the estimators that analyse real ones."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import get_args

import numpy as np

from asp_kit.checks import planned_fractions, require_number, require_whole, rising, seed_sequence
from asp_kit.errors import InputError
from asp_kit.estimators import Analysis, CoxFit, Problem
from asp_kit.estimators.arguments import read_analysis
from asp_kit.estimators.estimands import ESTIMANDS
from asp_kit.estimators.sums import Array, tuned_for_batches
from asp_kit.front_end import progress_bar
from asp_kit.options import (
    FRACTIONS,
    BoundaryBasis,
    EstimandName,
    EventKind,
    FollowUpRule,
    MethodName,
    SpendingFamily,
    TiesRule,
    VarianceName,
)
from asp_kit.planning.scenario import Scenario, Trials
from asp_kit.planning.simulation import RECORD, RECORD_WITH_ARMS, Simulation
from asp_kit.planning.theory import check_sides, information_curve, solve_times
from asp_kit.planning.workers import run_tasks
from asp_kit.sequential import Futility
from asp_kit.sequential.rule import FLAGS, StoppingRule

METHODS: tuple[MethodName, ...] = ("adjusted", "kaplan-meier", "cox")
MAX_RECORDS = 100_000_000
"""Trials times methods times looks. They take 2.5 GB."""
MAX_PATIENTS = 100_000_000_000
"""Trials times patients. They take one core about ten hours for each method."""
PATIENTS_PER_BATCH = 51_200
"""Each batch has its own random stream, so changing this changes what a seed gives."""
BATCHES_PER_TASK = 2
"""Analysed together: enough to hide Python's overhead, and few enough to stay in the cache."""
PRECISION = 3e-5
"""Of the Cox coefficients, in standard errors. It moves Z by 1e-5 at most, and saves a step."""


def simulate(
    scenario: Scenario,
    *,
    trials: int = 10_000,
    seed: int | Sequence[int] | None = None,
    methods: Sequence[MethodName] = METHODS,
    estimand: EstimandName = "survival",
    variance: VarianceName = "model",
    ties: TiesRule = "breslow",
    follow_up: FollowUpRule = "all",
    fractions: Sequence[float] | None = None,
    looks: Sequence[float] | None = None,
    boundaries: BoundaryBasis = "planned",
    max_information: float | Mapping[str, float] | None = None,
    alpha: float = 0.05,
    sides: int = 2,
    spending: SpendingFamily | Sequence[float] = "power",
    parameter: float | None = None,
    futility: Futility | SpendingFamily | Sequence[float] | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = True,
    margin: float | None = None,
    event_is: EventKind = "bad",
    min_followed: int | None = None,
    min_at_risk: int = 1,
    max_fraction: Sequence[float | None] | None = None,
    effect: float | None = None,
) -> Simulation:
    """Estimate a design's power, type I error, bias and coverage by simulation.

    The defaults are the paper's design. All the methods analyse the same trials at the same times,
    with the estimators that analyse a real trial.

    Args:
        scenario: The trial to simulate, with its size and its true effect.
        trials: How many trials to simulate.
        seed: The same seed gives the same trials, however many workers there are. By default a
            fresh seed is drawn, and the result keeps it.
        methods: The estimators to run, as in `compare`. The default leaves out "cox" if there is a
            margin, or if the estimand is incidence.
        estimand: What is compared. It is "survival" at the horizon, the restricted mean survival
            time "rmst" up to it, or the cumulative "incidence" when other events compete.
        variance: The variance, which is "model", "population", "corrected" or "score", as in
            `compare`.
        ties: Whether the Cox coefficients treat tied times by the "breslow" or the "efron" rule.
        follow_up: Whether "all" follow-up enters the Cox fit, or only that up to the "horizon".
        fractions: The planned share of the maximum information at each look. By default the shares
            are 0.5, 0.75 and 1, or those expected at `looks` if that is given.
        looks: The calendar time of each look, in the scenario's unit. By default the looks are held
            when the adjusted method is expected to reach `fractions`.
        boundaries: With "planned", every trial has the boundaries of `fractions`. With "observed",
            each trial spends alpha by its own information, as `monitor` does.
        max_information: The maximum information for observed boundaries, as one number or as a dict
            by method, which Cox and log-rank need. By default it is what each method expects at the
            last look.
        alpha: The type I error, in total over the sides.
        sides: With 2 the trial can stop for benefit or for harm, and with 1 for benefit only.
        spending: How alpha is spent over the looks. Name the family "power", "obrien-fleming",
            "pocock" or "hwang-shih-decani", or list the cumulative alpha at each planned look,
            ending at `alpha`.
        parameter: The exponent of the "power" family, by default 3, or the gamma of
            "hwang-shih-decani", by default -4. The other families ignore it.
        futility: A `Futility` rule, or its `spending` alone. Every trial obeys it, whether or not
            it is binding. By default there is none.
        jobs: The number of worker processes on this machine, or -1 for one on each core.
        scheduler: The address of a dask.distributed scheduler, to run on a cluster instead.
        progress: Whether to show a bar in a terminal or a live notebook if the run takes over a
            second. The bar never appears in a log or a saved notebook.
        margin: For non-inferiority, the loss that can be accepted, in the units of the estimate. It
            needs `sides=1`. By default the trial tests for superiority.
        event_is: Whether the event is "bad", as death is, or "good", as recovery is.
        min_followed: How many patients each arm needs before an interim look is tested, counting
            those who entered at least a horizon earlier and whose outcome there is known. By
            default only `min_at_risk` applies.
        min_at_risk: How many patients each arm needs at risk at the horizon before an interim look
            is tested. A `min_followed` takes the place of the default.
        max_fraction: For each look, a cap on the fraction by which it spends alpha, or None for no
            cap. By default no look is capped.
        effect: The design effect of the futility rule, in the units of the estimate. It needs one
            method and observed boundaries. By default it is the effect that the maximum information
            detects with the rule's power.

    Returns:
        A `Simulation`. Its `overall` has each method's rate of rejection and expected size, and its
        `table` has the rejections, bias and coverage at each look.

    Raises:
        InputError: A setting is impossible, or the run would be too large.

    References:
        - The design is that of the simulations in Zhang, Logan and Martens (2024).
          Covariate-adjusted group sequential comparisons of survival probabilities.
          arXiv:2403.17117.
        - The manual gives our assumptions in docs/study.md, and the rules for testing a look in
          docs/monitoring.md, under "Monitoring rules".

    Examples:
        Normal theory gives this trial 80% power, and 400 trials have a standard error of 2%.

        >>> result = simulate(Scenario(difference=0.14), trials=400, seed=1, methods=["adjusted"])
        >>> bool(0.72 < result.overall.rejected[0] < 0.88)
        True
    """
    arguments = dict(locals())
    require_whole("trials", trials, 1)
    require_whole("min_at_risk", min_at_risk, 0)
    if boundaries not in get_args(BoundaryBasis):
        raise InputError(f'boundaries must be "planned" or "observed", not {boundaries!r}.')
    names = [*dict.fromkeys([methods] if isinstance(methods, str) else methods)]
    if not names:
        raise InputError("methods is empty. Name at least one, such as 'adjusted'.")
    if max_information is not None and boundaries == "planned":
        raise InputError('max_information has no effect unless boundaries is "observed".')
    if isinstance(max_information, Mapping) and not set(max_information) <= set(names):
        raise InputError(f"The keys of max_information must be among the methods, {names}.")
    entropy = seed_sequence(seed).entropy
    assert entropy is not None
    scenario.check_estimand(estimand)
    if tuple(names) == METHODS and (margin or ESTIMANDS[estimand].competing):
        names.remove("cox")
    analyses = [read_analysis(scenario.horizon, arguments | {"method": name}) for name in names]
    adjusted = analyses[0].with_method("adjusted")
    check_sides(adjusted, sides)
    scenario.check_size(scenario.n_total)
    if trials * scenario.n_total > MAX_PATIENTS:
        raise InputError(
            f"{trials:,} trials of {scenario.n_total:,} patients are over the limit of "
            f"{MAX_PATIENTS:,} patients in all. Lower trials, or use asp.power, which needs none."
        )

    times, planned = _schedule(scenario, adjusted, fractions, looks)
    if trials > (most := MAX_RECORDS // (len(names) * len(times))):
        raise InputError(
            f"trials is limited to {most:,} with these methods and looks, not {trials:,}. A "
            "million give a type I error to within 0.04 points."
        )
    rule = StoppingRule.for_design(
        planned,
        alpha=alpha,
        sides=sides,
        spending=spending,
        parameter=parameter,
        futility=futility,
        max_fraction=max_fraction,
        min_at_risk=min_at_risk,
        min_followed=min_followed,
    )
    maxima = None
    if boundaries == "observed":
        maxima = [_maximum(scenario, a, times[-1], max_information) for a in analyses]
    if effect is not None:
        if maxima is None or len(maxima) > 1:
            raise InputError('effect needs one method, and boundaries="observed".')
        require_number("effect", effect, lambda v: v > adjusted.null, "on the side of benefit")
        rule = replace(rule, effect=adjusted.from_null(effect) * np.sqrt(maxima[0]))
    run = _Run(scenario, analyses, times, rule, maxima, entropy)

    step = run.batch * BATCHES_PER_TASK
    tasks = [range(first, min(first + step, trials)) for first in range(0, trials, step)]
    records = np.empty((len(names), trials, len(times)), dtype=run.dtype)
    with progress_bar(trials, "trial", progress) as bar:
        for task, part in zip(tasks, run_tasks(run.trials, tasks, jobs, scheduler), strict=True):
            records[:, task.start : task.stop] = part
            bar.update(len(task))
    by_method = dict(zip(names, records, strict=True))
    return Simulation(
        scenario,
        by_method,
        times,
        rule.planned,
        boundaries,
        estimand,
        entropy,
        adjusted.margin,
        event_is,
        variance,
    )


@dataclass(frozen=True)
class _Run:
    """Everything that a worker needs to simulate any of the trials."""

    scenario: Scenario
    analyses: list[Analysis]
    times: Array
    rule: StoppingRule
    maxima: list[float] | None
    entropy: int | Sequence[int]

    @cached_property
    def batch(self) -> int:
        p = getattr(self.scenario.model, "p", 1)
        return int(np.clip(PATIENTS_PER_BATCH // (self.scenario.n_total * max(1, p / 3)), 1, 128))

    @property
    def dtype(self) -> np.dtype:
        return RECORD_WITH_ARMS if any(one.variance_moves for one in self.analyses) else RECORD

    def trials(self, which: range) -> Array:
        """(methods, trials, looks) records."""
        with tuned_for_batches():
            batches = [self._draw(first // self.batch) for first in which[:: self.batch]]
            records, waits = self._estimate(Trials.join(batches, len(which)))
        for m, (analysis, record) in enumerate(zip(self.analyses, records, strict=True)):
            z, fractions = analysis.z(record["estimate"], np.sqrt(record["variance"])), None
            z[waits] = np.nan
            if self.maxima:
                fractions = np.where(waits, np.nan, 1 / record["variance"] / self.maxima[m])
            for name, flags in zip(FLAGS, self.rule.decide(z, fractions), strict=True):
                record[name] = flags
        return records

    def _draw(self, batch: int) -> Trials:
        rng = np.random.default_rng(np.random.SeedSequence(self.entropy, spawn_key=(batch,)))
        return self.scenario.draw(rng, self.batch)

    def _estimate(self, trials: Trials) -> tuple[Array, Array]:
        """The records without their decisions, and which looks wait for patients."""
        waits = np.zeros((len(trials.time), len(self.times)), dtype=bool)
        records = np.zeros(
            (len(self.analyses), len(trials.time), len(self.times)), dtype=self.dtype
        )
        earlier: dict[object, CoxFit | None] = {}
        for k, at in enumerate(self.times):
            patients = stratified = trials.cut(at)
            if trials.stratum is not None:
                stratified = trials.cut(at, strata_as_factor=False)
            records["enrolled"][:, :, k] = np.count_nonzero(patients.enrolled, axis=1)
            if self.rule.min_followed:
                patients = replace(patients, since_entry=at - trials.entry)
                stratified = patients if trials.stratum is None else stratified
            if self.maxima or self.rule.min_followed or self.rule.min_at_risk != 1:
                waits[:, k] = self.rule.too_few(k, patients, self.scenario.horizon).any(axis=1)
            fits: dict[object, CoxFit | None] = {}
            for analysis, record in zip(self.analyses, records[:, :, k], strict=True):
                start, fit = earlier.get(analysis.model), fits.get(analysis.model)
                seen = patients if analysis.at_horizon else stratified
                result, record["problem"] = analysis.run(seen, start, PRECISION, fit=fit)
                record["estimate"], record["variance"] = result.estimate, result.variance
                fits[analysis.model] = result.fit
                if analysis.variance_moves:
                    record["arms"], record["sizes"] = result.arms, patients.sizes
                if not analysis.at_horizon and waits[:, k].any():
                    # The other methods find this out for themselves.
                    early = waits[:, k] & patients.short(analysis.horizon).any(axis=1)
                    record["problem"][early] = Problem.SHORT_FOLLOW_UP
                    record["estimate"][early] = record["variance"][early] = np.nan
            earlier = fits
        return records, waits


def _schedule(
    scenario: Scenario,
    adjusted: Analysis,
    fractions: Sequence[float] | None,
    looks: Sequence[float] | None,
) -> tuple[Array, Array]:
    """The looks' calendar times and planned fractions, from whichever of them is given."""
    if looks is None:
        planned = planned_fractions(FRACTIONS if fractions is None else fractions)
        return solve_times(scenario, information_curve(scenario, adjusted), planned), planned
    times = rising("looks", looks)
    if fractions is not None:
        planned = planned_fractions(fractions)
        if len(planned) != len(times):
            raise InputError(f"There are {len(times)} looks but {len(planned)} fractions.")
        return times, planned
    information = np.array([*map(information_curve(scenario, adjusted), times)])
    if not information.all():
        raise InputError(
            f"No information is expected at the look at {times[0]:g}. Hold it later, when some "
            f"patients can have passed the horizon of {scenario.horizon:g}, or give `fractions`."
        )
    return times, information / information[-1]


def _maximum(
    scenario: Scenario, analysis: Analysis, end: float, given: float | Mapping[str, float] | None
) -> float:
    if isinstance(given, Mapping):
        given = given.get(analysis.method)
    elif given is not None and not analysis.at_horizon:
        raise InputError(
            f"The information of {analysis.method!r} is on the log hazard scale. Give "
            f"max_information as a dict from each method's name to its value."
        )
    maximum = information_curve(scenario, analysis)(end) if given is None else given
    require_number("max_information", maximum, lambda v: v > 0, "positive")
    return maximum
