"""What a run leaves in the Prefect UI: counts, fit, rejected data and a map."""

import base64
import re
from collections.abc import Iterable, Sequence

import pandas as pd
from prefect.artifacts import create_image_artifact, create_markdown_artifact

from oi_core.base.times import iso
from oi_core.base.variables import in_usual_units
from oi_core.report.frames import FEEDBACK_COLUMNS, rejected_data
from oi_core.report.page import read_cycle, stored_grid
from oi_core.report.picture import draw_map
from oi_core.store.catalogue import Catalogue
from oi_core.store.groups import read_feedback
from oi_core.store.summary import combined_fit

_MOST_CYCLES, _MOST_CYCLES_READ, _MOST_REJECTED = 200, 12, 200


def as_text(value: object) -> str:
    """Markdown that shows a value and nothing else: all punctuation becomes entities."""
    text = f"{value:.6g}" if isinstance(value, float) else str(value)
    return re.sub(r"[^\w ,]|_", lambda mark: f"&#{ord(mark[0])};", " ".join(text.split()))


def markdown_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [headings, ["---"] * len(headings), *([as_text(cell) for cell in row] for row in rows)]
    return "\n".join("| " + " | ".join(line) + " |" for line in lines)


def leave_artifacts(store: Catalogue, period: list[pd.Timestamp], summary: list[str]) -> None:
    times = [time for time in period if time in store.revisions]
    if not times:
        return
    newest = read_cycle(store, times[-1])
    note = as_text(newest.attributes.get("comment", ""))

    def leave(key: str, title: str, *parts: str) -> None:
        create_markdown_artifact("\n\n".join([note, *parts]).strip(), key, title)

    counts = [
        (iso(time), s.used, s.rejected, s.data - s.used - s.rejected, s.unreadable, s.origin)
        for time in times[-_MOST_CYCLES:]
        for s in [store.summary(time)]
    ]
    headings: tuple[str, ...] = (
        "Cycle",
        "Used",
        "Rejected",
        "Set aside",
        "Unreadable",
        "First guess",
    )
    leave("counts", "Data per cycle", *map(as_text, summary), markdown_table(headings, counts))

    fit = [
        (
            name,
            count,
            *(round(in_usual_units(name, rms)[0], 2) for rms in misfits),
            in_usual_units(name, 1)[1],
        )
        for name, (count, *misfits) in combined_fit([store.summary(time) for time in times]).items()
    ]
    headings = ("Variable", "Data", "First guess", "Analysis", "Unit")
    leave("fit", "RMS fit to the data used", markdown_table(headings, fit))

    troubled = [time for time in times if store.summary(time).rejected][-_MOST_CYCLES_READ:]
    rejected = [
        (iso(time), *row)
        for time in reversed(troubled)
        for table in [rejected_data(store.read(time, read_feedback, FEEDBACK_COLUMNS)).round(1)]
        for row in table[["station", "variable", "level", "value", "analysis", "reason"]].to_numpy()
    ]
    headings = ("Cycle", "Station", "Variable", "Level", "Value", "Analysis", "Reason")
    leave(
        "rejected", "The latest rejected data", markdown_table(headings, rejected[:_MOST_REJECTED])
    )

    picture = base64.b64encode(draw_map(newest, stored_grid(store), dpi=80)).decode()
    create_image_artifact(
        f"data:image/png;base64,{picture}", "map", f"Analysis of {iso(times[-1])}"
    )
