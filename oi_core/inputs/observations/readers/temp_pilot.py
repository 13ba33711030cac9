"""FM-35 TEMP and FM-32 PILOT, from land and ships: parts A to D."""

from collections.abc import Iterator
from dataclasses import dataclass

from oi_core.base.constants import KNOT
from oi_core.inputs.observations.readers.gts import (
    UPPER_AIR,
    GarbledError,
    Message,
    Row,
    is_group,
    number,
    ship_position,
    whole,
)
from oi_core.inputs.observations.readers.quantities import relative_humidity

# Part: the code of a level, its pressure, and the middle of the heights that it can have.
_STANDARD = {
    "A": {
        **{"00": (1000, 0), "92": (925, 600), "85": (850, 1300), "70": (700, 2850)},
        **{"50": (500, 5500), "40": (400, 7100), "30": (300, 9100), "25": (250, 10_300)},
        **{"20": (200, 11_800), "15": (150, 13_600), "10": (100, 16_100)},
    },
    "C": {
        **{"70": (70, 18_400), "50": (50, 20_500), "30": (30, 23_800)},
        **{"20": (20, 26_400), "10": (10, 30_500), "07": (7, 33_000), "05": (5, 35_500)},
    },
}
_LAST_WIND = {
    "A": {"0": 1000, "9": 925, "8": 850, **{str(n): 100 * n for n in (1, 2, 3, 4, 5, 7)}},
    "C": {str(n): 10 * n for n in (1, 2, 3, 5, 7)},
}
_WINDS_FOLLOW = "21212"


@dataclass
class _Part:
    """The groups that are still to be read."""

    letter: str
    groups: list[str]  # in reverse
    speed_unit: float

    def next_starts(self, *prefixes: str) -> bool:
        return bool(self.groups) and self.groups[-1].startswith(prefixes)

    def take(self) -> str:
        return self.groups.pop() if self.groups else "/////"

    def pressure(self, digits: str) -> Row:
        value = number(digits)
        return {"pressure_hpa": value / 10 if self.letter in "CD" else value + 1000 * (value < 100)}

    def temperature(self) -> Row:
        group = self.take()
        tenths, code = number(group[:3]), number(group[3:])
        temp = tenths / (-10 if tenths % 2 == 1 else 10)
        depression = code / 10 if code <= 50 else code - 50 if code > 55 else float("nan")
        return {"temp_c": temp, "rh_pct": relative_humidity(temp, temp - depression)}

    def wind(self) -> Row:
        group = self.take()
        odd_five, speed = divmod(number(group[2:]), 500)
        direction = 10 * number(group[:2]) + 5 * odd_five
        if not direction <= 360:
            return {}
        direction = 360 if direction == 0 and speed > 0 else direction
        return {"wind_dir_deg": direction, "wind_speed_ms": speed * self.speed_unit}


def decode(message: Message) -> list[Row]:
    start = next(n for n, word in enumerate(message.words) if UPPER_AIR.fullmatch(word))
    name, *words = message.words[start:]
    is_ship, is_temp = name[0] in "UQ", name[0] in "TU"
    if len(words) < (5 if is_ship else 2):
        raise GarbledError("the report is cut short")
    station, time_group = words[:2] if is_ship else words[1::-1]
    if not (is_group(time_group) and (is_ship or is_group(station))):
        raise GarbledError(f"{time_group} {station} are not a time and a station")
    day, hour = whole(time_group[:2], "the day"), whole(time_group[2:4], "the hour")
    common = {"station": station, "time": message.bulletin.time(day % 50, hour)}
    common |= {"type": "temp" if is_temp else "pilot", "source": "TEMP" if is_temp else "PILOT"}
    common |= ship_position(*words[2:4]) if is_ship else {}

    groups = words[5 if is_ship else 2 :]
    sound = next((n for n, word in enumerate(groups) if not is_group(word)), len(groups))
    if sound < len(groups):
        message.notes.append(f"the groups from {groups[sound]!r} on are garbled")
    part = _Part(name[-1], groups[:sound][::-1], KNOT if day > 50 else 1.0)
    if part.letter in "AC":
        levels = [*(_standard(part, time_group[4]) if is_temp else _pilot_standard(part))]
        levels += _extremes(part)
        if part.groups and not part.next_starts(
            *(f"{n}{m}{n}{m}{n}" for n in "3456" for m in "123456789"), "7", "6"
        ):
            message.notes.append(f"the groups from {part.groups[-1]!r} on are out of order")
    else:
        levels = [*(_significant(part, winds=False) if is_temp else _pilot_heights(part))]
        if part.next_starts(_WINDS_FOLLOW):
            part.take()
            levels += _significant(part, winds=True)
    return [common | level for level in levels]


def _standard(part: _Part, last_wind: str) -> Iterator[Row]:
    if part.letter == "A" and part.next_starts("99"):
        yield part.pressure(part.take()[2:]) | part.temperature() | part.wind()
    for code, (pressure, middle) in _STANDARD[part.letter].items():
        if part.next_starts(code):
            digits, unit = number(part.take()[2:]), 1 if pressure > 500 else 10
            height = middle + (unit * digits - middle + 500 * unit) % (1000 * unit) - 500 * unit
            if pressure == 1000:
                height = digits if digits < 500 else 500 - digits
            row = {"pressure_hpa": pressure, "height_m": height} | part.temperature()
            has_wind = pressure >= _LAST_WIND[part.letter].get(last_wind, 2000)
            yield row | (part.wind() if has_wind else {})


def _extremes(part: _Part) -> Iterator[Row]:
    """Tropopauses, and levels of maximum wind."""
    while part.next_starts("88", "77", "66"):
        if (group := part.take())[2:] != "999":
            temperature = part.temperature() if group[:2] == "88" else {}
            yield part.pressure(group[2:]) | temperature | part.wind()
            if part.next_starts("4") and not part.next_starts("41414"):
                part.take()  # the wind shear


def _significant(part: _Part, winds: bool) -> Iterator[Row]:
    while part.next_starts(*(2 * digit for digit in "0123456789")):
        yield part.pressure(part.take()[2:]) | (part.wind() if winds else part.temperature())


def _pilot_standard(part: _Part) -> Iterator[Row]:
    codes = list(_STANDARD[part.letter])
    while part.next_starts("44", "55") and part.groups[-1][3:] in codes:
        group = part.take()
        for code in codes[codes.index(group[3:]) :][: whole(group[2], "the number of levels")]:
            yield {"pressure_hpa": _STANDARD[part.letter][code][0]} | part.wind()


def _pilot_heights(part: _Part) -> Iterator[Row]:
    """9 and 1 count in 300 m, the latter from 30 km; 8 counts in 500 m. Height 0 is the ground."""
    while part.next_starts("9", "8", "1"):
        group = part.take()
        tens = number(group[1]) + 10 * (group[0] == "1")
        for digit in group[2:].replace("/", ""):
            steps, wind = 10 * tens + int(digit), part.wind()
            if steps > 0:
                yield {"height_m": steps * (500 if group[0] == "8" else 300)} | wind
