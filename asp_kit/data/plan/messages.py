"""What TOML's parser and pydantic say about a plan, in a statistician's words."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from asp_kit.data.plan.values import BACKSLASHES
from asp_kit.data.text import nearest, quote
from asp_kit.words import listing

UNDECIDED = "TO DECIDE"
"""The value that a drafted plan gives to whatever only the statistician can settle."""

_WORDING = {
    "greater_than": "must be above {gt:g}, not {input}",
    "greater_than_equal": "must be at least {ge:g}, not {input}",
    "less_than": "must be below {lt:g}, not {input}",
    "less_than_equal": "must be at most {le:g}, not {input}",
    "int_from_float": "must be a whole number, not {input}",
    "bool_parsing": "must be true or false, not {input!r}",
    "bool_type": "must be true or false, not {input!r}",
    "literal_error": "must be {expected}, not {input!r}",
    "too_short": "is empty. Give at least one",
    "too_long": "has more entries than the limit of {max_length}",
    "tuple_type": "must be a list in square brackets",
    "dict_type": 'must pair columns with values, as in {{ PARAMCD = "OS" }}',
    "model_type": "must be a table of keys and values",
    "missing": "is missing. Add it",
    "value_error": "{error}",
}
_REPEATED = ("endpoints", "looks")


def undecided(value: Any, place: tuple[str | int, ...] = ()) -> list[str]:
    """Return the keys that still hold a draft's mark."""
    if isinstance(value, Mapping):
        return [key for name, item in value.items() for key in undecided(item, (*place, name))]
    if isinstance(value, list):
        return [key for k, item in enumerate(value) for key in undecided(item, (*place, k))]
    return [_key(place)] if isinstance(value, str) and value == UNDECIDED else []


def explain_values(error: ValidationError, keys: Mapping[str, list[str]]) -> list[str]:
    """Return a sentence for each fault. `keys` holds each table's known keys."""
    faults: dict[tuple[str | int, ...], str] = {}
    meant = set()
    for item in error.errors():
        place, kind = item["loc"], item["type"]
        if kind == "extra_forbidden":
            table = ".".join(part for part in place[:-1] if isinstance(part, str))
            table = "files" if place[0] == "files" else table  # Their names are the user's own.
            close = nearest(str(place[-1]), keys[table])
            meant.add((*place[:-1], close))
            wording = f"is not a known key. {_instead(str(place[-1]), close, table, keys)}"
        elif kind == "too_short" and any(other[: len(place)] == place for other in faults):
            continue  # The list is short only because its entries were refused.
        elif kind in ("tuple_type", "missing") and len(place) == 1 and place[0] in _REPEATED:
            wording = f"needs a table for each, headed {_heading(str(place[0]))}"
        else:
            wording = _WORDING.get(kind, "is not valid: {message}").format(
                input=item["input"], message=item["msg"], **item.get("ctx", {})
            )
        faults[place] = f"{_key(place)} {wording}" + ("" if wording[-1] in ".?" else ".")
    return [fault for place, fault in faults.items() if not (place in meant and "Add it" in fault)]


def _instead(name: str, close: str | None, table: str, keys: Mapping[str, list[str]]) -> str:
    homes = [_heading(other) for other in keys if name in keys[other]]
    guess = f"Did you mean {quote(close)}?" if close else ""
    if homes:
        return f"It belongs under {' or '.join(homes)}. {guess}".strip()
    return guess or f"The keys here are {listing(keys[table], limit=30)}."


def _heading(table: str) -> str:
    return f"[[{table}]]" if table in _REPEATED else f"[{table}]" if table else "no heading"


def _key(place: Sequence[str | int]) -> str:
    """Name a key as `looks[2].at`, counting from 1 as stages do."""
    parts = (f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in place)
    return "".join(parts).removeprefix(".") or "the plan"


def explain_syntax(path: Path, text: str, error: Exception) -> str:
    """Say where a plan stops being TOML, and the likely reason."""
    found = re.search(r"at line (\d+)", str(error))
    lines = text.split("\n")
    line = lines[int(found[1]) - 1] if found else text.rstrip().rpartition("\n")[2]
    if path.suffix.lower() != ".toml" and "=" not in text[:2000]:
        advice = "This looks like data, not a plan: asp-kit init drafts a plan for a data file"
    elif "\\" in line:
        advice = BACKSLASHES
    elif re.search("[‘’“”]", line):
        advice = "Replace the curly quotes with straight ones"
    elif re.search("[\u00a0\u2000-\u200b\u202f\u3000]", line):
        advice = "The line holds a no-break or other special space: type its spaces again"
    elif line.lstrip().startswith("```"):
        advice = "Remove the code fence around the plan"
    else:
        advice = "Text goes in quotes, a date is written 2024-06-30, and a key appears once a table"
    return f"{path} is not valid TOML: {error}, in {quote(line.strip())}. {advice}."
