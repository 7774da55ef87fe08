"""Covariate-adjusted group sequential comparisons of survival.

`compare` analyses one set of patients, `boundaries` gives a design's critical values, and `monitor`
puts the two together for a plan. `Scenario`, `simulate` and `sample_size` design a trial.
`draft_plan` and `write_reports` go from a patient file to a board's reports.

What they return is in `asp_kit.sequential`, `asp_kit.monitoring`, `asp_kit.planning` and
`asp_kit.data`. The rest is `asp_kit.plots`, `asp_kit.report`, `asp_kit.paper`, `asp_kit.explore`
and `asp_kit.course`. Every name loads when it is first used.
"""

from importlib import import_module
from pkgutil import iter_modules
from typing import TYPE_CHECKING, Any

from asp_kit import aliases
from asp_kit.errors import InputError, NotEstimableError
from asp_kit.examples import example_plan
from asp_kit.version import __version__ as __version__

if TYPE_CHECKING:
    from asp_kit.data import Plan, draft_plan, load_plan
    from asp_kit.monitoring import compare, forecast, monitor, safety
    from asp_kit.planning import (
        Scenario,
        detectable_difference,
        event_driven_size,
        expected_information,
        look_times,
        power,
        sample_size,
        simulate,
    )
    from asp_kit.report import write_reports
    from asp_kit.sequential import (
        Futility,
        boundaries,
        classical_boundaries,
        conditional_power,
        crossing_probabilities,
        custom_boundaries,
        final_inference,
        max_information,
        predictive_power,
        repeated_inference,
    )

aliases.install()

__all__ = [
    "Futility",
    "InputError",
    "NotEstimableError",
    "Plan",
    "Scenario",
    "boundaries",
    "classical_boundaries",
    "compare",
    "conditional_power",
    "crossing_probabilities",
    "custom_boundaries",
    "detectable_difference",
    "draft_plan",
    "event_driven_size",
    "example_plan",
    "expected_information",
    "final_inference",
    "forecast",
    "load_plan",
    "look_times",
    "max_information",
    "monitor",
    "power",
    "predictive_power",
    "repeated_inference",
    "safety",
    "sample_size",
    "simulate",
    "write_reports",
]


def __getattr__(name: str) -> Any:
    if name in __all__:
        for layer in ("sequential", "data", "monitoring", "planning", "report"):
            if name in (home := import_module(f"asp_kit.{layer}")).__all__:
                return globals().setdefault(name, getattr(home, name))
    elif name in __dir__():
        return import_module(f"asp_kit.{name}")
    raise AttributeError(f"module 'asp_kit' has no attribute {name!r}")


def __dir__() -> list[str]:
    modules = (module.name for module in iter_modules(__path__) if module.name != "__main__")
    return sorted({*globals(), *__all__, *modules})
