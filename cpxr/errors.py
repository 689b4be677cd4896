"""The package's one error and one warning."""

from collections.abc import Iterable


class InputError(ValueError):
    """The data or a setting cannot be used. The message gives the cause and the remedy."""


class ReliabilityWarning(UserWarning):
    """A result was computed but should not be taken at face value."""


def listing(labels: Iterable[object], limit: int = 6) -> str:
    """Quote the first few labels for a message, and count the rest."""
    names = [str(label) for label in labels]
    shown = ", ".join(repr(name) for name in names[:limit])
    return shown if len(names) <= limit else f"{shown} and {len(names) - limit} more"
