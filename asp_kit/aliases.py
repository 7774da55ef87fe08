"""The import paths of earlier releases, which students' lessons and users' programs still hold.

Nothing in asp_kit uses them. Each is made only when somebody imports it.
"""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import find_spec
from pkgutil import resolve_name
from types import ModuleType
from typing import Any

MOVED = {
    "jupyter.resources": "resources",
    **{f"presentation.{name}": name for name in ("cli", "course", "explore", "report")},
    **{f"presentation.{name}": f"jupyter.{name}" for name in ("markup", "notebooks", "resources")},
    **{f"presentation.plots.{name}": f"plots.{name}" for name in ("boundaries", "curves")},
    **{f"planning.{name}": f"paper.{name}" for name in ("study", "bmt1101")},
    **{f"data.{name}": f"data.formats.{name}" for name in ("grid", "readers", "table")},
    **{f"data.{name}": f"data.cells.{name}" for name in ("dates", "labels", "numerals")},
    **{f"data.{name}": f"data.trial.{name}" for name in ("frame", "load", "selection")},
    "data.guess": "data.draft.guess",
    "data.plan_errors": "data.plan.messages",
    "data.values": "data.plan.values",
    "planning.checks": "checks",
    "presentation.style": "plots.style",
    "data.trial.evidence": "data.trial.cross_checks",
    **{
        f"monitoring.{name}": f"monitoring.efficacy.{name}"
        for name in ("cautions", "checks", "comparison", "curves", "explain", "subgroups")
    },
    **{
        f"monitoring.{name}": f"monitoring.harms.{name}"
        for name in ("adverse_events", "event_cut", "proportions")
    },
    "planning.scrutiny": "planning.operating_characteristics",
    "planning.sized": "planning.sizing_result",
    **{
        f"report.{name}": f"report.drawing.{name}"
        for name in ("blocks", "document", "export", "nodes")
    },
    **{
        f"report.{name}": f"report.issuing.{name}"
        for name in ("build", "folder", "index", "log", "publishing")
    },
    **{
        f"report.{name}": f"report.sections.{name}"
        for name in ("conduct", "figures", "forecast", "results", "safety", "subgroups")
    },
    "report.answer": "report.sections.result_in_words",
    "report.finding": "report.sections.endpoint_view",
    "report.making": "report.issuing.execute",
}
"""Modules that moved whole, with everything inside them."""

SPLIT = {
    "presentation": (),
    "presentation.plots": (),
    "presentation.plots.planning": ("aliases", "paper.study", "plots.style"),
    "presentation.plots.progress": ("plots.progress", "report.figures"),
    "planning.rule": ("options", "planning.theory", "sequential.rule"),
    "report.appendix": ("report.sections.monitoring_plan", "report.sections.provenance"),
    "report.parts": ("report.sections.cover", "report.drawing.frames"),
    "report.standing": ("report.sections.follow_up",),
    "data.covariates": ("data.cells.covariates", "data.trial.model_matrix"),
}
"""Modules whose names now lie in several."""

RENAMED = {
    "data.conduct.details": {"entries": "data.conduct.disposition:entries"},
    "data.conduct.events": {"CRITERIA": "data.conduct.event_rows:CRITERIA"},
    "data.draft.follow_up": {"FollowUp": "data.draft.follow_up:FollowUpGuess"},
    "data.formats.table": {"Table": "data.formats.table:DataTable"},
    "data.plan.schema": {
        **{
            n: f"data.plan.tables:{n}"
            for n in ("Data", "Design", "Disposition", "Endpoint", "Report")
        },
        **{n: f"data.plan.tables:{n}Options" for n in ("Analysis", "Futility", "Safety")},
    },
    "data.text": {"count": "words:count"},
    "data.trial.cross_checks": {
        "WITNESSES": "data.trial.cross_checks:COLUMNS_TO_CHECK",
        "cross_examine": "data.trial.cross_checks:cross_check",
    },
    "estimators.influence": {"influence": "estimators:Analysis.influence"},
    "monitoring.records": {"to_record": "monitoring:Monitoring.to_dict"},
    "monitoring.stages": {"SAFETY_MEETING": "aliases:SAFETY_MEETING"},
    "options": {name: f"estimators.analysis:{name}" for name in ("CHOICES", "mismatch")},
    "planning.assumptions": {"as_lines": "planning.scenario:as_lines"},
    "planning.scenario": {"time_grid": "estimators.sums:time_grid"},
    "planning.sizing": {
        "benefit": "planning.theory:true_benefit",
        **{
            name: f"planning.fixed_size:{name}"
            for name in ("detectable_difference", "possible_differences", "power")
        },
    },
    "report.pooled": {"pooled_cut": "report.sections.meeting:pooled_cut"},
    "report.sections.endpoint_view": {"Finding": "report.sections.endpoint_view:EndpointView"},
    "report.wording": {
        "PETO": "estimators.methods:PETO",
        "counted": "words:count",
        "arm_names": "words:arm_names",
    },
    "sequential.recursion": {"Look": "sequential.recursion:Density"},
}
"""In each module, the names that it had, and where they are now."""


def plot_scenario(scenario: Any, ax: Any = None) -> Any:
    """`Scenario.plot`."""
    return scenario.plot(ax)


def plot_simulation(result: Any, ax: Any = None) -> Any:
    """`Simulation.plot`."""
    return result.plot(ax)


def plot_information(size: Any, ax: Any = None) -> Any:
    """`SampleSize.plot`."""
    return size.plot(ax)


SAFETY_MEETING = "This is a safety meeting. No efficacy is computed, and no alpha is spent."
"""The reason that such a stage had, before a reason had a code."""
SMALL, LARGE = 200, 400
"""The sizes of an arm in the paper's study."""


def _new_name(name: str) -> str | None:
    for old, new in MOVED.items():
        if f"{name}.".startswith(f"asp_kit.{old}."):
            return name.replace(f"asp_kit.{old}", f"asp_kit.{new}", 1)
    return None


class _WithOldNames(SourceFileLoader):
    """Loads a module of today that also answers to its former names."""

    def exec_module(self, module: ModuleType) -> None:
        former = RENAMED[module.__name__.removeprefix("asp_kit.")]

        def find(name: str) -> Any:
            if name not in former:
                raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")
            return resolve_name(f"asp_kit.{former[name]}")

        vars(module)["__getattr__"] = find
        super().exec_module(module)


class _OldPaths:
    """Finds and loads the old modules for Python's import system."""

    def find_spec(self, name: str, path: Any = None, *_: Any) -> ModuleSpec | None:
        if not name.startswith("asp_kit."):
            return None
        if name.removeprefix("asp_kit.") in RENAMED:
            spec = PathFinder.find_spec(name, path)
            if spec and isinstance(spec.loader, SourceFileLoader):
                spec.loader = _WithOldNames(name, spec.loader.path)
            return spec
        loader: Any = self
        if name.removeprefix("asp_kit.") in SPLIT:
            return ModuleSpec(name, loader, is_package=True)
        new = _new_name(name)
        return ModuleSpec(name, loader) if new and find_spec(new) else None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        name = module.__name__
        if new := _new_name(name):
            sys.modules[name] = import_module(new)
            return
        for home in SPLIT[name.removeprefix("asp_kit.")]:
            names = vars(import_module(f"asp_kit.{home}"))
            vars(module).update({key: value for key, value in names.items() if key[0] != "_"})

    def get_code(self, name: str) -> Any:
        """For ``python -m``."""
        spec: Any = find_spec(_new_name(name) or name)
        return spec.loader.get_code(spec.name)


def install() -> None:
    """Put the old paths first, or a moved package's modules would be loaded a second time."""
    sys.meta_path.insert(0, _OldPaths())
