"""The board's game: what it hides, and what it says once the student has decided."""

import numpy as np
import pytest

from asp_kit import Scenario, explore
from asp_kit.explore import meeting
from asp_kit.explore.panels import Panels


def press(game, *labels):
    for label in labels:
        game.buttons[label].click()


def shown(game):
    return game.sentence, game.picture.value, [b.disabled for b in game.buttons.values()]


def test_a_look_shows_nothing_of_the_truth_or_of_later_data(monkeypatch):
    patients = meeting._sized("power").scenario.sample(seed=1)
    cut = meeting._sized("power").look_times[1]
    # The same trial up to the second look. After it the treated all die, and no control does.
    other = patients.copy()
    later = other.entry + other.time > cut
    other.loc[later, "event"] = other.arm
    other.loc[other.entry > cut, "z1"] = 9.0

    views = []
    for frame, difference in ((patients, 0.18), (other, -0.12)):
        monkeypatch.setattr(Scenario, "sample", lambda self, seed, frame=frame: frame)
        monkeypatch.setattr(meeting, "_DIFFERENCES", (difference,))
        game = explore.board()
        views.append([shown(game)])
        for _ in range(2):
            press(game, "Continue")
            views[-1].append(shown(game))
    assert views[0][:2] == views[1][:2]
    assert views[0][2] != views[1][2]


@pytest.mark.parametrize(
    ("difference", "button", "truth", "judgement"),
    [
        (0.18, "Stop: benefit", "raises one-year survival by 18", "was right"),
        (-0.12, "Stop: harm", "lowers one-year survival by 12", "was right"),
        (-0.12, "Stop: benefit", "lowers", "wrong sign"),
        (0.0, "Stop: benefit", "leaves", "false positive"),
        (0.0, "Stop: no difference shown", "leaves", "was right"),
        (0.06, "Stop: no difference shown", "raises", "was missed"),
    ],
)
def test_a_decision_reveals_the_truth(difference, button, truth, judgement, monkeypatch):
    monkeypatch.setattr(Panels, "png", lambda self: b"")
    monkeypatch.setattr(meeting, "_DIFFERENCES", (difference,))
    game = explore.board()
    assert "truth" not in game.sentence
    press(game, button)
    verdict = game.sentence
    assert f"In truth the treatment {truth}" in verdict and judgement in verdict
    press(game, "Continue", "Stop: harm", "Stop: benefit")
    assert game.sentence == verdict


def test_every_deal_runs_to_a_final_look_and_starts_afresh(monkeypatch):
    monkeypatch.setattr(Panels, "png", lambda self: b"")
    game, openings = explore.board(), set()
    for _ in range(5):
        assert game.sentence.startswith("Look 1 of 4")
        openings.add(game.sentence)
        press(game, *4 * ["Continue"])
        assert "This is the final look" in game.sentence and game.buttons["Continue"].disabled
        press(game, "Stop: no difference shown")
        assert np.ptp(game._panels.axes[0].lines[-1].get_ydata()) > 0.2  # a true curve
        press(game, "Deal a new trial")
    assert len(openings) == 5


def test_the_rule_cannot_be_changed_within_a_trial():
    game = explore.board()
    press(game, "Continue")
    game.controls["curves"].value = "kaplan-meier"
    assert game.sentence.startswith("Look 2")
    game.controls["spending"].value = "pocock"
    assert game.sentence.startswith("Look 1")


def test_the_board_is_told_of_a_harm_alert(monkeypatch):
    monkeypatch.setattr(meeting, "_SHAPE_SHIFTS", (0.0,))
    for difference, expected in ((-0.35, True), (0.35, False)):
        monkeypatch.setattr(meeting, "_DIFFERENCES", (difference,))
        assert explore.board().sentence.startswith("Harm alert") == expected
