"""The services that `oicycle fetch` knows. Each yields a line for every file."""

from collections.abc import Iterator
from pathlib import Path

import httpx
import pandas as pd

from oi_core.base.errors import OicycleError
from oi_core.base.times import HOUR
from oi_core.inputs.downloads.download import download
from oi_core.inputs.downloads.patterns import fetch_pattern
from oi_core.inputs.observations.stations import station_table
from oi_core.settings.sources import SourceSettings

KNMI = "https://www.daggegevens.knmi.nl/klimatologie/uurgegevens"
GHCNH = "https://www.ncei.noaa.gov/oa/global-historical-climatology-network/hourly"
METAR = "https://tgftp.nws.noaa.gov/data/observations/metar/cycles"
STATIONS = "https://www.ncei.noaa.gov/pub/data/noaa/isd-history.csv"

_KNMI_DAYS = 10  # some 12,000 rows a request
_KNMI_VARIABLES = "DD:FF:FX:P:T:U:N:RH"
_GHCNH_STATION = r"[A-Z]{2}[A-Z0-9-]{9}"  # the list also has their WMO and ICAO names
_MOST_GHCNH_FILES = 3000


def knmi(folder: Path, start: pd.Timestamp, end: pd.Timestamp, mirror: str | None) -> Iterator[str]:
    """KNMI's hourly archive. Hour 24 of the day before is midnight, so that day comes too."""
    first_day = (start - HOUR).floor("D")
    for first in pd.date_range(first_day, end, freq=f"{_KNMI_DAYS}D"):
        last = min(first + pd.Timedelta(days=_KNMI_DAYS - 1), end)
        query = f"start={first:%Y%m%d}01&end={last:%Y%m%d}24&stns=ALL&vars={_KNMI_VARIABLES}"
        path = folder / f"knmi_{first:%Y%m%d}_{last:%Y%m%d}.txt"
        yield _fetch_required(f"{_address(KNMI, mirror)}?{query}", path)


def ghcnh(
    folder: Path,
    start: pd.Timestamp,
    end: pd.Timestamp,
    area: tuple[float, ...],
    mirror: str | None,
) -> Iterator[str]:
    """NOAA's yearly files of the stations in an area: south, north, west and east."""
    base = _address(GHCNH, mirror)
    listing = folder / "ghcnh-station-list.csv"
    yield _fetch_required(f"{base}/doc/{listing.name}", listing)
    names = _ghcnh_stations_in(area, station_table(listing))
    years = range(start.year, end.year + 1)
    wanted = len(names) * len(years)
    if wanted > _MOST_GHCNH_FILES:
        raise OicycleError(f"that would be {wanted:,} files; take a smaller area or fewer years")
    found = 0
    for year in years:
        for name in names:
            path = folder / f"GHCNh_{name}_{year}.psv"
            if download(f"{base}/access/by-year/{year}/psv/{path.name}", path):
                found += 1
                yield f"Fetched {path}"
    yield f"{found} of {wanted} station-years exist."


def metar_pattern(mirror: str | None) -> str:
    """The `url` setting that keeps the METARs up to date."""
    return _address(METAR, mirror) + "/{time:%H}Z.TXT"


def metar(
    folder: Path, start: pd.Timestamp, end: pd.Timestamp, mirror: str | None
) -> Iterator[str]:
    """The server keeps one day. Its reports have no positions, so the station list comes too."""
    yield from stations(folder, mirror)
    before = set(folder.iterdir())
    notes = fetch_pattern(SourceSettings(path=folder, url=metar_pattern(mirror)), start, end)
    for path in sorted(set(folder.iterdir()) - before):
        yield f"Fetched {path}"
    yield from notes


def stations(folder: Path, mirror: str | None) -> Iterator[str]:
    """NOAA's list of the stations in ISD."""
    yield _fetch_required(_address(STATIONS, mirror), folder / "isd-history.csv")


def _ghcnh_stations_in(area: tuple[float, ...], table: pd.DataFrame) -> pd.Index:
    south, north, west, east = area
    width = east - west
    if width < 0:  # across the date line
        width += 360
    degrees_from_west = (table.lon - west) % 360
    is_inside = table.lat.between(south, north) & (degrees_from_west <= width)
    return table.index[is_inside & table.index.str.fullmatch(_GHCNH_STATION)]


def _address(url: str, mirror: str | None) -> str:
    """A mirror has the provider's paths."""
    if not mirror:
        return url
    return mirror.rstrip("/") + httpx.URL(url).path


def _fetch_required(url: str, path: Path) -> str:
    if not download(url, path):
        raise OicycleError(f"{url} is not on the server")
    return f"Fetched {path}"
