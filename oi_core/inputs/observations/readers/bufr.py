"""BUFR (FM-94), through ecCodes: from messages to each subset's elements in their order."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from oi_core.inputs.observations.decoded import Decoded, Skipped
from oi_core.inputs.observations.readers.bufr_elements import (
    ELEMENTS,
    PERIOD,
    PERIOD_END,
    QUALITY,
    SURFACE_CATEGORIES,
    SURFACE_ELEMENTS,
    Category,
    Subset,
)
from oi_core.inputs.observations.readers.bufr_reports import read_subset
from oi_core.inputs.observations.readers.content import Content
from oi_core.inputs.observations.readers.rows import GarbledError, table_of

NAME = "BUFR"

_SIGNATURE = b"BUFR"
# Section 0: the signature, the length of the message, and the edition.
_START = re.compile(_SIGNATURE + rb"(?P<length>...)[\x02-\x04]", re.DOTALL)
_END = b"7777"
_START_WITHIN_BYTES = 1000
_MISSING = (2147483647, -1e100)  # ecCodes' marks, in integers and in floats
_NEW_SUBSET = "subsetNumber"
_WIND_QUALITY_KEY = f"#1#windSpeed->{QUALITY}"
# Several descriptors share the name of a period: in days, hours, minutes and seconds.
_MINUTES_BY_DESCRIPTOR = {4023: 1440, 4024: 60, 4025: 1, 4026: 1 / 60}
# Messages that agree in these, in their number of subsets and in compression have the same keys.
_LAYOUT_KEYS = (
    "unexpandedDescriptors",
    "masterTablesVersionNumber",
    "localTablesVersionNumber",
    "delayedDescriptorReplicationFactor",
    "shortDelayedDescriptorReplicationFactor",
    "extendedDelayedDescriptorReplicationFactor",
)


class _Key(NamedTuple):
    text: str  # #3#pressure is an element's third occurrence
    element: str
    name: str  # in the subset
    factor: float | None = None  # to the unit that the subset has


@dataclass(frozen=True)
class _Message:
    category: int  # of table A
    correction: int
    subsets: list[Subset]


def matches(content: Content) -> bool:
    start = _START.search(content.data[:_START_WITHIN_BYTES])
    if start is None:
        return False
    # A zero byte in or just after section 0 tells a message from a text with the word in it.
    return b"\x00" in content.data[start.start() : start.end() + 8]


def read(content: Content) -> Decoded:
    """A report's `line` is the number of its message."""
    unpacker = _Unpacker()
    rows = []
    skipped = []
    aside: Counter[str] = Counter()
    for number, data in enumerate(_split_messages(content.data), start=1):
        try:
            message = unpacker.unpack(data)
        except GarbledError as error:
            skipped.append(Skipped(number, f"this BUFR message is unreadable: {error}"))
            continue
        common = {"source": "BUFR", "line": number, "correction": message.correction}
        for subset in message.subsets:
            try:
                reading = read_subset(subset, message.category)
            except GarbledError as error:
                skipped.append(Skipped(number, f"a subset of this message: {error}"))
                continue
            rows += [row | common for row in reading.rows]
            aside.update(reading.aside)
    return Decoded(table_of(rows), skipped, aside)


def _split_messages(data: bytes) -> Iterator[bytes]:
    start = _START.search(data)
    while start is not None:
        length = int.from_bytes(start["length"])
        message = data[start.start() : start.start() + length]
        yield message
        # The next message may begin inside the length that a damaged one claims.
        step = len(message) if message.endswith(_END) else len(_SIGNATURE)
        start = _START.search(data, start.start() + step)


class _Unpacker:
    """Remembers the keys of each layout: listing them is slow, and most messages repeat one."""

    def __init__(self) -> None:
        self._keys_by_layout: dict[tuple[object, ...], list[_Key]] = {}

    def unpack(self, data: bytes) -> _Message:
        import eccodes

        if not data.endswith(_END):
            raise GarbledError("it is cut short")
        handle = None
        try:
            handle = eccodes.codes_new_from_message(data)
            category = eccodes.codes_get(handle, "dataCategory")
            correction = eccodes.codes_get(handle, "updateSequenceNumber")
            return _Message(category, correction, self._subsets(handle, category))
        except (eccodes.CodesInternalError, StopIteration) as error:
            raise GarbledError(str(error)) from None
        finally:
            if handle:
                eccodes.codes_release(handle)

    def _subsets(self, handle: Any, category: int) -> list[Subset]:
        """The wanted elements of each report. Their keys are looked up once for each layout."""
        import eccodes

        eccodes.codes_set(handle, "skipExtraKeyAttributes", 1)
        eccodes.codes_set(handle, "unpack", 1)
        count = eccodes.codes_get(handle, "numberOfSubsets")
        is_compressed = bool(eccodes.codes_get(handle, "compressedData"))
        structure = [_raw_values(handle, key) for key in _LAYOUT_KEYS]
        layout = (category, count, is_compressed, *structure)
        if layout not in self._keys_by_layout:
            self._keys_by_layout[layout] = _wanted_keys(handle, category, is_compressed)
        keys = self._keys_by_layout[layout]
        if is_compressed:
            return _compressed_subsets(handle, keys, count, category)
        return _uncompressed_subsets(handle, keys)


def _wanted_keys(handle: Any, category: int, is_compressed: bool) -> list[_Key]:
    """In the message's order."""
    import eccodes

    wanted = SURFACE_ELEMENTS if category in SURFACE_CATEGORIES else ELEMENTS
    minutes_per_unit = _period_units(handle)
    keys = []
    previous = ""
    iterator = eccodes.codes_bufr_keys_iterator_new(handle)
    while eccodes.codes_bufr_keys_iterator_next(iterator):
        key = eccodes.codes_bufr_keys_iterator_get_name(iterator)
        element = _element_name(key)
        is_wanted_element = key.startswith("#") and element in wanted
        if is_wanted_element and element == PERIOD:
            name = PERIOD_END if previous == PERIOD else PERIOD
            keys.append(_Key(key, element, name, next(minutes_per_unit)))
        elif is_wanted_element or (key == _NEW_SUBSET and not is_compressed):
            keys.append(_Key(key, element, element))
        previous = element
    eccodes.codes_bufr_keys_iterator_delete(iterator)
    return keys


def _period_units(handle: Any) -> Iterator[float]:
    """The minutes in the unit of each period, in the message's order."""
    import eccodes

    for descriptor in eccodes.codes_get_array(handle, f"{PERIOD}->code"):
        yield _MINUTES_BY_DESCRIPTOR.get(int(descriptor), np.nan)


def _in_our_unit(key: _Key, value: Any) -> Any:
    return value if key.factor is None else value * key.factor


def _compressed_subsets(handle: Any, keys: list[_Key], count: int, category: int) -> list[Subset]:
    """Here a key gives one value for each subset, or a single one if they all agree."""
    import eccodes

    columns = []
    for key in keys:
        columns.append(
            (key.name, [_in_our_unit(key, value) for value in _values(handle, key.text)])
        )
    if category == Category.SATELLITE_WIND and eccodes.codes_is_defined(handle, _WIND_QUALITY_KEY):
        columns.append((QUALITY, _values(handle, _WIND_QUALITY_KEY)))
    subsets = []
    for number in range(count):
        subsets.append([(name, values[number % len(values)]) for name, values in columns])
    return subsets


def _uncompressed_subsets(handle: Any, keys: list[_Key]) -> list[Subset]:
    """Here a name gives its occurrences in all subsets, whose number may differ between them."""
    elements = {key.element for key in keys} - {_NEW_SUBSET}
    queues = {element: iter(_values(handle, element)) for element in elements}
    subsets: list[Subset] = [[]]
    for key in keys:
        if key.name == _NEW_SUBSET:
            subsets.append([])
        else:
            subsets[-1].append((key.name, _in_our_unit(key, next(queues[key.element]))))
    return [subset for subset in subsets if subset]


def _element_name(key: str) -> str:
    return key.rpartition("#")[2]


def _values(handle: Any, key: str) -> list[Any]:
    """A missing number is NaN, and a missing text is empty."""
    import eccodes

    values = eccodes.codes_get_array(handle, key)
    if isinstance(values, np.ndarray) and values.dtype.kind in "if":
        return [np.nan if value in _MISSING else value for value in values.tolist()]
    return [word.strip() if word.isprintable() else "" for word in values]


def _raw_values(handle: Any, key: str) -> bytes | None:
    import eccodes

    if not eccodes.codes_is_defined(handle, key):
        return None
    return eccodes.codes_get_array(handle, key).tobytes()
