"""Time each explorer's updates: python benchmarks/explorers.py.

An update runs from a control's move, or a button's press, to the new picture and sentence. The
browser's share is not included. Moves are seeded jumps, which cost more than a drag's small steps.
Times are processor time, which a busy machine still inflates.
"""

from statistics import median
from time import process_time

import numpy as np

from asp_kit import explore
from asp_kit.explore.explorer import Explorer
from asp_kit.explore.simulating import SIMULATE

MOVES = 40


def update_ms(explorer: Explorer, rng: np.random.Generator) -> float:
    """Change one thing at random, and time the update."""
    buttons = [button for label, button in explorer.buttons.items() if label != SIMULATE]
    usable = [w for w in [*explorer.controls.values(), *buttons] if not w.disabled]
    widget = usable[rng.integers(len(usable))]
    if widget in buttons:
        start = process_time()
        widget.click()
    else:
        if hasattr(widget, "options"):
            values = [value for _, value in widget.options]
        else:
            values = np.arange(widget.min, widget.max + widget.step / 2, widget.step).tolist()
        others = [value for value in values if value != widget.value]
        value = others[rng.integers(len(others))]
        start = process_time()
        widget.value = value
    return 1000 * (process_time() - start)


def main() -> None:
    """Print the timings."""
    print(f"{'Explorer':18}{'median':>10}{'worst':>10}{'simulation':>12}")
    for name in explore.__all__:
        explorer, rng, simulation = getattr(explore, name)(), np.random.default_rng(1), ""
        if SIMULATE in explorer.buttons:
            start = process_time()
            explorer.buttons[SIMULATE].click()
            simulation = f"{process_time() - start:10.1f} s"
        times = [update_ms(explorer, rng) for _ in range(MOVES)]
        print(f"{name:18}{median(times):7.0f} ms{max(times):7.0f} ms{simulation}")


if __name__ == "__main__":
    main()
