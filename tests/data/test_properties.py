"""Through the public interface: the form of the data never matters, and damage never crashes."""

import random
import re
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

import asp_kit as asp

PLAN = """\
title = "Generated"
[data]
file = "trial.csv"
id = "id"
arm = "arm"
control = "Placebo"
entry = "entry"
covariates = ["age", "site"]
through = 2023-01-01
[[endpoints]]
name = "Survival"
end = "last"
event = "event"
horizon = 200
max_information = 250
[design]
alpha = 0.05
parameter = 3
[[looks]]
at = 2020-11-15
[[looks]]
at = 2021-12-31
"""
NUMBERS = ["enrolled", "events", "estimate", "se", "upper"]


def generate(seed, n=90):
    rng = np.random.default_rng(seed)
    age, entry = rng.normal(60, 9, n).round(2), rng.integers(0, 400, n)
    time = rng.exponential(300 * np.exp((60 - age) / 20)).astype(int)
    follow_up = np.minimum(time, rng.integers(100, 600, n))
    return pd.DataFrame(
        {
            "id": [f"{k:03}" for k in range(n)],
            "arm": rng.choice(["Placebo", "Médicament"], n),
            "entry": [date(2020, 1, 1) + timedelta(int(day)) for day in entry],
            "last": [date(2020, 1, 1) + timedelta(int(day)) for day in entry + follow_up],
            "event": (time == follow_up).astype(int),
            "age": np.where(rng.random(n) < 0.05, np.nan, age),
            "site": rng.choice(["None", "North", "Süd"], n, p=[0.2, 0.5, 0.3]),
        }
    )


@pytest.fixture
def stages(tmp_path):
    def run(frame=None, plan=PLAN):
        path = tmp_path / "plan.toml"
        path.write_text(plan, encoding="utf-8")
        found = asp.monitor(path, frame).endpoints[0].stages
        return np.array([[getattr(stage, name) for name in NUMBERS] for stage in found], float)

    return run


def as_text(frame, form):
    return frame.assign(**{c: [day.strftime(form) for day in frame[c]] for c in ("entry", "last")})


@pytest.mark.parametrize("seed", range(3))
def test_every_form_gives_the_same_stages(stages, write, tmp_path, seed):
    frame = generate(seed)
    expected = stages(frame)
    assert np.isfinite(expected).all()
    shuffled = frame.sample(frac=1, random_state=seed).rename(columns=str.upper)
    forms = [
        ("a.csv", shuffled, {"encoding": "utf-8-sig", "na_rep": "NA"}),
        ("b.csv", as_text(frame, "%d.%m.%Y"), {"sep": ";", "decimal": ",", "encoding": "cp1252"}),
        ("c.csv", as_text(frame, "%m/%d/%Y"), {"sep": "\t", "encoding": "utf-16", "quoting": 1}),
        ("d.csv", as_text(frame, "%d%b%Y").replace({"event": {0: 2}}), {"na_rep": "."}),
        *((f"e.{suffix}", frame, {}) for suffix in ("xlsx", "xpt", "dta", "sav")),
    ]
    for name, form, options in forms:
        write(form, tmp_path / name, **options)
        plan = PLAN.replace("trial.csv", name).replace("horizon", "event_values = 1\nhorizon")
        np.testing.assert_allclose(stages(plan=plan), expected, rtol=1e-9, err_msg=name)


@pytest.mark.parametrize("seed", range(3))
def test_units_origins_and_reference_levels_do_not_matter(stages, seed):
    frame = generate(seed)
    expected = stages(frame)
    days = np.array([(last - entry).days for entry, last in frame[["entry", "last"]].to_numpy()])
    timed = PLAN.replace('end = "last"', 'time = "t"').replace("200", '"200 days"')
    counted = timed.replace("200 days", "201 days").replace("through", "first_day = 1\nthrough")
    site = pd.Categorical(frame.site, ["Süd", "unused", "North", "None"])
    for form, plan in [
        (frame.assign(age=frame.age * 365.25), PLAN),
        (frame.assign(age=frame.age + 1e6), PLAN),
        (frame.assign(site=site).convert_dtypes(), PLAN),
        (frame.assign(t=days / 365.25), timed.replace("through", 'unit = "years"\nthrough')),
        (frame.assign(t=days + 1), counted),
    ]:
        np.testing.assert_allclose(stages(form, plan), expected, rtol=1e-7)


@pytest.mark.parametrize("seed", range(3))
def test_a_stage_is_unchanged_when_later_data_are_removed(stages, seed):
    frame, cut = generate(seed), date(2020, 11, 15)
    frame.loc[frame.entry > cut, ["site", "age"]] = ["Opened later", 95]
    then = frame[frame.entry <= cut].copy()
    then.loc[then["last"] > cut, ["last", "event"]] = [cut, 0]
    early = stages(then, PLAN.replace("2023-01-01", str(cut)))
    np.testing.assert_array_equal(early, stages(frame)[:1])


def test_compare_reads_any_column_type():
    frame = generate(0)
    frame["time"] = pd.to_datetime(frame["last"]) - pd.to_datetime(frame.entry)
    options = {"control": "Placebo", "covariates": ["age", "site"], "horizon": 200}
    expected = asp.compare(frame, **options).z
    frame["time"] = frame.time.dt.days
    for form in (frame, frame.convert_dtypes(), frame.astype(object), frame.astype("string")):
        assert asp.compare(form, **options).z == pytest.approx(expected, rel=1e-12)


JUNK = [
    "",
    " ",
    '"',
    ",",
    ";",
    "\n",
    "\x00",
    "NA",
    "-1",
    "0",
    "1e308",
    "nan",
    "é",
    "\\",
    "2020-02-30",
]
VALUES = ["0", "-1", "1e-300", "1e300", "nan", "true", '""', '"age"', "[]", "[1, [2]]", "{}"]
VALUES += ["{a = 1}", "0001-01-01", "9999-12-31", "12:00:00", '"\\u0000"', '"."', "9" * 400]


def outcomes(attempts):
    """Count results and refusals; anything else fails the test."""
    results = refusals = 0
    for attempt in attempts:
        try:
            numbers = attempt()
        except asp.InputError as error:
            assert 20 < len(str(error)) < 10_000
            refusals += 1
        else:
            assert not np.isinf(numbers).any()
            results += 1
    return results, refusals


def test_a_mutated_file_gives_a_result_or_our_error(stages, tmp_path):
    rng, text = random.Random(1), generate(1, 40).to_csv(index=False)

    def attempt():
        parts = re.split("([,\n])", text)
        for _ in range(rng.randint(1, 2)):
            k = rng.randrange(len(parts))
            parts[k] = rng.choice([rng.choice(JUNK), parts[k] + rng.choice(JUNK), parts[k - 2]])
        content = "".join(parts).encode(rng.choice(["utf-8", "cp1252", "utf-16"]))
        (tmp_path / "trial.csv").write_bytes(
            content[: rng.choice([None] * 9 + [len(content) // 2])]
        )
        return stages()

    assert min(outcomes([attempt] * 150)) > 10


def test_a_mutated_plan_gives_a_result_or_our_error(stages, write, tmp_path):
    write(generate(1, 40), tmp_path / "trial.csv")
    rng = random.Random(1)
    keys = ["unit", "where", "sheet", "first_day", "baseline", "spending", "effect", "file", "x"]

    def attempt():
        lines = PLAN.splitlines()
        k = rng.randrange(len(lines))
        key, value = lines[k].split(" =")[0], rng.choice(VALUES)
        added = f"{lines[k]}\n{rng.choice(keys)} = {value}"
        lines[k] = rng.choice(["", f"{key} = {value}", added, lines[k] + rng.choice(JUNK)])
        return stages(plan="\n".join(lines))

    assert min(outcomes([attempt] * 250)) > 10
