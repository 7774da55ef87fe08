"""Five example trials with their plans. `CREDITS.md` says where the data come from."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from asp_kit.errors import InputError

if TYPE_CHECKING:  # This module loads before `aliases`, which must see `options` being imported.
    from asp_kit.options import ExampleName


def example_plan(name: ExampleName = "udca") -> Path:
    """Give the path of an example plan, which lies beside its data.

    Args:
        name: The trial. The real ones are "udca" (ursodeoxycholic acid), "cgd" (interferon gamma)
            and "pbc" (D-penicillamine, with competing events). The invented ones are "crossing",
            whose curves cross, and "adam", which has ADaM-shaped files and safety data.

    Returns:
        The path of the plan's TOML file, to pass to `load_plan`, `monitor` or `write_reports`.

    Raises:
        InputError: There is no example of that name.

    References:
        - No statistical method is involved. The file CREDITS.md, beside the plans, gives the source
          of each data set. None of the real trials was monitored by these plans.

    Examples:
        >>> example_plan("cgd").name
        'cgd.toml'
    """
    plans = {path.stem: path for path in Path(__file__).parent.glob("*.toml")}
    if name not in plans:
        raise InputError(f"There is no example {name!r}. Choose from {', '.join(sorted(plans))}.")
    return plans[name]
