"""The choices, defaults and limits that the layers share. It is quick to import, for `--help`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, get_args

# The choices in the public signatures, where an editor can offer them.
MethodName = Literal["adjusted", "augmented", "kaplan-meier", "cox", "log-rank"]
HorizonMethod = Literal["adjusted", "augmented", "kaplan-meier"]
EstimandName = Literal["survival", "rmst", "incidence"]
VarianceName = Literal["model", "population", "corrected", "score"]
TiesRule = Literal["breslow", "efron"]
FollowUpRule = Literal["all", "horizon"]
EventKind = Literal["bad", "good"]
MissingRule = Literal["impute", "drop", "error"]
SpendingFamily = Literal["power", "obrien-fleming", "pocock", "hwang-shih-decani"]
ClassicalFamily = Literal["pocock", "obrien-fleming", "wang-tsiatis", "haybittle-peto"]
BoundarySide = Literal["upper", "lower"]
BoundaryBasis = Literal["planned", "observed"]
ArmRole = Literal["control", "treatment"]
CovariateKind = Literal["normal", "binary"]
TimeUnit = Literal["minutes", "hours", "days", "weeks", "months", "years"]
ExampleName = Literal["udca", "cgd", "pbc", "crossing", "adam"]

VARIANCES: tuple[VarianceName, ...] = get_args(VarianceName)
"""The choices of the option `variance`."""

FAMILIES = {"power": 3.0, "obrien-fleming": None, "pocock": None, "hwang-shih-decani": -4.0}
"""Each spending family's default parameter; None where it has no parameter."""

FRACTIONS = (0.5, 0.75, 1.0)
"""The paper's looks."""

STUDY_TRIALS, STUDY_SEED = 10_000, 1101
"""The trials in each cell of the paper's simulation study, and the seed of the shipped run."""

FEW_AT_RISK = 10
"""With fewer than this in an arm at the horizon, a test is too rough to stop a trial on."""

MIN_FOLLOWED = 10
"""The `min_followed` that drafts and designs write."""

ROUNDING = 1e-12
"""Two times, or two informations, that differ by less than this share are equal."""


@dataclass(frozen=True, kw_only=True)
class ScenarioOptions:
    """The attributes that a user gives to a `Scenario`, which explains them."""

    n_per_arm: int = 200
    horizon: float = 1.0
    accrual: float = 2.0
    baseline_survival: float = 0.4
    shape: float = 1.5
    shape_shift: float = 0.0
    difference: float = 0.0
    dropout: float = 0.0
    covariates: CovariateKind = "normal"
    n_covariates: int = 1
    influence: float = 0.0
    allocation: float = 1.0
    max_follow_up: float | None = None
    delay: float = 0.0
    generator: Callable[[Any, Any], Any] | None = None
    control_survival: float | None = None
    hazard_ratio: float | None = None
    ramp_up: float = 0.0
    competing: float = 0.0
    block_size: int = 0
    n_strata: int = 1
    unit: TimeUnit | None = None

    @property
    def n_treatment(self) -> int:
        """The size of the treatment arm."""
        return int(self.n_per_arm * self.allocation + 0.5)

    @property
    def n_total(self) -> int:
        """The size of both arms together."""
        return self.n_per_arm + self.n_treatment

    @property
    def duration(self) -> float:
        """The calendar time at which the last patient to enter reaches the horizon."""
        return self.accrual + self.horizon

    @property
    def follow_up_ends(self) -> float:
        """`max_follow_up`, or the horizon if there is none."""
        return self.horizon if self.max_follow_up is None else self.max_follow_up
