"""`forecast`, and the result that it shows."""

from __future__ import annotations

import datetime as dt
from collections.abc import Callable
from dataclasses import replace
from os import PathLike
from typing import TYPE_CHECKING

import pandas as pd

from asp_kit.data import Plan, load_plan, load_trial
from asp_kit.data.conduct.details import load_leaving
from asp_kit.data.text import quoted
from asp_kit.errors import InputError
from asp_kit.monitoring.conduct import still_followed
from asp_kit.monitoring.forecasting.notes import describe
from asp_kit.monitoring.forecasting.projection import Moment, Projection
from asp_kit.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _show(at: Moment) -> str:
    return at.isoformat() if isinstance(at, dt.date) else f"{at:.4g}"


def forecast(
    plan: Plan | str | PathLike[str],
    frame: pd.DataFrame | None = None,
    *,
    endpoint: str | None = None,
) -> Forecast:
    """Forecast when a running trial will reach its planned information.

    The forecast starts from the plan's `through`, the date to which the data are current. It pools
    the patients and never reads their arms, so it reveals no comparison. Pooling hides a large
    treatment effect, which then biases the forecast.

    Args:
        plan: A `Plan`, or the path of its TOML file.
        frame: The patients, in place of the plan's data file. By default that file is read.
        endpoint: The name of the endpoint to forecast. By default it is the plan's first.

    Returns:
        A `Forecast`. Its `date` gives the date on which a fraction of the maximum is expected, its
        `information` and `band` give what to expect at a date, and its `table` lists the looks.

    Raises:
        InputError: The plan or the data have faults, or there is no such endpoint.
        NotEstimableError: There are too few events so far, or the plan names no column of entries.

    References:
        - The method is our own. The manual gives it, with its accuracy, in docs/forecast.md.

    Examples:
        >>> from asp_kit import example_plan
        >>> forecast(example_plan("adam")).date(0.5).year
        2022
    """
    plan = plan if isinstance(plan, Plan) else load_plan(plan)
    names = [each.name for each in plan.endpoints]
    if endpoint is not None and endpoint not in names:
        raise InputError(f"There is no endpoint {endpoint!r}. The plan has {quoted(names)}.")
    chosen = plan.endpoints[names.index(endpoint) if endpoint else 0]
    trial = load_trial(plan, chosen, frame=frame, blind=True)
    cut = trial.cut(trial.through)
    dated = plan.model_copy(update={"data": plan.data.model_copy(update={"through": cut.at})})
    followed = still_followed(cut, plan, load_leaving(dated, chosen, frame))
    return Forecast(plan, chosen, replace(cut, ongoing=followed), trial.reading.warnings)


class Forecast(Projection, Result):
    """The information so far and to come, from the pooled patients. It holds no comparison.

    Attributes:
        plan: The plan that was followed.
        endpoint: The endpoint's table in the plan.
        warnings: Whatever was questioned when the data were read.
        now: The date, or the number on the trial's clock, to which the data are current.
        other_arms: The size of any arms that are not compared, over the control arm's, if known.
        analysis: The planned analysis, whose information is forecast.
        model: The Cox model that was fitted to the pooled patients.
        accrual: The `patients` yet to enter, and their `rate` for each unit of time.
    """

    @property
    def summary(self) -> str:
        """Where the information stands, what is assumed, and what cannot be had."""
        return "\n".join(self.sentences())

    def sentences(self, show: Callable[[Moment], str] = _show) -> list[str]:
        """The summary, with each moment written by `show`."""
        return list(describe(self, show))

    def _shown(self) -> pd.DataFrame:
        table = self.table.round({"enrolled": 0, "reached": 0, "at_risk": 0})
        table["at"] = ["never" if pd.isna(at) else _show(at) for at in table["at"]]
        return table.astype(dict.fromkeys(["enrolled", "reached", "at_risk"], "Int64"))

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the fraction of the maximum information against the calendar, with its band."""
        from asp_kit.plots.progress import plot_forecast

        looks = self.table[~self.table["when"].isin(["now", "maximum"])].dropna(subset="at")
        return plot_forecast(self.curve, looks, self.now, self.plan.data.unit, ax)
