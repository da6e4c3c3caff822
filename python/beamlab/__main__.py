"""`python -m beamlab` is the `beamlab` command, for when pip's scripts are not on the path."""

import os
import signal
import subprocess
import sys

from ._binary import find_binary

if __name__ == "__main__":
    command = [str(find_binary()), *sys.argv[1:]]
    if sys.platform == "win32":
        # Windows cannot replace a process. Ctrl-C is for the program, which then saves its work.
        signal.signal(signal.SIGINT, lambda *_: None)
        sys.exit(subprocess.call(command))
    else:
        os.execv(command[0], command)
