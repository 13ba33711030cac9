"""Twin experiments with the standard preset, on synthetic weather."""

import numpy as np

from helpers import AREA, HOUR, NOON, analyse, make_settings, network
from oi_core.values.reports import report_table
from synthetic import World

WORLD = World()
# The synthetic wind knows no land.
STANDARD = {"exposure": {"method": "none"}, "selection": {"boxes": {"error_points": 200}}}


def standard(**changes):
    return make_settings(STANDARD, **changes)


def world_reports(count, hours, world=WORLD, area=AREA):
    return world.reports(*network(count, area=area), range(hours))


def cycles(reports, cold=False, **changes):
    settings, state = standard(**changes), None
    for time, rows in report_table({"line": 0, **reports}).groupby("time"):
        analysis = analyse(time, rows, None if cold else state, settings)
        state = analysis.state
        yield analysis


def misses(analysis, world=WORLD, kind=""):
    """Analysis less truth on (variable, lat, lon), in hPa and m/s."""
    fields = analysis.fields.isel(time=0)
    lon, lat = np.meshgrid(fields.lon, fields.lat)
    found = np.stack([fields["msl" + kind] / 100, fields["u10" + kind], fields["v10" + kind]])
    return found - world.at(lat, lon, (analysis.state.time - NOON) / HOUR)


def rms(errors):
    """Of pressure, and of the wind vector."""
    squares = (errors**2).reshape(3, -1).mean(axis=1)
    return np.sqrt([squares[0], squares[1] + squares[2]])


def of_station(analysis, station, variable="msl"):
    table = analysis.feedback
    return table[(table.station == station) & (table.variable == variable)].iloc[0]
