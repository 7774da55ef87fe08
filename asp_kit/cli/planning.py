"""The commands for trials that have not happened: `design`, `simulate` and `study`."""

from dataclasses import asdict, replace
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any

import typer

import asp_kit as asp
from asp_kit.cli.scenario_options import Jobs, Request, Scheduler, listed, with_shared_options
from asp_kit.errors import InputError
from asp_kit.options import STUDY_SEED, STUDY_TRIALS, ScenarioOptions


@with_shared_options
def design(
    request: Request,
    n_per_arm: Annotated[
        int | None, typer.Option(help="Fix the size, to find its power and detectable difference.")
    ] = None,
    method: Annotated[
        str, typer.Option(help="adjusted, augmented, kaplan-meier, or the event-driven log-rank.")
    ] = "adjusted",
    out: Annotated[
        Path | None, typer.Option(help="A folder for the design report and a plan.")
    ] = None,
    title: Annotated[str, typer.Option(help="The trial's name, for those.")] = "Untitled trial",
    start: Annotated[
        datetime | None,
        typer.Option(formats=["%Y-%m-%d"], help="The first entry, to date the plan's looks."),
    ] = None,
    trials: Annotated[
        int, typer.Option(min=1, max=1_000_000, help="Simulated for the report.")
    ] = 10_000,
    seed: Annotated[int, typer.Option(min=0, help="Of that simulation.")] = 1,
    pdf: Annotated[bool, typer.Option(help="Write the report as PDF too.")] = True,
    template: Annotated[
        Path | None, typer.Option(exists=True, help="A folder that changes its layout or wording.")
    ] = None,
) -> None:
    """Size a sequential trial. Print the lines for its plan, or write its report and the plan."""
    from asp_kit.planning.scenario import as_lines
    from asp_kit.sentences import worded_by

    scenario, power = request.scenario(), request.power
    settings: dict[str, Any] = request.settings | {"method": method}
    if n_per_arm is not None and (out or method == "log-rank"):
        raise InputError("--n-per-arm goes with neither --out nor --method log-rank.")
    if n_per_arm is None:
        solve = asp.event_driven_size if method == "log-rank" else asp.sample_size
        size = solve(scenario, power=power, **settings)
        with worded_by(template):
            print(f"{size}\n", flush=True)
        if out:
            from asp_kit.report.design_files import write_design

            parameters = _notebook_parameters(request, method) | {
                "title": title,
                "trials": trials,
                "seed": seed,
                "template": template and template.resolve(),
            }
            written = write_design(size, parameters, out, start.date() if start else None, pdf)
            print("Wrote", *written, sep="\n  ")
            return
        print(
            "# For the plan. Set `unit` in [data] to the unit that you meant here, such as years:"
        )
        print("# the horizon, an RMST and its information all depend on it. With dated entries,")
        print("# turn each `at` into a date.")
        print(size.plan_lines)
        return
    scenario = replace(scenario, n_per_arm=n_per_arm)
    detectable = asp.detectable_difference(scenario, power=power, **settings)
    if has_effect := scenario.difference or scenario.hazard_ratio or settings["margin"]:
        attained = asp.power(scenario, **settings)
        effect = scenario.effect(settings["estimand"])
        question = asp.estimators.Analysis(horizon=scenario.horizon, event_is=settings["event_is"])
        harm = ", which favours control" if question.benefit(effect) < 0 else ""
        print(
            f"For a difference in {settings['estimand']} of {effect:.3g}{harm and harm + ','} the "
            f"power is {attained:.1%}."
        )
    print(f"The trial has {power:.0%} power for a survival difference of {detectable:.4f}.")
    # Information depends on the arms' survival, so take it at the difference to be detected.
    real = scenario if has_effect else replace(scenario, difference=detectable)
    print(f"\n{as_lines(real)}")
    keys = ("method", "estimand", "variance", "follow_up", "margin", "event_is")
    options = {key: settings[key] for key in keys}
    most = asp.expected_information(real, [real.duration], **options)[0]
    print(f"\n# For the plan's endpoint, at a survival difference of {real.true_difference:.3g}:")
    print(f"max_information = {most:.6g}")


def _notebook_parameters(request: Request, method: str) -> dict[str, Any]:
    design: dict[str, Any] = request.settings | {"method": method}
    futility = design.pop("futility", None)
    return {
        "attributes": request.attributes,
        "pilot": request.pilot and request.pilot.absolute(),
        "design": design,
        "futility": futility and asdict(futility),
        "power": request.power,
    }


@with_shared_options
def simulate(
    request: Request,
    n_per_arm: Annotated[
        int, typer.Option(help="The size of the control arm.")
    ] = ScenarioOptions.n_per_arm,
    trials: Annotated[int, typer.Option(help="How many trials.")] = 10_000,
    seed: Annotated[int, typer.Option(help="The same seed gives the same trials.")] = 1,
    methods: Annotated[
        str, typer.Option(help="Separated by commas.")
    ] = "adjusted,kaplan-meier,cox",
    boundaries: Annotated[str, typer.Option(help="planned or observed.")] = "planned",
    looks: Annotated[str | None, typer.Option(help="Calendar times, such as 1.7,2.2,3.")] = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    csv: Annotated[bool, typer.Option("--csv", help="Print the whole table as CSV.")] = False,
) -> None:
    """Estimate a design's type I error or power by simulation."""
    # These are the user's own words, which the library checks.
    choices: dict[str, Any] = {"methods": listed("methods", methods, str), "boundaries": boundaries}
    result = asp.simulate(
        replace(request.scenario(), n_per_arm=n_per_arm),
        trials=trials,
        seed=seed,
        looks=None if looks is None else listed("looks", looks, float),
        jobs=jobs,
        scheduler=scheduler,
        **choices,
        **request.settings,
    )
    print(result.table.to_csv(index=False, lineterminator="\n").rstrip() if csv else result)


def study(
    out: Annotated[Path, typer.Option(help="The folder for the results.")] = Path("asp-kit-study"),
    trials: Annotated[int, typer.Option(help="Trials in each cell.")] = STUDY_TRIALS,
    seed: Annotated[int, typer.Option(help="The study's seed.")] = STUDY_SEED,
    cells: Annotated[str | None, typer.Option(help="Only these cells, such as 0,5,17.")] = None,
    jobs: Jobs = -1,
    scheduler: Scheduler = None,
) -> None:
    """Run the paper's simulation study, or resume it, and draw its two figures."""
    from matplotlib.figure import Figure

    from asp_kit.paper import study as paper

    only = None if cells is None else listed("cells", cells, int)
    results = paper.run_study(
        out, trials=trials, seed=seed, only=only, jobs=jobs, scheduler=scheduler
    )
    for hazards in results.hazards.unique():
        figure = paper.plot_study(results, hazards, Figure(figsize=(9, 6), layout="constrained"))
        figure.savefig(out / f"study-{hazards}.png", dpi=110)
    print(f"Wrote {out / paper.RESULTS.name}, with its figures beside it.")
