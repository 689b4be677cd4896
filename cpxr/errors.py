"""The package's errors and its one warning."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from cpxr.remedies import Remedy, remedies_in, worded


class InputError(ValueError):
    """The data or a setting cannot be used. The message gives the cause and the remedy.

    ``remedies`` lists the options and functions that it advises, each with a ``name`` and a
    ``value``.
    """

    def __init__(self, *args: object) -> None:
        super().__init__(*args)
        self.message = super().__str__()

    @property
    def message(self) -> str:
        """With the marks of ``cpxr.remedies``, for use in another message."""
        return self._marked if worded(self._marked) == str(self) else str(self)

    @message.setter
    def message(self, marked: str) -> None:
        self._marked = marked
        if len(self.args) == 1:
            self.args = (worded(marked),)

    @property
    def remedies(self) -> list[Remedy]:
        return remedies_in(self.message)


class TooLittleData(InputError):
    """Gaps have left too little. In a batch that allows gaps, only that member is lost."""


class Forbidden(InputError, PermissionError):
    """A file's permissions keep this user out."""


class ReliabilityWarning(UserWarning):
    """A result was computed but should not be taken at face value."""


@contextmanager
def citing_table(notes: Iterable[str]) -> Iterator[None]:
    """Add to an error which sheet or block was taken, since that choice may be its cause."""
    try:
        yield
    except InputError as error:
        taken = [note for note in notes if note.startswith(("Took sheet ", "Took block "))]
        error.message += "".join(f" {note}" for note in taken if worded(note) not in str(error))
        raise


def listing(labels: Iterable[object], limit: int = 6) -> str:
    """Quote the first few labels for a message, and count the rest."""
    names = [str(label) for label in labels]
    shown = ", ".join(repr(name) for name in names[:limit])
    return shown if len(names) <= limit else f"{shown} and {len(names) - limit} more"


def joined(items: list[str]) -> str:
    """As in "a, b and c"."""
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))
