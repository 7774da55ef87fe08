"""What every explorer promises, and the numbers in their sentences."""

import re
import sys
from itertools import cycle, product
from types import SimpleNamespace

import numpy as np
import pytest
from matplotlib import pyplot as plt

from asp_kit import InputError, explore
from asp_kit.explore import explorer as base
from asp_kit.explore import simulating
from asp_kit.explore.panels import Panels

each = pytest.mark.parametrize("name", explore.__all__)
simulated = pytest.mark.parametrize("name", ["covariate_gain", "crossing_curves", "sample_size"])


def choices(control):
    if hasattr(control, "options"):
        return [value for _, value in control.options]
    return np.arange(control.min, control.max + control.step / 2, control.step).round(9).tolist()


def numbers(text):
    return [float(n) for n in re.findall(r"\d+(?:\.\d+)?", text.replace(",", ""))]


def assert_drawn_or_explained(explorer):
    assert not re.search(r"\b(nan|inf|None)\b|-0\b(?!\.)", explorer.sentence)
    drawn = all(ax.get_visible() and ax.has_data() for ax in explorer._panels.axes)
    assert drawn or "Lower the difference or the survival" in explorer.sentence


@each
def test_corners_and_random_settings_draw_or_explain_themselves(name, monkeypatch):
    monkeypatch.setattr(Panels, "png", lambda self: b"")  # The next test makes the pictures.
    explorer = getattr(explore, name)()
    menus = [c for c in explorer.controls.values() if hasattr(c, "options")]
    sliders = [c for c in explorer.controls.values() if c not in menus]
    settings, corners = [*product(*map(choices, menus))], [*product((0, -1), repeat=len(sliders))]
    rng = np.random.default_rng(1)
    corners += [[rng.integers(len(choices(slider))) for slider in sliders] for _ in range(8)]
    pairs = zip(cycle(settings), cycle(corners), range(max(len(settings), len(corners))))

    def move(setting, corner):
        for menu, value in zip(menus, setting, strict=True):
            menu.value = value
        explorer._moved("spending")
        for slider, end in zip(sliders, corner, strict=True):
            slider.value = choices(slider)[end]

    for setting, corner, _ in pairs:
        explorer._act(lambda setting=setting, corner=corner: move(setting, corner))
        assert_drawn_or_explained(explorer)


@each
def test_random_moves_end_at_the_picture_of_a_fresh_start(name):
    explorer, rng = getattr(explore, name)(), np.random.default_rng(1)
    # The board's menu of spending functions deals a new trial, which a fresh start does not.
    moved = ["curves"] if name == "board" else [*explorer.controls]
    for control in [explorer.controls[key] for key in moved]:
        if not control.disabled:
            others = [value for value in choices(control) if value != control.value]
            control.value = others[rng.integers(len(others))]
            assert_drawn_or_explained(explorer)
    fresh = getattr(explore, name)(**{key: c.value for key, c in explorer.controls.items()})
    assert explorer.sentence == fresh.sentence
    assert explorer.picture.value == fresh.picture.value


@each
def test_the_output_has_a_still_and_leaves_pyplot_alone(name, monkeypatch):
    outputs = []
    monkeypatch.setattr(base, "display", lambda bundle, **_: outputs.append(bundle))
    before = plt.get_fignums(), dict.copy(plt.rcParams)
    explorer = getattr(explore, name)()
    explorer._ipython_display_()
    assert (plt.get_fignums(), dict.copy(plt.rcParams)) == before

    live, picture, sentence = outputs
    assert live.pop("application/vnd.jupyter.widget-view+json")["model_id"]
    assert picture.pop("image/png").startswith(b"\x89PNG")
    assert sentence["text/plain"] == explorer.sentence
    assert explorer.sentence in sentence["text/html"]
    # nbval compares all that is left, so it may hold no picture and no random id.
    assert not re.search("[0-9a-f]{12}|base64", str(outputs))
    assert all(control.description for control in explorer.controls.values())


@simulated
def test_a_simulation_shows_progress_and_goes_when_a_control_moves(name, monkeypatch):
    monkeypatch.setattr(simulating, "TRIALS", 80)
    explorer = getattr(explore, name)()
    control, seen = explorer.controls["difference"], []
    before = explorer.sentence, explorer.picture.value
    explorer._progress.observe(lambda change: seen.append((change.new, control.disabled)), "value")
    explorer.buttons[simulating.SIMULATE].click()
    assert seen == [*((step, True) for step in range(1, 9)), (0, False)]
    assert "Monte Carlo" in explorer.sentence and explorer.picture.value != before[1]
    control.value = 0.1
    assert "Monte Carlo" not in explorer.sentence
    control.value = 0.12
    assert (explorer.sentence, explorer.picture.value) == before


def test_an_interrupted_simulation_frees_the_controls(monkeypatch):
    monkeypatch.setattr(simulating, "simulate", lambda **_: sys.exit())
    explorer = explore.sample_size()
    with pytest.raises(SystemExit):
        explorer.buttons[simulating.SIMULATE].click()
    assert not any(control.disabled for control in explorer.controls.values())
    explorer.controls["power"].value = 0.9
    assert "90% power" in explorer.sentence


def test_impossible_settings_are_explained_and_recoverable():
    explorer = explore.sample_size(baseline_survival=0.9, difference=0.3, influence=0)
    explorer.buttons[simulating.SIMULATE].click()
    assert explorer.sentence.startswith("The control arm's survival is 90%")
    explorer.controls["baseline_survival"].value = 0.4
    fresh = explore.sample_size(difference=0.3, influence=0)
    assert explorer.picture.value == fresh.picture.value


@pytest.mark.parametrize(
    ("name", "values", "message"),
    [
        ("boundaries", {"looks": 11}, "looks must be a whole number from 1 to 10"),
        ("boundaries", {"looks": 2.5}, "looks must be a whole number"),
        ("boundaries", {"spending": "obf"}, "spending must be one of 'power'"),
        ("boundaries", {"parameter": -1}, "parameter must be a number from 0.5 to 6"),
        ("two_clocks", {"cut": "2"}, "cut must be a number"),
        ("board", {"seed": -1}, "seed must be a whole number"),
        ("sample_size", {"seed": None}, "seed must be a whole number"),
    ],
)
def test_a_bad_starting_value_is_refused(name, values, message):
    with pytest.raises(InputError, match=message):
        getattr(explore, name)(**values)


@pytest.mark.parametrize("name", ["board", "crossing_curves", "two_clocks"])
def test_the_seed_chooses_the_trial(name):
    one, two = (getattr(explore, name)(seed=seed).picture.value for seed in (1, 2))
    assert one != two


def test_boundaries_quotes_the_published_bounds():
    explorer = explore.boundaries(spending="obrien-fleming", looks=5)
    # Lan-DeMets O'Brien-Fleming bounds for five looks: 4.877 first and 2.031 last.
    assert numbers(explorer.sentence)[:3] == [4.88, 2.03, 1.96]
    assert explorer.controls["parameter"].disabled
    explorer.controls["spending"].value = "hwang-shih-decani"
    assert explorer.controls["parameter"].value == -4


def test_two_clocks_accounts_for_every_patient_and_the_horizon_alters_no_fate():
    explorer = explore.two_clocks(cut=1.5)
    _, entered, total, *states = numbers(explorer.sentence)[:6]
    assert 0 < entered < total == 24 and sum(states) == entered
    events = explorer._panels.axes[0].lines[0].get_xydata()
    assert 0 < events[:, 0].max() <= 1.5
    explorer.controls["horizon"].value = 2
    assert "no information" in explorer.sentence
    np.testing.assert_array_equal(explorer._panels.axes[0].lines[0].get_xydata(), events)


def test_crossing_curves_quotes_the_closed_form_hazard_ratio():
    # log(0.6) / log(0.4) = 0.5575
    assert "is 0.56 throughout" in explore.crossing_curves(shape_shift=0, difference=0.2).sentence
    assert "better at first and worse later" in explore.crossing_curves(shape_shift=1).sentence


def test_covariate_gain_quotes_the_closed_form_power():
    # Phi(0.12 / sqrt((0.4 x 0.6 + 0.52 x 0.48) / 200) - 1.96) = 0.679
    assert "68% adjusted and 68% unadjusted" in explore.covariate_gain(influence=0).sentence
    assert "type I error is 5% adjusted" in explore.covariate_gain(difference=0).sentence


@pytest.mark.parametrize(
    ("session", "colab", "count"),
    [
        ("lesson.ipynb", False, 3),
        ("", False, 1),
        ("a-jvsc-1.ipynb", False, 1),
        ("a.ipynb", True, 1),
    ],
)
def test_outside_jupyterlab_an_explorer_is_one_output(session, colab, count, monkeypatch):
    outputs, attended = [], SimpleNamespace(kernel=SimpleNamespace(_allow_stdin=True))
    monkeypatch.setattr(base, "display", lambda bundle, **_: outputs.append(bundle))
    monkeypatch.setattr("IPython.get_ipython", lambda: attended)
    monkeypatch.setenv("JPY_SESSION_NAME", session)
    if colab:
        monkeypatch.setitem(sys.modules, "google.colab", SimpleNamespace())
    explore.boundaries()._ipython_display_()
    assert len(outputs) == count and "application/vnd.jupyter.widget-view+json" in outputs[0]
    assert sum("image/png" in output for output in outputs) == 1


def test_the_plain_board_uses_no_later_term():
    game = explore.board(plain=True)
    assert "Z =" in game.sentence and not re.search("(?i)adjusted|trend", game.sentence)
    assert game.widget.children[1].layout.display == "none"


def test_a_sliders_range_is_sent_before_its_value():
    slider = explore.boundaries().controls["parameter"]
    assert list(slider.get_state(["value", "min", "max"])) == ["max", "min", "value"]
