"""Writers of synthetic radar and model files. Nothing in them was measured or forecast.

Each takes `rate(lat, lon, time)`, in mm/h, and writes it for an instant or summed over a period.
"""

import eccodes
import h5py
import numpy as np
import pandas as pd
import pyproj
import xarray as xr

from helpers import AREA, HOUR

MINUTE = pd.Timedelta(minutes=1)
NODATA = 65535
UNDETECT = 0


def amount(rate, lat, lon, start, end):
    """In mm, by the midpoint rule in steps of at most five minutes."""
    steps = int(np.ceil((end - start) / (5 * MINUTE)))
    total = np.zeros(np.shape(lat))
    for number in range(steps):
        step = (end - start) / steps
        total = total + rate(lat, lon, start + (number + 0.5) * step) * (step / HOUR)
    return total


def axes(area=AREA, step=0.25):
    """Latitudes and longitudes that reach a step beyond the area."""
    lat = np.arange(area["south"] - step, area["north"] + 1.5 * step, step)
    lon = np.arange(area["west"] - step, area["east"] + 1.5 * step, step)
    return lat, lon


def write_odim(path, rate, time, quantity="ACRR", minutes=60, area=AREA, pixel_km=10.0, **options):
    """A composite on an equal-area map: ACRR of the `minutes` up to `time`, or RATE or DBZH then.

    NaN becomes `nodata` and 0 `undetect`. Options: `projdef`, `kind` for /what/object, and
    `what_of_dataset`, which puts gain and quantity one level up, as OPERA's older files do.
    """
    middle = (area["south"] + area["north"]) / 2, (area["west"] + area["east"]) / 2
    equal_area = f"+proj=laea +lat_0={middle[0]} +lon_0={middle[1]} +ellps=WGS84 +units=m"
    projdef = options.get("projdef", equal_area)
    projection = pyproj.Proj(projdef)
    pixel = pixel_km / 111 if projection.crs.is_geographic else 1000 * pixel_km
    x, y = projection(*np.meshgrid(*axes(area)[::-1]))
    x_edges = np.arange(x.min(), x.max() + pixel, pixel)
    y_edges = np.arange(y.max(), y.min() - pixel, -pixel)
    centres = np.meshgrid(x_edges[:-1] + pixel / 2, y_edges[:-1] - pixel / 2)
    lon, lat = projection(*centres, inverse=True)

    start = time - minutes * MINUTE if quantity == "ACRR" else time
    values = amount(rate, lat, lon, start, time) if quantity == "ACRR" else rate(lat, lon, time)
    values = np.broadcast_to(values, lat.shape)
    coded, gain, offset = values, 0.002, -0.002
    if quantity == "DBZH":
        coded, gain, offset = 10 * np.log10(200 * np.maximum(values, 1e-3) ** 1.6), 0.002, -32.0
    raw = np.round((coded - offset) / gain).clip(1, NODATA - 1)
    raw = np.where(np.isnan(values), NODATA, np.where(values == 0, UNDETECT, raw))

    where = {"projdef": projdef, "xscale": pixel, "yscale": pixel}
    where |= {"xsize": raw.shape[1], "ysize": raw.shape[0]}
    for name, row, column in [("UL", 0, 0), ("UR", 0, -1), ("LL", -1, 0), ("LR", -1, -1)]:
        corner = projection(x_edges[column], y_edges[row], inverse=True)
        where |= {f"{name}_lon": corner[0], f"{name}_lat": corner[1]}
    coding = {"quantity": quantity, "gain": gain, "offset": offset}
    coding |= {"nodata": float(NODATA), "undetect": float(UNDETECT)}
    of_file = {"object": options.get("kind", "COMP"), "source": "CMT:synthetic"}
    with h5py.File(path, "w") as file:
        file.attrs["Conventions"] = np.bytes_("ODIM_H5/V2_2")
        _describe(file, "what", of_file | _odim_time("", time))
        _describe(file, "where", where)
        _describe(file, "dataset1/what", _odim_time("start", start) | _odim_time("end", time))
        level = "dataset1" if options.get("what_of_dataset") else "dataset1/data1"
        _describe(file, f"{level}/what", coding)
        file.create_dataset("dataset1/data1/data", data=raw.astype(np.uint16), compression=1)
        file["dataset1/data1/quality1/data"] = np.full(raw.shape, 200, np.uint8)
        _describe(file, "dataset1/data1/quality1/what", {"gain": 1 / 255, "offset": 0.0})
    return path


def _odim_time(prefix, time):
    return {f"{prefix}date": f"{time:%Y%m%d}", f"{prefix}time": f"{time:%H%M%S}"}


def _describe(file, group, attributes):
    for key, value in attributes.items():
        file.require_group(group).attrs[key] = np.bytes_(value) if isinstance(value, str) else value


def cf_dataset(rate, times, starts=None, name="precipitation_amount", area=AREA, step=0.25):
    """Amounts in kg m-2 with time bounds, from `starts` (by default an hour before) to `times`."""
    starts = [time - HOUR for time in times] if starts is None else starts
    lat, lon = axes(area, step)
    every_lat, every_lon = np.meshgrid(lat, lon, indexing="ij")
    periods = list(zip(starts, times, strict=True))
    values = [amount(rate, every_lat, every_lon, *period) for period in periods]
    attributes = {"units": "kg m-2", "cell_methods": "time: sum"}
    dataset = xr.Dataset(
        {
            name: (("time", "lat", "lon"), values, attributes),
            "time_bounds": (("time", "ends"), np.array(periods, "datetime64[s]")),
        },
        {"time": ("time", list(times), {"bounds": "time_bounds"}), "lat": lat, "lon": lon},
        {"title": "Synthetic precipitation"},
    )
    dataset.time.encoding["units"] = "minutes since 1970-01-01"
    return dataset


def write_cf(path, rate, times, **options):
    """`cf_dataset` as netCDF, or as Zarr if the name ends so."""
    dataset = cf_dataset(rate, times, **options)
    if path.suffix == ".zarr":
        dataset.to_zarr(path, consolidated=False)
    else:
        dataset.to_netcdf(path)
    return path


# The sample to start from, the keys of the parameter, and the file's units in one mm.
_TOTAL = {"productDefinitionTemplateNumber": 8, "parameterCategory": 1}
_TOTAL |= {"typeOfStatisticalProcessing": 1}
GRIB_STYLES = {
    "gfs": ("grib2", {"centre": 7, **_TOTAL, "parameterNumber": 8}, 1),
    "icon": ("grib2", {"centre": 78, **_TOTAL, "parameterNumber": 52}, 1),
    "ecmwf": ("grib1", {"centre": 98, "table2Version": 128, "indicatorOfParameter": 228}, 1e-3),
    "harmonie": ("grib1", {"centre": 99, "table2Version": 253, "indicatorOfParameter": 61}, 1),
}


def write_grib(path, rate, run, periods, style="gfs", area=AREA, step=0.25, **keys):
    """Append the amounts of `periods`, which are pairs of hours since `run`.

    `keys` override the style's. A `typeOfStatisticalProcessing` of 0 gives mean rates.
    """
    edition, parameter, scale = GRIB_STYLES[style]
    lat, lon = axes(area, step)
    every_lat, every_lon = np.meshgrid(lat[::-1], lon, indexing="ij")
    of_grid = {
        "Nj": len(lat),
        "Ni": len(lon),
        "latitudeOfFirstGridPointInDegrees": lat[-1],
        "latitudeOfLastGridPointInDegrees": lat[0],
        "longitudeOfFirstGridPointInDegrees": lon[0],
        "longitudeOfLastGridPointInDegrees": lon[-1],
        "jDirectionIncrementInDegrees": step,
        "iDirectionIncrementInDegrees": step,
    }
    of_run = {"dataDate": int(f"{run:%Y%m%d}"), "dataTime": int(f"{run:%H%M}"), "bitsPerValue": 16}
    for first, last in periods:
        values = scale * amount(rate, every_lat, every_lon, run + first * HOUR, run + last * HOUR)
        if keys.get("typeOfStatisticalProcessing") == 0:
            values /= 3600 * (last - first)
        handle = eccodes.codes_grib_new_from_samples(f"regular_ll_sfc_{edition}")
        every_key = parameter | of_grid | of_run | _grib_steps(style, first, last) | keys
        for key, value in every_key.items():
            eccodes.codes_set(handle, key, value)
        eccodes.codes_set_values(handle, values.ravel())
        with path.open("ab") as file:
            file.write(eccodes.codes_get_message(handle))
        eccodes.codes_release(handle)
    return path


def _grib_steps(style, first, last):
    if style == "ecmwf" and first == 0:
        return {"timeRangeIndicator": 0, "P1": last}
    if style in ("ecmwf", "harmonie"):
        return {"timeRangeIndicator": 4, "P1": first, "P2": last}
    unit, per_hour = (0, 60) if style == "icon" else (1, 1)
    return {
        "indicatorOfUnitOfTimeRange": unit,
        "forecastTime": round(per_hour * first),
        "indicatorOfUnitForTimeRange": unit,
        "lengthOfTimeRange": round(per_hour * (last - first)),
    }
