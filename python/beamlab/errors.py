"""What goes wrong, as exceptions and warnings."""

import inspect
import warnings
from collections.abc import Iterable


class BeamlabError(Exception):
    """The base of this package's errors."""


class UnavailableError(BeamlabError, ConnectionError):
    """The server did not start, has stopped, or could not be reached in time."""


class RequestError(BeamlabError):
    """A request was refused.

    Attributes:
        detail: The cause.
        field: The path of the field at fault, such as `curves[1].rho`, if there is one.
        status: The HTTP status, unless the fault was found before anything was sent.
    """

    def __init__(self, detail: str, field: str | None = None, status: int | None = None) -> None:
        super().__init__(detail)
        self.detail, self.field, self.status = detail, field, status


class InputError(RequestError, ValueError):
    """A spec, array, file or option is invalid or past a limit."""


class NotFoundError(RequestError, LookupError):
    """There is no such job, codebook, channel set or preset."""


class BeamlabWarning(UserWarning):
    """An input may not have been read as it was meant, or a number is less sure than it looks."""


def warn(texts: Iterable[str]) -> None:
    """Issues each text once, from the line of the user's own code that led here."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    for text in dict.fromkeys(texts):
        warnings.warn(text, BeamlabWarning, stacklevel=level)
