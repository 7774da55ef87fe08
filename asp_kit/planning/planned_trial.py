"""What every sized design has: the plan that it writes, and a simulation of exactly that plan."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from asp_kit.estimators import Analysis
from asp_kit.estimators.sums import Array
from asp_kit.options import MIN_FOLLOWED
from asp_kit.planning import theory
from asp_kit.planning.scenario import Scenario, as_lines
from asp_kit.planning.simulation import Simulation
from asp_kit.planning.simulator import simulate
from asp_kit.result import Result
from asp_kit.sentences import say
from asp_kit.sequential import Boundaries
from asp_kit.words import toml

OFTEN = 0.05
"""A design says so if a look will go untested in more than this share of trials."""


class PlannedTrial(Result):
    """A scenario at its computed size, with its analysis, its looks and its boundaries."""

    scenario: Scenario
    analysis: Analysis
    effect: float
    look_times: Array
    boundaries: Boundaries

    @property
    def n_total(self) -> int:
        """The size of both arms together."""
        return self.scenario.n_total

    @property
    def min_followed(self) -> int:
        """The plan's `min_followed`. A test of hazards does not wait for the horizon."""
        if self.analysis.min_followed is not None:
            return self.analysis.min_followed
        return MIN_FOLLOWED if self.analysis.at_horizon else 0

    @property
    def plan_effect(self) -> float:
        """The plan's `effect`, which is a benefit even if the design is sized for harm."""
        return self.effect + 0.0 if self.analysis.margin else abs(self.effect)

    @property
    def plan_times(self) -> list[float]:
        """The looks' times, rounded as the plan gives them."""
        return [float(f"{at:.4g}") for at in self.look_times]

    @property
    def max_fraction(self) -> list[float]:
        """Each look spends by no more than its planned fraction, lest information run ahead."""
        return [float(f"{share:.8g}") for share in self.boundaries.fraction]

    @property
    def plan_tables(self) -> list[tuple[str, dict[str, Any]]]:
        """The headings and keys that this design sets in a plan. A key of None is left out."""
        bounds, analysis = self.boundaries, self.analysis
        endpoint = {
            "horizon": analysis.horizon,
            "estimand": analysis.estimand,
            "max_information": bounds.max_information,
            "effect": self.plan_effect,
            "margin": analysis.margin or None,
            "event_is": analysis.event_is if analysis.good_event else None,
        }
        options = {k: getattr(analysis, k) for k in ("method", "variance", "ties", "follow_up")}
        design = {k: getattr(bounds, k) for k in ("alpha", "sides", "spending", "parameter")}
        tables: list[tuple[str, dict[str, Any]]] = [
            ("[[endpoints]]  # add its name, time and event", endpoint),
            ("[analysis]", options),
            ("[design]", design | {"min_followed": self.min_followed}),
        ]
        if bounds.futility_rule:
            tables.append(("[design.futility]", asdict(bounds.futility_rule)))
        looks = zip(self.plan_times, [*self.max_fraction[:-1], None], strict=True)
        return tables + [("[[looks]]", {"at": at, "max_fraction": cap}) for at, cap in looks]

    @property
    def plan_lines(self) -> str:
        """TOML for this design, to paste into a plan whose times share the scenario's unit."""
        return "\n\n".join(
            "\n".join(
                [head, *(f"{k} = {toml(v, '.8g')}" for k, v in keys.items() if v is not None)]
            )
            for head, keys in self.plan_tables
        )

    @property
    def _rule_settings(self) -> dict[str, Any]:
        bounds = self.boundaries
        rule = {k: getattr(bounds, k) for k in ("alpha", "sides", "spending", "parameter")}
        return rule | {"fractions": [*bounds.fraction[:-1], 1.0], "futility": bounds.futility_rule}

    def simulate(
        self,
        trials: int = 10_000,
        seed: int | Sequence[int] | None = None,
        *,
        scenario: Scenario | None = None,
        **changes: Any,
    ) -> Simulation:
        """Simulate trials that are monitored exactly as `plan_lines` says.

        Args:
            trials: How many.
            seed: The same seed gives the same trials.
            scenario: Another truth, such as the null, in place of the one designed for.
            changes: Other arguments of `asp_kit.simulate`, such as `jobs`.
        """
        bounds, analysis = self.boundaries, self.analysis
        settings = self._rule_settings | {
            k: getattr(analysis, k)
            for k in ("estimand", "variance", "ties", "follow_up", "margin", "event_is")
        }
        settings |= {
            "methods": [analysis.method],
            "looks": self.plan_times,
            "boundaries": "observed",
            "max_information": {analysis.method: bounds.max_information},
            "effect": self.plan_effect if bounds.futility_rule else None,
            "min_followed": self.min_followed,
            "max_fraction": self.max_fraction,
        }
        return simulate(scenario or self.scenario, trials=trials, seed=seed, **settings | changes)

    @property
    def untested(self) -> Array:
        """Roughly, each look's chance of having too few patients or events to be tested."""
        return theory.chance_untested(
            self.scenario, self.analysis, self.look_times, self.min_followed
        )

    def _untested_lines(self) -> list[str]:
        return [
            say("often_untested", look=k, share=share)
            for k, share in enumerate(self.untested, 1)
            if share > OFTEN
        ]

    def expected_events(self, times: Array) -> Array:
        """The events by each calendar time. For a test at the horizon, those within it."""
        scenario = self.scenario
        until = (
            scenario.horizon
            if self.analysis.at_horizon
            else min(scenario.follow_up_ends, scenario.duration)
        )
        return theory.expected_events(scenario, times, until)

    def _footer(self) -> str:
        return as_lines(self.scenario)
