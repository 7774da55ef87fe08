import json
from pathlib import Path

import numpy as np
import pytest

HERE = Path(__file__).parent


@pytest.fixture(scope="session")
def rpact():
    """Values from rpact, written by rpact.R."""
    return json.loads((HERE / "rpact.json").read_text(encoding="utf-8"))


@pytest.fixture(scope="session")
def brownian():
    """Z, of shape (trials, looks), from a Brownian motion read at any informations."""

    def draw(information, effect, trials):
        times, index = np.unique(information, return_inverse=True)
        steps = np.random.default_rng(0).normal(size=(trials, len(times)))
        score = (steps * np.sqrt(np.diff(times, prepend=0))).cumsum(axis=1) + effect * times
        return (score / np.sqrt(times))[:, index]

    return draw
