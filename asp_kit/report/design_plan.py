"""The whole plan that a design writes, and the calendar that dates its looks."""

from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

from asp_kit.data.draft.lines import Lines
from asp_kit.data.units import DAYS
from asp_kit.errors import InputError
from asp_kit.planning.planned_trial import PlannedTrial


@dataclass(frozen=True)
class TrialClock:
    """Turns times in `unit` into dates from the `start`, if there is one."""

    start: date | None
    unit: str | None

    def __post_init__(self) -> None:
        if self.start and not self.unit:
            raise InputError("Looks can be dated only if the times have a unit. Add --unit.")

    def moment(self, time: float) -> date | float:
        """The nearest date, or else the time itself."""
        if self.start is None:
            return time
        days = round(time * DAYS[str(self.unit)])
        if days > (LAST_DATE - self.start).days:
            raise InputError(
                f"The trial would run past {LAST_DATE.year}, and no later date can be used. Check "
                "--accrual and --horizon, and their --unit."
            )
        return self.start + timedelta(days)

    def time(self, time: float) -> float:
        """The time of that moment."""
        if isinstance(at := self.moment(time), date) and self.start:
            return (at - self.start).days / DAYS[str(self.unit)]
        return time


LAST_DATE = date(2199, 12, 31)
FEWEST_DAYS = 30


def plan_text(size: PlannedTrial, title: str, start: date | None) -> str:
    """A whole plan, with marks where the data's columns go. With `start`, looks are dates."""
    scenario, pilot, out = size.scenario, size.scenario.pilot_fit, Lines()
    clock = TrialClock(start, scenario.unit)
    if start and scenario.duration * DAYS[str(scenario.unit)] < FEWEST_DAYS:
        raise InputError(
            f"--start dates each look to a whole day, which is too coarse for a trial of under "
            f"{FEWEST_DAYS} days. Leave it out."
        )
    out.comment('Name the data: replace each "TO DECIDE" with a value.')
    out.key("title", title)
    out.heading("[data]")
    for key in ("file", "id", "arm", "control"):
        out.key(key, None)
    numbered = (
        "The column of entry times, counted from the trial's start. If it holds dates, make each "
        "`at` and accrual_end a date."
    )
    out.key("entry", None, "The column of entry dates." if start else numbered)
    out.key("covariates", list(pilot.covariates) if pilot else None)
    if pilot and pilot.rows is not None and (factors := [*pilot.rows.select_dtypes("category")]):
        out.key("categorical", factors)
    if scenario.n_strata > 1:
        out.key("strata", None)
    out.key("unit", scenario.unit, "The unit in which the trial was designed, and of the horizon.")
    out.comment('For the harm alert, add death = "a column of dates, or the name of an endpoint".')
    out.comment(
        "Before each meeting, add through: the date or number to which the file is current."
    )
    columns = {"name": "Primary endpoint", "time": None, "event": None}
    if size.analysis.estimand_spec.competing:
        columns |= {"event_values": None, "competing_values": None}
    write_design_tables(out, size, clock, columns)
    return "\n".join(out.lines) + "\n"


def write_design_tables(
    out: Lines, size: PlannedTrial, clock: TrialClock, columns: dict[str, Any], scale: float = 1.0
) -> None:
    """Write the tables after `[data]`. The endpoint has these `columns`.

    `scale` turns the design's unit of time into the plan's.
    """
    scenario, fractions = size.scenario, iter(size.boundaries.fraction)
    stretch = scale if size.analysis.estimand_spec.is_time else 1.0
    factors = {
        "horizon": scale,
        "effect": stretch,
        "margin": stretch,
        "max_information": stretch**-2,
    }

    def moment(time: float) -> date | float:
        return clock.moment(time) if clock.start else time * scale

    for line, keys in size.plan_tables:
        heading = line.split()[0]
        out.heading(heading)
        if heading == "[[endpoints]]":
            for key, value in columns.items():
                about = "The column of follow-up times; or of last dates, as end."
                out.key(key, value, about if key == "time" and value is None else "")
            keys = {k: v * factors[k] if v and k in factors else v for k, v in keys.items()}
        elif heading == "[[looks]]":
            keys = keys | {"at": moment(keys["at"]), "fraction": next(fractions)}
        elif heading == "[design]":
            keys = keys | {"allocation": scenario.allocation}
        for key, value in keys.items():
            if value is not None:
                out.key(key, float(f"{value:.8g}") if isinstance(value, float) else value)
    out.heading("[report]")
    out.key("target_enrolment", size.n_total)
    out.key("accrual_end", moment(scenario.accrual))
