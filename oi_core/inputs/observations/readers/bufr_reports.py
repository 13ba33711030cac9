"""From the elements of a BUFR subset to reports: surface, soundings, aircraft, satellite winds."""

from collections import Counter
from datetime import datetime, timedelta
from math import isnan, log, nan
from typing import Any

from oi_core.base.columns import VARIABLE_DIRECTION
from oi_core.base.constants import GRAVITY, ZERO_CELSIUS
from oi_core.grid.levels import standard_pressure
from oi_core.inputs.observations.readers.gts import GarbledError, Row
from oi_core.inputs.observations.readers.quantities import relative_humidity

Subset = list[tuple[str, Any]]

QUALITY = "percentConfidence"
_LEAST_QUALITY = 60
_CLOCK = ("year", "month", "day", "hour", "minute")
_WIGOS = ("wigosIdentifierSeries", "wigosIssuerOfIdentifier", "wigosIssueNumber")
_NAMES = (
    *("shipOrMobileLandStationIdentifier", "buoyOrPlatformIdentifier"),
    *("marineObservingPlatformIdentifier", "stationaryBuoyPlatformIdentifierEGCManBuoys"),
    *("aircraftRegistrationNumberOrOtherIdentification", "aircraftFlightNumber"),
    *("shortStationName", "icaoLocationIndicator", "nationalStationNumber", "stationOrSiteName"),
)
_ELEVATIONS = ("heightOfStationGroundAboveMeanSeaLevel", "heightOfStation")
_HEIGHTS = ("nonCoordinateGeopotentialHeight", "geopotentialHeight")
_GEOPOTENTIALS = ("nonCoordinateGeopotential", "geopotential")
_SENSOR = "heightOfSensorAboveLocalGroundOrDeckOfMarinePlatform"
ELEMENTS = {
    *(*_CLOCK, *_WIGOS, *_NAMES, *_ELEVATIONS, *_HEIGHTS, *_GEOPOTENTIALS, _SENSOR),
    *("blockNumber", "stationNumber", "wigosLocalIdentifierCharacter", "satelliteIdentifier"),
    *("latitude", "longitude", "pressure", "height", "flightLevel", "relativeHumidity"),
    *("pressureReducedToMeanSeaLevel", "windDirection", "windSpeed"),
    *("windDirectionAt10M", "windSpeedAt10M", "airTemperature", "dewpointTemperature"),
    *("airTemperatureAt2M", "dewpointTemperatureAt2M"),
}
_STANDARD_HPA = {1000, 925, 850, 700, 500, 400, 300, 250, 200, 150, 100, 70, 50, 30, 20, 10}
_MOST_LEVELS, _THINNED_STEP = 250, 0.025  # the step is in log pressure: some 200 m
_LAND, _SEA, _SOUNDING, _AIRCRAFT, _SATELLITE, _OCEAN = 0, 1, 2, 4, 5, 31


def rows_of(subset: Subset, category: int, aside: Counter[str]) -> list[Row]:
    first = dict(reversed(subset))
    if category not in (_LAND, _SEA, _SOUNDING, _AIRCRAFT, _SATELLITE, _OCEAN):
        aside[f"subsets of BUFR category {category}, which is not read"] += 1
        return []
    try:
        time = datetime(*(int(first[key]) for key in _CLOCK[:4]))  # type: ignore[arg-type]
        time += timedelta(minutes=0 if isnan(minute := first.get("minute", 0)) else minute)
    except (KeyError, ValueError, OverflowError):
        raise GarbledError("it has no valid time") from None
    row = {"station": _station(first), "time": time, "elev_m": _any(first, *_ELEVATIONS)}
    row |= {"lat": round(_any(first, "latitude"), 5), "lon": round(_any(first, "longitude"), 5)}
    if category == _SOUNDING:
        return [row | {"time": _nominal(time)} | level for level in _levels(subset, aside)]
    if category not in (_AIRCRAFT, _SATELLITE):
        return [row | _surface(subset, first, category)]
    if first.get(QUALITY, 100) < _LEAST_QUALITY:
        aside[f"satellite winds with a quality below {_LEAST_QUALITY}%"] += 1
        return []
    # An aircraft's height is a pressure altitude: it stands for a pressure, and observes nothing.
    pressure = _any(first, "pressure") / 100
    if isnan(pressure) and isnan(
        pressure := standard_pressure(_any(first, "flightLevel", "height"))
    ):
        aside["levels without pressure or height"] += 1
        return []
    if category == _SATELLITE:
        first = {key: first.get(key, nan) for key in ("windDirection", "windSpeed")}
    kind = "aircraft" if category == _AIRCRAFT else "satob"
    return [row | _weather(first, 360) | {"pressure_hpa": round(pressure, 2), "type": kind}]


def _any(elements: dict[str, Any], *keys: str) -> float:
    return next((elements[key] for key in keys if not isnan(elements.get(key, nan))), nan)


def _station(first: dict[str, Any]) -> str:
    if not isnan(wmo := 1000 * _any(first, "blockNumber") + _any(first, "stationNumber")):
        return f"{wmo:05.0f}"
    if local := first.get("wigosLocalIdentifierCharacter"):
        return "-".join([*(f"{_any(first, key):.0f}" for key in _WIGOS), local])
    for name in (first[key] for key in _NAMES if key in first):
        if name and (isinstance(name, str) or not isnan(name)):
            return name if isinstance(name, str) else f"{name:.0f}"
    return "" if isnan(satellite := _any(first, "satelliteIdentifier")) else f"SAT{satellite:.0f}"


def _weather(elements: dict[str, Any], zero_with_speed: float) -> Row:
    temp = _any(elements, "airTemperatureAt2M", "airTemperature") - ZERO_CELSIUS
    dew_point = _any(elements, "dewpointTemperatureAt2M", "dewpointTemperature") - ZERO_CELSIUS
    direction = _any(elements, "windDirectionAt10M", "windDirection")
    speed, humidity = (
        _any(elements, "windSpeedAt10M", "windSpeed"),
        _any(elements, "relativeHumidity"),
    )
    return {
        "wind_dir_deg": zero_with_speed if direction == 0 and speed > 0 else direction,
        "wind_speed_ms": round(speed, 2),
        "temp_c": round(temp, 2),
        "rh_pct": relative_humidity(temp, dew_point) if isnan(humidity) else humidity,
    }


def _surface(subset: Subset, first: dict[str, Any], category: int) -> Row:
    row = _weather(first, VARIABLE_DIRECTION)
    row["mslp_hpa"] = _any(first, "pressureReducedToMeanSeaLevel") / 100
    is_land = category == _LAND and "buoyOrPlatformIdentifier" not in first
    if is_land and "windSpeed" in first:
        before = dict(subset[: [name for name, _ in subset].index("windSpeed")])
        row["sensor_height_m"] = round(height, 1) if (height := _any(before, _SENSOR)) > 2 else nan
    return row | {"type": "synop" if is_land else "ship"}


def _nominal(launch: datetime) -> datetime:
    """A balloon released up to 90 minutes before a main hour is reported for that hour."""
    wait = timedelta(minutes=-(60 * launch.hour + launch.minute) % 360)
    return launch + wait if wait <= timedelta(minutes=90) else launch


def _levels(subset: Subset, aside: Counter[str]) -> list[Row]:
    names = {name for name, _ in subset}
    coordinates = ("pressure", *_HEIGHTS, *_GEOPOTENTIALS, "height")
    coordinate = next((name for name in coordinates if name in names), None)
    levels: list[dict[str, Any]] = [{}]
    for name, value in subset:
        if name == coordinate:
            levels.append({})
        levels[-1].setdefault(name, value)
    rows: list[Row] = []
    for level in levels[1:]:
        pressure, height = _any(level, "pressure") / 100, _any(level, *_HEIGHTS, "height")
        height = round(_any(level, *_GEOPOTENTIALS) / GRAVITY, 1) if isnan(height) else height
        if pressure > 0 or not isnan(height):
            kind = "temp" if "airTemperature" in level else "pilot"
            rows.append(
                _weather(level, 360) | {"pressure_hpa": pressure, "height_m": height, "type": kind}
            )
    if len(rows) <= _MOST_LEVELS:
        return rows
    kept: dict[object, Row] = {}
    for row in rows:
        pressure = row["pressure_hpa"]
        place = log(pressure) if pressure > 0 else row["height_m"] / 8000
        kept.setdefault(str(pressure) if pressure in _STANDARD_HPA else place // _THINNED_STEP, row)
    aside["levels thinned from high-resolution ascents"] += len(rows) - len(kept)
    return list(kept.values())
