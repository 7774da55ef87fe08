"""The capstone: its rehearsal keeps its data, each brief can be met, and any usable design runs."""

import json
import re
from concurrent.futures import ThreadPoolExecutor
from datetime import date

import nbformat
import numpy as np
import pandas as pd
import pytest

import asp_kit as asp
from asp_kit.course import capstone
from asp_kit.course.capstone_patients import own_drug
from asp_kit.course.checks import as_json, from_key
from asp_kit.resources import NOTEBOOKS

DRAFT = {
    "horizon": 12,
    "method": "augmented",
    "covariates": ["age", "stage"],
    "power": 0.8,
    "interim": 0.5,
    "spending": "obrien-fleming",
    "futility": 2,
}


def requirements(seed):
    return from_key("15.5", {"data": {"seed": seed}})


def solved(seed):
    """The design that the lesson's own solution finds."""
    cells = nbformat.read(NOTEBOOKS / "15-capstone.ipynb", 4).cells
    solution = next(cell.source for cell in cells if "brief.review" in cell.source)
    names = {"brief": capstone.brief(seed)}
    exec(re.search(r"```python\n(.*?)```", solution, re.DOTALL)[1], names)
    return names["answer"]


def test_the_rehearsal_has_the_data_that_were_handed_out(tmp_path):
    capstone.export(7, 330, date(2032, 2, 1), tmp_path)
    people, events = (pd.read_csv(tmp_path / f"{x}.csv") for x in ("patients", "adverse_events"))
    assert (people.age.sum(), people.died.sum()) == (21270, 166)
    assert (len(events), events.id.sum(), (events.serious == "Y").sum()) == (224, 30804, 17)
    assert capstone.pilot(7).days.sum() == 90715
    assert capstone.truth(7)["hazard ratio of death"] == 1.75


@pytest.mark.parametrize("seed", [4, 6, 0xFEDCBA9876])
def test_the_solution_meets_the_brief_and_the_stand_in_does_not(seed):
    design, exercise = solved(seed), requirements(seed)
    assert exercise.judge(json.loads(as_json(design)))[0]
    assert not exercise.judge(capstone.STAND_IN)[0]
    for change in ({"power": 0.7}, {"futility": None}, {"horizon": 8}, {"horizon": 24}):
        assert 0 < exercise.share(design | change) < 1


def test_a_brief_that_doubts_the_model_refuses_the_adjusted_method():
    assert capstone.brief(6).doubts_model
    found = requirements(6).review(solved(6) | {"method": "adjusted"})
    assert ["Cox model" in text for text, met in found.items() if not met] == [True]


@pytest.mark.parametrize("key", DRAFT)
def test_an_unusable_value_is_refused_by_name(key):
    for value in ("x", -1, 10**5000, np.nan, np.inf, True, {}, {"age"}, [[1]], np.ones((2, 2))):
        with pytest.raises(asp.InputError, match=key):
            requirements(1).review(DRAFT | {key: value})


@pytest.mark.parametrize(
    ("choices", "message"),
    [
        (DRAFT | {"alpha": 0.1}, 'no key "alpha"'),
        (DRAFT | {1: 2}, "not text"),
        ({"horizon": 12}, "lacks method"),
        (DRAFT | {"covariates": []}, "at least one"),
        (DRAFT | {"method": "kaplan-meier"}, "no covariates"),
        (DRAFT | {"horizon": 6, "power": 0.95, "interim": 0.3, "futility": 0.5}, "later horizon"),
    ],
)
def test_an_unusable_design_is_refused_with_advice(choices, message):
    with pytest.raises(asp.InputError, match=message):
        requirements(4).review(choices)


def test_numpy_values_are_judged_as_the_marker_will_see_them():
    typed = DRAFT | {"horizon": np.int64(12), "covariates": np.array(["stage", "age"])}
    assert requirements(1).review(typed) == requirements(1).review(DRAFT)


def test_an_early_harm_raises_the_alert_and_then_reverses(tmp_path):
    trial = capstone.OwnTrial(2, solved(2), tmp_path)
    trial.receive(3)
    result = asp.monitor(trial.plan).endpoints[0]
    assert [bool(stage.alerts) for stage in result.stages] == [True, False, False]
    assert result.formal.decision == "efficacy"
    assert np.sign(np.diff(trial.true_survival(np.array([3, 15])), axis=0)).tolist() == [[-1, 1]]


def test_a_practice_run_says_so_and_has_a_drug_of_its_own(tmp_path):
    assert "practice run" in capstone.OwnTrial(1, ..., tmp_path).announcement
    assert "practice run" not in capstone.OwnTrial(1, DRAFT, tmp_path).announcement
    kinds = [(own_drug(seed).kind, own_drug(seed, practice=True).kind) for seed in range(300)]
    assert len(set(kinds)) == 16


def test_the_announcement_says_whether_the_brief_is_met(tmp_path):
    assert "does not meet the brief" in capstone.OwnTrial(1, DRAFT, tmp_path).announcement
    assert "meets the brief" in capstone.OwnTrial(2, solved(2), tmp_path).announcement


def test_the_saved_lesson_keeps_the_truth_hidden():
    assert "In truth" not in (NOTEBOOKS / "15-capstone.ipynb").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("share", "words"), [(0.004, "under 1%"), (0.01, "1%"), (0.99, "99%"), (0.996, "over 99%")]
)
def test_no_chance_reads_as_a_certainty(share, words):
    assert capstone._chance(share) == words


def test_the_marker_gets_every_meeting_even_if_a_look_is_too_early_to_test():
    early = DRAFT | {"horizon": 24, "power": 0.6, "interim": 0.2, "futility": None}
    with ThreadPoolExecutor(2) as pool:
        text, again = pool.map(requirements(5).consequences, [early, early])
    assert text == again
    assert re.findall(r"(?m)^MEETING (\d)", text) == ["1", "2", "3"]
    assert "At meeting 2, survival at the horizon was not tested" in text
    assert text.count("log-rank Z for serious adverse events") == 3
    assert "practice run" not in text and "THE TRUTH" in text
    assert not re.search(r"(?i)\b(nan|inf|none)\b|\*\*", text)
