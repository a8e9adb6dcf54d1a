import json

import pandas as pd

import gridsolar


def test_a_region_however_it_is_saved(tmp_path):
    corners = [[3, 50], [7, 50], [5, 53], [3, 50]]
    text = json.dumps(
        {"type": "Feature", "properties": {"name": "Liège"}, "geometry": {"type": "Polygon", "coordinates": [corners]}},
        indent=1,
        ensure_ascii=False,
    )
    files = {
        f"{page}.geojson": text.replace("\n", "\r\n").encode(page)
        for page in ("utf-8", "utf-8-sig", "utf-16", "cp1252")
    }
    files["corners.csv"] = pd.DataFrame(corners, columns=["Lon", "Lat"]).to_csv(sep=";", index=False).encode()
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
    assert len({gridsolar.Grid.over(tmp_path / name, "10km").signature() for name in files}) == 1
