import numpy as np
import pandas as pd
import pytest

from helpers import extracted, make_reports, network, to_select_from
from oi_core.grid import Grid
from oi_core.grid.lattice import Lattice
from oi_core.stages.interpolation import spreading
from oi_core.stages.interpolation.selection.boxes import BoxSelection
from twin import WORLD, cycles, misses, rms, standard, world_reports

WIDE = {"south": 44, "north": 60, "west": -8, "east": 20, "step": 0.25}
FIXED = {"estimate": False}


def analysed(reports, grid=WIDE, **boxes):
    *_, last = cycles(reports, grid=grid, adaptation=FIXED, selection={"boxes": boxes})
    return last


def stacked(analysis, kind=""):
    return np.stack([analysis.fields[name + kind][0] for name in ("msl", "u10", "v10")]).astype(
        float
    )


@pytest.fixture(scope="module")
def dense_and_tiled():
    reports = world_reports(350, 2, area=WIDE)
    return reports, analysed(reports, max_data=5000), analysed(reports, exact_data=0)


def test_up_to_a_limit_the_fields_are_those_of_one_dense_solve(dense_and_tiled):
    reports, dense, _ = dense_and_tiled
    default = analysed(reports)
    assert dense.events["volumes analysed"] == 1 and default.events["volumes analysed"] > 8
    assert np.abs((stacked(default) - stacked(dense)) / stacked(dense, "_error")).max() < 0.01
    np.testing.assert_allclose(stacked(default, "_error"), stacked(dense, "_error"), rtol=0.1)


def test_boxes_come_close_to_the_dense_solve_and_show_no_edges(dense_and_tiled):
    _, dense, tiled = dense_and_tiled
    difference = stacked(tiled) - stacked(dense)
    share = rms(difference) / rms(stacked(dense, "_error"))
    print("RMS difference over analysis error", share)
    assert (share < 0.05).all()

    def gradient_and_vorticity(fields):
        (p_y, u_y, _), (p_x, _, v_x) = np.gradient(fields, axis=(1, 2))
        return np.hypot(p_x, p_y), v_x - u_y

    # An edge would stand out as a row or column of large differences.
    pairs = zip(*map(gradient_and_vorticity, (difference, stacked(dense))), strict=True)
    for wrong, signal in pairs:
        lines = np.concatenate([np.sqrt((wrong**2).mean(axis=axis)) for axis in (0, 1)])
        assert lines.max() < 0.1 * np.sqrt((signal**2).mean())


@pytest.mark.parametrize(
    "area",
    [WIDE, {"south": -90, "north": 90, "west": -180, "east": 180, "step": 3}],
    ids=["regional", "global"],
)
def test_weights_sum_to_one_and_every_datum_is_at_home(area):
    settings = standard(grid=area, selection={"boxes": {"max_data": 60}})
    grid, (lat, lon) = Grid.from_settings(settings.grid), network(400, area=area)
    data = extracted(make_reports(lat=lat, lon=lon, mslp_hpa=1000), settings)
    volumes = BoxSelection(grid, settings).select(to_select_from(data))
    cover = volumes.layout.cover(volumes.centre, Lattice(*map(np.arange, grid.shape)))
    total = np.zeros(grid.shape)
    np.add.at(total, (cover.rows[:, :, None], cover.columns[:, None, :]), cover.weight)
    assert len(volumes.centre) > 10
    np.testing.assert_allclose(total, 1, atol=1e-6)
    assert (volumes.data[volumes.home] == np.arange(400)[:, None]).any(axis=1).all()


def test_a_fine_grid_filled_in_from_nodes_equals_plain_evaluation(monkeypatch):
    reports, fine = world_reports(40, 2), {"step": 0.04}
    fast = analysed(reports, fine)
    monkeypatch.setattr(spreading, "_EXTRA_NODES", 10**6)
    plain = analysed(reports, fine)
    assert 0 < np.abs((stacked(fast) - stacked(plain)) / stacked(plain, "_error")).max() < 0.01


def test_a_city_is_merged_into_superobservations_and_its_blunder_rejected():
    city = {"south": 51.9, "north": 52.1, "west": 5.85, "east": 6.15}
    lat, lon = np.concatenate([network(40), network(1500, 1, city)], axis=1)
    reports = WORLD.reports(lat, lon, range(2))
    reports.loc[reports.station == "S00100", "mslp_hpa"] += 9
    merged = analysed(reports, {})
    assert merged.events["data merged into superobservations"] > 4400
    assert merged.events["volumes analysed"] == 1
    assert list(merged.feedback.query("not used").station) == ["S00100"]
    sparse = analysed(pd.DataFrame(reports[reports.station < "S00040"]), {})
    assert (rms(misses(merged)) < 1.02 * rms(misses(sparse))).all()
    assert (np.abs(misses(merged)[:, 8, 12]) < (0.1, 0.3, 0.3)).all()
