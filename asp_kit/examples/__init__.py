"""Five example trials with their plans. `CREDITS.md` says where the data come from."""

from pathlib import Path

from asp_kit.errors import InputError
from asp_kit.options import ExampleName


def example_plan(name: ExampleName = "udca") -> Path:
    """The path of a bundled plan: "udca", "cgd", "pbc", "crossing" or "adam", beside its data.

    >>> example_plan("cgd").with_suffix(".csv").exists()
    True
    """
    plans = {path.stem: path for path in Path(__file__).parent.glob("*.toml")}
    if name not in plans:
        raise InputError(f"There is no example {name!r}. Choose from {', '.join(sorted(plans))}.")
    return plans[name]
