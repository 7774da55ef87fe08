"""`python -m asp_kit` is the `asp-kit` command."""

from asp_kit.presentation.cli import main

if __name__ == "__main__":
    main()
