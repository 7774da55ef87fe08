"""A first plan for a patient file, with the statistician's own choices left open."""

import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from asp_kit.data.cells.labels import read_levels
from asp_kit.data.conduct.death_signs import names_death
from asp_kit.data.draft import adam as cdisc
from asp_kit.data.draft import guess
from asp_kit.data.draft.follow_up import FollowUpGuess
from asp_kit.data.draft.lines import Lines, relative
from asp_kit.data.formats.readers import read_table
from asp_kit.data.formats.table import DataTable
from asp_kit.data.names import named_like
from asp_kit.data.plan.messages import UNDECIDED
from asp_kit.data.reading import Log
from asp_kit.data.text import quoted
from asp_kit.data.trial.roster import real_arms
from asp_kit.data.trial.selection import PARAMETER
from asp_kit.data.trial.tidying import gather
from asp_kit.options import MIN_FOLLOWED
from asp_kit.words import listing, toml


@dataclass(frozen=True)
class Draft:
    """A first plan for a patient file, which a statistician has still to finish.

    Attributes:
        text: The plan as TOML, with comments that explain its keys.
        guesses: Sentences that say what was guessed. The last says what is still to decide.
    """

    text: str
    guesses: tuple[str, ...]


def draft_plan(
    data_path: str | os.PathLike[str],
    plan_path: str | os.PathLike[str],
    baseline: str | os.PathLike[str] | None = None,
) -> Draft:
    """Draft a monitoring plan from the columns of a patient file. Nothing is written.

    The choices that belong to the statistician, such as the covariates and the horizon, are marked
    "TO DECIDE". `load_plan` refuses the draft until they have been filled in.

    Args:
        data_path: The patient file.
        plan_path: Where you will save the plan. The draft names its files relative to that folder.
        baseline: A second file with columns that the first lacks, such as ADSL. By default, an ADSL
            file that lies beside ADaM time-to-event data is used.

    Returns:
        A `Draft`, with the `text` to save and the `guesses` to check.

    Raises:
        InputError: A file cannot be read as a table.

    References:
        - No statistical method is involved. The manual describes drafting in docs/data.md, under
          "Starting from a file".

    Examples:
        >>> from asp_kit import example_plan
        >>> patients = example_plan("udca").with_suffix(".csv")
        >>> draft = draft_plan(patients, patients.with_name("plan.toml"))
        >>> 'file = "udca.csv"' in draft.text, "TO DECIDE" in draft.text
        (True, True)
    """
    path, folder = Path(data_path), Path(plan_path).parent
    main, sheet = guess.read_likely_sheet(path)
    adam = all(name in main for name in ("USUBJID", "AVAL", "CNSR"))
    second = Path(baseline) if baseline else guess.beside(path, "adsl") if adam else None
    tables = [main, *([read_table(second)] if second else [])]
    columns = guess.Columns(tables)
    ids = columns.choose("id")
    by_patient = _by_patient(tables, ids)
    columns = by_patient or columns
    arm = columns.choose("arm")
    follow_up = FollowUpGuess(columns, [arm.only, columns.choose("id").only], adam)

    out = Lines(guesses=["The file is ADaM time-to-event data."] if adam else [])
    out.comment(f'A draft. Check every line, and replace each "{UNDECIDED}" with a value.')
    out.key("title", path.stem, "The trial's name, as the reports will show it.", guessed=False)
    out.heading("[data]")
    out.comment(f"The file's columns are {quoted([name for name in main.header if name], 60)}.")
    out.key("file", relative(path, folder), guessed=False)
    if sheet:
        out.key("sheet", sheet)
    if second:
        out.key("baseline", relative(second, folder), "More columns, joined on id.")
    if ids.likely or second:
        out.key("id", ids.name, "The column that identifies a patient." + ids.evidence)
    if by_patient:
        out.key("gather", True, "A patient has several rows. Join them, unless they disagree.")
    _write_arms(out, arm)
    follow_up.write_calendar(out)
    if site := columns.choose("site").name:
        out.key("site", site, "The column of sites, for the table of enrolment.")
    endpoints = _endpoints(main)
    hints = {name: [name, *(where.values() or follow_up.event_names)] for name, where in endpoints}
    deadly = [name for name, words in hints.items() if any(map(names_death, words))]
    cdisc.write_death(out, tables if follow_up.entry.candidates else [], deadly)
    candidates = columns.unused([arm.name, *follow_up.used])
    out.key(
        "covariates",
        None,
        'The baseline columns that the protocol adjusts for, as in ["age", "sex"], or [] for none.'
        + (f" Unused columns, baseline or not: {quoted(candidates, 60)}." if candidates else ""),
    )
    if strata := [name for name in candidates if named_like("stratum", name)]:
        out.comment(
            "If randomisation was stratified by these columns, remove the # from the next line."
        )
        out.lines.append(f"# strata = {toml(strata)}")
        out.guesses.append(f"{quoted(strata)} may be randomisation strata. See data.strata.")
    out.comment('To read numeric codes as levels: categorical = ["site"]')
    out.comment('To keep an analysis population: where = { ITTFL = "Y" }')
    out.comment('To declare codes for a missing value: missing_values = [-99, "UNK"]')
    for name, where in endpoints:
        _write_endpoint(out, name, where, follow_up)
        if len(endpoints) > 1:
            out.key(
                "alpha",
                None,
                "This endpoint's share of the design's alpha. The shares should add up to it.",
            )
    if adam:
        cdisc.write_tables(out, tables, guess.beside(path, "adae"), folder)
    _write_design(out, arm)
    left = f"Still to decide: {listing(list(dict.fromkeys(out.undecided)), limit=30)}."
    return Draft("\n".join(out.lines) + "\n", (*dict.fromkeys(out.guesses), left))


def _by_patient(tables: list[DataTable], ids: guess.Choice) -> guess.Columns | None:
    """The columns with each patient's rows joined, if several complete each other."""
    main = tables[0]
    if ids.only is None or PARAMETER in main or len(ids.only.column.distinct[1]) > 0.9 * main.size:
        return None
    joined = guess.Columns(
        [gather(main, np.arange(main.size), ids.only.name, (), Log()), *tables[1:]]
    )
    kept = [
        c
        for role in ("time", "end")
        if (found := joined.choose(role)).likely
        for c in found.candidates
    ]
    return joined if kept else None


def _write_arms(out: Lines, arm: guess.Choice) -> None:
    arms = arm.only.levels.names if arm.only else []
    out.key("arm", arm.name, "The column of randomised arms." + arm.evidence)
    among = f": one of {quoted(arms)}" if arms else ""
    out.key("control", guess.likely_control(arms), f"The control arm's label{among}.")
    if len(arms) > 2:
        out.key("treatment", None, "The arm to compare with it. The others are left out.")


def _endpoints(main: DataTable) -> list[tuple[str, dict[str, str]]]:
    """Return each endpoint's name and its `where`."""
    if PARAMETER not in main:
        return [("Time to event", {})]
    codes = read_levels(main[PARAMETER])
    titles = read_levels(main["PARAM"]) if "PARAM" in main else codes
    endpoints = []
    for k, code in enumerate(codes.names[:20]):
        title = titles.codes[codes.codes == k][0]
        endpoints.append((titles.names[title] if title >= 0 else code, {PARAMETER: code}))
    return endpoints


def _write_endpoint(out: Lines, name: str, where: dict[str, str], follow_up: FollowUpGuess) -> None:
    out.heading("[[endpoints]]")
    out.key("name", name, guessed=bool(where))
    if where:
        out.key("where", where)
    follow_up.write_endpoint(out, name)
    out.key("horizon", None, 'When survival is compared: a number in unit, or text like "2 years".')
    out.key(
        "max_information",
        None,
        "The information, 1 / variance of the estimate, planned for the last look. "
        "asp-kit design computes it.",
    )


def _write_design(out: Lines, arm: guess.Choice) -> None:
    out.heading("[analysis]")
    out.comment(
        '"adjusted" is the paper\'s and the default. It is biased if the covariate model is wrong.'
    )
    out.key(
        "method", None, '"augmented" stays valid under a wrong model, for about 3 points of power.'
    )
    out.comment(
        "With few events and unequal arms, or with a margin, one tail of the test can be too "
        "heavy. "
        'The score variance evens them for "adjusted", "augmented" and "kaplan-meier". To use it, '
        "remove the # from the next line."
    )
    out.lines.append('# variance = "score"')
    out.heading("[design]")
    out.key("alpha", 0.05, "The type I error, in total over the sides.", guessed=False)
    out.key("sides", 2, guessed=False)
    families = '"power", "obrien-fleming", "pocock", "hwang-shih-decani" or cumulative alphas.'
    out.key("spending", "power", families, guessed=False)
    out.comment(
        "The power family's exponent is 3, and Hwang-Shih-DeCani's gamma -4, unless you add "
        "parameter."
    )
    levels = arm.only.levels if arm.only else None
    sizes = levels.counts()[real_arms(levels.names)].tolist() if levels else []
    if len(sizes) > 2:
        about = "For the forecast: the size of the arms not compared, over the control arm's."
        if max(sizes) < 1.5 * min(sizes):
            out.key("other_arms", len(sizes) - 2, about)
        else:
            out.comment(f"{about} The arms are unequal, so set allocation and other_arms.")
    few = (
        "An interim look is tested only when each arm has this many patients who entered at least "
        "a horizon before, and whose outcome there is known. For a log-rank test, 0 does not wait."
    )
    out.key("min_followed", MIN_FOLLOWED, few, guessed=False)
    out.heading("[[looks]]")
    out.key(
        "at",
        None,
        "A date such as 2026-06-30, or a number if entry holds numbers. Repeat this table for "
        "every planned look, future ones too: the last is final. A look to come may give "
        "fraction = 0.5 in place of at, and a safety meeting adds test = false.",
    )
