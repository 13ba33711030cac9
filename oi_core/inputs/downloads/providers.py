"""The services that `oicycle fetch` knows. Each yields a line for every file."""

from collections.abc import Iterator
from pathlib import Path

import httpx
import pandas as pd

from oi_core.base.errors import OicycleError
from oi_core.base.times import HOUR
from oi_core.inputs.downloads.download import download
from oi_core.inputs.downloads.patterns import fetch_pattern
from oi_core.inputs.observations.decoding import station_table
from oi_core.settings.sources import SourceSettings

KNMI = "https://www.daggegevens.knmi.nl/klimatologie/uurgegevens"
GHCNH = "https://www.ncei.noaa.gov/oa/global-historical-climatology-network/hourly"
METAR = "https://tgftp.nws.noaa.gov/data/observations/metar/cycles"
STATIONS = "https://www.ncei.noaa.gov/pub/data/noaa/isd-history.csv"

_KNMI_DAYS = 10  # some 12,000 rows a request
_MOST_GHCNH_FILES = 3000


def _at(url: str, mirror: str | None) -> str:
    return mirror.rstrip("/") + httpx.URL(url).path if mirror else url


def _required(url: str, path: Path) -> str:
    if not download(url, path):
        raise OicycleError(f"{url} is not on the server")
    return f"Fetched {path}"


def knmi(folder: Path, start: pd.Timestamp, end: pd.Timestamp, mirror: str | None) -> Iterator[str]:
    """Hour 24 of the day before is midnight, so that day comes too."""
    for first in pd.date_range((start - HOUR).floor("D"), end, freq=f"{_KNMI_DAYS}D"):
        last = min(first + pd.Timedelta(days=_KNMI_DAYS - 1), end)
        query = f"start={first:%Y%m%d}01&end={last:%Y%m%d}24&stns=ALL&vars=DD:FF:P:T:U:N"
        path = folder / f"knmi_{first:%Y%m%d}_{last:%Y%m%d}.txt"
        yield _required(f"{_at(KNMI, mirror)}?{query}", path)


def ghcnh(
    folder: Path,
    start: pd.Timestamp,
    end: pd.Timestamp,
    area: tuple[float, ...],
    mirror: str | None,
) -> Iterator[str]:
    base, listing = _at(GHCNH, mirror), folder / "ghcnh-station-list.csv"
    yield _required(f"{base}/doc/{listing.name}", listing)
    table = station_table(listing)
    south, north, west, east = area
    width = east - west + 360 * (east < west)
    inside = table.lat.between(south, north) & ((table.lon - west) % 360 <= width)
    stations = table.index[inside & table.index.str.fullmatch(r"[A-Z]{2}[A-Z0-9-]{9}")]
    years = range(start.year, end.year + 1)
    if (count := len(stations) * len(years)) > _MOST_GHCNH_FILES:
        raise OicycleError(f"that would be {count:,} files; take a smaller area or fewer years")
    found = 0
    for year in years:
        for path in (folder / f"GHCNh_{station}_{year}.psv" for station in stations):
            if download(f"{base}/access/by-year/{year}/psv/{path.name}", path):
                found += 1
                yield f"Fetched {path}"
    yield f"{found} of {count} station-years exist."


def metar_pattern(mirror: str | None) -> str:
    return _at(METAR, mirror) + "/{time:%H}Z.TXT"


def metar(
    folder: Path, start: pd.Timestamp, end: pd.Timestamp, mirror: str | None
) -> Iterator[str]:
    """The server keeps one day. Its reports have no positions, so the station list comes too."""
    yield from stations(folder, mirror)
    before = set(folder.iterdir())
    notes = fetch_pattern(SourceSettings(path=folder, url=metar_pattern(mirror)), start, end)
    yield from (f"Fetched {path}" for path in sorted(set(folder.iterdir()) - before))
    yield from notes


def stations(folder: Path, mirror: str | None) -> Iterator[str]:
    yield _required(_at(STATIONS, mirror), folder / "isd-history.csv")
