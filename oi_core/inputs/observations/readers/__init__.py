"""One module per format. Each has `NAME`, `matches(content)` and `read(content)`."""

from typing import Protocol

from oi_core.inputs.observations.decoded import Decoded, UnreadableError
from oi_core.inputs.observations.readers import (
    bufr,
    bulletins,
    ghcnh,
    igra,
    isd,
    isd_lite,
    knmi_hourly,
    knmi_netcdf,
    meteo_france,
    observation_csv,
)
from oi_core.inputs.observations.readers.content import Content


class Reader(Protocol):
    NAME: str

    def matches(self, content: Content) -> bool: ...

    def read(self, content: Content) -> Decoded: ...


READERS: tuple[Reader, ...] = (
    *(knmi_netcdf, bufr, isd, isd_lite, igra, ghcnh),
    *(knmi_hourly, meteo_france, observation_csv, bulletins),
)


def read(content: Content) -> Decoded:
    """Decode a file with the reader that recognises it."""
    if not content.head.strip():
        raise UnreadableError("the file is empty")
    for reader in (observation_csv,) if content.source.columns else READERS:
        if reader.matches(content):
            decoded = reader.read(content)
            decoded.format = decoded.format or reader.NAME
            return decoded
    if content.source.columns:
        raise UnreadableError("no line has the column names that are given under columns")
    raise UnreadableError(
        f"not in a known format ({', '.join(reader.NAME for reader in READERS)}); "
        "a CSV needs a header line with the columns station, time, lat and lon"
    )
