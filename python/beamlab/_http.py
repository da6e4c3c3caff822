"""Requests to a server, repeated while it is away. Every one that the package makes can be."""

import copy
import http.client
import io
import json
import ssl
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, suppress
from typing import Any, TypeVar
from urllib.parse import SplitResult, parse_qs, quote, urlencode, urlsplit

import numpy as np
from numpy.typing import NDArray

from ._values import Body, Json, option_text
from .errors import InputError, NotFoundError, RequestError, UnavailableError

T = TypeVar("T")
Query = Mapping[str, object]

_CONNECT_SECONDS = 10
_ANSWER_SECONDS = 60
# A large set is converted and stored before its upload is answered.
_UPLOAD_ANSWER_SECONDS = 3600
_LARGE_BYTES = 1 << 20
_LONGEST_PAUSE_SECONDS = 2.0

# What a full or stopping server answers, or a proxy while the server is away.
_PASSING_STATUSES = {429, 502, 503, 504}
_ERRORS: dict[int, type[RequestError]] = {
    400: InputError,
    404: NotFoundError,
    413: InputError,
    422: InputError,
}


def read_archive(answer: http.client.HTTPResponse) -> dict[str, NDArray[Any]]:
    """The arrays of an `.npz` file, by name."""
    return dict(np.load(io.BytesIO(answer.read())))


def route(*steps: str) -> str:
    """A path in which no id can be taken for anything else."""
    return "/".join(quote(step, safe="") for step in steps)


def _parse(url: str) -> SplitResult:
    has_scheme = "://" in url
    with suppress(ValueError):  # The port is not a number.
        address = urlsplit(url if has_scheme else f"http://{url}")
        # A bare word is more likely a file's name, meant for `db`.
        is_address = address.hostname and (address.port or has_scheme) and not address.username
        if is_address and address.scheme in ("http", "https"):
            return address
    raise InputError("url is not of the form http://HOST:PORT or https://HOST/PATH", "url")


class Connection:
    """A server's address and token. It holds no socket, so threads may share it."""

    def __init__(self, url: str, token: str | None) -> None:
        self._address = address = _parse(url)
        self._prefix = address.path.rstrip("/").removesuffix("/api/v1")
        self.url = f"{address.scheme}://{address.netloc}{self._prefix}"
        # The link that a server prints holds its token. No token has a space, but one may have a +.
        in_link = parse_qs(address.query).get("token", [""])[0].replace(" ", "+")
        self.token = (token or in_link).strip()
        self.patience = 0.0
        self.explain_absence: Callable[[], str] = str
        self.is_closed = False

    def hurried(self) -> "Connection":
        """The same server, for a user who will not wait for it to come back."""
        hurried = copy.copy(self)
        hurried.patience = 0
        return hurried

    def json(
        self,
        method: str,
        path: str,
        query: Query | None = None,
        body: Body | None = None,
        key: str | None = None,
    ) -> Json:
        """The answer, or an empty dict if there is none. `key` is an idempotency key."""
        return self.request(method, path, self._read_json, query, body, key)

    def _read_json(self, answer: http.client.HTTPResponse) -> Json:
        try:
            return dict(json.loads(answer.read() or "{}"))
        except (TypeError, ValueError):
            raise RequestError(f"{self.url} does not answer as beamlab does") from None

    def pages(self, name: str, query: Query | None = None) -> Iterator[Json]:
        """Every item of the list `name`."""
        cursor = None
        while True:
            page = self.json("GET", name, {**(query or {}), "cursor": cursor})
            yield from page[name]
            if (cursor := page["next"]) is None:
                return

    def request(
        self,
        method: str,
        path: str,
        read: Callable[[http.client.HTTPResponse], T],
        query: Query | None = None,
        body: Body | None = None,
        key: str | None = None,
    ) -> T:
        """What `read` makes of the answer. Parameters that are None are left out."""
        if self.is_closed:
            raise UnavailableError("this Lab is closed")
        given = {name: value for name, value in (query or {}).items() if value is not None}
        text = urlencode({name: option_text(name, value) for name, value in given.items()})
        target = f"{self._prefix}/api/v1/{path}" + (f"?{text}" if text else "")
        headers = {
            "Authorization": self.token and f"Bearer {self.token}",
            "Content-Length": body and str(body.length),
            "Idempotency-Key": key,
        }
        sent = {name: value for name, value in headers.items() if value}
        deadline, pause = None, 0.05
        while True:
            try:
                return self._attempt(method, target, sent, body, read)
            except RequestError as error:
                if error.status not in _PASSING_STATUSES:
                    raise
                fault: Exception = error
            except (OSError, http.client.HTTPException) as error:
                cause = self.explain_absence() or str(error) or repr(error)
                fault = UnavailableError(f"cannot reach the server at {self.url}: {cause}")
            deadline = deadline or time.monotonic() + self.patience
            if time.monotonic() >= deadline:
                raise fault
            time.sleep(pause)
            pause = min(2 * pause, _LONGEST_PAUSE_SECONDS)

    def _attempt(
        self,
        method: str,
        target: str,
        headers: dict[str, str],
        body: Body | None,
        read: Callable[[http.client.HTTPResponse], T],
    ) -> T:
        is_secure = self._address.scheme == "https"
        kind = http.client.HTTPSConnection if is_secure else http.client.HTTPConnection
        with closing(kind(self._address.netloc, timeout=_CONNECT_SECONDS)) as connection:
            connection.connect()
            is_large = body is not None and body.length > _LARGE_BYTES
            connection.sock.settimeout(_UPLOAD_ANSWER_SECONDS if is_large else _ANSWER_SECONDS)
            # A server that refuses a body stops reading it, but has said why.
            with suppress(ConnectionError, ssl.SSLEOFError):
                connection.request(method, target, body.pieces() if body else None, headers)
            with connection.getresponse() as answer:
                if answer.status >= 300:
                    raise self._refusal(answer)
                return read(answer)

    def _refusal(self, answer: http.client.HTTPResponse) -> RequestError:
        problem: Any = {}
        if "problem+json" in answer.getheader("Content-Type", ""):
            problem = json.loads(answer.read())
        detail = problem.get("detail", f"{self.url} answered {answer.status} {answer.reason}")
        if answer.status == 401 and problem:
            detail = "the token is missing or wrong; give it as Lab(url, token=...)"
        # Following it would take the token to wherever it points.
        if location := answer.getheader("Location"):
            detail += f"; it points to {location}"
        return _ERRORS.get(answer.status, RequestError)(detail, problem.get("field"), answer.status)
