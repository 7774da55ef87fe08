"""The harm alert: a log-rank Z on all follow-up so far, held against a fixed level.

It is advice. It changes no decision and spends no alpha, as stopping for harm cannot add a false
benefit. Unlike the comparison at the horizon, it does not wait for anybody to live that long.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, replace

import numpy as np

from asp_kit.estimators import Analysis, Patients
from asp_kit.estimators.sums import Array
from asp_kit.notes import Note
from asp_kit.sentences import note, say

DEATH, SERIOUS = "death", "serious"
"""The kinds of outcome that a safety meeting looks at. The others are "endpoint" and "wanted"."""
_LOG_RANK = Analysis(horizon=np.inf, method="log-rank")


@dataclass(frozen=True)
class HarmCheck:
    """One outcome at one look. Pairs are control and treatment, or A and B.

    Attributes:
        kind: "death", "serious", "endpoint", or "wanted" for an endpoint whose event is good.
        name: The endpoint's name, if it is one.
        events: The number of patients with the outcome in each arm.
        patients: The number of patients in each arm.
        z: The log-rank statistic, negative if the second arm does worse; None without events.
    """

    kind: str
    name: str
    events: tuple[int, int]
    patients: tuple[int, int]
    z: float | None

    @classmethod
    def of(cls, kind: str, name: str, arm: Array, time: Array, event: Array) -> HarmCheck:
        """From each patient's arm, True for the second, and their follow-up."""
        events = int(event[~arm].sum()), int(event[arm].sum())
        sizes, z = (int((~arm).sum()), int(arm.sum())), np.nan
        if all(sizes) and any(events):
            z = log_rank_z(arm, np.array([time], float), event[None], np.ones((1, len(arm)), bool))[
                0
            ]
        z = -z if kind == "wanted" else z
        return cls(kind, name, events, sizes, float(z) if np.isfinite(z) else None)

    @classmethod
    def of_counts(cls, kind: str, events: Sequence[int], patients: Sequence[int]) -> HarmCheck:
        """From each arm's counts alone, as if everyone had been followed for the same time."""
        event = np.concatenate([np.arange(n) < d for d, n in zip(events, patients, strict=True)])
        return cls.of(kind, "", np.repeat([False, True], patients), np.ones(len(event)), event)

    def swapped(self) -> HarmCheck:
        """The same, with the arms the other way round."""
        z = None if self.z is None else -self.z
        return replace(self, events=self.events[::-1], patients=self.patients[::-1], z=z)

    def worse_arm(self, level: float | None, masked: bool) -> int | None:
        """The arm against which this raises the alert, if any. Unmasked, that is never control."""
        if level is None or self.z is None or abs(self.z) < level:
            return None
        if self.z < 0:
            return 1
        return 0 if masked else None


@np.errstate(all="ignore")
def log_rank_z(arm: Array, time: Array, event: Array, enrolled: Array) -> Array:
    """Each trial's Z, positive if the second arm has fewer events. Arrays are as in `Patients`."""
    no_covariates = np.empty((len(time), 0, len(arm)))
    return _LOG_RANK.estimate(Patients(arm, time, event, enrolled, no_covariates), None).z


def alerts(
    checks: Iterable[HarmCheck], level: float | None, arms: tuple[str, str], masked: bool
) -> tuple[Note, ...]:
    """A note for each outcome that reaches the level. A masked one may point either way."""
    return tuple(
        note(
            "harm_alert",
            "closed",
            {"arm": arms[worse], "counts": in_words(check, worse, arms)},
            **asdict(check),
            worse=worse,
            level=level,
        )
        for check in checks
        if (worse := check.worse_arm(level, masked)) is not None
    )


def in_words(check: HarmCheck, worse: int, arms: tuple[str, str]) -> str:
    """The counts by arm, the `worse` one first."""
    step = -1 if worse else 1
    pairs = {
        "arms": arms[::step],
        "events": check.events[::step],
        "patients": check.patients[::step],
    }
    return say("harm_counts", kind=check.kind, name=check.name, **pairs)
