"""FM-12 SYNOP and FM-13 SHIP: sections 0 and 1."""

from datetime import timedelta

from oi_core.base.columns import VARIABLE_DIRECTION
from oi_core.base.constants import KNOT
from oi_core.inputs.observations.readers.gts import (
    GarbledError,
    Message,
    Row,
    is_group,
    number,
    ship_position,
    whole,
)
from oi_core.inputs.observations.readers.quantities import relative_humidity

_SPEED_UNITS = {"0": 1.0, "1": 1.0, "3": KNOT, "4": KNOT}


def decode(message: Message) -> list[Row]:
    words, is_ship = message.words, message.bulletin.kind == "BBXX"
    start = 4 if is_ship else 1
    if len(words) < start + 2:
        raise GarbledError("the report is cut short")
    row: Row = {"station": words[0], "type": "ship" if is_ship else "synop", "source": "SYNOP"}
    if is_ship:
        row |= ship_position(words[2], words[3])
    elif not is_group(words[0]) or words[1] == words[0]:
        raise GarbledError(f"the station number {words[0]} is garbled or doubled")
    time_group = words[1] if is_ship else message.bulletin.time_group
    nominal = message.bulletin.time(
        whole(time_group[:2], "the day"), whole(time_group[2:4], "the hour")
    )
    indicators, wind, *rest = words[start:]
    if (
        not (is_group(indicators) and is_group(wind))
        or indicators[0] in "59"
        or indicators[1] in "089"
    ):
        raise GarbledError(f"{indicators} {wind} are not the groups iihVV Nddff")
    speed = number(wind[3:])
    if speed == 99:
        speed = (
            number(rest.pop(0)[2:])
            if rest and is_group(rest[0]) and rest[0][:2] == "00"
            else float("nan")
        )
    row |= _wind(wind, speed, time_group[4:], message)

    groups = _section_one(rest, message)
    row["temp_c"] = _temperature(groups["1"])
    row["rh_pct"] = (
        number(groups["2"][2:])
        if groups["2"][1] == "9"
        else relative_humidity(row["temp_c"], _temperature(groups["2"]))
    )
    if groups["4"][1] in "09":  # any other digit makes it the height of a pressure level
        row["mslp_hpa"] = (number(groups["4"][1:]) + 10_000 * (groups["4"][1] == "0")) / 10
    row["time"] = nominal
    hour, minute = number(groups["9"][1:3]), number(groups["9"][3:])
    delay = (60 * (hour - nominal.hour) + minute + 720) % 1440 - 720
    if hour < 24 and minute < 60 and abs(delay) <= 90:
        row["time"] += timedelta(minutes=delay)
    return [row]


def _wind(group: str, speed: float, unit: str, message: Message) -> Row:
    cloud, direction = number(group[0]), number(group[1:3])
    row = {"cloud_octas": cloud} if cloud <= 8 else {}
    if unit not in _SPEED_UNITS and speed > 0:
        message.notes.append("the wind is left out, for its unit is not given")
    elif 36 < direction < 99:
        message.notes.append(f"{group} has no wind direction")
    else:
        row["wind_dir_deg"] = VARIABLE_DIRECTION if direction == 99 else 10 * direction
        row["wind_speed_ms"] = speed * _SPEED_UNITS.get(unit, 1)
    return row


def _section_one(words: list[str], message: Message) -> dict[str, str]:
    """Its groups by their first digit, which must rise."""
    groups, last = dict.fromkeys("1249", "/////"), "0"
    for word in words:
        if word in ("333", "444", "555") or word.startswith("222"):
            break
        if word == "/////":
            continue
        if not is_group(word) or word[0] <= last:
            if last < "4":
                message.notes.append(f"the groups from {word!r} on are garbled")
            break
        groups[last := word[0]] = word
    return groups


def _temperature(group: str) -> float:
    return {"0": 1, "1": -1}.get(group[1], float("nan")) * number(group[2:]) / 10
