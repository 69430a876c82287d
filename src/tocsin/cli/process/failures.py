"""Tell a closed pipe and a lack of memory from other failures, however they were wrapped."""

from __future__ import annotations

import errno

OUT_OF_MEMORY = (
    "out of memory. Try fewer inputs at a time, `needed_by` to send each only where it is "
    "needed, or a smaller --gamma or --batch; or allow more memory and threads (see `ulimit -a`)."
)

#: How Python, the dynamic loader and C++ say it.
_SIGNS = "can't start new thread", "failed to map segment", "cannot allocate memory", "bad_alloc"


def pipe_closed(error: BaseException) -> bool:
    return isinstance(error, BrokenPipeError) or isinstance(error.__context__, BrokenPipeError)


def out_of_memory(error: BaseException | None) -> bool:
    while error is not None:
        if isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM:
            return True
        foreign = type(error) in (RuntimeError, ImportError, OSError)
        if foreign and any(sign in str(error).lower() for sign in _SIGNS):
            return True
        error = error.__context__
    return False
