"""Writes a result that is made in one go: beside any old store, whose place it takes once it is whole."""

from collections.abc import Mapping
from itertools import count

import dask
import numpy as np
import xarray as xr

from gridsolar.files.paths import PathLike
from gridsolar.parallel.cluster import Progress, no_progress, run_tasks
from gridsolar.store.folder import Folder
from gridsolar.store.format1 import encoded, encoded_chunk, publish, store_attributes
from gridsolar.store.writer import check_shared, opened_for_writing


def write_whole(
    dataset: xr.Dataset,
    output: PathLike,
    kind: str,
    title: str,
    groups: Mapping[str, xr.Dataset] | None = None,
    progress: Progress = no_progress,
) -> None:
    layout = dataset.assign_attrs(store_attributes(kind, title)).copy()
    lazy = {str(name): variable.data for name, variable in layout.data_vars.items() if variable.chunks}
    for name, array in lazy.items():
        layout[name].encoding["chunks"] = array.chunksize
    files = encoded(layout)
    for name, group in (groups or {}).items():
        files |= encoded(group, name)
    with opened_for_writing(output, kind, overwrite=True) as (folder, _):
        new, write, done = folder.beside("new"), dask.delayed(_write_block, pure=False), count(1)
        if lazy:
            check_shared(folder)
        publish(new, files)
        tasks = [
            write(
                dask.delayed(new, traverse=False),
                f"{name}/{'.'.join(map(str, index))}",
                block,
                array.chunksize,
                array.dtype,
            )
            for name, array in lazy.items()
            for index, block in np.ndenumerate(array.rechunk(array.chunksize).to_delayed(optimize_graph=False))
        ]
        run_tasks(tasks, lambda: progress("Writing", next(done), len(tasks)))
        folder.replace_with(new)


def _write_block(folder: Folder, key: str, block: np.ndarray, chunks: tuple[int, ...], dtype: np.dtype) -> None:
    folder.write([(key, encoded_chunk(block.astype(dtype), chunks))])
