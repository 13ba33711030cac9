"""The few facts about a cycle that status, scheduling and summaries need."""

import hashlib
from collections import Counter
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from oi_core.store.state_format import as_stored
from oi_core.values.analysis import Analysis, Fault
from oi_core.values.data import PROBABLY_WRONG


@dataclass(frozen=True)
class Summary:
    id: str  # its folder's name and a digest of its state
    parent: str | None  # the id of the cycle that it started from
    origin: str  # of the first guess
    input_files: str  # fingerprints, by which late data are noticed
    input_reports: str
    interval_minutes: int
    memory_hours: float
    data: int
    used: int
    rejected: int
    unreadable: int
    variables: list[str]  # the analysed ones
    # Per variable, over the data used: count, and RMS departure from first guess and analysis.
    fit: dict[str, list[float]]
    faults: list[Fault] = field(default_factory=list)

    def as_attributes(self) -> dict[str, Any]:
        """Readers of format 1 refuse a `summary` with further keys, so the faults lie beside it."""
        summary = asdict(self)
        faults = summary.pop("faults")
        return {"summary": summary, "faults": faults}

    @classmethod
    def from_attributes(cls, attributes: dict[str, Any]) -> "Summary":
        """From the attributes of a cycle, which need not have `faults`."""
        return cls.from_journal(attributes["summary"] | {"faults": attributes.get("faults", [])})

    def as_journal(self) -> dict[str, Any]:
        """A reader that does not know `faults` skips such a line, and reads the cycle instead."""
        line = asdict(self)
        if not self.faults:
            del line["faults"]
        return line

    @classmethod
    def from_journal(cls, line: dict[str, Any]) -> "Summary":
        """From one decoded line of the journal."""
        known = {**line}
        faults = [Fault(**fault) for fault in known.pop("faults", [])]
        return cls(**known, faults=faults)


def state_digest(analysis: "Analysis") -> str:
    return hashlib.sha256(as_stored(analysis.state).values.tobytes()).hexdigest()[:12]


def count_data(feedback: pd.DataFrame) -> dict[str, int]:
    rejected = int((feedback.flag >= PROBABLY_WRONG).sum())
    return {"data": len(feedback), "used": int(feedback.used.sum()), "rejected": rejected}


def fit_to_data(feedback: pd.DataFrame) -> dict[str, list[float]]:
    used = feedback[feedback.used]
    squares = used[["first_guess", "analysis"]].sub(used.value, axis=0) ** 2
    return {
        str(name): [len(group), *np.sqrt(group.mean()).round(4).tolist()]
        for name, group in squares.groupby(used.variable)
    }


def combined_fit(summaries: list[Summary]) -> dict[str, tuple[int, float, float]]:
    """The fit over several cycles."""
    combined = {}
    for name in sorted({name for summary in summaries for name in summary.fit}):
        count, *misfits = np.array([s.fit[name] for s in summaries if name in s.fit]).T
        guess, analysis = np.sqrt(np.average(np.square(misfits), axis=1, weights=count))
        combined[name] = (int(count.sum()), float(guess), float(analysis))
    return combined


def all_events(analysis: "Analysis") -> dict[str, int]:
    """The summary of events (TR-46 2.3): what the stages did, and the fates of the data."""
    feedback = analysis.feedback
    cleared = feedback.used & (feedback.first_guess_flag == PROBABLY_WRONG)
    events = analysis.events + Counter(feedback.reason)
    events["doubted by the first-guess check, cleared by the OI check"] = int(cleared.sum())
    return dict(sorted((+events).items()))
