"""METAR and SPECI."""

import re

from oi_core.base.columns import VARIABLE_DIRECTION
from oi_core.base.constants import KNOT
from oi_core.inputs.observations.readers.gts import METAR_START, GarbledError, Message, Row, number
from oi_core.inputs.observations.readers.quantities import relative_humidity

_HPA_PER_INCH = 33.8639
_SPEED_UNITS = {"KT": KNOT, "KTS": KNOT, "MPS": 1.0, "KMH": 1 / 3.6}
_TREND = re.compile(r" (?:RMK|TEMPO|BECMG|NOSIG|INTER|FM\d{4})\b")
_WIND = re.compile(r" (\d{3}|VRB|///)P?(\d{2,3}|//)(?:GP?\d{2,3})?(KTS?|MPS|KMH)?(?= )")
_TEMPERATURES = re.compile(r" (M?\d\d)/(M?\d\d|//)?(?= )")
_QNH = re.compile(r" ([QA])(\d{4})(?= )")
_TENTHS = re.compile(r" T([01]\d{3})([01]\d{3})?(?!\d)")
_SEA_LEVEL = re.compile(r" SLP(\d{3})(?= )")


def decode(message: Message) -> list[Row]:
    text = " ".join(message.words).removeprefix("METAR METAR ").removeprefix("SPECI SPECI ") + " "
    if not (start := METAR_START.match(text)):
        raise GarbledError("it does not start with a station and a time")
    *_, station, stamp = start[0].split()
    time = message.bulletin.time(int(stamp[:2]), int(stamp[2:4]), int(stamp[4:6]))
    row: Row = {"station": station, "time": time, "type": "metar", "source": "METAR"}
    body, remarks = _TREND.split(text[start.end() :])[0] + " ", text.partition(" RMK")[2]
    if found := re.search(r"\b(?:COR|CC([A-Z])) ", start[0] + body):
        row["correction"] = ord(found[1] or "A") - ord("A") + 1

    if wind := _WIND.search(" ".join(body.split(" ")[:5]) + " "):
        if wind[3] or number(wind[2]) == 0:
            row["wind_dir_deg"] = VARIABLE_DIRECTION if wind[1] == "VRB" else number(wind[1])
            row["wind_speed_ms"] = number(wind[2]) * _SPEED_UNITS.get(wind[3], 1)
        elif wind[2] != "//":
            message.notes.append("the wind is left out, for its unit is not given")
    temperatures = [float("nan")] * 2
    if found := _TEMPERATURES.search(body):
        temperatures = [_signed(word or "", "M") for word in found.groups()]
    if found := _TENTHS.search(remarks):
        tenths = [_signed(word, "1") / 10 for word in found.groups() if word]
        temperatures[: len(tenths)] = tenths
    row |= {"temp_c": temperatures[0], "rh_pct": relative_humidity(*temperatures)}
    if found := _QNH.search(body):
        row["qnh_hpa"] = int(found[2]) * (1 if found[1] == "Q" else _HPA_PER_INCH / 100)
    if found := _SEA_LEVEL.search(remarks):
        # The hundreds are left out; they are those that come nearest to the QNH.
        near = row.get("qnh_hpa", 1000)
        row["mslp_hpa"] = round(near + (int(found[1]) / 10 - near + 50) % 100 - 50, 1)
    return [row]


def _signed(word: str, minus: str) -> float:
    return -number(word[1:]) if word.startswith(minus) else number(word)
