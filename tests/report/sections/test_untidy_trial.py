"""From `init` through every meeting of an untidy trial. Expected counts are its true history."""

import json
import re
import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from bs4 import BeautifulSoup

import asp_kit as asp
from asp_kit.report import ClosedReport

untidy = SimpleNamespace(**runpy.run_path(str(Path(__file__).parents[2] / "untidy_trial.py")))
CUTS, DAYS, HORIZON = untidy.CUTS, list(untidy.dates(untidy.CUTS)), 270
LABELS = {
    "Patients enrolled": "enrolled",
    f"Primary events by {HORIZON} days": "events_by_horizon",
    f"Still followed, not yet to {HORIZON} days": "still_followed",
    "Deaths from any cause": "deaths",
    "Fatal adverse events": "fatal",
    "Patients with a serious adverse event": "serious",
}


def plan_for(trial, folder, stage, pin="file", more=""):
    """The draft made from the first transfer, as its statistician has it at a later meeting."""
    for k in range(stage):
        if not (folder / str(k)).exists():
            trial.export(CUTS[k], folder / str(k))
    text = asp.draft_plan(folder / "0" / "adtte.csv", folder / "plan.toml").text
    decided = {
        "covariates": ["AGE"],
        "horizon": HORIZON,
        "max_information": 400,
        "method": "adjusted",
    }
    for key, value in decided.items():
        text = text.replace(f'{key} = "TO DECIDE"', f"{key} = {json.dumps(value)}")
    text = re.sub(r"through = .*", f"through = {DAYS[stage - 1]}", text).replace(
        '"0/', f'"{stage - 1}/'
    )
    text = text.partition("[[looks]]")[0].replace("[report]", f"[report]\n{more}")
    for k, day in enumerate(DAYS):
        text += f"[[looks]]\nat = {day}\ntest = {str(k > 0).lower()}\n"
        if k < stage - 1 and pin == "file":
            text += f'file = "{k}/adtte.csv"\nthrough = {day}\n'
        elif k < stage - 1:
            text += f'record = "out/{pin}/stage-{k + 1}.json"\n'
    (folder / "plan.toml").write_text(text, encoding="utf-8")
    return folder / "plan.toml"


def table(html, start):
    """The rows of the table whose first heading is `start`, each with the numbers in its cells."""
    head = next(th for th in BeautifulSoup(html, "html.parser")("th") if th.text == start)
    rows = ([cell.text for cell in row("td")] for row in head.find_parent("table").tbody("tr"))
    return {
        label: [[int(n) for n in re.findall(r"-?\d+", cell.replace("−", "-"))] for cell in cells]
        for label, *cells in rows
    }


def assert_page_one(html, trial, stage, swap=False):
    now, before = (trial.page_one(CUTS[max(k, 0)], HORIZON) for k in (stage - 1, stage - 2))
    hidden = ("events_by_horizon", "still_followed")  # The first meeting is for safety alone.
    expected = {
        label: [
            [now[key][a]]
            if stage == 1 or (stage == 2 and key in hidden)
            else [now[key][a], now[key][a] - before[key][a]]
            for a in ((1, 0) if swap else (0, 1))
        ]
        for label, key in LABELS.items()
        if stage > 1 or key not in hidden
    }
    assert table(html, "At the cut-off") == expected


def pairs(frame, suffix=""):
    return {k: [row[f"control{suffix}"], row[f"treatment{suffix}"]] for k, row in frame.iterrows()}


@pytest.mark.parametrize(("seed", "stage"), [(1, 1), (1, 2), (2, 3), (3, 4), (4, 2)])
def test_every_count_is_the_true_one(tmp_path, show, seed, stage):
    trial, cut = untidy.Trial(seed), CUTS[stage - 1]
    report = ClosedReport(plan_for(trial, tmp_path, stage))
    assert_page_one(show.draw(report.summary()), trial, stage)

    found, events = report.events, trial.known_events(cut)
    dosed = trial.patients[trial.patients.dosed <= cut]
    rows = {
        "dosed": dosed,
        "any": events,
        "serious": events[events.serious],
        "severe": events[events.grade >= 3],
        "related": events[events.related.isin(["POSSIBLE", "PROBABLE"])],
        "fatal": events[events.grade == 5],
        "deaths": dosed[dosed.died <= cut],
    }
    assert pairs(found.overview) == {key: untidy.patients(part) for key, part in rows.items()}
    assert pairs(found.overview, "_events")["any"] == np.bincount(events.took).tolist()
    shown = events.term.where(events.is_coded, events.verbatim)
    assert pairs(found.terms) == {
        term: untidy.patients(part) for term, part in events.groupby(shown)
    }
    worst = events.sort_values("grade").drop_duplicates("id", keep="last")
    assert pairs(found.grades) == {
        f"Grade {g}": untidy.patients(part) for g, part in worst.groupby("grade")
    }
    days = (dosed.left.clip(upper=cut) - dosed.dosed + 1).groupby(dosed.took).sum()
    assert found.years == pytest.approx(tuple(days / 365.25))
    assert (found.conflicts, found.reading.warnings) == ((), ())

    earlier = trial.known_events(CUTS[stage - 2] if stage > 1 else -1)
    new = rows["serious"][~rows["serious"].number.isin(earlier.number[earlier.serious])]
    assert sorted(found.listing.id[found.listing.new]) == sorted(new.id)

    page, entered = show.draw(report.conduct()), trial.patients[trial.patients.entry <= cut]
    ongoing = np.bincount(entered.arm[entered.left > cut]).tolist()
    status = table(page, "Status")
    assert [cell[0] for cell in status["Ongoing"][:2]] == ongoing
    assert status["Completed"][2][0] == 0
    assert len(table(page, "SITEID")) == entered.site.nunique() + 1
    if stage > 1:
        end, event = trial.follow_up(entered, cut)
        recent = entered[~event & (entered.left > cut) & (end >= cut - 30)]
        seen = table(page, "Last seen")["Within 30 days of the cut-off"]
        assert [cell[0] for cell in seen[:2]] == np.bincount(recent.arm).tolist()


@pytest.mark.slow
def test_a_harmful_trial_masked_and_pinned_to_its_records(tmp_path, show):
    trial, out = untidy.Trial(5, death_ratio=6), tmp_path / "out"
    for stage in (1, 2, 3):
        plan = plan_for(trial, tmp_path, stage, pin="key", more="mask = true")
        asp.write_reports(plan, out, pdf=False, open_report=False)
        swap = json.loads((out / "key" / "key.json").read_bytes())["arm_a"] == "treatment"
        page = (out / "closed" / f"stage-{stage}.html").read_bytes()
        assert_page_one(page, trial, stage, swap)  # The changes are from what was issued.
    first = BeautifulSoup(page, "html.parser").select_one(".callout")
    letter = "A" if swap else "B"
    assert "harm" in first["class"] and first.select_one(".verdict").text.endswith(f"with {letter}")
    index = show.text((out / "closed" / "index.html").read_bytes())
    assert f"deaths (worse with {letter})" in index and "Zorafenib" not in index + show.text(page)
