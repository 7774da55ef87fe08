"""Compute monitoring.json, augmented.json and the "literal" part of incidence.json afresh.

    python tests/reference/regenerate.py            says how far the stored values are from these
    python tests/reference/regenerate.py --write    also replaces them

It reads the example files directly, and imports nothing from asp_kit.
"""

import argparse
import json
import runpy
import tomllib
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd

HERE = Path(__file__).parent
EXAMPLES = HERE.parents[1] / "asp_kit" / "examples"
# This folder is not a package, and is not on the path when the tests load this file.
estimators = SimpleNamespace(**runpy.run_path(str(HERE / "literal_estimators.py")))
boundaries = SimpleNamespace(**runpy.run_path(str(HERE / "literal_boundaries.py")))


def read_plan(name):
    return tomllib.loads((EXAMPLES / f"{name}.toml").read_text(encoding="utf-8"))


def patients_at(plan, stage):
    """The arm, time, event and covariates of those enrolled by a stage, as they were known then."""
    data, endpoint, at = plan["data"], plan["endpoints"][0], plan["looks"][stage - 1]["at"]
    frame = pd.read_csv(EXAMPLES / data["file"])
    if "end" in endpoint:
        entry = pd.to_datetime(frame[data["entry"]])
        time = (pd.to_datetime(frame[endpoint["end"]]) - entry).dt.days.to_numpy()
        available = (pd.Timestamp(at) - entry).dt.days.to_numpy()
    else:
        time = frame[endpoint["time"]].to_numpy()
        available = at - frame[data["entry"]].to_numpy()
    arm = (frame[data["arm"]] != data["control"]).to_numpy(int)
    event = (frame[endpoint["event"]] == 1).to_numpy() & (time <= available)
    z = pd.get_dummies(frame[data["covariates"]], drop_first=True).to_numpy(float)
    enrolled = available >= 0
    return arm[enrolled], np.minimum(time, available)[enrolled], event[enrolled], z[enrolled]


def monitored_stages(name):
    """Every stage of an example plan, under the plan's own options."""
    plan = read_plan(name)
    endpoint, options = plan["endpoints"][0], dict(plan.get("analysis", {}))
    which_se = {"model": "se", "population": "se_population"}[options.pop("variance", "model")]
    stages = []
    for stage, look in enumerate(plan["looks"], start=1):
        arm, time, event, z = patients_at(plan, stage)
        fit = estimators.adjusted(arm, time, event, z, endpoint["horizon"], **options)
        se = fit[which_se]
        stages.append(
            {
                "stage": stage,
                "at": str(look["at"]),
                "enrolled": len(arm),
                "events": int(event.sum()),
                "control": fit["control"],
                "treatment": fit["treatment"],
                "estimate": fit["estimate"],
                "se": se,
                "z": fit["estimate"] / se,
                "information": 1 / se**2,
                "fraction": 1 / se**2 / endpoint["max_information"],
            }
        )
    informations = [stage["information"] for stage in stages]
    bounds = boundaries.upper_bounds(informations, endpoint["max_information"], **plan["design"])
    return [stage | {"upper": upper} for stage, upper in zip(stages, bounds, strict=True)]


def udca_last_look():
    """The last look of the UDCA plan under each option, with the Cox coefficients."""
    plan = read_plan("udca")
    patients, horizon = patients_at(plan, len(plan["looks"])), plan["endpoints"][0]["horizon"]
    cases = {
        "defaults": {},
        "ties=efron": {"ties": "efron"},
        "follow_up=horizon": {"follow_up": "horizon"},
        "estimand=rmst": {"estimand": "rmst"},
    }
    results = {}
    for case, options in cases.items():
        fit = estimators.adjusted(*patients, horizon, **options)
        results[case] = {key: fit[key] for key in ("estimate", "se", "se_population")}
        results[case].update(zip(plan["data"]["covariates"], fit["coefficients"], strict=True))
    return results


def augmented_stage(name, stage, jackknife=True):
    """One stage by the augmented method, with Breslow's ties and all follow-up in the Cox fit."""
    plan = read_plan(name)
    patients, horizon = patients_at(plan, stage), plan["endpoints"][0]["horizon"]
    control, treatment = estimators.augmented(*patients, horizon)
    result = {"stage": stage, "control": control, "treatment": treatment}
    result["estimate"] = treatment - control
    if jackknife:
        result["se_jackknife"] = estimators.augmented_jackknife(*patients, horizon)
    return result


def pbc_incidence(cause):
    """The adjusted incidence of "death" or "transplant" in PBC, with the other competing."""
    frame = pd.read_csv(EXAMPLES / "pbc.csv")
    arm = (frame["arm"] != "Placebo").to_numpy(int)
    event = (frame["status"] == cause).to_numpy()
    competing = (frame["status"] != "alive").to_numpy() & ~event
    z = frame[["age", "log_bilirubin", "albumin"]].to_numpy()
    fit = estimators.incidence(arm, frame["time"].to_numpy(), event, competing, z, horizon=2000)
    return {key: fit[key] for key in ("control", "treatment", "difference", "se", "se_population")}


def monitoring_values():
    stages = {name: monitored_stages(name) for name in ("cgd", "crossing", "udca")}
    return {"stages": stages, "udca_last_look": udca_last_look()}


def augmented_values():
    plans = {}
    for name, stages in {"udca": (1, 2, 3, 4), "cgd": (1, 2, 3), "crossing": (1,)}.items():
        plans[name] = [augmented_stage(name, stage) for stage in stages]
    return {"plans": plans}


def incidence_values():
    return {"literal": {cause: pbc_incidence(cause) for cause in ("death", "transplant")}}


def differences(fresh, stored, key=None):
    """Yield the name of each number in nested values, and its distance from the stored one."""
    if isinstance(fresh, dict):
        for name in fresh:
            yield from differences(fresh[name], stored[name], name)
    elif isinstance(fresh, list):
        for one, other in zip(fresh, stored, strict=True):
            yield from differences(one, other, key)
    elif isinstance(fresh, float) and isinstance(stored, float):
        yield key, abs(fresh - stored)
    elif fresh != stored:
        yield key, np.inf


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--write", action="store_true", help="replace the stored values")
    write = parser.parse_args().write
    for name, compute in (
        ("monitoring.json", monitoring_values),
        ("augmented.json", augmented_values),
        ("incidence.json", incidence_values),
    ):
        stored, fresh = json.loads((HERE / name).read_bytes()), compute()
        greatest = {}
        for key, distance in differences(fresh, stored):
            greatest[key] = max(distance, greatest.get(key, 0))
        print(f"The greatest differences from {name}:")
        for key, distance in greatest.items():
            print(f"  {key:15}{distance:.1e}")
        if write:
            rounded = json.loads(json.dumps(fresh), parse_float=lambda x: float(f"{float(x):.10g}"))
            (HERE / name).write_text(json.dumps(stored | rounded, indent=1) + "\n", "utf-8")


if __name__ == "__main__":
    main()
