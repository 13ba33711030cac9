"""Rain and gusts in coded reports and archives.

The reports are synthetic. Expected values follow WMO's Manual on Codes, the US Federal
Meteorological Handbook 1, and NOAA's descriptions of ISD, ISD-Lite and GHCNh.
"""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from oi_core.inputs.observations.decoding import decode_file
from oi_core.inputs.observations.inspection import as_observation_csv, combined, summary
from oi_core.settings.sources import SourceSettings

nan = np.nan
KNOT = 1852 / 3600
RAIN = ["precip_mm", "precip_minutes"]
GUST = ["gust_ms", "gust_minutes"]
NOTHING = (nan, nan)


def decode(content, name="200103.txt"):
    data = content if isinstance(content, bytes) else content.encode()
    return decode_file(name, data, SourceSettings(path=name), [])


def check(reports, columns, expected):
    assert_allclose(reports[columns].to_numpy(), expected, atol=1e-3)


def synop(time_group, indicator, groups):
    return f"AAXX {time_group}\n06901 {indicator}2970 82710 10100 {groups}=\n"


def test_synop_rain():
    cases = [
        ("14061", 1, "60122", (12, 720)),
        ("14061", 1, "69901", (0, 360)),  # a trace
        ("14061", 1, "69931", (0.3, 360)),
        ("14061", 1, "6///1", NOTHING),
        ("14061", 1, "6005/", (5, 0)),
        ("14061", 0, "60122 333 60025 70154", (2, 60)),
        ("14061", 0, "60122 333 60047", (4, 180)),
        ("14061", 4, "333 70154", (15.4, 1440)),
        ("14061", 4, "333 79999", (0, 1440)),
        ("14121", 3, "", (0, 360)),
        ("14091", 3, "", (0, 180)),
        ("14101", 3, "", (0, 60)),
        ("14101", 4, "", NOTHING),
        ("14101", 4, "333 55310 20123 60115", NOTHING),  # radiation
        ("14101", 2, "333 55310 20123 60115 69955", (0.5, 60)),
        ("14101", 4, "22200 60115 70021", NOTHING),  # ice and waves
        ("14101", 2, "333 10120 555 60115", NOTHING),  # national
    ]
    reports = decode("".join(synop(*case[:3]) for case in cases)).reports
    check(reports, RAIN, [case[3] for case in cases])


def test_synop_gusts():
    cases = [
        ("14101", "91015 91121", (21, 60)),
        ("14104", "91140", (40 * KNOT, 60)),
        ("14121", "91121", (21, 360)),
        ("14121", "91015 91121", (15, 10)),
        ("14121", "91125 90710 91121", (21, 60)),
        ("14121", "90730 91125", (25, 180)),
        ("14121", "90710 93101 91125", (25, 360)),  # the duration is the snow's
        ("14121", "90768 91125", (25, 0)),
        ("14104", "91199 00112", (112 * KNOT, 60)),
        ("14101", "911// 91218", NOTHING),  # a mean wind
        ("1410/", "91121", NOTHING),
        ("14101", "10120 555 91121", NOTHING),
    ]
    text = "".join(synop(time_group, 4, f"333 {groups}") for time_group, groups, _ in cases)
    check(decode(text).reports, GUST, [case[2] for case in cases])


def test_a_correction_or_another_period_is_no_copy():
    text = synop("14061", 1, "60001") + synop("14061", 2, "333 60005")
    check(combined({"a": decode(text)}).reports, RAIN, [(0, 360), (0, 60)])
    corrected = text + "SMNL01 EHDB 140600 CCA\n" + synop("14061", 1, "60032")
    check(combined({"a": decode(corrected)}).reports, RAIN, [(3, 720)])


def test_metar():
    cases = [
        ("METAR KAAA 141053Z 27010KT RA 10/05 RMK AO2 SLP100 P0012", (3.048, 60), NOTHING),
        ("KAAA 141057Z 27010KT RA 10/05 RMK AO2 P0001", (0.254, 0), NOTHING),  # after the routine
        ("METAR KBBB 141053Z 27010KT -RA 10/05 RMK AO2 P0000", (0, 60), NOTHING),
        ("METAR KCCC 141053Z 27010KT VCSH 10/05 RMK AO2", (0, 60), NOTHING),
        ("METAR KDDD 141053Z 27010KT 10/05 RMK AO2 SLPNO", (0, 60), NOTHING),
        ("METAR KEEE 141053Z 27010KT 10/05 RMK AO2 PNO", NOTHING, NOTHING),
        ("METAR KFFF 141053Z 27010KT +TSRA 10/05 RMK AO2", NOTHING, NOTHING),
        ("METAR KGGG 141053Z 27010KT 10/05 RMK AO1", NOTHING, NOTHING),
        ("METAR KHHH 141015Z 27010KT 10/05 RMK AO2 P0002", (0.508, 0), NOTHING),
        ("SPECI KIII 141051Z 27010KT 10/05 RMK AO2", NOTHING, NOTHING),
        ("METAR KJJJ 141153Z 27010KT 10/05 RMK AO2 PNO 60100 70200", (25.4, 360), NOTHING),
        ("METAR KJJJ 141453Z 27010KT 10/05 RMK AO1 60100", (25.4, 180), NOTHING),
        ("METAR KKKK 141153Z 27010KT 10/05 RMK AO1 70200", (50.8, 1440), NOTHING),
        ("METAR MAAA 141150Z 27010KT 10/05 RMK 60055", NOTHING, NOTHING),
        ("METAR EAAA 141050Z 27010G18MPS 10/05", NOTHING, (18, 10)),
        ("METAR EBBB 141050Z 27010KT 10/05 TEMPO 27020G35KT", NOTHING, NOTHING),
        ("KLLL 141053Z 27020G30KT 10/05 RMK PK WND 280105/15", NOTHING, (105 * KNOT, 60)),
        ("SPECI KMMM 141020Z 27020G30KT 10/05 RMK PK WND 28045/1005", NOTHING, (30 * KNOT, 10)),
        ("SPUS70 KWBC 141055\nKNNN 141055Z 27010KT 10/05 RMK AO2 P0001", (0.254, 0), NOTHING),
    ]
    reports = decode("".join(f"{case[0]}=\n" for case in cases)).reports
    check(reports, RAIN, [case[1] for case in cases])
    check(reports, GUST, [case[2] for case in cases])


ISD_CASES = [
    ("FM-12", "1200", {"AA1": "06,0042,3,1", "AA2": "01,0007,3,1"}, "", (0.7, 60), NOTHING),
    ("FM-12", "1200", {"AA1": "12,0000,2,1"}, "", (0, 720), NOTHING),
    ("FM-12", "1200", {"AA1": "99,0042,9,1"}, "", (4.2, 0), NOTHING),
    ("FM-12", "1200", {"AA1": "01,0420,4,1"}, "", (42, 0), NOTHING),
    ("FM-12", "1200", {"AA1": "01,0042,I,1", "OC1": "0150,3"}, "", NOTHING, NOTHING),
    ("FM-12", "1200", {"AA1": "01,9999,9,9", "OC1": "0150,1"}, "", NOTHING, (15, 0)),
    ("FM-12", "1300", {"OD1": "2,01,0090,1,999", "OD2": "4,01,0150,1,270"}, "", NOTHING, (15, 60)),
    ("FM-12", "1300", {}, "SYN02306901 32970 82710 10100=", (0, 60), NOTHING),
    ("FM-12", "1400", {"AA1": "01,0003,3,1"}, "SYN004BUFR", (0.3, 60), NOTHING),
    ("FM-12", "1500", {"AA1": "01,9999,9,9"}, "SYN004BUFR", (0, 60), NOTHING),
    ("FM-12", "1800", {"AA1": "06,9999,9,9"}, "SYN004BUFR", NOTHING, NOTHING),
    ("FM-16", "1812", {"AA1": "01,0027,3,1", "OC1": "0134,5"}, "", (2.7, 0), (13.4, 10)),
    ("FM-15", "1853", {}, "MET030KAAA RMK AO2 PK WND 28036/15", (0, 60), (36 * KNOT, 60)),
    ("FM-15", "1953", {"AA1": "01,0025,9,6"}, "MET020KAAA RMK AO2 P0010", NOTHING, NOTHING),
    ("FM-15", "2053", {"AA1": "01,0000,9,5"}, "MET020KAAA RMK AO2 PNO", NOTHING, NOTHING),
]


def isd_record(kind, clock, groups, remarks):
    control = f"00000690109999920010314{clock}4+52000+005000{kind}+001099999V020"
    mandatory = "2701N00501999999999999999999+01001+00501101321"
    additional = "".join(name + text.replace(",", "") for name, text in groups.items())
    return f"{control}{mandatory}ADD{additional}REM{remarks}EQDQ01  00028PRCP03\n"


def isd_row(kind, clock, groups, remarks):
    return {
        "STATION": "06901099999",
        "DATE": f"2001-03-14T{clock[:2]}:{clock[2:]}:00",
        "LATITUDE": 52,
        "LONGITUDE": 5,
        "REPORT_TYPE": kind,
        "WND": "270,1,N,0050,1",
        "TMP": "+0100,1",
        "DEW": "+0050,1",
        "SLP": "10132,1",
        "REM": remarks,
        **groups,
    }


@pytest.mark.parametrize(
    "text",
    [
        "".join(isd_record(*case[:4]) for case in ISD_CASES),
        pd.DataFrame([isd_row(*case[:4]) for case in ISD_CASES]).to_csv(index=False),
    ],
    ids=["full", "csv"],
)
def test_isd(text):
    reports = decode(text).reports
    check(reports, RAIN, [case[4] for case in ISD_CASES])
    check(reports, GUST, [case[5] for case in ISD_CASES])


def test_isd_lite():
    amounts = [(13, 40), (-1, -9999), (-9999, 40), (-9999, -9999)]
    start = "2001 03 14 12   100    50 10132   270    50     8"
    text = "".join(f"{start}{one:6}{six:6}\n" for one, six in amounts)
    reports = decode(text, "069010-99999-2001").reports
    check(reports, RAIN, [(1.3, 60), (0, 60), (4, 360), NOTHING])


def test_ghcnh():
    text = (
        "STATION|DATE|sea_level_pressure|wind_direction|wind_speed_quality_code|"
        "wind_speed_report_type|wind_gust|precipitation|precipitation_measurement_code|"
        "precipitation_quality_code|precipitation_6_hour|remarks\n"
        "A|2001-03-14T10:53|1013|||FM15-METAR|12.5|1.3|3-Measurab|5|4.0|\n"
        "A|2001-03-14T11:20|1013|||FM16-SPECI||0.5|3-Measurab|1||\n"
        "A|2001-03-14T11:53|1013|||FM15-METAR||||||KAAA RMK AO2\n"
        "A|2001-03-14T13:00|1013|||FM12-SYNOP|12.5||T|||\n"
        "A|2001-03-14T14:00|1013|||FM12-SYNOP||9.0|6-hr-accum|||\n"
        "A|2001-03-14T18:00|1013|||FM12-SYNOP||90.0||3|4.0|\n"
    )
    reports = decode(text).reports
    check(reports, RAIN, [(1.3, 60), (0.5, 0), (0, 60), (0, 60), (9, 0), (4, 360)])
    check(reports, GUST, [(12.5, 10), NOTHING, NOTHING, (12.5, 0), NOTHING, NOTHING])


def test_meteo_france():
    reports = decode(
        "numer_sta;date;pmer;raf10;rafper;per;rr1;rr3;rr6\n"
        "07901;20010314000000;mq;10.0;12.0;-10;-0.100000;0.4;1.0\n"
        "07902;20010314000000;mq;mq;12.0;-360;mq;0.4;1.0\n"
        "07903;20010314000000;mq;10.0;12.0;mq;mq;mq;mq\n"
    ).reports
    check(reports, RAIN, [(0, 60), (0.4, 180), NOTHING])
    check(reports, GUST, [(12, 60), (12, 360), (10, 10)])


def test_knmi_netcdf(tmp_path):
    import xarray as xr

    values = {
        "R1H": [1.5, nan, nan],
        "rg": [6, 3, nan],
        "Sx1H": [20, nan, nan],
        "gff": [15, 9, nan],
    }
    values |= dict.fromkeys(["lat", "lon", "pp", "ff", "dd"], (5.0, 5.0, 5.0))
    variables = {name: (("station", "time"), np.c_[list(row)]) for name, row in values.items()}
    coordinates = {"station": ["a", "b", "c"], "time": pd.to_datetime(["2001-03-14 12:10"])}
    xr.Dataset(variables, coordinates).to_netcdf(tmp_path / "knmi.nc")
    reports = decode((tmp_path / "knmi.nc").read_bytes()).reports
    check(reports, RAIN, [(1.5, 60), (0.5, 10), NOTHING])
    check(reports, GUST, [(20, 60), (9, 10), NOTHING])


def bufr(descriptors, values, compressed=False, replications=()):
    """Two stations. `values` has those of each occurrence of an element, as a pair."""
    import eccodes

    handle = eccodes.codes_bufr_new_from_samples("BUFR4")
    eccodes.codes_set(handle, "dataCategory", 0)
    eccodes.codes_set(handle, "numberOfSubsets", 2)
    eccodes.codes_set(handle, "compressedData", int(compressed))
    if replications:
        eccodes.codes_set_array(handle, "inputDelayedDescriptorReplicationFactor", replications)
    eccodes.codes_set_array(handle, "unexpandedDescriptors", [301001, 301011, 301012, *descriptors])
    identity = {"blockNumber": 6, "year": 2001, "month": 3, "day": 14, "hour": 12, "minute": 0}
    values = {name: [(value, value)] for name, value in identity.items()} | values
    for name, pairs in (values | {"stationNumber": [(901, 902)]}).items():
        table = np.nan_to_num(np.array(pairs, float), nan=eccodes.CODES_MISSING_DOUBLE)
        if compressed:
            for rank, pair in enumerate(table, start=1):
                eccodes.codes_set_array(handle, f"#{rank}#{name}", pair)
        else:
            eccodes.codes_set_array(handle, name, table.T.ravel())
    eccodes.codes_set(handle, "pack", 1)
    message = eccodes.codes_get_message(handle)
    eccodes.codes_release(handle)
    return message


@pytest.mark.parametrize("compressed", [False, True])
def test_bufr_periods_in_hours_and_in_minutes(compressed):
    descriptors = [13023, 102000, 31001, 4024, 13011, 102002, 4025, 11041]
    values = {
        "totalPrecipitationPast24Hours": [(9.0, 9.0)],
        "timePeriod": [(-6, -12), (-1, -1), (-10, -10), (-60, -360)],
        "totalPrecipitationOrTotalWaterEquivalent": [(4.2, 5.0), (-0.1, nan)],
        "maximumWindGustSpeed": [(11.0, 12.0), (15.5, 19.0)],
    }
    message = bufr(descriptors, values, compressed, replications=[2] if compressed else [2, 2])
    reports = decode(message).reports
    check(reports, RAIN, [(0, 60), (5, 720)])
    check(reports, GUST, [(15.5, 60), (12, 10)])


def test_bufr_periods_that_are_fixed_unknown_or_over():
    values = {
        "totalPrecipitationPast3Hours": [(2.5, nan)],
        "totalPrecipitationOrTotalWaterEquivalent": [(1.0, 1.0)],
        "timePeriod": [(-60, -60), (0, -30)],
        "maximumWindGustSpeed": [(11.0, 12.0)],
    }
    reports = decode(bufr([13020, 13011, 4025, 4025, 11041], values)).reports
    check(reports, RAIN, [(2.5, 180), (1, 0)])
    check(reports, GUST, [(11, 60), NOTHING])


def test_bufr_a_series_of_minutes_does_not_stand_in_for_a_missing_total():
    values = {
        "timePeriod": [(-10, -10), (-1, -1), (0, 0), (-10, -10)],
        "timeIncrement": [(-10, -10), (1, 1)],
        "totalPrecipitationOrTotalWaterEquivalent": [(0.7, nan), (0.1, 0.1), (0.2, 0.2)],
        "maximumWindGustSpeed": [(11.0, 12.0)],
    }
    descriptors = [4025, 13011, 4015, 4025, 4015, 101002, 13011, 4025, 4025, 11041]
    reports = decode(bufr(descriptors, values)).reports
    check(reports, RAIN, [(0.7, 10), NOTHING])
    check(reports, GUST, [(11, 10), (12, 10)])


def test_inspect_tells_the_periods_and_its_csv_keeps_them():
    decoded = decode(synop("14061", 1, "60122 333 91015") + synop("14071", 2, "333 60025"))
    lines = list(summary("file", decoded))
    assert "  not all hourly: precip_mm has 1 over 12 h, 1 over 1 h" in lines
    assert "  not all hourly: gust_ms has 1 over 10 min" in lines
    again = decode(as_observation_csv(decoded.reports)).reports
    check(again, RAIN + GUST, [(12, 720, 15, 10), (2, 60, nan, nan)])
