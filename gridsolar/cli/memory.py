"""How this process, which is gridsolar's alone, manages memory. The library leaves these settings to its caller."""

import gc
import os
import sys

#: New objects between sweeps of the youngest generation, and then sweeps of each between those of the next.
#: Importing the scientific stack makes a million objects that never die. With Python's own thresholds, sweeping them
#: again and again would take a sixth of a short run.
GC_THRESHOLDS = (200_000, 20, 20)
#: The option of `mallopt` that limits the number of arenas, from glibc's malloc.h.
M_ARENA_MAX = -8


def tune() -> None:
    gc.set_threshold(*GC_THRESHOLDS)
    if sys.platform == "linux":
        _spare_address_space()


def _spare_address_space() -> None:
    """`ulimit -v`, as batch systems set it, counts memory that an allocator reserves and never uses."""
    import resource

    soft_limit, _ = resource.getrlimit(resource.RLIMIT_AS)
    if soft_limit == resource.RLIM_INFINITY:
        return
    import ctypes

    # Arrow's own allocator reserves 1 GB at its first use.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    libc = ctypes.CDLL(None)
    # glibc reserves 64 MB for each thread's arena. Other C libraries may lack the call.
    if hasattr(libc, "mallopt"):
        libc.mallopt(M_ARENA_MAX, 1)
