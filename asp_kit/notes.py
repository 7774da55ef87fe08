"""A note or a caution. A reader sees its sentence, and a program goes by its code."""

from __future__ import annotations

from typing import Any, Literal

Audience = Literal["closed", "masked", "open"]


class Note(str):
    """A sentence that knows what it is about. In every other way it is a plain string.

    Attributes:
        code: The kind of note. Stage records keep it, so it never changes, though the words may.
        audience: The widest report that may show it. A "closed" note may name an arm, a "masked"
            one may not, and an "open" one says nothing of the outcomes either.
        values: The numbers and names that it gives, as plain data.

    >>> note = Note("Only 3 events.", "few_events", "masked", events=3)
    >>> note == "Only 3 events.", note.code, note.values
    (True, 'few_events', {'events': 3})
    """

    code: str
    audience: Audience
    values: dict[str, Any]

    def __new__(
        cls, text: str, code: str = "other", audience: Audience = "closed", /, **values: Any
    ) -> Note:
        """Make a note of the kind `code`."""
        note = super().__new__(cls, text)
        note.code, note.audience, note.values = code, audience, values
        return note

    @property
    def may_be_masked(self) -> bool:
        """Whether a masked report may show it, even if it was written with the arms' real names."""
        return self.audience != "closed"

    def reworded(self, text: str) -> Note:
        """The same note in other words."""
        return Note(text, self.code, self.audience, **self.values)

    def to_dict(self) -> dict[str, Any]:
        """All but the sentence, as a stage record keeps it."""
        return {"code": self.code, "audience": self.audience, "values": self.values}


def as_note(text: str) -> Note:
    """A note as it is, or a plain sentence as a note of no particular kind."""
    return text if isinstance(text, Note) else Note(text)
