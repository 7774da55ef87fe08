"""Read the stage records of releases before 0.3, whose notes are sentences without codes.

These are the sentences that those releases wrote. They stay as they are when today's are reworded.
"""

from asp_kit.notes import Audience, Note

_OPENINGS: dict[str, tuple[str, Audience]] = {
    "The covariate model matters here:": ("model_disagrees", "masked"),
    "The looks are less alike than the boundary assumes:": ("weak_correlation", "masked"),
    "The arms are unequal, and few patients have one of the two": ("uneven_tails", "masked"),
    "Sparse data: ": ("sparse_data", "closed"),
    "Not tested. This is a safety meeting.": ("safety_meeting", "open"),
    "This look was issued under a rule that has since been": ("rule_corrected", "masked"),
}


def coded(sentence: str) -> Note:
    """The note that an old record's sentence was. One that is not known may name an arm."""
    for opening, (code, audience) in _OPENINGS.items():
        if sentence.startswith(opening):
            return Note(sentence, code, audience)
    return Note(sentence)
