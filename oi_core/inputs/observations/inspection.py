"""What `oicycle inspect` shows of some files."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from oi_core.base.columns import MEASURED_COLUMNS, NUMBER_COLUMNS, VARIABLE_DIRECTION
from oi_core.base.errors import OicycleError
from oi_core.base.text import as_plain_cells, read_bytes
from oi_core.base.times import iso
from oi_core.inputs.observations.decoded import Decoded, UnreadableError
from oi_core.inputs.observations.decoding import (
    decode_file,
    find_files,
    holds_stations,
    is_placed,
    station_table,
)
from oi_core.settings.sources import SourceSettings
from oi_core.values.reports import is_corrected, is_resent, no_reports

_USUAL = ["lat", "lon", "elev_m", "mslp_hpa", "wind_dir_deg", "wind_speed_ms", "temp_c", "rh_pct"]
_MOST_LINES = 10


def decode_all(
    patterns: list[Path], source: SourceSettings
) -> dict[Path, Decoded | UnreadableError]:
    """Reports without a position are kept. Station tables among the files are put to use."""
    paths = [path for pattern in patterns for path in find_files(pattern.absolute())]
    tables = [source.stations] if source.stations else []
    tables += [path for path in paths if len(paths) > 1 and holds_stations(path)]
    known, found = [station_table(path) for path in tables], dict[Path, Decoded | UnreadableError]()
    for path in (path for path in paths if path not in tables):
        try:
            found[path] = decode_file(path.name, read_bytes(path), source, known)
        except UnreadableError as error:
            found[path] = error
    if not any(isinstance(result, Decoded) for result in found.values()):
        causes = (
            e.skipped.describe(str(path))
            for path, e in found.items()
            if isinstance(e, UnreadableError)
        )
        raise OicycleError(next(causes, f"there is no observation file in {patterns[0]}"))
    return found


def summary(path: Path, result: Decoded | UnreadableError) -> Iterator[str]:
    if isinstance(result, UnreadableError):
        yield result.skipped.describe(str(path))
        return
    reports, placed = result.reports, result.reports[is_placed(result.reports)]
    yield f"{path}: {result.format}"
    yield f"  reports:  {len(reports):,} rows from {reports.station.nunique():,} stations"
    if len(reports):
        yield f"  period:   {iso(reports.time.min())} to {iso(reports.time.max())}"
        counts = reports[list(MEASURED_COLUMNS)].count()
        yield "  values:   " + ", ".join(f"{n:,} {name}" for name, n in counts.items() if n)
    if len(placed):
        edges = (placed.lat.min(), placed.lat.max(), placed.lon.min(), placed.lon.max())
        yield "  area:     lat {:g} to {:g}, lon {:g} to {:g}".format(*edges)
    if len(placed) < len(reports):
        yield f"  no place: {len(reports) - len(placed):,} rows; --stations names a station table"
    for what, count in (+result.aside).items():
        yield f"  left out: {count:,} {what}"
    yield f"  skipped:  {len(result.skipped):,}"
    for item in result.skipped[:_MOST_LINES]:
        yield f"    line {item.line}: {item.cause}"
    if len(result.skipped) > _MOST_LINES:
        yield f"    and {len(result.skipped) - _MOST_LINES:,} more"


def combined(results: dict[Path, Decoded | UnreadableError]) -> tuple[pd.DataFrame, int, int]:
    """All reports once, and how many were replaced by corrections, and how many resent."""
    parts = [result.reports for result in results.values() if isinstance(result, Decoded)]
    everything = pd.concat([no_reports(), *parts], ignore_index=True)
    current = everything[~is_corrected(everything)]
    single = current[~is_resent(current)]
    return single, len(everything) - len(current), len(current) - len(single)


def as_observation_csv(reports: pd.DataFrame) -> str:
    variable = reports.wind_dir_deg == VARIABLE_DIRECTION
    rare = [
        n for n in NUMBER_COLUMNS if n not in (*_USUAL, "correction") and reports[n].notna().any()
    ]
    table = reports[["station", "time", *_USUAL, "source", "type", *rare]]
    if variable.any():
        table = table.assign(
            wind_dir_deg=table.wind_dir_deg.mask(variable), wind_variable=1 * variable
        )
    return as_plain_cells(table).to_csv(
        index=False, date_format="%Y-%m-%dT%H:%MZ", float_format="%.8g", lineterminator="\n"
    )
