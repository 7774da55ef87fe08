"""The arms' labels, and the ways in which a masked report could still give them away."""

import re
from html import unescape

from asp_kit.data import Plan
from asp_kit.monitoring import Monitoring, Stage, stages
from asp_kit.report.sections.synopsis import synopsis_text
from asp_kit.sentences import say, shipped_text


def arm_labels(result: Monitoring) -> tuple[str, str]:
    """The control's label and the treatment's."""
    return stages.arm_labels(result.plan, result.stages)


def design_leaks(plan: Plan, stage: Stage) -> list[str]:
    """How the design itself may tell a reader which arm is which."""
    found = []
    if plan.design.sides == 1:
        found.append(say("mask_one_sided"))
    if stage.cut is not None:
        small, large = sorted([int(stage.cut.arm.sum()), int((~stage.cut.arm).sum())])
        # Equal allocation seldom leaves a gap that is both this lopsided and this large.
        if large > 1.2 * small and (large - small) ** 2 > 2 * (large + small):
            found.append(say("mask_unequal"))
    return found


def text_leaks(plan: Plan, labels: tuple[str, str], html: bytes, reports: int = 1) -> list[str]:
    """Labels in a finished report's text, from the data or from a user's own section.

    The title, the endpoints' names and the synopsis, once in each of the `reports`, may hold a
    label without saying which arm has it. Labels as short as "1" are not sought.
    """
    text = unescape(re.sub(r"(?s)<style.*?</style>|<[^>]*>", " ", html.decode()))
    synopsis = synopsis_text(plan)
    for harmless in (plan.title, *(endpoint.name for endpoint in plan.endpoints)):
        text, synopsis = text.replace(harmless, " "), synopsis.replace(harmless, " ")

    def mentions(label: str, where: str) -> int:
        word = rf"(?<!\w){re.escape(label)}(?!\w)"
        # A label such as "Treatment" is also a word of the report's own, in lower case.
        if not re.search(word, shipped_text(), re.IGNORECASE):
            word += rf"|(?i:{word})(?![\w-]*\.\w)"  # in any case, but not in a file's name
        return len(re.findall(word, where))

    return [
        f"The masked report names the arm {label!r}. Search it for that word. Reword a value that "
        "holds it in the data; in a section of your own, take the arms from report.patients."
        for label in labels
        if len(label) > 2 and mentions(label, text) > reports * mentions(label, synopsis)
    ]
