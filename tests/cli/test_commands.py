import io
import json
import os
import shutil
import subprocess
import sys

import pandas as pd
import pytest

import asp_kit as asp
from asp_kit.cli import main


@pytest.fixture
def run(capsys):
    def call(*arguments):
        with pytest.raises(SystemExit) as exit_info:
            main([str(argument) for argument in arguments])
        return (exit_info.value.code, *capsys.readouterr())

    return call


@pytest.fixture
def plan(tmp_path):
    shutil.copy(asp.example_plan().with_suffix(".csv"), tmp_path)
    return shutil.copyfile(asp.example_plan(), tmp_path / "udca.toml")


def edit(path, old, new):
    path.write_text(path.read_text(encoding="utf-8").replace(old, new), encoding="utf-8")


def test_analyze_prints_strict_json_and_says_what_it_read(run):
    status, out, err = run("analyze", asp.example_plan("cgd"), "--json", "--stage", 2)
    record = json.loads(out, parse_constant=pytest.fail)
    stages = record["endpoints"][0]["stages"]
    assert (status, record["format"], len(stages), stages[1]["upper"]) == (0, 1, 2, None)
    assert " ".join(stages[0]) == (
        "stage at enrolled events control treatment estimate se z information fraction "
        "alpha_spent upper lower decision notes codes sizes alerts harm_checks"
    )
    assert "Rows read: 128" in err


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("udca.csv", "gone.csv", "gone.csv"),
        ('"bilirubin"', '"albumin"', "albumin"),
        ("horizon =", "horizen =", "horizon"),
        ('"Placebo"', '"Sugar"', "Sugar"),
        ("1991-06-30", "1989-06-30", "looks"),
        ("alpha = 0.05", "alpha = 1.5", "alpha"),
        ("parameter = 3", "parameter = -3", "parameter"),
    ],
)
def test_bad_input_exits_with_one_message(run, plan, old, new, message):
    edit(plan, old, new)
    status, out, err = run("analyze", plan)
    assert (status, out, err.count("Error:")) == (2, "", 1)
    assert message in err


def test_analyze_in_an_ascii_terminal(plan):
    edit(plan, "Ursodeoxycholic", "Ursodésoxycholique β")
    environment = os.environ | {"PYTHONIOENCODING": "ascii", "LC_ALL": "C", "PYTHONUTF8": "0"}
    command = [sys.executable, "-m", "asp_kit", "analyze", str(plan)]
    done = subprocess.run(command, env=environment, capture_output=True, check=True)
    assert b"efficacy boundary was crossed at stage 3" in done.stdout


def test_a_fixed_size_prints_the_information_for_its_plan(run):
    out = run("design", "--n-per-arm", 150, "--difference", 0.1, "--method", "kaplan-meier")[1]
    binomial = 150 / (0.4 * 0.6 + 0.5 * 0.5)
    assert float(out.rpartition("max_information = ")[2]) == pytest.approx(binomial, rel=1e-4)


def test_init_never_overwrites(run, plan):
    data, draft = plan.with_suffix(".csv"), plan.with_name("plan.toml")
    assert run("init", data)[0] == 0
    assert run("analyze", draft)[0] == 2  # There are decisions left for the statistician.
    draft.write_text("mine", encoding="utf-8")
    status, _, err = run("init", data)
    assert (status, draft.read_text(encoding="utf-8")) == (2, "mine")
    assert "already exists" in err


def test_design_and_simulate_pass_their_options_on(run):
    options = ["--difference", 0.15, "--influence", 0.5, "--fractions", "0.6,1", "--sides", 1]
    options += ["--futility", "pocock", "--binding"]
    scenario = asp.Scenario(difference=0.15, influence=0.5)
    design = {"fractions": [0.6, 1], "sides": 1, "futility": asp.Futility("pocock", binding=True)}
    assert asp.sample_size(scenario, **design).plan_lines in run("design", *options)[1]
    assert f"{asp.power(scenario, **design):.1%}" in run("design", *options, "--n-per-arm", 200)[1]
    printed = pd.read_csv(io.StringIO(run("simulate", *options, "--trials", 100, "--csv")[1]))
    expected = asp.simulate(scenario, trials=100, seed=1, **design).table
    pd.testing.assert_frame_equal(printed, expected, check_dtype=False)
    assert run("simulate", "--fractions", "half")[0] == 2
