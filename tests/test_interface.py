"""The public functions show their options, and explain their arguments and their results."""

import dataclasses
import inspect
import re
import sys
from pathlib import Path
from typing import get_args

import pytest

import asp_kit as asp
from asp_kit import options
from asp_kit.data.units import DAYS
from asp_kit.estimators.estimands import ESTIMANDS
from asp_kit.estimators.methods import METHODS
from asp_kit.sequential.classical import SHAPES

ROOT = Path(__file__).parents[1]
PUBLIC = [getattr(asp, name) for name in asp.__all__]
FUNCTIONS = [one for one in PUBLIC if inspect.isfunction(one)]
DESIGNERS = [asp.sample_size, asp.power, asp.detectable_difference, asp.event_driven_size]
WORKINGS = {"Likelihood"}
"""Results hold these, but only the estimators read them."""


def named(thing):
    return thing.__name__


def section(thing, heading):
    found = re.search(rf"(?m)^{heading}:\n((?:(?:    .*)?\n)*)", inspect.getdoc(thing) + "\n")
    return found[1].rstrip() if found else ""


def entries(thing, heading):
    return re.findall(r"(?m)^    (\w+): \S", section(thing, heading))


def faults(function):
    parameters = inspect.signature(function).parameters
    found = [f"{name} has no entry" for name in parameters if name not in entries(function, "Args")]
    found += [f"{name} is gone" for name in entries(function, "Args") if name not in parameters]
    found += [f"{p} hides options" for p in parameters.values() if "VAR" in p.kind.name]
    found += [f"no {part}" for part in ("Returns", "References") if not section(function, part)]
    if ">>> " not in section(function, "Examples"):
        found.append("no example")
    return found


def classes_in(annotation, owner):
    """The classes of ours that an annotation names. It may be text, or already a type."""
    names = vars(sys.modules[owner.__module__])
    for dotted in re.findall(r"[\w.]+", str(annotation)):
        first, *rest = dotted.split(".")
        found = asp if first == "asp_kit" else names.get(first)
        for part in rest:
            found = getattr(found, part, None)
        if inspect.isclass(found) and found.__module__.startswith("asp_kit"):
            yield found


def result_classes():
    """What the public functions return, and the dataclasses that those hold."""
    found = {asp.Scenario, asp.Futility, asp.monitoring.Outlook, asp.monitoring.Curves}
    for function in FUNCTIONS:
        found |= set(classes_in(inspect.signature(function).return_annotation, function))
    waiting = list(filter(dataclasses.is_dataclass, found))
    for kind in waiting:
        for field in dataclasses.fields(kind):
            for held in filter(dataclasses.is_dataclass, classes_in(field.type, kind)):
                if held not in found and held.__name__ not in WORKINGS:
                    found.add(held)
                    waiting.append(held)
    return sorted(found, key=named)


def fields(kind):
    if dataclasses.is_dataclass(kind):
        return [field.name for field in dataclasses.fields(kind)]
    if kind is asp.Plan:
        return list(kind.model_fields)
    assert kind is asp.monitoring.Forecast
    return [name for name in vars(asp.forecast(asp.example_plan("adam"))) if name[0] != "_"]


@pytest.mark.parametrize("function", FUNCTIONS, ids=named)
def test_a_public_function_is_explained(function):
    assert faults(function) == []


def test_the_check_of_a_docstring_can_fail():
    def bare(a, b, **more):
        """Do something.

        Args:
            a: The first.
            c: The third.
        """

    assert faults(bare) == [
        "b has no entry",
        "more has no entry",
        "c is gone",
        "**more hides options",
        "no Returns",
        "no References",
        "no example",
    ]


@pytest.mark.parametrize("kind", result_classes(), ids=named)
def test_a_result_lists_its_attributes(kind):
    assert sorted(entries(kind, "Attributes")) == sorted(fields(kind))


def test_the_search_for_results_reaches_those_inside_others():
    assert {"Plan", "Draft", "Stage", "HarmCheck", "Term"} <= set(map(named, result_classes()))


@pytest.mark.parametrize("thing", PUBLIC, ids=named)
def test_the_manual_has_each_page_and_heading_that_is_cited(thing):
    text = " ".join(inspect.getdoc(thing).split())
    for page, heading in re.findall(r'(docs/[\w-]+\.md)(?:, under "(.+?)")?', text):
        assert f"# {heading}" in (ROOT / page).read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("choices", "table"),
    [
        (options.MethodName, METHODS),
        (options.HorizonMethod, [name for name, one in METHODS.items() if one.at_horizon]),
        (options.EstimandName, ESTIMANDS),
        (options.SpendingFamily, options.FAMILIES),
        (options.ClassicalFamily, SHAPES),
        (options.TimeUnit, DAYS),
        (options.ExampleName, [path.stem for path in asp.example_plan().parent.glob("*.toml")]),
    ],
)
def test_the_choices_in_the_signatures_are_those_of_the_tables(choices, table):
    """The checks of the other choices are derived from their `Literal`."""
    assert sorted(get_args(choices)) == sorted(table)


@pytest.mark.parametrize("function", DESIGNERS, ids=named)
def test_the_design_functions_share_their_settings_and_defaults(function):
    def defaults(one):
        return {name: p.default for name, p in inspect.signature(one).parameters.items()}

    own = {"method": "log-rank"} if function is asp.event_driven_size else {}
    assert defaults(function) == defaults(asp.sample_size) | own
    with pytest.raises(asp.InputError, match="no setting looks, colour"):
        function(asp.Scenario(difference=0.1), looks=3, colour="red")


def test_a_design_can_be_passed_whole_and_a_warning_names_the_caller():
    size = asp.sample_size(asp.Scenario(difference=0.2), ties="efron", min_followed=5, alpha=0.1)
    assert (size.analysis.ties, size.min_followed, size.boundaries.alpha) == ("efron", 5, 0.1)
    assert asp.power(size.scenario, **size.design) == pytest.approx(size.power)
    with pytest.warns(UserWarning, match="The method was ignored") as caught:
        assert asp.event_driven_size(size.scenario, **size.design).boundaries.alpha == 0.1
    assert caught[0].filename == __file__
