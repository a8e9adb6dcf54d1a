"""How this process, which is gridsolar's alone, manages memory. The library leaves these settings to its caller."""

import gc
import os
import sys

M_ARENA_MAX = -8


def tune() -> None:
    # Importing the scientific stack makes a million objects that never die. Sweeping them again and again would
    # take a sixth of a short run.
    gc.set_threshold(200_000, 20, 20)
    if sys.platform == "linux":
        _spare_address_space()


def _spare_address_space() -> None:
    """`ulimit -v`, as batch systems set it, counts memory that an allocator reserves and never uses."""
    import resource

    if resource.getrlimit(resource.RLIMIT_AS)[0] == resource.RLIM_INFINITY:
        return
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")  # Arrow's own takes 1 GB at its first use.
    import ctypes

    if hasattr(libc := ctypes.CDLL(None), "mallopt"):
        libc.mallopt(M_ARENA_MAX, 1)  # glibc takes 64 MB for each thread.
