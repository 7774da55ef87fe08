"""The commands that read a real trial without a kernel: `analyze`, `forecast` and `init`."""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import asp_kit as asp
from asp_kit.errors import InputError
from asp_kit.options import BoundarySide
from asp_kit.words import length, listing

if TYPE_CHECKING:
    from asp_kit.monitoring import EndpointResult, Monitoring


def analyze(
    plan: Annotated[Path, typer.Argument(help="The plan, a TOML file.")],
    stage: Annotated[int | None, typer.Option(help="Stop at this look.")] = None,
    json: Annotated[bool, typer.Option("--json", help="Print the stage record.")] = False,
) -> None:
    """Print the stage table. It names the arms, even if the reports are masked."""
    from asp_kit.monitoring.records import to_json

    result = asp.monitor(plan, stage=stage)
    for endpoint in result.endpoints:
        reading = next((s.reading for s in reversed(endpoint.stages) if s.reading), None)
        if reading:
            facts = [f"  {name}: {value}" for name, value in reading.facts()]
            warnings = [f"Warning: {warning}" for warning in reading.warnings]
            print(f"Read for {endpoint.name}:", *facts, *warnings, sep="\n", file=sys.stderr)
    for warning in _on_deaths(result):
        print(f"Warning: {warning}", file=sys.stderr)
    print(*_what_was_done(result), sep="\n", file=sys.stderr if json else sys.stdout)
    if json:
        print(to_json(result), end="")
        for note in (*result.stages[-1].alerts, *result.notes):
            print(note, file=sys.stderr)
        return
    print(result)
    for earlier in result.stages[:-1]:
        for alert in earlier.alerts:
            print(f"Harm alert at stage {earlier.stage}. {alert}")
    for endpoint in result.endpoints:
        if lines := _details(endpoint):
            print(f"\n{endpoint.name}", *lines, sep="\n  ")


def forecast(plan: Annotated[Path, typer.Argument(help="The plan, a TOML file.")]) -> None:
    """Print the information so far and to come. It never reads the arms."""
    loaded = asp.load_plan(plan)
    print(*(asp.forecast(loaded, endpoint=e.name) for e in loaded.endpoints), sep="\n\n")


def init(
    data: Annotated[Path, typer.Argument(help="The patient file.")],
    out: Annotated[
        Path | None, typer.Option(help="The plan to write; by default plan.toml beside the data.")
    ] = None,
    baseline: Annotated[
        Path | None, typer.Option(help="A second file with baseline columns, such as ADSL.")
    ] = None,
) -> None:
    """Draft a commented plan from a patient file's columns. It never overwrites a file."""
    out = out or data.with_name("plan.toml")
    draft = asp.draft_plan(data, out, baseline)
    out.parent.mkdir(parents=True, exist_ok=True)
    try:
        with out.open("x", encoding="utf-8") as file:
            file.write(draft.text)
    except FileExistsError:
        raise InputError(f"{out} already exists. Name another file with --out.") from None
    print(*draft.guesses, sep="\n")
    print(f"\nWrote {out}. Check the guesses and fill in what is marked, then run asp-kit analyze.")


def _on_deaths(result: "Monitoring") -> list[str]:
    """The deaths that the files show at the latest look, and that the alert therefore misses."""
    from asp_kit.data.conduct.death_signs import load_death_signs
    from asp_kit.data.conduct.deaths import load_deaths
    from asp_kit.monitoring.harms.mortality import uncounted_deaths

    plan = result.plan
    look = plan.looks[len(result.stages) - 1]
    if look.record or not (look.file or plan.data.file):
        return []
    try:
        deaths = load_deaths(plan, look)
        signs = load_death_signs(plan, look, deaths)
    except InputError as error:  # The analysis itself does not need these columns.
        return [f"The files could not be searched for deaths. {error}"]
    missed = uncounted_deaths(deaths, signs, look.cut_off, [0, 1], deaths.arms)
    advice = "" if plan.data.death else " Set data.death to count them."
    return [note + advice for note in missed]


def _what_was_done(result: "Monitoring") -> Iterator[str]:
    plan = result.plan
    options, method = plan.analysis, result.endpoints[0].analysis.method_spec
    text = f"The method is {options.method}"
    if plan.data.covariates and method.covariates:
        text += f", with the covariates {listing(plan.data.covariates, limit=None)}"
    if plan.data.strata and (method.covariates or not method.at_horizon):
        text += f", in strata of {listing(plan.data.strata, limit=None)}"
    choices = {
        "variance": f"the {options.variance} variance",
        "ties": f"{options.ties.capitalize()}'s rule for ties",
        "follow_up": "all follow-up" if options.follow_up == "all" else "follow-up to the horizon",
    }
    score = method.at_horizon and options.variance == "score"
    used = [
        words
        for key, words in choices.items()
        if key in method.options or (key == "variance" and score)
    ]
    yield f"{text}. It uses {listing(used)}." if used else f"{text}."
    for each in result.endpoints:
        analysis, what = each.analysis, "their hazards"
        if analysis.at_horizon:
            what = f"{analysis.words.protocol} {length(analysis.horizon, plan.data.unit)}"
        text = f"For {each.name}, the arms are compared on {what}"
        if each.margin:
            text += f", with a margin of {each.margin:g}"
        spending = each.boundaries.spending
        listed = (
            "" if isinstance(spending, str) else f" The cumulative alphas are {list(spending)}."
        )
        fewer = "More" if analysis.good_event else "Fewer"
        yield f"{text}. {fewer} events favour the treatment. {each.boundaries.summary}{listed}"
    yield ""


def _details(endpoint: "EndpointResult") -> list[str]:
    lines = [f"Stage {s.stage}: {note}" for s in endpoint.stages for note in s.notes]
    if final := endpoint.final:
        against = " That p-value is measured against the margin." if endpoint.margin else ""
        stop = endpoint.formal or endpoint.stages[-1]
        lines.append(f"The result of stage {stop.stage}: {final.summary}{against}")
    sides: dict[BoundarySide, str] = {
        "upper": f"the {'non-inferiority' if endpoint.margin else 'efficacy'} boundary"
    }
    if endpoint.plan.design.sides == 2:
        sides["lower"] = "the harm boundary"
    for side, boundary in sides.items():
        outlook = endpoint.outlook(side=side)
        if outlook and (side == "upper" or outlook.trend >= 0.01):
            null = "the difference is at the margin" if endpoint.margin else "there is no effect"
            lines.append(
                f"Conditional power: the chance of crossing {boundary} later is "
                f"{outlook.trend:.0%} if the current trend continues, {outlook.design:.0%} if the "
                f"true effect is {outlook.effect:.3g}, and {outlook.null:.0%} if {null}. The "
                f"predictive power is {outlook.predictive:.0%}."
            )
    return lines
