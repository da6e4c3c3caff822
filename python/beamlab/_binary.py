"""Finding the `beamlab` program."""

import os
import shutil
from collections.abc import Iterator
from contextlib import suppress
from importlib import metadata
from pathlib import Path

from .errors import BeamlabError

DISTRIBUTION = "beamlab-sim"

_NAME = "beamlab.exe" if os.name == "nt" else "beamlab"


def find_binary() -> Path:
    """The program: `BEAMLAB_BIN`, else the one installed with this package, else one on the path."""
    if chosen := os.environ.get("BEAMLAB_BIN"):
        if found := shutil.which(os.path.expanduser(chosen)):
            return Path(found).absolute()
        raise BeamlabError(f"BEAMLAB_BIN is {chosen!r}, which is not a program")
    for path in _candidates():
        if path.is_file():
            return path.resolve()
    raise BeamlabError(
        f"the beamlab program is missing; install {DISTRIBUTION} again, or set BEAMLAB_BIN"
    )


def _candidates() -> Iterator[Path]:
    # `pip install --target` moves the scripts here after it has written the record of files.
    yield Path(__file__).parent.parent / "bin" / _NAME
    with suppress(metadata.PackageNotFoundError):
        recorded = metadata.files(DISTRIBUTION) or []
        yield from (Path(file.locate()) for file in recorded if file.name == _NAME)
    if on_path := shutil.which(_NAME):
        yield Path(on_path)


def environment(*kept: str) -> dict[str, str]:
    """This process's environment, less the program's variables that do not start with a `kept`.

    Every flag is also a variable, and one that was set for a shared server (its broker, say) must
    not steer the program when it works for this package.
    """
    inherited = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith("BEAMLAB_") or name.startswith(kept)
    }
    # Jupyter sets CLICOLOR_FORCE, which would put escape codes into our exceptions.
    return inherited | {"NO_COLOR": "1"}
