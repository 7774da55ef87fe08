import numpy as np
import pandas as pd
import pytest

from asp_kit import InputError, course
from asp_kit.course import checks
from asp_kit.course.answers import Answer
from asp_kit.course.exercises import lesson01

SHARE = Answer(0.1417, "The hint.", {"The slip.": 0.2262})


@pytest.mark.parametrize("answer", [0.1417, 0.142, "0.142", [0.142], pd.Series([0.142], ["a"])])
def test_three_figures_in_any_container_are_right(answer):
    assert SHARE.judge(answer) == (True, "The answer is 0.1417.")


@pytest.mark.parametrize(
    ("answer", "said"),
    [
        (0.226, "The slip."),
        (-0.142, "sign"),
        (14.2, "percentage"),
        (0.14, "Close"),
        (0.5, "The hint."),
        (np.inf, "The hint."),
        (np.nan, "NaN"),
        ([0.142, 0.142], "one number"),
        ("about a seventh", "one number"),
        ({}, "one number"),
        (10**400, "one number"),
        (len, "one number"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_wrong_answer_gets_its_own_hint_and_not_the_value(answer, said):
    right, message = SHARE.judge(answer)
    assert not right
    assert said in message
    assert "0.14" not in message


def test_every_number_of_a_list_must_be_within_its_tolerance():
    answer = Answer([420, 0.8], "The hint.", tolerance=[2, 0.01])
    assert answer.judge((422, 0.79))[0]
    assert not answer.judge((423, 0.8))[0]
    assert not answer.judge((420, 0.82))[0]
    assert "2 numbers" in answer.judge(420)[1]


def test_an_infinite_bound_can_be_an_answer():
    assert Answer([np.inf, 2], "The hint.", tolerance=0.01).judge([np.inf, 2.005])[0]


@pytest.mark.parametrize(
    ("answer", "verdict"), [(..., "unanswered"), (None, "unanswered"), (0, "wrong"), (4, "right")]
)
def test_the_output_holds_the_value_only_once_it_is_found(monkeypatch, answer, verdict):
    shown = []
    monkeypatch.setattr(
        checks, "display", lambda data, metadata, raw: shown.append([data, metadata])
    )
    course.check("0.1", answer, se=0.5)
    assert shown[0][1]["asp_kit"]["verdict"] == verdict
    assert ("4" in str(shown)) == (verdict == "right")


@pytest.mark.parametrize("exercise", ["1.99", "98.1", "one", ""])
def test_an_unknown_exercise_is_refused(exercise):
    with pytest.raises(InputError, match="no check"):
        course.check(exercise, ...)


def test_the_first_lessons_answers():
    # 0.2 / sqrt(0.25 / 100 + 0.21 / 200), in closed form.
    assert lesson01.exercise_1(np.array([50, 140]), np.array([100, 200])).judge(3.357)[0]
    # With one look Bonferroni's rule is the plain 5% test.
    assert lesson01.exercise_2(1).judge(0.05)[0]


def test_an_absolute_a_relative_and_a_rounded_allowance():
    assert not Answer(243.434, "", tolerance=0.01).judge(243.447)[0]
    relative = Answer(243.434, "", relative_tolerance=0.01)
    assert [relative.judge(x)[0] for x in (243.447, 245.8, 245.9)] == [True, True, False]
    assert [Answer(0.1417, "", decimals=2).judge(x)[0] for x in (0.14, 0.15)] == [True, False]
    assert [Answer(0.125, "", decimals=2).judge(x)[0] for x in (0.12, 0.13)] == [True, True]
    assert Answer(0.9998, "", {"A slip.": 1.0}, decimals=3).judge(1.0)[0]
    assert Answer(**relative.stored).judge(245.8)[0]


def test_the_wrong_entries_of_a_list_are_named_and_the_others_have_their_share():
    three = Answer([1, 2, 3], "The hint.")
    assert three.judge([1, 5, 3]) == (False, "Entry 2 of 3 is wrong. The hint.")
    assert three.judge([0, 2, 0])[1].startswith("Entries 1 and 3 of 3 are wrong.")
    assert [three.share(x) for x in ([1, 5, 3], [1, 2], [1, 2, 3])] == [2 / 3, 0, 1]


@pytest.mark.parametrize(
    "allowed", [{"tolerance": -1}, {"relative_tolerance": "1%"}, {"tolerance": [1, 2, 3]}]
)
def test_an_allowance_that_could_not_be_marked_is_refused_at_once(allowed):
    with pytest.raises(InputError, match="tolerance"):
        course.submit("A", [1, 2], **allowed)
