import json
import tomllib
from pathlib import Path

import pandas as pd
import pytest

import asp_kit as asp


@pytest.fixture(scope="session")
def reference():
    folder = Path(__file__).parents[1] / "reference"
    return lambda name: json.loads((folder / f"{name}.json").read_text(encoding="utf-8"))


def _patients(name):
    path = asp.example_plan(name).with_suffix(".csv")
    frame = pd.read_csv(path, parse_dates=["randomized", "last_date"])
    return frame.assign(time=(frame.last_date - frame.randomized).dt.days)


@pytest.fixture
def udca():
    return _patients("udca")


@pytest.fixture
def cgd():
    return _patients("cgd")


@pytest.fixture
def plan():
    """An example plan, with tables updated and other keys replaced."""

    def build(name="udca", endpoint=(), **changes):
        path = asp.example_plan(name)
        settings = tomllib.loads(path.read_text(encoding="utf-8"))
        settings["endpoints"][0].update(endpoint)
        for key, value in changes.items():
            settings[key] = settings.get(key, {}) | value if isinstance(value, dict) else value
        return asp.Plan.from_dict(settings, path.parent)

    return build
