"""A job on a server: waiting for it, reading it and stopping it."""

import math
import time
from collections.abc import Mapping, Sequence
from typing import Any

from numpy.typing import NDArray

from ._http import Connection, read_archive, route
from ._progress import choose_bar
from ._values import Json, json_body
from .errors import BeamlabError, InputError, warn
from .result import Result

# Short enough for a lively bar, and for Ctrl-C on Windows, where it cannot break into a request.
_POLL_SECONDS = 0.25


class JobError(BeamlabError):
    """A job failed. `result` holds what it had computed."""

    def __init__(self, message: str, result: Result | None = None) -> None:
        super().__init__(message)
        self.result = result


class Interrupted(KeyboardInterrupt):
    """Ctrl-C cancelled a job. `result` holds what it had computed."""

    def __init__(self, message: str, result: Result | None = None) -> None:
        super().__init__(message)
        self.result = result


class Job:
    """A job that `Lab.submit`, `Lab.job` or `Lab.jobs` gave."""

    def __init__(self, connection: Connection, record: Json) -> None:
        self._connection, self._record = connection, record
        self.id: str = record["id"]

    def info(self) -> Json:
        """The job as it is now: `status`, `progress`, `seconds_left`, `spec` and so on."""
        return self._update("GET")

    @property
    def status(self) -> str:
        """`queued`, `running`, `succeeded`, `failed` or `cancelled`."""
        return str(self.info()["status"])

    def done(self) -> bool:
        """Whether it has ended, in any way."""
        self.info()
        return self._has_ended()

    def result(self, timeout: float | None = None, *, progress: bool | None = None) -> Result:
        """Waits for the end, and gives the result. Ctrl-C or a timeout leaves the job running.

        Args:
            timeout: Seconds after which to raise TimeoutError.
            progress: Whether to show a bar. The default is in a terminal or a notebook.

        Raises:
            JobError: The job failed.
        """
        self._wait(math.inf if timeout is None else timeout, progress)
        result = self.partial_result()
        if self._record["status"] == "failed":
            raise JobError(f"job {self.id} failed: {self._record['error']}", result)
        if self._record["status"] == "cancelled":
            warn([f"job {self.id} was cancelled, so its result is incomplete"])
        # The spec's own warnings were issued when it was submitted.
        warn(text for text in result.warnings if text not in self._record.get("warnings", []))
        return result

    def _wait(self, timeout: float, progress: bool | None) -> None:
        deadline, bar = time.monotonic() + timeout, choose_bar(progress)
        try:
            while not self._has_ended():
                self._update("GET", wait=max(0, min(_POLL_SECONDS, deadline - time.monotonic())))
                if self._has_ended():
                    break
                if time.monotonic() >= deadline:
                    raise TimeoutError(f"job {self.id} has not ended after {timeout:g} s")
                bar.show(self._record)
        finally:
            bar.clear()

    def partial_result(self) -> Result:
        """The result so far, without waiting. A point that still runs has `stop` None."""
        result = Result(self._connection.json("GET", route("jobs", self.id, "result")))
        if result["spec"].get("keep_samples"):
            result._fetch_samples = self.samples
        return result

    def samples(self, curve: int | str = 0, point: int = 0) -> dict[str, NDArray[Any]]:
        """Each sample's outcome at one point of a job with `keep_samples`, as arrays by name.

        They are `sample` (its row in `Lab.channels`), `rate`, `sgcs`, `feedback_bits`, `precoders`
        as S x subbands x M x L, and the scheme's own indices. `curve` is a position or a label.
        """
        if isinstance(curve, str):
            labels = self.partial_result().labels
            if curve not in labels:
                raise InputError(f"curve is {curve!r}; allowed: a position, or {labels}", "curve")
            curve = labels.index(curve)
        path, query = route("jobs", self.id, "samples.npz"), {"curve": curve, "point": point}
        return self._connection.request("GET", path, read_archive, query)

    def cancel(self) -> None:
        """Stops the job, and keeps what it has computed."""
        self._update("POST", "cancel")

    def rename(
        self,
        name: str | None = None,
        *,
        labels: Sequence[str | None] | Mapping[str, str] | None = None,
    ) -> None:
        """Renames the job or its curves: a label for each (None keeps it), or old ones to new."""
        changes = {"name": name, "labels": labels}
        body = json_body({field: value for field, value in changes.items() if value is not None})
        self._record = self._connection.json("PATCH", route("jobs", self.id), body=body)

    def delete(self) -> None:
        """Stops the job, and removes it and its result. The codebooks that it made stay."""
        self._connection.json("DELETE", route("jobs", self.id))

    def _update(self, method: str, *steps: str, wait: float | None = None) -> Json:
        self._record = self._connection.json(method, route("jobs", self.id, *steps), {"wait": wait})
        return self._record

    def _has_ended(self) -> bool:
        return self._record["status"] not in ("queued", "running")

    def __repr__(self) -> str:
        name = self._record["name"]
        return f"<Job {self.id}{f' {name!r}' if name else ''}, last seen {self._record['status']}>"
