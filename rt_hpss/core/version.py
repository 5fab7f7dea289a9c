"""The release's number, which pyproject.toml reads too. Raise it in each release."""

VERSION = "0.2.0"
