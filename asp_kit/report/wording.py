"""Numbers, dates and names as a journal would print them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from asp_kit import options
from asp_kit.data import Endpoint, Plan
from asp_kit.estimators import Analysis
from asp_kit.estimators.methods import METHODS
from asp_kit.monitoring.from_plan import plan_analysis
from asp_kit.sentences import say
from asp_kit.words import length, listing, plural

DASH = "–"
# strftime would follow the machine's language, and the rest of the report does not.
_MONTHS = (
    "January", "February", "March", "April", "May", "June",
    "July", "August", "September", "October", "November", "December",
)  # fmt: skip
FAMILIES = {
    "power": "the power family",
    "obrien-fleming": "the O'Brien-Fleming type",
    "pocock": "the Pocock type",
    "hwang-shih-decani": "the Hwang-Shih-DeCani family",
}
"""The spending families."""


def absent(value: Any) -> bool:
    """Whether a value is None or NaN."""
    return value is None or value != value


def number(value: float | None, digits: int = 2) -> str:
    """A fixed number of decimals, with a true minus sign.

    >>> number(-1.234), number(-0.001), number(None)
    ('−1.23', '0.00', '–')
    """
    if value is None or absent(value):
        return DASH
    return format(value, f"z,.{digits}f" if abs(value) < 1e9 else ".2g").replace("-", "−")


def decimals(value: float, figures: int = 3) -> int:
    """The decimals that show a number like this to so many significant figures."""
    return max(0, figures - 1 - math.floor(math.log10(value))) if 0 < value < math.inf else 1


def percent(share: float | None, digits: int = 0) -> str:
    """A share as a percentage."""
    return DASH if share is None or absent(share) else f"{number(100 * share, digits)}%"


def chance(probability: float) -> str:
    """A probability that is never rounded to certainty."""
    return "<1%" if probability < 0.005 else ">99%" if probability > 0.995 else percent(probability)


def p_value(p: float | None, alpha: float = 0.05) -> str:
    """A p-value, with more digits where rounding would carry it on to alpha.

    >>> p_value(0.2345), p_value(0.0234), p_value(0.04996), p_value(0.00002)
    ('0.23', '0.023', '0.04996', '<0.001')
    """
    if p is None or absent(p):
        return DASH
    if p < 0.001 or p > 0.99:
        return "<0.001" if p < 0.001 else ">0.99"
    return number(p, apart(p, alpha, 2 if p >= 0.1 else 3))


def apart(value: float, limit: float | None, digits: int = 2) -> int:
    """The fewest decimals, from `digits` up, that show which side of `limit` a value lies on."""
    close = range(digits, digits + 4)
    return next((d for d in close if number(value, d) != number(limit, d)), digits)


def share(count: float, total: float) -> str:
    """A count with its percentage, which is 0% or 100% only if that is exact."""
    if not total:
        return "0"
    rounded = percent if count in (0, total) else chance
    return f"{count:,.0f} ({rounded(count / total)})"


def size(count: int) -> str:
    """The size of a group."""
    return unbroken(f"n = {count:,}")


def unbroken(text: str) -> str:
    """Text that stays on one line."""
    return text.replace(" ", "\N{NO-BREAK SPACE}")


def sentence_case(text: str) -> str:
    """A file's words without its capitals, and with room to break after a slash.

    >>> sentence_case("RECOVERED/RESOLVED"), sentence_case("Stopped IV")
    ('Recovered / resolved', 'Stopped IV')
    """
    return text.capitalize().replace("/", " / ") if text.isupper() else text


def listed(items: Sequence[str]) -> str:
    """All the items, joined as in a sentence."""
    return listing(items, limit=None)


def stages(numbers: Sequence[int]) -> str:
    """Stages by number, such as "stages 1 and 2"."""
    return f"{plural(len(numbers), 'stage')} {listed([str(k) for k in numbers])}"


def moment(at: date | float, unit: str, *, short: bool = False) -> str:
    """A date, or a time on the trial's clock.

    >>> moment(date(1992, 6, 30), "days"), moment(1.6, "years")
    ('30 June 1992', 'year 1.6')
    """
    if isinstance(at, date):
        return f"{at.day} {_MONTHS[at.month - 1][: 3 if short else None]} {at.year}"
    return f"{unit.removesuffix('s')} {at:.10g}"


def span(first: date, last: date) -> str:
    """A day, or the month or the year that a partial date gives.

    >>> span(date(2024, 2, 1), date(2024, 2, 29)).split()
    ['Feb', '2024']
    """
    words = moment(first, "days", short=True).split()
    if first.month != last.month:
        return words[-1]
    return unbroken(" ".join(words if first.day == last.day else words[1:]))


def look(plan: Plan, k: int, *, short: bool = False) -> str:
    """When look k, from 0, is planned: its date, or else its share of the information."""
    planned = plan.looks[k]
    if planned.at is None:
        return f"{percent(planned.fraction)}{'' if short else ' of the'} information"
    return moment(planned.at, plan.data.unit, short=short)


def horizon(plan: Plan, endpoint: Endpoint) -> str:
    """The horizon with its unit, as the plan gives it."""
    if isinstance(endpoint.horizon, str):
        return endpoint.horizon
    return length(endpoint.horizon, plan.data.unit)


def sided(plan: Plan) -> str:
    """What goes before the name of a p-value that has the design's sides."""
    return "one-sided " if plan.design.sides == 1 else ""


def change(count: float) -> str:
    """A change in a count, with its sign."""
    return f"{count:+,.0f}".replace("-", "−") if count else "0"


def success(margin: float | None) -> str:
    """What crossing the upper boundary shows."""
    return "non-inferiority" if margin else "efficacy"


def method(analysis: Analysis, name: str) -> str:
    """The name, in a table, of a method that stands beside this analysis."""
    title = METHODS[name].title
    if METHODS[name].at_horizon:
        return analysis.estimand_spec.estimators[name].title or title
    return f"{title}, cause-specific" if analysis.estimand_spec.competing else title


def outcome(decision: str, masked: bool, test: bool = True, margin: float | None = None) -> str:
    """A look's decision in a few words. It is the board that recommends going on or stopping."""
    return {
        "efficacy": "Crossed: favours B" if masked else f"Crossed: {success(margin)}",
        "harm": "Crossed: favours A" if masked else "Crossed: harm",
        "futility": "Crossed: futility",
        "continue": "Not crossed",
        "not rejected": "Not crossed (final)",
        "not tested": "Not tested" if test else "Safety meeting",
    }[decision]


@dataclass(frozen=True)
class Scale:
    """How a method's estimate is shown: as percentage points, as time, or as a hazard ratio."""

    kind: str
    """One of "share", "time" and "ratio"."""
    unit: str
    digits: int
    name: str = "difference"
    """What an estimate is called."""
    limit: float = math.inf
    """The largest difference that there can be."""
    analysis: Analysis = field(default_factory=lambda: Analysis(horizon=math.inf))
    """It knows which way is a benefit."""

    @classmethod
    def of(cls, plan: Plan, endpoint: Endpoint, method: str | None = None) -> "Scale":
        """The scale of `method`, by default the plan's."""
        analysis = plan_analysis(plan, endpoint).with_method(method or plan.analysis.method)
        if not analysis.at_horizon:
            return cls("ratio", "", 2, analysis.method_spec.ratio, analysis=analysis)
        if not analysis.estimand_spec.is_time:
            return cls("share", "percentage points", 1, limit=analysis.ceiling, analysis=analysis)
        digits = {"days": 1, "years": 3}.get(plan.data.unit, 2)
        return cls("time", plan.data.unit, digits, limit=analysis.ceiling, analysis=analysis)

    @property
    def favourable(self) -> str:
        """Where a contrast favours treatment."""
        if self.kind != "ratio":
            return "above zero"
        return "above 1" if self.analysis.good_event else "below 1"

    def arm(self, value: float | None) -> str:
        """One arm's survival or mean time."""
        return percent(value, 1) if self.kind == "share" else number(value, self.digits)

    def effect(self, estimate: float | None, *, unit: bool = False) -> str:
        """The contrast between the arms."""
        if estimate is None or absent(estimate):
            return DASH
        if self.kind == "ratio":
            return ratio(math.exp(min(self.analysis.log_hazard_ratio(estimate), 700)))
        estimate = min(max(estimate, -self.limit), self.limit)
        shown = number(100 * estimate if self.kind == "share" else estimate, self.digits)
        return f"{shown} {self.unit}" if unit else shown

    def interval(self, low: float, high: float) -> str:
        """An interval for the contrast, cut to what is possible. An infinite one is no interval."""
        if absent(low) or math.isinf(high - low):
            return DASH
        ends = (high, low) if self.kind == "ratio" and not self.analysis.good_event else (low, high)
        return " to ".join(map(self.effect, ends))

    def contrast(self, arms: Sequence[str]) -> str:
        """Which way round the arms are compared."""
        if self.analysis.lower_is_better:
            return f"{arms[0]} minus {arms[1]}"
        return f"{arms[1]} {'relative to' if self.kind == 'ratio' else 'minus'} {arms[0]}"


def ratio(value: float, like: float = 2.0) -> str:
    """A hazard ratio. One that is close to 1, as that for a day of age is, gets more decimals.

    An interval's end has at least the decimals of the estimate that it is `like`.

    >>> ratio(1.0046), ratio(1.0068), ratio(1.0068, like=1.0046)
    ('1.005', '1.01', '1.007')
    """
    if not 0.01 <= value <= 1000 and not absent(value):
        return "<0.01" if value < 0.01 else ">1,000"
    return number(value, apart(value, 1.0, apart(like, 1.0)))


def basis(at: str, who: str) -> str:
    """The cut-off and the denominators, so that a figure or a table stands alone."""
    return say("basis", at=at, who=who)


def spending(spent: str | Sequence[float], parameter: float | None) -> str:
    """How an error is spent: by a family of functions, or in listed amounts."""
    if isinstance(spent, str):
        default = options.FAMILIES[spent]
        parameter = default if parameter is None or default is None else parameter
        return say("spending", amounts=None, family=FAMILIES[spent], parameter=parameter)
    return say("spending", amounts=[f"{x:g}" for x in spent], family=None, parameter=None)
