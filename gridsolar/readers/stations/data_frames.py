"""A pandas DataFrame as the table that a file would give, so that both are read by the same code."""

from collections import Counter

import pandas as pd

from gridsolar.errors import InputError
from gridsolar.options import Hints
from gridsolar.spatial.data_frames import geometry_column, points_of
from gridsolar.spatial.place_columns import places_in
from gridsolar.tables.columns import Declared, find_role
from gridsolar.tables.table import Table


def table_of_frame(frame: pd.DataFrame, label: str, hints: Hints, declared: Declared, crs: str | None) -> Table:
    """Columns of numbers stay numbers, and so lose no digits. Rows are counted from 1, as lines are."""
    if frame.columns.nlevels > 1:
        raise InputError(f"{label}: its columns have several levels. Keep one, or stack the stations into rows.")
    if frame.empty:
        raise InputError(f"{label}: is empty. Give a DataFrame with rows and columns.")
    frame = _with_coordinates(frame, declared, crs)
    named_columns = [*_index_columns(frame), *frame.items()]
    names = _distinct_names([name for name, _ in named_columns])
    columns = {name: _plain_cells(column) for name, (_, column) in zip(names, named_columns, strict=True)}
    cells = _with_date_named(pd.DataFrame(columns), declared)
    cells.index = pd.RangeIndex(1, len(cells) + 1)
    return Table(label, cells, hints)


def places_of_frame(frame: pd.DataFrame, hints: Hints, declared: Declared, crs: str | None) -> pd.DataFrame:
    """A list of stations. If no column holds their codes, the index does."""
    names = [str(name) for name in (*frame.index.names, *frame.columns)]
    has_codes = find_role("station", names, declared)
    # Beside a column of names, an index of integers only counts the rows.
    goes_by_name = find_role("name", names, declared) and frame.index.dtype.kind in "iu"
    if not has_codes and not goes_by_name and frame.index.nlevels == 1:
        frame = frame.rename_axis("station")
    return places_in(table_of_frame(frame, "`stations`", hints, declared, crs), crs, declared)


def _with_coordinates(frame: pd.DataFrame, declared: Declared, crs: str | None) -> pd.DataFrame:
    """A column of points becomes columns of coordinates. A GeoDataFrame knows its CRS; other points are in `crs`."""
    geometry = geometry_column(frame)
    if geometry is None:
        return frame
    others = pd.DataFrame(frame).drop(columns=geometry.name)
    if geometry.crs is None and crs and geometry.is_points:
        import shapely

        return others.assign(x=shapely.get_x(geometry.shapes), y=shapely.get_y(geometry.shapes))
    names = [name for name in others.columns if isinstance(name, str)]
    found = [find_role(role, names, declared) for role in ("lat", "lon")]
    stated = [name for name in found if name]
    points = points_of(frame[[*stated, geometry.name]])
    return others.drop(columns=stated).assign(lat=points["lat"].values, lon=points["lon"].values)


def _index_columns(frame: pd.DataFrame) -> list[tuple[object, pd.Series]]:
    """The levels of the index that say something, which a mere count of the rows does not."""
    columns: list[tuple[object, pd.Series]] = []
    for level, name in enumerate(frame.index.names):
        labels = pd.Series(frame.index.get_level_values(level))
        counts_rows = name is None and labels.dtype.kind in "iu"
        if not counts_rows and name not in frame.columns:
            columns.append((name, labels))
    return columns


def _distinct_names(labels: list[object]) -> list[str]:
    """Names as a `Table` has them: a missing one starts with a null, and a repeated one gets a number."""
    seen: Counter[str] = Counter()
    names = []
    for position, label in enumerate(labels):
        name = "" if label is None else " ".join(str(label).split())
        seen[name] += 1
        if not name:
            name = f"\0{position}"
        elif seen[name] > 1:
            name = f"{name} #{seen[name]}"
        names.append(name)
    return names


def _plain_cells(column: pd.Series) -> pd.Series:
    """Numbers, time stamps or text. The text of a stamp has its local time and its offset from UTC."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        column = column.astype(object)
    column = column.reset_index(drop=True).infer_objects()
    if column.dtype != object or _holds_stamps(column):
        return column
    return column.map(str, na_action="ignore")


def _holds_stamps(column: pd.Series) -> bool:
    if column.dtype.kind == "M":
        return True
    first = column.first_valid_index()
    # Periods, Python's dates and cftime's have no common type, but all have a year.
    return first is not None and hasattr(column[first], "year")


def _with_date_named(cells: pd.DataFrame, declared: Declared) -> pd.DataFrame:
    """A column of time stamps holds the dates, whatever it is called."""
    stamped = [name for name in cells.columns if _holds_stamps(cells[name])]
    if not stamped or "date" in cells.columns or find_role("date", stamped, declared):
        return cells
    return cells.rename(columns={stamped[0]: "date"})
