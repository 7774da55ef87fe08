"""What columns are usually called. A name only ever suggests a role; the cells must bear it out."""

import re

from asp_kit.data.text import fold, fold_name
from asp_kit.data.units import DAYS

_DATE = r"date|dtc?$|dat$|(^|_)dt|_on$"
PATTERNS = {
    "id": r"^u?subj|^(study|screening)_?(id|no|num(ber)?)$|^(p|pt|case)?[_.]?id$|"
    r"^(subject|pat|patient|pt|participant|record)[_.]?(id|no|num(ber)?|code)?$",
    "stratum": r"(^|_|rand)strat(a|um|ifi\w*|r|v|\d|_|:|$)|^strtf",
    "site": r"^(siteid|site|cent(re|er))$",
    "arm": r"^(arm|trt\d*p?|rx|tx)$|^rand|"
    r"(^|_)(arm|trt|group|allocat\w*|treat\w*|assign\w*)($|_|group|arm)",
    "entry": r"^startdt$|entry|rand|enrol|accrual|(^|_)start|inclusion|registr",
    "end": r"^adt$|(^|_)(end|exit|stop|last|censor)|contact|seen|follow_?up|(^|_)fu($|_)",
    "contact": r"(last|latest).*(contact|seen|visit|alive|follow|fu)",
    "date": _DATE + r"|^adt$|^end$|last",
    "time": r"^aval$|time|duration|follow|surv|(^|_)tte|"
    r"(^|[_(])(minute|hour|day|week|month|year)s?($|[_)])|^(os|pfs|dfs|efs)$",
    "event": r"event|status|death|died|dead|fail|delta|relapse|progress|recover|outcome|"
    r"engraft|discharg|(^|_)cens|cnsr",
    "unit": r"^avalu$|(^|_)(time_?)?units?$",
    "before": r"birth|dob|diagnos|onset|screen|consent|(^|_)age|since|prior|baseline|"
    r"smok|marital|ecog|perform|risk|blood",
}
_GOOD = re.compile(
    r"recover|engraft|discharg|\bheal(ed|ing)|remission|respon(se|d)|resol(ution|ved)|\bcured?\b|"
    r"extubat|pregnan|conception|clearance|improve"
)
_NOT_SO = re.compile(r"free|loss|fail|duration|without|\bnon?\b|after|from|since|relapse|death")


def named_like(role: str, name: str) -> bool:
    """Whether a column's name suggests a role.

    >>> named_like("id", "Study ID"), named_like("time", "os_months"), named_like("arm", "age")
    (True, True, False)
    """
    return bool(re.search(PATTERNS[role], fold_name(name)))


def named_unit(text: str) -> str | None:
    """The one unit that a name, a label or a cell mentions.

    >>> named_unit("Follow-up (months)"), named_unit("osDays"), named_unit("MONTHS")
    ('months', 'days', 'months')
    """
    words = re.findall(r"[a-z]+", fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)))
    short = {
        "mo": "months",
        "mos": "months",
        "yr": "years",
        "yrs": "years",
        "wk": "weeks",
        "wks": "weeks",
        "hrs": "hours",
        "mins": "minutes",
        "min": "minutes",
    }
    found = {short.get(word, word.removesuffix("s") + "s") for word in words} & set(DAYS)
    counted = re.search(
        r"\d[ _-]?(hour|day|week|month|year)|(day|week|month|year)[ _-]?\d", fold(text)
    )
    return found.pop() if len(found) == 1 and not counted else None


def sounds_good(name: str) -> bool:
    """Whether an endpoint is named like something that patients want to happen."""
    words = fold(name).replace("_", " ")
    return bool(_GOOD.search(words)) and not _NOT_SO.search(words.partition("from random")[0])
