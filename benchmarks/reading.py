"""Reading synthetic CSV and SYNOP files of two sizes, beside pandas and pymetdecoder.

python benchmarks/reading.py
"""

import io
from pathlib import Path
from time import perf_counter

import pandas as pd
from pymetdecoder.synop import SYNOP

from large_case import area
from oi_core.inputs.observations.decoding import decode_file
from oi_core.settings.sources import SourceSettings
from synthetic import World, scattered

REPORT = "11565 72712 11012 21034 30101 40123 52010 60001 70222 83500 333 10123 83820"
CSV_ROWS = (50_000, 500_000)
SYNOP_REPORTS = (9000, 90_000)
PYMETDECODER_REPORTS = 300
STATIONS = 2000


def our_rate(count: int, text: str) -> float:
    """Reports a second, for a text that holds `count` of them."""
    source = SourceSettings(path=Path("a"), month="2001-03")
    content = text.encode()
    started = perf_counter()
    decode_file("a", content, source, [])
    return count / (perf_counter() - started)


def pandas_rate(count: int, text: str) -> float:
    file = io.StringIO(text)
    started = perf_counter()
    pd.read_csv(file, parse_dates=["time"])
    return count / (perf_counter() - started)


def pymetdecoder_rate() -> float:
    started = perf_counter()
    for _ in range(PYMETDECODER_REPORTS):
        SYNOP().decode(f"AAXX 01121 06901 {REPORT}")
    return PYMETDECODER_REPORTS / (perf_counter() - started)


def compare_csv() -> None:
    lat, lon = scattered(STATIONS, area(500))
    reports = World().reports(lat, lon, hours=range(max(CSV_ROWS) // STATIONS))
    for count in CSV_ROWS:
        text = reports[:count].to_csv(index=False)
        peer = pandas_rate(count, text)
        ours = our_rate(count, text)
        print(f"CSV, {count:,} rows: {ours:,.0f} a second; {ours / peer:.2f} x pandas.read_csv")


def compare_synop() -> None:
    peer = pymetdecoder_rate()
    for count in SYNOP_REPORTS:
        lines = [f"{station:05} {REPORT}=\n" for station in range(count)]
        ours = our_rate(count, "AAXX 01121\n" + "".join(lines))
        print(f"SYNOP, {count:,} reports: {ours:,.0f} a second; {ours / peer:.0f} x pymetdecoder")


def main() -> None:
    compare_csv()
    compare_synop()


if __name__ == "__main__":
    main()
