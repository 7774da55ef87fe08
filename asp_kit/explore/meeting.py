"""Sit on a monitoring board: see a trial look by look, decide, and then learn the truth."""

from dataclasses import replace
from functools import cache, lru_cache, partial
from types import SimpleNamespace
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from asp_kit import planning
from asp_kit.checks import require_whole
from asp_kit.data import Plan
from asp_kit.estimators.estimands import ESTIMANDS
from asp_kit.explore.controls import SPENDING, menu
from asp_kit.explore.explorer import Explorer
from asp_kit.explore.panels import heading
from asp_kit.monitoring import EndpointResult, Stage, monitor
from asp_kit.monitoring.efficacy.curves import Curves, survival_curves
from asp_kit.options import SpendingFamily
from asp_kit.plots.boundaries import plot_boundaries
from asp_kit.plots.style import ARM_COLOURS, GREY, METHOD_NAMES

_DESIGN = planning.Scenario(difference=0.12, influence=0.7)
_FRACTIONS = (0.35, 0.55, 0.75, 1.0)
_DIFFERENCES = (-0.12, 0.0, 0.0, 0.06, 0.12, 0.12, 0.18)
_SHAPE_SHIFTS = (0.0, 0.0, -0.6, 0.6)
_VERDICTS = {"Stop: benefit": 1, "Stop: harm": -1, "Stop: no difference shown": 0}
_POSITIONS = {
    "efficacy": "had crossed the efficacy boundary",
    "harm": "had crossed the harm boundary",
    "not tested": "had not been tested",
}


def board(
    *, spending: str = "power", curves: str = "adjusted", seed: int = 1, plain: bool = False
) -> Explorer:
    """Monitor a trial whose truth is hidden until you stop it.

    The trial is sized for 80% power at a gain of 12 points in one-year survival, but the treatment
    may be harmful, useless or better than that. `curves` shows "adjusted", "augmented" or
    "kaplan-meier" survival; the test is always the adjusted one. Changing `spending` deals a new
    trial, since a rule must be chosen before the data are seen. A `plain` game, for a first
    lesson, has no menus and speaks of neither adjustment nor conditional power.

    >>> game = board()
    >>> game.buttons["Continue"].click()
    >>> game.sentence[:11]
    'Look 2 of 4'
    """
    return _Board(locals())


class _Board(Explorer):
    title = "Sit on the board"
    _spans = ((0.085, 0.39), (0.57, 0.41))
    _height, _bottom = 3.9, 0.265

    def __init__(self, values: dict[str, Any]) -> None:
        require_whole("seed", values["seed"], 0)
        self._seed, self._dealt, self._look = values["seed"], 0, 1
        self._verdict: int | None = None
        # Most moves change only a part of what is shown.
        self._trial = lru_cache(8)(_trial)
        self._curves = lru_cache(8)(
            lambda deal, look, method: _curves(self._trial(*deal, look)[1].stages[-1], method)
        )
        controls = {
            "spending": menu("Spending function (deals a new trial)", SPENDING),
            "curves": menu(
                "Curves shown", {m: METHOD_NAMES[m] for m in ESTIMANDS["survival"].estimators}
            ),
        }
        self._plain = values["plain"]
        super().__init__(controls, values)
        if self._plain:
            self.widget.children[1].layout.display = "none"
        self._button("Continue", self._continue)
        for label, verdict in _VERDICTS.items():
            self._button(label, partial(self._stop, verdict))
        self._button("Deal a new trial", self._deal)
        self.buttons["Continue"].button_style = "primary"
        self._update()

    def _continue(self) -> None:
        self._look += 1

    def _stop(self, verdict: int) -> None:
        self._verdict = verdict

    def _deal(self) -> None:
        self._dealt, self._look, self._verdict = self._dealt + 1, 1, None

    def _moved(self, name: str) -> None:
        if name == "spending":
            self._deal()

    def _draw(self, now: SimpleNamespace, *panels: Axes) -> str:
        # The size and the dates come from the design alone, so they say nothing of the truth.
        size = _sized(now.spending)
        over = self._verdict is not None
        deal = now.spending, self._seed, self._dealt
        truth, result = self._trial(*deal, None if over else self._look)
        stage = result.stages[self._look - 1]
        for label, button in self.buttons.items():
            if label != "Deal a new trial":
                button.disabled = over or (label == "Continue" and stage.final)

        left, right = panels
        _plot(left, self._curves(deal, self._look, now.curves), truth if over else None)
        if self._plain:
            left.set_ylabel("Survival")
        heading(left, f"Trial {self._dealt + 1}, look {stage.stage}")
        _path(right, result, size, stage if over else None)
        if self._verdict is None:
            return _briefing(result, size.n_total, self._plain)
        return _debriefing(result, stage, self._verdict, truth.difference)


@cache
def _sized(spending: SpendingFamily) -> planning.SampleSize:
    return planning.sample_size(_DESIGN, fractions=_FRACTIONS, spending=spending)


def _trial(
    spending: SpendingFamily, seed: int, dealt: int, look: int | None
) -> tuple[planning.Scenario, EndpointResult]:
    """A dealt trial's truth, and its looks up to this one, or all of them."""
    size, rng = _sized(spending), np.random.default_rng([seed, dealt])
    truth = replace(
        size.scenario,
        difference=float(rng.choice(_DIFFERENCES)),
        shape_shift=float(rng.choice(_SHAPE_SHIFTS)),
    )
    patients = truth.sample(int(rng.integers(2**32)))
    return truth, monitor(_plan(size), patients, stage=look).endpoints[0]


def _plan(size: planning.SampleSize) -> Plan:
    data = {"file": "dealt.csv", "arm": "arm", "control": 0, "entry": "entry", "unit": "years"}
    endpoint = {"name": "Survival", "time": "time", "event": "event", "horizon": _DESIGN.horizon}
    return Plan.from_dict(
        {
            "title": "Sit on the board",
            "data": data | {"covariates": ["z1"], "through": _DESIGN.duration},
            "endpoints": [endpoint | {"max_information": size.max_information}],
            "design": {"spending": size.boundaries.spending},
            "looks": [{"at": at} for at in size.look_times.tolist()],
        }
    )


def _curves(stage: Stage, method: str) -> Curves:
    assert stage.cut is not None and stage.analysis is not None
    time = np.linspace(0, _DESIGN.horizon, 26)
    fit = stage.comparison.fit if stage.comparison else None
    analysis = replace(stage.analysis, method=method if fit else "kaplan-meier")
    return survival_curves(stage.cut, analysis, time.tolist(), fit=fit)


def _plot(ax: Axes, curves: Curves, truth: planning.Scenario | None) -> None:
    curves.plot(ax)
    lines, names = [*ax.lines[:2]], ["Control", "Treatment"]
    if truth is not None:
        for curve, colour in zip(truth.survival(curves.time), ARM_COLOURS, strict=True):
            lines += ax.plot(curves.time, curve, ":", color=colour, linewidth=2.2)
        names += ["Control, true", "Treatment, true"]
    ax.legend(lines, names, loc="lower left", fontsize=8, frameon=False)


def _path(ax: Axes, result: EndpointResult, size: planning.SampleSize, stop: Stage | None) -> None:
    for side, label in ((1, "As planned"), (-1, None)):
        ax.plot(_FRACTIONS, side * size.boundaries.upper, ".:", color=GREY, lw=0.8, label=label)
    z = np.array([stage.z for stage in result.stages], dtype=float)
    plot_boundaries(result.boundaries, z, ax=ax, upper_label="Efficacy", lower_label="Harm")
    if stop is not None and stop.fraction is not None:
        ax.axvline(stop.fraction, color=GREY, linewidth=6, alpha=0.25, label="You stopped")
    reach = np.ceil(np.nanmax([4.5, *np.abs(z)]) + 0.5)
    ax.set(ylim=(-reach, reach), xlim=(0, max(1.2, ax.get_xlim()[1])))
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.2), ncols=3, fontsize=8, frameon=False)
    heading(ax, "Z so far" if stop is None else "Z at every look, had the trial run on")


def _briefing(result: EndpointResult, planned: int, plain: bool) -> str:
    stage = result.stages[-1]
    text = (
        f"Look {stage.stage} of {len(_FRACTIONS)}, year {stage.at:.1f}: {stage.enrolled} of "
        f"{planned} patients have entered and {stage.events} have died."
    )
    if stage.z is not None:
        text += (
            f" {'Estimated' if plain else 'Adjusted'} one-year survival is {stage.treatment:.0%} "
            f"with treatment and {stage.control:.0%} with control, so Z = {stage.z:.2f}."
        )
    if stage.decision == "not tested":
        text += f" This look is not tested. {stage.reason}"
    elif stage.decision in _POSITIONS:
        text += f" That crosses the {stage.decision} boundary (±{stage.upper:.2f})."
    else:
        text += f" That is inside the boundaries (±{stage.upper:.2f})."
    for alert in stage.alerts:
        (controls, treated), (n_control, n_treated) = (
            alert.values["events"],
            alert.values["patients"],
        )
        text = (
            f"Harm alert: {treated} of {n_treated} treated patients have died so far, against "
            f"{controls} of {n_control} controls. Early harm can later reverse. {text}"
        )
    if not plain and (outlook := result.outlook()):
        text += (
            f" If this trend is real, the chance of showing benefit later is {outlook.trend:.0%}."
        )
    if stage.final:
        early = ", as the planned information is in" if stage.stage < len(_FRACTIONS) else ""
        return f"{text} This is the final look{early}. What do you conclude?"
    return f"{text} What do you recommend?"


def _debriefing(result: EndpointResult, stage: Stage, verdict: int, difference: float) -> str:
    claim = {1: "for benefit", -1: "for harm", 0: "with no difference shown"}[verdict]
    position = _POSITIONS.get(stage.decision, "was inside the boundaries")
    points = f"one-year survival by {100 * abs(difference):.0f} points"
    sign = int(np.sign(difference))
    truth = {1: f"raises {points}", -1: f"lowers {points}", 0: "leaves one-year survival as it is"}
    if verdict == sign:
        judgement = "your conclusion was right"
    elif not verdict:
        judgement = "a real effect was missed"
    else:
        judgement = "your claim had the wrong sign" if sign else "your claim was a false positive"
    if verdict and verdict != {"efficacy": 1, "harm": -1}.get(stage.decision):
        if verdict < 0 and stage.alerts:
            judgement += ". No boundary had been crossed, but the harm alert supported you"
        else:
            judgement += ". The boundaries did not support it, and such claims raise the error rate"
    formal = result.formal
    rule = "The boundaries alone would have ended the trial without rejecting."
    if formal is not None and formal.decision in _POSITIONS:
        rule = (
            f"The boundaries alone would have stopped for {formal.decision} at look {formal.stage}."
        )
    return (
        f"You stopped at look {stage.stage} {claim}, when Z {position}. In truth the treatment "
        f"{truth[sign]}, so {judgement}. {rule} One trial cannot tell judgement from luck: deal "
        "another."
    )
