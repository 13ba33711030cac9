"""KNMI's ten-minute station data in netCDF."""

import numpy as np

from oi_core.inputs.observations.decoded import Decoded, UnreadableError
from oi_core.inputs.observations.readers.content import Content
from oi_core.inputs.observations.readers.quantities import north_as_360
from oi_core.values.reports import report_table

NAME = "KNMI 10-minute netCDF"

# pp is at sea level, and ff at 10 m; p0, ps and ffs are not.
_COLUMNS = {"lat": "lat", "lon": "lon", "height": "elev_m", "pp": "mslp_hpa", "ta": "temp_c"}
_COLUMNS |= {"dd": "wind_dir_deg", "ff": "wind_speed_ms", "rh": "rh_pct", "n": "cloud_octas"}


def matches(content: Content) -> bool:
    return content.data.startswith((b"\x89HDF", b"CDF\x01", b"CDF\x02"))


def read(content: Content) -> Decoded:
    import netCDF4
    import xarray as xr

    try:
        with netCDF4.Dataset("memory", memory=content.data) as opened:
            dataset = xr.open_dataset(xr.backends.NetCDF4DataStore(opened), decode_timedelta=False)
            if not {"station", "time", "lat", "lon", "pp", "ff", "dd"} <= set(dataset.variables):
                raise UnreadableError("this netCDF file holds no KNMI station data")
            table = dataset[[name for name in _COLUMNS if name in dataset]].to_dataframe()
    except (OSError, ValueError, RuntimeError) as error:
        raise UnreadableError(f"the netCDF file is damaged or incomplete ({error})") from None
    table = table.reset_index().rename(columns=_COLUMNS)
    table["wind_dir_deg"] = north_as_360(table.wind_dir_deg, table.wind_speed_ms)
    return Decoded(report_table({**table, "source": "KNMI", "line": np.arange(len(table)) + 1}))
