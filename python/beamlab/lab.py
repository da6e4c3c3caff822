"""The way in: a private or shared server, with its jobs, codebooks and channel sets."""

import os
import uuid
import weakref
from collections.abc import Mapping, Sequence
from http.client import HTTPResponse, IncompleteRead
from pathlib import Path
from typing import Any, Literal
from urllib.parse import quote

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arrays import fingerprint, with_ids
from ._http import Connection, read_archive, route
from ._sharing import hold_server
from ._values import CODEBOOK_FACTS, Body, FilePath, Json, codebook_body, json_body, upload_body
from .errors import BeamlabError, BeamlabWarning, NotFoundError, warn
from .job import Interrupted, Job
from .result import Result

Spec = Mapping[str, Any] | FilePath
"""A dict, a preset's name, JSON text, or the path of a `.json` file."""


Part = Literal["all", "train", "test"]

# What is known of each array that `precoders` gave. It outlives a Lab, as a notebook's arrays do.
_fetched: dict[tuple[object, ...], Json] = {}


class Lab:
    """A server to work with. Without a `url` it is a private one, which ends with Python.

    Args:
        url: A shared server, such as `http://host:8080`.
        token: The shared server's token, unless `url` holds it as `?token=`.
        patience: Seconds to keep trying while a shared server is away or full.
        db: A file in which a private server keeps its work. The default is a temporary one.
            Labs of one process that name the same file share a server, so they need the same
            `workers` and `flags`.
        workers: A private server's threads. The default is every core.
        flags: More flags for `beamlab serve`, such as `["--max-curves=200"]`.

    Attributes:
        last_result: What `run` last computed, even if Ctrl-C cut it short.
    """

    def __init__(
        self,
        url: str | None = None,
        token: str | None = None,
        *,
        patience: float = 300,
        db: FilePath | None = None,
        workers: int | None = None,
        flags: Sequence[str] = (),
    ) -> None:
        self.last_result: Result | None = None
        self._stop: Any = None
        if url is not None:
            if db is not None or workers is not None or flags:
                raise TypeError("db, workers and flags are for a private server, which has no url")
            self._connection = Connection(url, token)
            # A mistyped address or token should fail now, and at once.
            self.status()
            self._connection.patience = patience
            return
        if token is not None:
            raise TypeError("token is for a shared server; give its url too")
        flags = flags.split() if isinstance(flags, str) else list(flags)
        flags += [] if workers is None else [f"--workers={workers}"]
        server, release = hold_server(None if db is None else Path(db).expanduser(), flags)
        self._connection = Connection(server.url, server.token)
        self._connection.explain_absence = server.last_words
        # Jobs hold the connection too, so the server lasts while any of them is in use.
        self._stop = weakref.finalize(self._connection, release)

    def close(self) -> None:
        """Stops a private server, unless another Lab has its `db` open. A shared one carries on."""
        self._connection.is_closed = True
        if self._stop is not None:
            self._stop()

    def __enter__(self) -> "Lab":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Lab at {self.url}{', closed' if self._connection.is_closed else ''}>"

    @property
    def url(self) -> str:
        """The server's address."""
        return self._connection.url

    @property
    def dashboard_url(self) -> str:
        """A link that signs a browser in. It holds the token, so keep it out of what you share."""
        token = self._connection.token
        return f"{self.url}/" + (f"?token={quote(token, safe='')}" if token else "")

    def status(self) -> Json:
        """The server's version, instruction set and workers."""
        return self._connection.json("GET", "status")

    def run(self, spec: Spec, *, progress: bool | None = None) -> Result:
        """Runs a job to its end.

        Args:
            spec: A dict (NumPy values will do), a preset's name, or the path of a `.json` file.
                An array may stand for the id of a set or of a codebook. It is stored on the server.
            progress: Whether to show a bar. The default is in a terminal or a notebook.

        Raises:
            InputError: The spec is invalid, and `field` says where.
            JobError: The job failed.
            Interrupted: Ctrl-C cancelled it. What it had computed is in `last_result`.
        """
        self.last_result = None
        job = self.submit(spec)
        try:
            self.last_result = job.result(progress=progress)
        except KeyboardInterrupt:
            raise self._interrupt(job.id) from None
        return self.last_result

    def _interrupt(self, id: str) -> Interrupted:
        connection = self._connection.hurried()
        try:
            job = Job(connection, connection.json("POST", route("jobs", id, "cancel")))
            self.last_result = job.partial_result()
        except BeamlabError as error:
            return Interrupted(f"job {id} may still be running: {error}")
        message = f"job {id} is cancelled; what it had computed is in lab.last_result"
        return Interrupted(message, self.last_result)

    def submit(self, spec: Spec) -> Job:
        """Starts a job, and does not wait for it."""
        # With the key, a request that is repeated after a lost answer makes no second job.
        record = self._connection.json("POST", "jobs", body=self._body(spec), key=uuid.uuid4().hex)
        job = Job(self._connection, record)
        try:
            warn(record.get("warnings", []))
        except BeamlabWarning:  # Warnings are errors here, so the caller never gets the job.
            job.delete()
            raise
        return job

    def check(self, spec: Spec) -> Json:
        """The spec with every default filled in. It raises and warns as `run` would at first."""
        answer = self._connection.json("POST", "jobs", {"dry_run": True}, self._body(spec))
        warn(answer["warnings"])
        return dict(answer["spec"])

    def _body(self, spec: Spec) -> Body:
        if isinstance(spec, str) and "{" in spec:
            return Body.of(spec.encode())
        if isinstance(spec, os.PathLike) or (isinstance(spec, str) and Path(spec).suffix):
            return upload_body(spec)
        if isinstance(spec, str):
            return json_body(self.preset(spec))
        return json_body(with_ids(spec, self.add_channels, self._codebook_id))

    def _codebook_id(self, codebook: ArrayLike | Mapping[str, Any]) -> str:
        if isinstance(codebook, Mapping):
            return self.add_codebook(codebook)
        array = np.asarray(codebook)
        precoders = array[..., None] if array.ndim == 2 else array
        known = _fetched.get(fingerprint(precoders))
        if known is None:
            return self.add_codebook(codebook, axes={2: "kn", 3: "knl"}.get(array.ndim))
        # A bare copy would lose its index rule, and be measured on the channels that trained it.
        try:
            return str(self.codebook(known["id"])["id"])
        except NotFoundError:
            return self.add_codebook(known | {"precoders": precoders})

    def job(self, id: str) -> Job:
        """The job with this id."""
        return Job(self._connection, self._connection.json("GET", route("jobs", id)))

    def jobs(self, *, status: str | None = None, search: str | None = None) -> list[Job]:
        """Jobs, newest first. `search` has words of the id, kind, name or labels."""
        records = self._connection.pages("jobs", {"status": status, "q": search})
        return [Job(self._connection, record) for record in records]

    def presets(self) -> dict[str, str]:
        """Each preset's description, by its name."""
        presets = self._connection.json("GET", "presets")["presets"]
        return {preset["name"]: preset["description"] for preset in presets}

    def preset(self, name: str) -> Json:
        """A preset's spec, to change and run."""
        return self._connection.json("GET", route("presets", name))

    def add_codebook(
        self,
        precoders: ArrayLike | FilePath | Mapping[str, Any],
        name: str | None = None,
        *,
        axes: str | None = None,
        **options: Any,
    ) -> str:
        """Stores a codebook, and gives its id, for `{"scheme": "codebook", "id": ...}`.

        Args:
            precoders: W as K x M x L, or K x M beams, at any scale; the path of a file;
                `tables(id)`; or a record from `codebook(id)` or a design's `result["codebooks"]`,
                which keeps its `encoder`, `trained_on` and `designed_for`.
            name: What lists and legends call it.
            axes: For another layout, a letter an axis: `k` precoder, `n` antenna, `l` layer, and
                `c` for real and imaginary.
            options: `rows`, `variable`, `conjugate`, `rho`, `eta` and an upload's other parameters.
        """
        query = {"name": name, "axes": axes, **options}
        return self._upload("codebooks", codebook_body(precoders), query)

    def add_channels(
        self,
        channels: ArrayLike | FilePath,
        axes: str | None = None,
        *,
        name: str | None = None,
        normalise: Literal["set", "sample"] | None = None,
        **options: Any,
    ) -> str:
        """Stores a channel set, and gives its id, for `"channel": {"set": ...}`.

        Args:
            channels: Samples of H in `y = H P x + n`, or the path of a file.
            axes: A letter an axis: `s` sample (several merge), `u` user of a drop, `n` instant
                (give `interval_ms` too), `f` frequency,
                `r` receive antenna, `t` transmit antenna, and `c` for real and imaginary. In place
                of `t`: `p` polarisation, `x` panel column, `y` panel row. The default is `st`,
                `srt` or `sfrt`.
            name: What lists call it.
            normalise: What is scaled to a mean power of 1 an entry: the `set`, or each `sample`,
                which removes path loss. It must be given if powers lie over 20 dB apart.
            options: `variable`, `conjugate`, and those that shape the set, such as
                `shape=(-1, 2, 32, 32)`, `offset=0.5`, `take="t:0:32"` and `ports=[3, 0, 2, 1]`.
        """
        query = {"axes": axes, "name": name, "normalise": normalise, **options}
        return self._upload("channels", upload_body(channels), query)

    def add_precoders(
        self,
        channel_set: str,
        precoders: ArrayLike | FilePath,
        feedback_bits: int,
        *,
        part: Part | None = None,
        axes: str | None = None,
        name: str | None = None,
        **options: Any,
    ) -> str:
        """Stores precoders made elsewhere, and gives their id, for `{"scheme": "given", "id": ...}`.

        Args:
            channel_set: The id of the set that they are for.
            precoders: One for each row of `channels(channel_set, part)`, or the path of a file.
            feedback_bits: What one sample's report takes.
            part: The part of the set that they cover. By default, their number tells it.
            axes: A letter an axis: `s` sample, `u` user of a drop, `f` subband, `t` transmit
                antenna, `l` layer, and `c` for real and imaginary. The default is `sftl`.
            name: What lists call them.
            options: `variable`, `conjugate`, and the `split` that `channels` was given.
        """
        query = {"feedback_bits": feedback_bits, "part": part, "axes": axes, "name": name}
        path = route("channels", channel_set, "precoders")
        return self._upload(path, upload_body(precoders), query | options)

    def _upload(self, path: str, body: Body, query: Json) -> str:
        record = self._connection.json("POST", path, query, body)
        warn(record.get("warnings", []))
        return str(record["id"])

    def precoders(self, id: str) -> NDArray[np.complex128]:
        """A codebook's precoders as K x M x L, each with trace(P P^H) = M.

        Until Python ends, the unchanged array stands for that codebook in a spec, with its index
        rule and where it was trained.
        """
        array = self._connection.request("GET", route("codebooks", id, "export.npy"), _read_array)
        record = self.codebook(id)
        kept = record.keys() & {"id", *CODEBOOK_FACTS}
        _fetched[fingerprint(array)] = {name: record[name] for name in kept}
        return array

    def tables(self, id: str) -> dict[str, NDArray[Any]]:
        """A staged or joint codebook's arrays by name, as its `export.npz` has them."""
        return self._connection.request("GET", route("codebooks", id, "export.npz"), read_archive)

    def channels(
        self, id: str, part: Part = "all", split: Literal["blocks", "random", "tail"] | None = None
    ) -> NDArray[np.complex64]:
        """The normalised samples of a set or a part: S x F x R x M, or S x T x F x R x M."""
        path = route("channels", id, "export.npy")
        return self._connection.request("GET", path, _read_array, {"part": part, "split": split})

    def codebook(self, id: str) -> Json:
        """A codebook's record, which `add_codebook` takes. `notes` say how an upload was read."""
        return self._connection.json("GET", route("codebooks", id))

    def channel_set(self, id: str) -> Json:
        """What is known of a set. Its `notes` say how it was read."""
        return self._connection.json("GET", route("channels", id))

    def codebooks(self) -> list[Json]:
        """A summary of each stored codebook, newest first."""
        return list(self._connection.pages("codebooks"))

    def channel_sets(self) -> list[Json]:
        """A summary of each stored set, newest first."""
        return list(self._connection.pages("channels"))

    def rename(self, id: str, name: str | None) -> None:
        """Renames a codebook, a set or given precoders, in the legends of earlier jobs too."""
        collection = {"h": "channels", "p": "precoders"}.get(id[:1], "codebooks")
        self._connection.json("PATCH", route(collection, id), body=json_body({"name": name}))

    def delete_codebook(self, id: str) -> None:
        """Removes a codebook, unless an unfinished job needs it."""
        self._connection.json("DELETE", route("codebooks", id))

    def delete_channels(self, id: str) -> None:
        """Removes a set and the precoders given for it, unless an unfinished job needs it."""
        self._connection.json("DELETE", route("channels", id))

    def delete_precoders(self, id: str) -> None:
        """Removes given precoders, unless an unfinished job needs them."""
        self._connection.json("DELETE", route("precoders", id))


def _read_array(answer: HTTPResponse) -> NDArray[Any]:
    try:
        return np.lib.format.read_array(answer)
    except ValueError as error:  # NumPy's word for a file that ends early.
        raise IncompleteRead(b"") from error
