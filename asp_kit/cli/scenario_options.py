"""The options that `design` and `simulate` share, and what is made of them."""

import csv
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from pathlib import Path
from typing import Annotated, Any, TypeVar

import typer

import asp_kit as asp
from asp_kit.errors import InputError
from asp_kit.options import ScenarioOptions

Item = TypeVar("Item")

_SCENARIO_HELP: dict[str, tuple[Any, str]] = {
    "horizon": (float, "When the arms are compared."),
    "accrual": (float, "The length of the accrual period."),
    "ramp_up": (float, "How long the rate of entry takes to rise from 0."),
    "unit": (str | None, "Of every time: minutes, hours, days, weeks, months or years."),
    "control_survival": (float | None, "The share of controls without the event by the horizon."),
    "baseline_survival": (float, "In its place, that share at Z = 0."),
    "shape": (float, "The control arm's Weibull shape."),
    "shape_shift": (float, "Added to the shape in the treatment arm."),
    "difference": (float, "The true difference in survival at the horizon."),
    "hazard_ratio": (float | None, "In its place, the hazard ratio at equal covariates."),
    "competing": (float, "The share of controls with a competing event by the horizon."),
    "delay": (float, "The time before which treatment has no effect."),
    "dropout": (float, "The share lost per unit of time."),
    "covariates": (str, "normal or binary; with --pilot, its columns, such as age,sex."),
    "n_covariates": (int, "The number of normal covariates."),
    "influence": (float, "The SD of the covariates' log hazard ratio."),
    "allocation": (float, "Treatment patients per control patient."),
    "block_size": (int, "Randomise in permuted blocks of this size."),
    "n_strata": (int, "Stratify by this many equal groups of the first covariate."),
    "max_follow_up": (float | None, "When follow-up ends; by default at the horizon."),
}
SCENARIO_OPTIONS = {
    name: (kind, getattr(ScenarioOptions, name), text)
    for name, (kind, text) in _SCENARIO_HELP.items()
}
DESIGN_OPTIONS: dict[str, tuple[Any, Any, str]] = {
    "fractions": (str | None, None, "Information fractions; by default 0.5,0.75,1."),
    "alpha": (float, 0.05, "The total over all sides."),
    "sides": (int, 2, "1 or 2."),
    "spending": (str, "power", "A spending family, or cumulative alphas such as 0.01,0.02,0.05."),
    "parameter": (float | None, None, "The spending family's parameter."),
    "power": (float, 0.8, "The power to design for, and of the futility rule."),
    "futility": (
        str | None,
        None,
        "A futility boundary's spending family, or its cumulative betas.",
    ),
    "futility_looks": (str | None, None, "Only these looks may stop for futility, such as 2,3."),
    "futility_parameter": (float | None, None, "That family's parameter."),
    "binding": (bool, False, "Whether the futility boundary binds."),
    "estimand": (str, "survival", "survival, rmst or incidence."),
    "margin": (float | None, None, "For non-inferiority, the loss that can be accepted."),
    "event_is": (str, "bad", "bad, or good: then a benefit is a negative difference."),
    "variance": (str, "model", "model, population, corrected or score."),
    "follow_up": (str, "all", "Whether all follow-up enters the Cox fit, or that to the horizon."),
}
PILOT_OPTIONS: dict[str, tuple[Any, Any, str]] = {
    "pilot": (Path | None, None, "A file of patients, for the control curve and the covariates."),
    "time": (str | None, None, "Its column of follow-up times; by default time."),
    "event": (str | None, None, "Its column of events; by default event."),
    "censored": (str | None, None, "Or its column where 0 is an event."),
    "event_values": (str | None, None, "The codes that mean an event."),
    "competing_values": (str | None, None, "The codes of events that rule that one out."),
    "pilot_unit": (str | None, None, "The unit of its times, if that is not --unit."),
    "sheet": (str | None, None, "Its sheet, in a workbook."),
    "arm": (str | None, None, "Its column of arms, if it has two."),
    "control": (str | None, None, "The label of its control arm."),
    "treatment": (str | None, None, "With more than two arms, the other one to use."),
    "categorical": (str | None, None, "Its covariates whose numbers are levels."),
}
Jobs = Annotated[int, typer.Option(help="Worker processes; -1 for one a core.")]
Scheduler = Annotated[str | None, typer.Option(help="The address of a dask scheduler.")]


@dataclass(frozen=True)
class Request:
    """A scenario's `attributes` that were set, its `pilot`, and a design's `settings`."""

    attributes: dict[str, Any]
    pilot: Path | None
    power: float
    settings: dict[str, Any]

    def scenario(self) -> "asp.Scenario":
        """Build it."""
        if self.pilot:
            return asp.Scenario.from_pilot(self.pilot, **self.attributes)
        return asp.Scenario(**self.attributes)


def _request(given: dict[str, Any]) -> Request:
    """Take the shared options out of `given`."""
    values = {name: given.pop(name) for name in SCENARIO_OPTIONS}
    attributes = {k: v for k, v in values.items() if k == "horizon" or v != SCENARIO_OPTIONS[k][1]}
    columns = {name: value for name in PILOT_OPTIONS if (value := given.pop(name)) is not None}
    pilot = columns.pop("pilot", None)
    if columns and not pilot:
        raise InputError(
            f"--{next(iter(columns)).replace('_', '-')} describes a pilot. Add --pilot FILE."
        )
    attributes |= columns
    for name in (
        attributes.keys() & {"covariates", "categorical", "event_values", "competing_values"}
        if pilot
        else ()
    ):
        attributes[name] = listed(name, attributes[name], str)
    settings = {name: given.pop(name) for name in DESIGN_OPTIONS}
    return Request(attributes, pilot, settings["power"], _design(**settings))


def with_shared_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the options above, gathered into its first argument."""

    @wraps(command)
    def run(**given: Any) -> None:
        command(_request(given), **given)

    shared = SCENARIO_OPTIONS | PILOT_OPTIONS | DESIGN_OPTIONS
    own = list(inspect.signature(command).parameters.values())[1:]
    added = [
        inspect.Parameter(
            name,
            inspect.Parameter.POSITIONAL_OR_KEYWORD,
            default=default,
            annotation=Annotated[kind, typer.Option(help=text)],
        )
        for name, (kind, default, text) in shared.items()
    ]
    run.__signature__ = inspect.Signature(own + added)  # type: ignore[attr-defined]
    return run


def _design(
    fractions: str | None,
    spending: str,
    power: float,
    futility: str | None,
    futility_parameter: float | None,
    futility_looks: str | None,
    binding: bool,
    **settings: Any,
) -> dict[str, Any]:
    if futility:
        looks = listed("futility-looks", futility_looks, int) if futility_looks else None
        rule = _family_or_list("futility", futility)
        settings["futility"] = asp.Futility(rule, futility_parameter, power, binding, looks)
    elif binding or futility_parameter is not None or futility_looks:
        raise InputError(
            "--binding, --futility-looks and --futility-parameter need --futility, such as power."
        )
    if fractions is not None:
        settings["fractions"] = listed("fractions", fractions, float)
    return settings | {"spending": _family_or_list("spending", spending)}


def _family_or_list(option: str, text: str) -> Any:
    """A list of numbers, or else a word, which the library checks as a spending family."""
    return text if text[:1].isalpha() else listed(option, text, float)


def listed(option: str, text: str, kind: Callable[[str], Item]) -> list[Item]:
    """An option's values, which are separated by commas. One that has a comma goes in quotes."""
    try:
        return [kind(part.strip()) for part in next(csv.reader([text], skipinitialspace=True))]
    except ValueError:
        raise InputError(f"--{option} takes numbers separated by commas, not {text!r}.") from None
