"""The report, in headless Chromium."""

from dataclasses import replace

import pytest
from playwright.sync_api import expect

from helpers import HOUR, storm_reports, write_project, write_reports
from oi_core import open_store
from oi_core.report.page import read_cycle, render_page, stored_grid
from oi_core.store.catalogue import Catalogue


def picture(page):
    return page.evaluate("show().then(() => document.getElementById('map').toDataURL())")


def test_slider_layers_levels_and_rejections(replay, open_page):
    page = open_page(replay.store / "report/index.html")
    expect(page.locator(".note")).to_contain_text("synthetic reconstruction")
    pictures = {picture(page)}
    page.fill("#hour", "12")
    expect(page.locator("#when")).to_have_text("1983-05-12 12:00 UTC")
    expect(page.locator("#rejected")).to_contain_text("SHIP-BAD")
    expect(page.locator("#rejected")).to_contain_text("OI check")
    for button in page.locator("#layers button").all():
        button.click()
        pictures.add(picture(page))
    page.select_option("#quantity", "Wind")
    pictures.add(picture(page))
    page.select_option("#level", "200 m")
    pictures.add(picture(page))
    assert len(pictures) == 8
    assert page.locator("#fit-legend b").all_text_contents() == ["ship", "synop"]
    page.click("#back")
    expect(page.locator("#when")).to_contain_text("11:00")


def test_the_page_holds_the_stored_values(replay, open_page):
    page = open_page(replay.store / "report/index.html")
    noon = open_store(replay.store).isel(time=12, level=2, lat=11, lon=7)
    script = "k => unpackFrame(12).then(f => f.planes(2, k).map(p => valueAt(p, 11, 7)))"
    for index, kind in enumerate(("", "_increment", "_error", "_first_guess_error")):
        stored = [
            float(noon["pres" + kind]) / 100,
            float(noon["u" + kind]),
            float(noon["v" + kind]),
        ]
        assert page.evaluate(script, index) == pytest.approx(stored, abs=0.051)


def test_users_text_stays_text(tmp_path, cli, open_page):
    markup = "</script><img src=x onerror=alert(1)>"
    config = write_project(tmp_path, top=f'note = "{markup}"')
    reports = storm_reports([0, 2])
    reports.loc[40, ["station", "mslp_hpa"]] = (markup, 5.0)
    write_reports(tmp_path / "obs.csv", reports)
    cli("run", config, "--direct")
    cli("report", tmp_path / "store")
    page = open_page(tmp_path / "store/report/index.html")
    expect(page.locator("#rejected")).to_contain_text(markup)
    expect(page.locator(".note")).to_have_text(markup)
    assert page.locator("img").count() == 0
    page.click("#back")  # an hour without data
    expect(page.locator("#rejected")).to_have_text("None.")


@pytest.mark.slow
def test_a_month_of_cycles_stays_usable(replay, tmp_path, open_page):
    catalogue = Catalogue(replay.store)
    day = [read_cycle(catalogue, time) for time in catalogue.times]
    month = (replace(day[n % 14], time=day[0].time + n * HOUR) for n in range(744))
    (tmp_path / "month.html").write_text(render_page(stored_grid(catalogue), month, 744), "utf-8")
    assert (tmp_path / "month.html").stat().st_size < 20e6
    page = open_page(tmp_path / "month.html")
    page.fill("#hour", "400")
    expect(page.locator("#when")).to_have_text("1983-05-28 16:00 UTC")
    assert page.locator("*").count() < 1000
