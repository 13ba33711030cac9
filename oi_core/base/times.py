"""Times are UTC, held as timestamps without a zone."""

from datetime import datetime

import pandas as pd

from oi_core.base.errors import OicycleError

HOUR = pd.Timedelta(hours=1)


def to_utc(time: str | datetime) -> pd.Timestamp:
    """Read an ISO 8601 time; without an offset it is UTC."""
    try:
        parsed = datetime.fromisoformat(time.strip()) if isinstance(time, str) else time
        stamp = pd.Timestamp(parsed)
    except ValueError:
        raise OicycleError(f"{time!r} is not an ISO 8601 time such as 2018-01-18T09:00") from None
    if stamp.tzinfo is not None:
        stamp = stamp.tz_convert("UTC").tz_localize(None)
    return stamp.as_unit("s")


def now() -> pd.Timestamp:
    """The present time, to the second."""
    return to_utc(pd.Timestamp.now("UTC"))


def iso(time: pd.Timestamp) -> str:
    """A time as messages show it, such as 2018-01-18T09:00Z."""
    return f"{time:%Y-%m-%dT%H:%M}Z"
