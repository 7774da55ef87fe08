"""What an exercise accepts: a number or a list of them, or choices that meet some requirements."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from asp_kit.errors import InputError
from asp_kit.words import listing

_THREE_FIGURES = 0.005
_LONGEST = 1000


@dataclass(frozen=True)
class Answer:
    """The right answer to an exercise, and what to say about wrong ones.

    Attributes:
        value: A number, or several.
        hint: Markdown for a wrong answer that is none of the `mistakes`.
        mistakes: For each common slip, what to tell the student and the value that it gives.
        tolerance: The error allowed, in the value's own units.
        relative_tolerance: The error allowed, as a share of the value. Either tolerance is enough.
            With neither, 0.5% is allowed, which three significant figures always meet.
        decimals: How many decimals the question asks for. The value so rounded is right.
    """

    value: ArrayLike
    hint: str
    mistakes: Mapping[str, ArrayLike] = field(default_factory=dict)
    tolerance: ArrayLike | None = None
    relative_tolerance: ArrayLike | None = None
    decimals: int | None = None

    def judge(self, answer: Any, *, near_miss: bool = True) -> tuple[bool, str]:
        """Whether `answer` is right, and what to say. A wrong one never learns the value.

        Without `near_miss`, an answer within 2% is not told that it is close.

        >>> half = Answer(0.5, "Count again.", {"That is the odds.": 1.0})
        >>> half.judge(0.501), half.judge(1)
        ((True, 'The answer is 0.5.'), (False, 'That is the odds.'))
        """
        value, given = self._values, _numbers(answer)
        if given is None or given.size != value.size:
            wanted = "one number" if value.size == 1 else f"a list of {value.size} numbers"
            return False, f"The answer should be {wanted}."
        right = self._right_entries(given)
        if right.all():
            return True, f"The answer is {self.text}."
        advice = self._advice(given, near_miss)
        if value.size == 1:
            return False, advice
        wrong = [str(place) for place in np.flatnonzero(~right) + 1]
        if len(wrong) == 1:
            return False, f"Entry {wrong[0]} of {value.size} is wrong. {advice}".strip()
        return False, f"Entries {listing(wrong)} of {value.size} are wrong. {advice}".strip()

    def share(self, answer: Any) -> float:
        """The share of the entries that are right. A list of the wrong length has none."""
        given = _numbers(answer)
        if given is None or given.size != self._values.size:
            return 0.0
        return float(self._right_entries(given).mean())

    def agrees_in_every_digit(self, answer: Any) -> bool:
        """Whether `answer` is right, and is moreover the value rounded to the digits that it has.

        >>> key = Answer(2.31412, "")
        >>> key.agrees_in_every_digit(2.314), key.agrees_in_every_digit(2.315)
        (True, False)
        """
        if not self.judge(answer)[0]:
            return False
        given = np.array(as_numbers(answer))
        decimals = [len(np.format_float_positional(x).partition(".")[2]) for x in given]
        half = 0.5 * 10.0 ** -np.array(decimals)
        return bool(np.isclose(given, self._values, rtol=1e-6, atol=half).all())

    @property
    def text(self) -> str:
        """The value, to four significant figures; whole numbers in full."""
        return ", ".join(f"{v:.0f}" if abs(v) >= 1000 else f"{v:.4g}" for v in self._values)

    @property
    def stored(self) -> dict[str, Any]:
        """Its fields as JSON, for an answer key."""
        mistakes = {text: as_numbers(slip) for text, slip in self.mistakes.items()}
        fields = {
            "value": as_numbers(self.value),
            "hint": self.hint,
            "mistakes": {text: slip for text, slip in mistakes.items() if np.isfinite(slip).all()},
            "decimals": self.decimals,
        }
        for name in ("tolerance", "relative_tolerance"):
            allowed = getattr(self, name)
            fields[name] = None if allowed is None else as_numbers(allowed)
        return fields

    @property
    def _values(self) -> NDArray:
        return np.ravel(self.value).astype(float)

    @property
    def _has_tolerance(self) -> bool:
        return self.tolerance is not None or self.relative_tolerance is not None

    def _right_entries(self, given: NDArray) -> NDArray:
        # A slip may fall within the tolerance, but is known by its every digit.
        if self._exact_slip(given):
            return _identical(given, self._values)
        return self._matches(given, self._values)

    def _exact_slip(self, given: NDArray) -> str | None:
        rounded = self._values if self.decimals is None else self._values.round(self.decimals)
        if (_identical(given, self._values) | _identical(given, rounded)).all():
            return None
        slips = self.mistakes.items()
        return next((text for text, slip in slips if _identical(given, slip).all()), None)

    def _advice(self, given: NDArray, near_miss: bool) -> str:
        if message := self._exact_slip(given):
            return message
        if np.isnan(given).any():
            return f"Your answer holds NaN, so a step of it has failed or is not done. {self.hint}"
        slips = {
            **self.mistakes,
            "The size is right, but check the sign.": -self._values,
            "Give a proportion, not a percentage.": 100 * self._values,
        }
        for message, slip in slips.items():
            if self._matches(given, slip).all():
                return message
        close = np.allclose(given, self._values, rtol=0.02, atol=0)
        if near_miss and close and not self._has_tolerance:
            return f"Close. If you rounded on the way, keep more digits. {self.hint}"
        return self.hint

    def _matches(self, given: NDArray, target: ArrayLike) -> NDArray:
        target = np.ravel(target).astype(float)
        matches = np.isclose(given, target, rtol=0, atol=1e-12)
        relative = self.relative_tolerance if self._has_tolerance else _THREE_FIGURES
        if relative is not None:
            matches |= np.isclose(given, target, rtol=np.ravel(relative), atol=1e-12)
        if self.tolerance is not None:
            matches |= np.isclose(given, target, rtol=0, atol=np.ravel(self.tolerance) + 1e-12)
        if self.decimals is not None:
            # A value that ends in 5 may be rounded either way.
            half = 0.5 * 10.0**-self.decimals * (1 + 1e-9)
            matches |= np.isclose(given, target, rtol=0, atol=half)
        return matches


@dataclass(frozen=True)
class Requirements:
    """An exercise with many right answers: any dictionary of choices that meets the requirements.

    Attributes:
        review: Takes the choices, and returns a sentence on each requirement with whether it is
            met. It raises InputError if the choices cannot be used.
        consequences: Takes the choices, and returns what a marker needs in order to judge the
            written answers that follow from them.
    """

    review: Callable[[Mapping[str, Any]], Mapping[str, bool]]
    consequences: Callable[[Mapping[str, Any]], str]

    def judge(self, answer: Any) -> tuple[bool, str]:
        """Whether the choices meet every requirement, and a Markdown list of the findings."""
        try:
            findings = self._findings(answer)
        except InputError as error:
            return False, str(error)
        met = sum(findings.values())
        lines = [f"Your choices meet {met} of the {len(findings)} requirements.", ""]
        lines += [f"- {'Met' if ok else 'Not met'}: {text}" for text, ok in findings.items()]
        return met == len(findings), "\n".join(lines)

    def share(self, answer: Any) -> float:
        """The share of the requirements that are met."""
        return float(np.mean([*self._findings(answer).values()])) if self.can_use(answer) else 0.0

    def can_use(self, answer: Any) -> bool:
        """Whether the choices can be reviewed at all."""
        try:
            return bool(self._findings(answer))
        except InputError:
            return False

    def _findings(self, answer: Any) -> Mapping[str, bool]:
        if not isinstance(answer, Mapping):
            raise InputError("The answer should be a dictionary of your choices.")
        return self.review(answer)


def as_numbers(answer: Any) -> list[float]:
    """An answer as a list of numbers, which is empty if it is anything else."""
    numbers = _numbers(answer)
    return [] if numbers is None else numbers[:_LONGEST].tolist()


def _identical(given: NDArray, target: ArrayLike) -> NDArray:
    if np.size(target) != given.size:
        return np.zeros(given.size, bool)
    return np.isclose(given, np.ravel(target), rtol=1e-7, atol=0)


def _numbers(answer: Any) -> NDArray | None:
    if isinstance(answer, list | tuple):
        answer = [np.nan if entry is ... else entry for entry in answer]
    try:
        return np.asarray(answer, dtype=float).ravel()
    except (TypeError, ValueError, OverflowError):
        return None
