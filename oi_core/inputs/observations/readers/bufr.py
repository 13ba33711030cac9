"""BUFR, through ecCodes: from messages to each subset's elements in their order."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from oi_core.inputs.observations.decoded import Decoded, Skipped
from oi_core.inputs.observations.readers.bufr_reports import ELEMENTS, QUALITY, Subset, rows_of
from oi_core.inputs.observations.readers.content import Content
from oi_core.inputs.observations.readers.gts import GarbledError
from oi_core.values.reports import no_reports, report_table

NAME = "BUFR"

_START = re.compile(rb"BUFR(...)[\x02-\x04]", re.DOTALL)
_MISSING = (2147483647, -1e100)
_SATELLITE_WINDS = 5


def matches(content: Content) -> bool:
    found = _START.search(content.data[:1000])
    return bool(found and b"\x00" in content.data[found.start() : found.end() + 8])


def read(content: Content) -> Decoded:
    """A report's `line` is the number of its message."""
    import eccodes

    rows, layouts, decoded = [], dict[Any, list[str]](), Decoded(no_reports())
    for number, message in enumerate(_messages(content.data), start=1):
        handle = None
        try:
            if not message.endswith(b"7777"):
                raise GarbledError("it is cut short")
            handle = eccodes.codes_new_from_message(message)
            category, correction = (
                eccodes.codes_get(handle, key) for key in ("dataCategory", "updateSequenceNumber")
            )
            for subset in _subsets(handle, category, layouts):
                try:
                    found = rows_of(subset, category, decoded.aside)
                    rows += [row | {"line": number, "correction": correction} for row in found]
                except GarbledError as error:
                    decoded.skipped.append(Skipped(number, f"a subset of this message: {error}"))
        except (GarbledError, eccodes.CodesInternalError, StopIteration) as error:
            decoded.skipped.append(Skipped(number, f"this BUFR message is unreadable: {error}"))
        finally:
            if handle:
                eccodes.codes_release(handle)
    if rows:
        decoded.reports = report_table({**pd.DataFrame(rows), "source": "BUFR"})
    return decoded


def _messages(data: bytes) -> Iterator[bytes]:
    position = 0
    while found := _START.search(data, position):
        message = data[found.start() : found.start() + int.from_bytes(found[1])]
        position = found.start() + (len(message) if message.endswith(b"7777") else 4)
        yield message


def _subsets(handle: Any, category: int, layouts: dict[Any, list[str]]) -> list[Subset]:
    import eccodes

    def values(key: str) -> list[Any]:
        found = eccodes.codes_get_array(handle, key)
        if not isinstance(found, np.ndarray) or found.dtype.kind not in "if":
            return [word.strip() if word.isprintable() else "" for word in found]
        return [np.nan if value in _MISSING else value for value in found.tolist()]

    eccodes.codes_set(handle, "skipExtraKeyAttributes", 1)
    eccodes.codes_set(handle, "unpack", 1)
    count, compressed = (
        eccodes.codes_get(handle, k) for k in ("numberOfSubsets", "compressedData")
    )
    keys = _keys(handle, count, compressed, layouts)
    if compressed:
        # A key whose subsets all agree has a single value.
        columns = [(key.rpartition("#")[2], values(key)) for key in keys]
        if category == _SATELLITE_WINDS and eccodes.codes_is_defined(
            handle, f"#1#windSpeed->{QUALITY}"
        ):
            columns.append((QUALITY, values(f"#1#windSpeed->{QUALITY}")))
        return [[(name, found[n % len(found)]) for name, found in columns] for n in range(count)]
    # Here a key gives its occurrences in all subsets, whose number may differ between them.
    names = [key.rpartition("#")[2] for key in keys]
    queues = {name: iter(values(name)) for name in set(names) - {"subsetNumber"}}
    subsets: list[Subset] = [[]]
    for name in names:
        if name == "subsetNumber":
            subsets.append([])
        else:
            subsets[-1].append((name, next(queues[name])))
    return [subset for subset in subsets if subset]


def _keys(handle: Any, count: int, compressed: int, layouts: dict[Any, list[str]]) -> list[str]:
    """The wanted keys in order. Listing them is slow, and most messages repeat a layout."""
    import eccodes

    shapers = ["unexpandedDescriptors", "masterTablesVersionNumber", "localTablesVersionNumber"]
    shapers += [
        f"{size}DescriptorReplicationFactor"
        for size in ("delayed", "shortDelayed", "extendedDelayed")
    ]
    layout = (
        (count, compressed),
        *(
            eccodes.codes_is_defined(handle, key) and eccodes.codes_get_array(handle, key).tobytes()
            for key in shapers
        ),
    )
    if layout not in layouts:
        iterator, keys = eccodes.codes_bufr_keys_iterator_new(handle), []
        while eccodes.codes_bufr_keys_iterator_next(iterator):
            keys.append(eccodes.codes_bufr_keys_iterator_get_name(iterator))
        eccodes.codes_bufr_keys_iterator_delete(iterator)
        layouts[layout] = [
            key
            for key in keys
            if (key.startswith("#") and key.rpartition("#")[2] in ELEMENTS)
            or (key == "subsetNumber" and not compressed)
        ]
    return layouts[layout]
