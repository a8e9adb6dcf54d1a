import re

from gridsolar.products.pages import Section, write_page


def test_cells_are_rounded_by_their_size_and_text_is_escaped(tmp_path):
    row = {"name": "<b>Hill</b>", "count": 12345, "small": 0.12345, "large": 1234.6, "none": float("nan")}
    write_page(tmp_path / "page.html", "Title", {}, [Section("Stations", table=[row])])
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    cells = re.findall(r"<td[^>]*>(.*?)</td>", page)
    assert cells == ["&lt;b&gt;Hill&lt;/b&gt;", "12,345", "0.123", "1,235", "–"]
