"""The `asp-kit` command. Results go to standard output, and notes and errors to standard error.

Each command imports its own machinery when it runs, so that none waits for another's.
"""

import atexit
import errno
import gc
import io
import os
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from asp_kit.cli import analysis, course, planning, reports
from asp_kit.errors import InputError
from asp_kit.version import __version__

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    reports.demo,
    analysis.init,
    analysis.analyze,
    analysis.forecast,
    reports.report,
    planning.design,
    planning.simulate,
    planning.study,
    course.course,
    course.export,
    course.assign,
    course.grade,
    course.total,
):
    app.command()(command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"asp-kit {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Covariate-adjusted group sequential comparisons of survival."""


def _hasten() -> None:
    """Shorten the imports and the exit of a process that is ours alone."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # More only wait, on such small matrices.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    # jsonschema would spend over a second building this parser, for a format that notebooks lack.
    sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command. Bad input exits with status 2 and one message."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # A label must not fail in an ASCII terminal.
            stream.reconfigure(errors="backslashreplace")
    if arguments is None:
        _hasten()
    try:
        app(arguments, prog_name="asp-kit")
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
    except OSError as error:
        if error.filename is None and error.errno != errno.ENOSPC:
            raise
        where = f"{error.filename}: " if error.filename else ""
        print(f"Error: {where}{error.strerror}.", file=sys.stderr)
        sys.exit(2)
