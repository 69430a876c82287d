"""Keep OpenBLAS, which NumPy and SciPy each load, from meeting a limit on address space.

If it cannot map its buffers as it loads, it ends the process with status 1 or tries for ever,
deaf to Ctrl-C. So the room is tried first, where a lack of it is an ordinary error.
"""

from __future__ import annotations

import mmap
import os
import sys

_LOADERS = "numpy", "scipy.linalg", "scipy.special"
#: Bytes for one of them, with the buffer of a single thread.
_ROOM = 112 * 2**20


class _Probe:
    @staticmethod
    def find_spec(name: str, path: object, target: object = None) -> None:
        if name in _LOADERS:
            mmap.mmap(-1, _ROOM).close()


def guard_imports() -> None:
    """Does nothing unless there is such a limit, as from `ulimit -v`."""
    if sys.platform == "linux":
        import resource

        if resource.getrlimit(resource.RLIMIT_AS)[0] != resource.RLIM_INFINITY:
            os.environ["OPENBLAS_NUM_THREADS"] = "1"  # each has a buffer of its own
            sys.meta_path.insert(0, _Probe())
