"""From the elements of a BUFR subset to reports: surface, soundings, aircraft, satellite winds."""

from datetime import datetime, timedelta
from math import isnan, log, nan

from oi_core.base.columns import VARIABLE_DIRECTION
from oi_core.base.constants import GRAVITY, PA_PER_HPA, ZERO_CELSIUS
from oi_core.base.thermodynamics import sea_level_pressure
from oi_core.grid.levels import standard_pressure
from oi_core.inputs.observations.decoded import UNPLACED_LEVELS
from oi_core.inputs.observations.readers.bufr_elements import (
    BAROMETER_ELEVATION,
    DEW_POINTS,
    ELEVATIONS,
    GEOPOTENTIALS,
    HEIGHTS,
    QUALITY,
    SENSOR_HEIGHT,
    STATION_NAMES,
    STATION_PRESSURE,
    TEMPERATURES,
    WIGOS_NUMBERS,
    WIND_DIRECTIONS,
    WIND_SPEEDS,
    Category,
    Elements,
    Subset,
    first_occurrences,
    number_of,
)
from oi_core.inputs.observations.readers.bufr_periods import rain_and_gust
from oi_core.inputs.observations.readers.quantities import NORTH, relative_humidity
from oi_core.inputs.observations.readers.rows import GarbledError, Reading, Row

_READ_CATEGORIES = frozenset(Category)
_LEAST_QUALITY = 60  # per cent
_SCREEN_HEIGHT_M = 2  # a sensor that is no higher is the thermometer, not the anemometer
_FARTHEST_BAROMETER_M = 100  # from the ground; beyond it, the stated height is a mistake

_MINUTES_BETWEEN_MAIN_HOURS = 360
_LONGEST_LEAD_MINUTES = 90  # of a balloon's release before its main hour
_VERTICAL_COORDINATES = ("pressure", *HEIGHTS, *GEOPOTENTIALS, "height")
_STANDARD_HPA = {1000, 925, 850, 700, 500, 400, 300, 250, 200, 150, 100, 70, 50, 30, 20, 10}
_MOST_LEVELS = 250  # a longer ascent is thinned
_THINNED_STEP = 0.025  # in log pressure: some 200 m
_SCALE_HEIGHT_M = 8000


def read_subset(subset: Subset, category: int) -> Reading:
    """The rows of one report. `category` is the message's, of table A."""
    if category not in _READ_CATEGORIES:
        return Reading([], aside={f"subsets of BUFR category {category}, which is not read": 1})
    elements = first_occurrences(subset)
    identity = {
        "time": _time(elements),
        "station": _station(elements),
        "lat": round(number_of(elements, "latitude"), 5),
        "lon": round(number_of(elements, "longitude"), 5),
        "elev_m": number_of(elements, *ELEVATIONS),
    }
    if category == Category.SOUNDING:
        return _sounding(identity, subset)
    if category in (Category.AIRCRAFT, Category.SATELLITE_WIND):
        return _single_level(identity, elements, category)
    return Reading([identity | _surface(subset, elements, category)])


def _time(elements: Elements) -> datetime:
    minute = number_of(elements, "minute")
    try:
        whole_hour = datetime(
            year=int(elements["year"]),
            month=int(elements["month"]),
            day=int(elements["day"]),
            hour=int(elements["hour"]),
        )
        return whole_hour if isnan(minute) else whole_hour + timedelta(minutes=minute)
    except (KeyError, ValueError, OverflowError):
        raise GarbledError("it has no valid time") from None


def _station(elements: Elements) -> str:
    """The WMO number, else the WIGOS identifier, else any name."""
    wmo_number = 1000 * number_of(elements, "blockNumber") + number_of(elements, "stationNumber")
    if not isnan(wmo_number):
        return f"{wmo_number:05.0f}"
    local_identifier = elements.get("wigosLocalIdentifierCharacter")
    if local_identifier:
        numbers = [f"{number_of(elements, name):.0f}" for name in WIGOS_NUMBERS]
        return "-".join([*numbers, local_identifier])
    for element in STATION_NAMES:
        name = elements.get(element)
        if not name:
            continue
        if isinstance(name, str):
            return name
        if not isnan(name):
            return f"{name:.0f}"
    satellite = number_of(elements, "satelliteIdentifier")
    return "" if isnan(satellite) else f"SAT{satellite:.0f}"


def _wind(elements: Elements, meaning_of_zero: float) -> Row:
    """A direction of 0 with a speed is variable at the surface, and north aloft."""
    direction = number_of(elements, *WIND_DIRECTIONS)
    speed = number_of(elements, *WIND_SPEEDS)
    if direction == 0 and speed > 0:
        direction = meaning_of_zero
    return {"wind_dir_deg": direction, "wind_speed_ms": round(speed, 2)}


def _temperature_and_humidity(elements: Elements) -> Row:
    temperature = number_of(elements, *TEMPERATURES) - ZERO_CELSIUS
    dew_point = number_of(elements, *DEW_POINTS) - ZERO_CELSIUS
    humidity = number_of(elements, "relativeHumidity")
    if isnan(humidity):
        humidity = relative_humidity(temperature, dew_point)
    return {"temp_c": round(temperature, 2), "dewpoint_c": round(dew_point, 2), "rh_pct": humidity}


def _surface(subset: Subset, elements: Elements, category: int) -> Row:
    is_land = category == Category.LAND_SURFACE and "buoyOrPlatformIdentifier" not in elements
    row = _wind(elements, VARIABLE_DIRECTION) | _temperature_and_humidity(elements)
    row |= rain_and_gust(subset)
    row["type"] = "synop" if is_land else "ship"
    row["mslp_hpa"] = number_of(elements, "pressureReducedToMeanSeaLevel") / PA_PER_HPA
    row["station_pressure_hpa"] = _pressure_at_ground(elements)
    needs_elevation = isnan(row["mslp_hpa"]) and not isnan(row["station_pressure_hpa"])
    if needs_elevation:  # some aerodromes give only their barometer's
        row["elev_m"] = number_of(elements, *ELEVATIONS, BAROMETER_ELEVATION)
    if is_land and "windSpeed" in elements:
        row["sensor_height_m"] = _anemometer_height(subset)
    return row


def _pressure_at_ground(elements: Elements) -> float:
    """In hPa at the station's elevation: a barometer 8 m above it reads 1 hPa less."""
    pressure_pa = number_of(elements, STATION_PRESSURE)
    above_ground = number_of(elements, BAROMETER_ELEVATION) - number_of(elements, *ELEVATIONS)
    if abs(above_ground) <= _FARTHEST_BAROMETER_M:
        kelvin = number_of(elements, *TEMPERATURES)
        known_k = kelvin if kelvin > 0 else nan
        pressure_pa = float(sea_level_pressure(pressure_pa, above_ground, known_k))
    return round(pressure_pa / PA_PER_HPA, 2)


def _anemometer_height(subset: Subset) -> float:
    """The last height of a sensor that comes before the wind speed, in m."""
    height = nan
    for name, value in subset:
        if name == "windSpeed":
            break
        if name == SENSOR_HEIGHT:
            height = value
    return round(height, 1) if height > _SCREEN_HEIGHT_M else nan


def _single_level(identity: Row, elements: Elements, category: int) -> Reading:
    """The report of an aircraft, or a satellite's wind."""
    if number_of(elements, QUALITY) < _LEAST_QUALITY:
        return Reading([], aside={f"satellite winds with a quality below {_LEAST_QUALITY}%": 1})
    pressure = number_of(elements, "pressure") / PA_PER_HPA
    if isnan(pressure):
        # An aircraft's height is a pressure altitude: it gives a pressure, and observes nothing.
        pressure = standard_pressure(number_of(elements, "flightLevel", "height"))
    if isnan(pressure):
        return Reading([], aside={UNPLACED_LEVELS: 1})
    row = identity | {"pressure_hpa": round(pressure, 2)}
    if category == Category.AIRCRAFT:
        row |= {"type": "aircraft"} | _wind(elements, NORTH) | _temperature_and_humidity(elements)
    else:
        wind_alone = {name: elements.get(name, nan) for name in ("windDirection", "windSpeed")}
        row |= {"type": "satob"} | _wind(wind_alone, NORTH)
    return Reading([row])


def _sounding(identity: Row, subset: Subset) -> Reading:
    """A row for each level that has a pressure or a height; thinned, if there are too many."""
    common = identity | {"time": _nominal_time(identity["time"])}
    rows = []
    for elements in _split_levels(subset):
        row = _level(elements)
        if row["pressure_hpa"] > 0 or not isnan(row["height_m"]):
            rows.append(common | row)
    if len(rows) <= _MOST_LEVELS:
        return Reading(rows)
    kept = _thinned(rows)
    left_out = len(rows) - len(kept)
    return Reading(kept, aside={"levels thinned from high-resolution ascents": left_out})


def _nominal_time(release: datetime) -> datetime:
    """A balloon released shortly before a main hour is reported for that hour."""
    minute_of_day = 60 * release.hour + release.minute
    minutes_to_main_hour = -minute_of_day % _MINUTES_BETWEEN_MAIN_HOURS
    if minutes_to_main_hour > _LONGEST_LEAD_MINUTES:
        return release
    return release + timedelta(minutes=minutes_to_main_hour)


def _split_levels(subset: Subset) -> list[Elements]:
    """Each occurrence of the vertical coordinate starts a level."""
    names = {name for name, _ in subset}
    coordinate = next((name for name in _VERTICAL_COORDINATES if name in names), None)
    levels: list[Elements] = []
    for name, value in subset:
        if name == coordinate:
            levels.append({})
        if levels:
            levels[-1].setdefault(name, value)
    return levels


def _level(elements: Elements) -> Row:
    height = number_of(elements, *HEIGHTS, "height")
    if isnan(height):
        height = round(number_of(elements, *GEOPOTENTIALS) / GRAVITY, 1)
    return {
        "type": "temp" if "airTemperature" in elements else "pilot",
        "pressure_hpa": number_of(elements, "pressure") / PA_PER_HPA,
        "height_m": height,
        **_wind(elements, NORTH),
        **_temperature_and_humidity(elements),
    }


def _thinned(levels: list[Row]) -> list[Row]:
    """The standard levels, and the first other level of each thin layer."""
    kept: dict[tuple[str, float], Row] = {}
    for level in levels:
        pressure = level["pressure_hpa"]
        if pressure in _STANDARD_HPA:
            kept.setdefault(("standard", pressure), level)
        else:
            position = log(pressure) if pressure > 0 else level["height_m"] / _SCALE_HEIGHT_M
            kept.setdefault(("layer", position // _THINNED_STEP), level)
    return list(kept.values())
