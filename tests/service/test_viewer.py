"""The viewer, in a real browser."""

import xarray as xr
from playwright.sync_api import expect

from tests.browser import opened
from tests.service.served import cell_of


def test_the_viewer_shows_the_stores_own_numbers(server, folder):
    store = xr.open_zarr(folder / "maps.zarr").load()
    with opened(f"{server.url}/#store=maps", server.url) as (page, faults):
        expect(page.locator("#legend-title")).to_contain_text("2021-03-20 (kWh/m² a day)")
        page.get_by_role("slider").fill("4")
        page.keyboard.press("ArrowLeft")
        page.get_by_label("Error").check()
        expect(page.locator("#legend-title")).to_contain_text(
            "standard error of global horizontal irradiation, 2021-03-04"
        )
        expect(page.locator("#ticks span").last).to_have_text(f"{store.ghi_std[3].max():.4g}")
        expect(page.locator(".values img.leaflet-tile-loaded[src*='ghi_std&time=2021-03-04']").first).to_be_visible()
        page.locator("#map").click(position={"x": 340, "y": 300})
        cell = cell_of(store, *(float(page.input_value(field)) for field in ("#lat", "#lon"))).isel(time=3)
        reading = f"2021-03-04: {cell.ghi:.4g} kWh/m² a day, standard error {cell.ghi_std:.4g}"
        expect(page.locator("#reading")).to_contain_text(reading)
        assert server.get("/" + page.get_attribute("#download", "href")).text.startswith("time,ghi,ghi_std")
        page.locator(".station").first.hover()
        expect(page.locator(".leaflet-tooltip")).to_have_text("S00 <b>x</b>")

        page.set_viewport_size({"width": 360, "height": 700})
        page.reload()
        expect(page.locator("#reading")).to_contain_text(reading)
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
        before = page.input_value("#lat")
        page.locator("#map").press("Enter")
        expect(page.locator("#lat")).not_to_have_value(before)
        page.get_by_label("Store").select_option("points")
        expect(page.locator("#geotiff")).to_be_hidden()
        expect(page.locator("path[fill^='#']")).to_have_count(15)
        assert not faults
