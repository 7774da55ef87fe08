"""The version. The package's metadata, the command and every report take it from here."""

__version__ = "0.3.0"
