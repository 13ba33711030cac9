"""Reading synthetic CSV and SYNOP files of two sizes, beside pandas and pymetdecoder.

python benchmarks/reading.py
"""

import io
from collections.abc import Callable
from functools import partial
from pathlib import Path
from time import perf_counter

import pandas as pd
from pymetdecoder.synop import SYNOP

from large_case import area
from oi_core.inputs.observations.decoding import decode_file
from oi_core.settings.sources import SourceSettings
from synthetic import World, scattered

REPORT = "11565 72712 11012 21034 30101 40123 52010 60001 70222 83500 333 10123 83820"


def rate(count: int, function: Callable[[], object]) -> float:
    started = perf_counter()
    function()
    return count / (perf_counter() - started)


def ours(count: int, text: str) -> float:
    source = SourceSettings(path=Path("a"), month="2001-03")
    return rate(count, partial(decode_file, "a", text.encode(), source, []))


def main() -> None:
    reports = World().reports(*scattered(2000, area(500)), range(250))
    for count in (50_000, 500_000):
        text = reports[:count].to_csv(index=False)
        peer = rate(count, partial(pd.read_csv, io.StringIO(text), parse_dates=["time"]))
        found = ours(count, text)
        print(f"CSV, {count:,} rows: {found:,.0f} a second; {found / peer:.2f} x pandas.read_csv")
    peer = rate(300, lambda: [SYNOP().decode(f"AAXX 01121 06901 {REPORT}") for _ in range(300)])
    for count in (9000, 90_000):
        found = ours(count, "AAXX 01121\n" + "".join(f"{n:05} {REPORT}=\n" for n in range(count)))
        print(f"SYNOP, {count:,} reports: {found:,.0f} a second; {found / peer:.0f} x pymetdecoder")


if __name__ == "__main__":
    main()
