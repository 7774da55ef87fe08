"""The numbers that earlier meetings saw on page one, as `write_reports` hands them to a kernel.

They come through the environment, since a user's copy of the notebook has no parameter for them.
"""

import json
import os
from collections.abc import Mapping
from typing import Any

_VARIABLE = "ASP_KIT_ISSUED"


def environment(pages: Mapping[int, dict[str, Any]]) -> dict[str, str]:
    """The kernel's variables, for the stages whose first pages are known."""
    known = {stage: page for stage, page in pages.items() if page}
    return {_VARIABLE: json.dumps(known)} if known else {}


def page_one(stage: int) -> dict[str, Any]:
    """A stage's numbers as its manifest has them; empty if this kernel has not been told."""
    return json.loads(os.environ.get(_VARIABLE, "{}")).get(str(stage), {})
