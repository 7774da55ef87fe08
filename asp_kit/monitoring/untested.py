"""The notes for each of the stopping rule's reasons not to test a look."""

from asp_kit.notes import Note
from asp_kit.sequential import Boundaries
from asp_kit.sequential.rule import StoppingRule, Untested

SAFETY_MEETING = Note(
    "This is a safety meeting. No efficacy is computed, and no alpha is spent.",
    Untested.SAFETY_MEETING.value,
    "open",
)


def not_estimable(why: str) -> Note:
    """The data cannot support the comparison."""
    return Note(why, Untested.NOT_ESTIMABLE.value)


def too_few_at_risk(at_risk: dict[str, int], rule: StoppingRule) -> Note:
    """`at_risk` has the arms that fall short."""
    arms = " and ".join(f"{n} in arm {label}" for label, n in at_risk.items())
    needed = rule.min_at_risk
    text = f"Too few are at risk at the horizon: {arms}, and the plan's min_at_risk is {needed}."
    return Note(text, Untested.TOO_FEW_AT_RISK.value, at_risk=at_risk, needed=needed)


def after_final(bounds: Boundaries) -> Note:
    """All the alpha has been spent."""
    assert bounds.final_look is not None
    stage = bounds.final_look + 1
    text = f"This look comes after the final look, stage {stage}."
    return Note(text, Untested.AFTER_FINAL.value, "masked", stage=stage)


def highest_before(bounds: Boundaries, k: int) -> float:
    """The most information that was tested before look k, from 0."""
    return float(bounds.information[:k][bounds.tested[:k]].max(initial=0))


def no_new_information(bounds: Boundaries, k: int) -> Note:
    """An interim look's information has not risen."""
    return _not_risen(bounds, k, Untested.NO_NEW_INFORMATION.value, "No alpha is spent.")


def final_all_the_same(bounds: Boundaries, k: int) -> Note:
    """The final look is tested although its information has not risen."""
    consequence = "As the final look it still spends the remaining alpha."
    return _not_risen(bounds, k, "final_information_fell", consequence)


def _not_risen(bounds: Boundaries, k: int, code: str, consequence: str) -> Note:
    now, highest = float(bounds.information[k]), highest_before(bounds, k)
    text = f"Information, {now:.4g}, is not above the {highest:.4g} already tested. {consequence}"
    return Note(text, code, "masked", information=now, highest=highest)
