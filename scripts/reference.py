"""Build searchable pages on the public functions from their docstrings. They need no network."""

import argparse
from pathlib import Path

import numpy.typing
import pdoc
import pdoc.render

LAYERS = "sequential monitoring planning data report plots explore course paper"
MODULES = ["asp_kit", *(f"asp_kit.{name}" for name in LAYERS.split())]
STYLE = Path(__file__).with_name("reference_style")


def main() -> None:
    """Write the pages."""
    parser = argparse.ArgumentParser(prog="python run.py reference", description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=Path("asp-kit-reference"))
    folder = parser.parse_args().folder
    # pdoc would spell this alias out, over several lines, in every signature that uses it.
    numpy.typing.ArrayLike = type("ArrayLike", (), {"__module__": "numpy.typing"})
    pdoc.render.configure(docformat="google", template_directory=STYLE)
    pdoc.pdoc(*MODULES, output_directory=folder)
    print(f"Open {folder.absolute() / 'asp_kit.html'}")


if __name__ == "__main__":
    main()
