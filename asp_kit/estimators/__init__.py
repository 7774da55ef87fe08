"""From arrays to an estimate and its variance.

Every array has a leading axis of trials, so a real trial is a batch of one and a simulation runs
the very same code.

Read in this order: `risk_sets`, `likelihood`, `cox`, `adjusted`, `comparators`, `augmented`,
`incidence`, `analysis`. The tables in `methods` and `estimands` say which goes with which option.
The checks on a result use `influence` and `schoenfeld`. You can skip
`sums`, `ordering` and `interpolation`, which are there for speed, and `safeguards`, which is there
for awkward data.
"""

from asp_kit.estimators.analysis import Analysis
from asp_kit.estimators.cox import CoxFit, fit_cox
from asp_kit.estimators.estimate import Estimate, Problem
from asp_kit.estimators.patients import Patients
from asp_kit.estimators.risk_sets import RiskSets

__all__ = ["Analysis", "CoxFit", "Estimate", "Patients", "Problem", "RiskSets", "fit_cox"]
