"""The calls that take a student's answer in a notebook: `check` and `submit`."""

import json
import re
from collections.abc import Callable, Mapping
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import numpy as np
from IPython.display import display
from numpy.typing import ArrayLike

from asp_kit.course.answers import Answer, Requirements, as_numbers
from asp_kit.errors import InputError


def check(exercise: str, answer: Any, /, **data: Any) -> None:
    """Say whether `answer` is right for an exercise such as "1.2", and give a hint if it is not.

    `data` is what the right answer is computed from. An answer of `...` or None is not judged,
    so a lesson runs before it has been worked.
    """
    solve = _solver(exercise)
    if answer is ... or answer is None:
        _show(f"*Exercise {exercise} is not answered yet.*", exercise, "unanswered")
        return
    expected = solve(**data)
    right, message = expected.judge(answer)
    given = as_json(answer)
    if not right:
        _show(f"**✗ Not yet.** {message}", exercise, "wrong", given=given)
        return
    if isinstance(expected, Requirements):
        text, key = given, {"data": data}
    else:
        text, key = expected.text, expected.stored
    _show(f"**✓ Right.** {message}", exercise, "right", given=given, answer=text, key=key)


def submit(
    exercise: str,
    answer: Any,
    /,
    *,
    tolerance: ArrayLike | None = None,
    relative_tolerance: ArrayLike | None = None,
    decimals: int | None = None,
    hint: str = "",
) -> None:
    """Hand in the answer to an instructor's own exercise, which has no check in this package.

    The key is what the exercise's solution gives on the student's data. `asp-kit grade` accepts
    an answer that meets any one of `tolerance`, `relative_tolerance` and `decimals`.

    Args:
        exercise: The name in the exercise's heading.
        answer: A number, or a list of numbers.
        tolerance: The error allowed, in the answer's own units: one, or one for each entry.
        relative_tolerance: The error allowed, as a share of the key: 0.01 allows 1%. With neither
            tolerance, 0.5% is allowed.
        decimals: How many decimals the question asks for. The key so rounded is right.
        hint: What the feedback says about a wrong answer.
    """
    given = as_numbers(answer)
    if answer is ... or answer is None:
        _show(f"*Exercise {exercise} is not answered yet.*", exercise, "unanswered")
    elif not given or not np.isfinite(given).all():
        text = "**✗ Not yet.** The answer should be a number, or a list of numbers."
        _show(text, exercise, "unanswered")
    else:
        _check_allowance(len(given), tolerance, relative_tolerance, decimals)
        own = Answer(given, hint, {}, tolerance, relative_tolerance, decimals)
        text = f"**Submitted:** {own.text}. It will be marked against your instructor's key."
        _show(text, exercise, "submitted", given=as_json(given), answer=own.text, key=own.stored)


def from_key(exercise: str, key: Mapping[str, Any]) -> Answer | Requirements:
    """What an exercise accepts, from the `key` that its check left in a worked notebook."""
    return _solver(exercise)(**key["data"]) if "data" in key else Answer(**key)


def as_json(answer: Any) -> str:
    """An answer as it travels from a student's kernel to the marker."""
    if not isinstance(answer, Mapping):
        return json.dumps(as_numbers(answer))
    return json.dumps(dict(answer), default=_plain, skipkeys=True)


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else repr(value)


def _check_allowance(entries: int, tolerance: Any, relative: Any, decimals: Any) -> None:
    """Refuse now, while the lesson is being assigned, what would fail in the marking."""
    for name, allowed in (("tolerance", tolerance), ("relative_tolerance", relative)):
        numbers = as_numbers(allowed)
        if allowed is not None and not (numbers and all(number >= 0 for number in numbers)):
            raise InputError(f"{name} must be zero or more, not {allowed!r}.")
        if len(numbers) not in (0, 1, entries):
            raise InputError(f"{name} has {len(numbers)} entries, and the answer has {entries}.")
    if decimals is not None and not isinstance(decimals, int):
        raise InputError(f"decimals must be a whole number, not {decimals!r}.")


def _show(text: str, exercise: str, verdict: str, **record: Any) -> None:
    about = {"asp_kit": {"exercise": str(exercise), "verdict": verdict, **record}}
    display({"text/markdown": text, "text/plain": text}, metadata=about, raw=True)


def _solver(exercise: str) -> Callable[..., Answer | Requirements]:
    if found := re.fullmatch(r"(\d+)\.(\d+)", str(exercise)):
        module = f"{__package__}.exercises.lesson{int(found[1]):02}"
        if find_spec(module) and (
            solve := getattr(import_module(module), f"exercise_{found[2]}", None)
        ):
            return solve
    raise InputError(
        f'There is no check for exercise {exercise!r}. Name one as in "1.2", or use '
        "course.submit for an exercise of your own."
    )
