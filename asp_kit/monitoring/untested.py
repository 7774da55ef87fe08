"""The notes for each of the stopping rule's reasons not to test a look."""

import numpy as np

from asp_kit.data import Cut
from asp_kit.estimators import Patients
from asp_kit.estimators.sums import Array
from asp_kit.notes import Note, as_note
from asp_kit.sentences import note, say
from asp_kit.sequential import Boundaries
from asp_kit.sequential.rule import StoppingRule, Untested
from asp_kit.words import length


def safety_meeting() -> Note:
    """No test was planned."""
    return Note(say("safety_meeting_note"), Untested.SAFETY_MEETING.value, "open")


def not_estimable(why: str) -> Note:
    """The data cannot support the comparison."""
    return Note(why, Untested.NOT_ESTIMABLE.value, **as_note(why).values)


def too_few_patients(cut: Cut, patients: Patients, lacking: Array, rule: StoppingRule) -> Note:
    """The arms that are `lacking` have too few followed to the horizon, or at risk there."""
    assert cut.horizon is not None
    followed, at_risk = patients.followed(cut.horizon)[0], patients.at_risk(cut.horizon)[0]
    if rule.min_followed and (short := np.flatnonzero(followed < rule.min_followed)).size:
        lacking, have, needed, what = short, followed, rule.min_followed, "followed"
    else:
        have, needed, what = at_risk, rule.min_at_risk, "at_risk"
    counts = {cut.arms[a]: int(have[a]) for a in lacking}
    shown = {"horizon": length(cut.horizon, cut.unit)}
    return note(
        Untested.TOO_FEW_PATIENTS.value,
        "closed",
        shown,
        counted=what,
        patients=counts,
        needed=needed,
    )


def after_final(bounds: Boundaries) -> Note:
    """All the alpha has been spent."""
    assert bounds.final_look is not None
    return note(Untested.AFTER_FINAL.value, "masked", stage=bounds.final_look + 1)


def highest_before(bounds: Boundaries, k: int) -> float:
    """The most information that was tested before look k, from 0."""
    return float(bounds.information[:k][bounds.tested[:k]].max(initial=0))


def no_new_information(bounds: Boundaries, k: int) -> Note:
    """An interim look's information has not risen."""
    return _not_risen(bounds, k, Untested.NO_NEW_INFORMATION.value)


def final_all_the_same(bounds: Boundaries, k: int) -> Note:
    """The final look is tested although its information has not risen."""
    return _not_risen(bounds, k, "final_information_fell")


def _not_risen(bounds: Boundaries, k: int, code: str) -> Note:
    now, highest = float(bounds.information[k]), highest_before(bounds, k)
    return note(code, "masked", information=now, highest=highest)
