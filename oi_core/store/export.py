"""Write a store's fields as netCDF, or its feedback as CSV or Parquet, a cycle at a time."""

from pathlib import Path

import pandas as pd
import pyarrow
import pyarrow.parquet

from oi_core.base.errors import OicycleError
from oi_core.base.files import replacing
from oi_core.base.text import as_plain_cells
from oi_core.base.times import iso, now
from oi_core.stages.products.fields import DIAGNOSTICS
from oi_core.store.series import Time, feedback_by_cycle, open_store


def export(
    store: Path, out: Path, start: Time = None, end: Time = None, diagnostics: bool = False
) -> None:
    suffix = out.suffix.lower()
    if suffix not in (".nc", ".csv", ".parquet"):
        raise OicycleError(f"{out}: the name must end in .nc, .csv or .parquet")
    if not out.parent.is_dir():
        raise OicycleError(f"{out}: there is no folder {out.parent}")
    with replacing(out) as draft:
        if suffix == ".nc":
            _write_netcdf(store, draft, start, end, diagnostics)
        elif suffix == ".csv":
            with draft.open("w", encoding="utf-8", newline="") as file:
                for index, table in enumerate(feedback_by_cycle(store, start, end)):
                    write_csv(table, file, header=index == 0)
        else:
            _write_parquet(store, draft, start, end)


def _write_netcdf(store: Path, out: Path, start: Time, end: Time, diagnostics: bool) -> None:
    fields = open_store(store, start, end)
    if not diagnostics:
        fields = fields[[name for name in fields if not str(name).endswith(DIAGNOSTICS)]]
    if "rotated_pole" in fields.coords:
        fields = fields.reset_coords("rotated_pole")
    fields.attrs["history"] = f"{iso(now())} oicycle export"
    for variable in fields.variables.values():
        variable.encoding["_FillValue"] = None
        if variable.chunks:
            variable.encoding |= {
                "zlib": True,
                "complevel": 1,
                "chunksizes": variable.data.chunksize,
            }
    fields.to_netcdf(out, engine="netcdf4", compute=False).compute(scheduler="synchronous")


def write_csv(table: pd.DataFrame, file: object, header: bool = True) -> None:
    table = as_plain_cells(table)
    for name in table.select_dtypes(bool):
        table[name] = table[name].map({True: "true", False: "false"})
    table.to_csv(
        file,
        header=header,
        index=False,
        date_format="%Y-%m-%dT%H:%M:%SZ",
        float_format="%.9g",
        lineterminator="\n",
    )


def _write_parquet(store: Path, out: Path, start: Time, end: Time) -> None:
    tables = (
        pyarrow.Table.from_pandas(table, preserve_index=False)
        for table in feedback_by_cycle(store, start, end)
    )
    first = next(tables)
    with pyarrow.parquet.ParquetWriter(out, first.schema) as writer:
        writer.write_table(first)
        for table in tables:
            writer.write_table(table.cast(first.schema))
