"""Which of a plan's looks the data have reached."""

from functools import cache

from asp_kit.data import Look, Plan, Trial, load_trial
from asp_kit.errors import InputError
from asp_kit.monitoring.stages import check_stage
from asp_kit.words import moment


def snapshot(look: Look) -> Look | None:
    """The look, if it has data of its own; None if it reads today's."""
    return look if look.file or look.baseline or look.through is not None else None


def not_reached(plan: Plan, k: int, trial: Trial) -> str | None:
    """Why look k, from 0, cannot be held on this trial's data; None if it can."""
    look = plan.looks[k]
    if look.at is None:
        return (
            f"Look {k + 1} is planned for {look.fraction:.0%} of the information, and has no date "
            "yet. `asp-kit forecast` says when that will be; give the look its `at` when the cut "
            "is made."
        )
    if trial.reached(look.at):
        return None
    own = look.file or look.through is not None
    return (
        f"Look {k + 1}, at {moment(look.at)}, has not been reached: the data run through "
        f"{moment(trial.through)}. If they are current to a later date, set "
        + ("this look's `through`." if own else "`through` in [data].")
    )


def reached_stage(plan: Plan, stage: int | None) -> int:
    """`stage`, if the data have reached it; by default the latest that they have."""
    where = plan.path or "The plan"
    check_stage(stage, len(plan.looks), where)
    trial = cache(lambda look: load_trial(plan, plan.endpoints[0], look=look))
    for k in range(stage or len(plan.looks)):
        if not plan.looks[k].record and (
            why := not_reached(plan, k, trial(snapshot(plan.looks[k])))
        ):
            if stage or not k:
                raise InputError(f"{where}: {why}")
            return k
    return stage or len(plan.looks)
