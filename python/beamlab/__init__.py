"""Precoder codebook design and link measurement, from NumPy.

The `beamlab` program computes and checks everything. This package starts it, or talks to one:

    with beamlab.Lab() as lab:
        result = lab.run("quickstart")
    result.save("figure.pdf")
"""

from importlib import metadata

from ._binary import DISTRIBUTION, find_binary
from .errors import (
    BeamlabError,
    BeamlabWarning,
    InputError,
    NotFoundError,
    RequestError,
    UnavailableError,
)
from .figure import Figure
from .job import Interrupted, Job, JobError
from .lab import Lab
from .result import Result

try:
    __version__ = metadata.version(DISTRIBUTION)
except metadata.PackageNotFoundError:  # The folder was put on the path without installing it.
    __version__ = "0+unknown"

__all__ = [
    "BeamlabError",
    "BeamlabWarning",
    "Figure",
    "InputError",
    "Interrupted",
    "Job",
    "JobError",
    "Lab",
    "NotFoundError",
    "RequestError",
    "Result",
    "UnavailableError",
    "__version__",
    "find_binary",
]
