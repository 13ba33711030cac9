import pytest

from oi_core import OicycleError, load_settings

MINIMAL = """\
store = "store"
[grid]
south = 49.0
north = 55.0
west = -2.0
east = 10.0
step = 0.1
[[observations]]
path = "obs.csv"
"""


def load(tmp_path, text, encoding="utf-8"):
    (tmp_path / "c.toml").write_text(text, encoding=encoding)
    return load_settings(tmp_path / "c.toml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_paths_are_relative_to_the_file(tmp_path, encoding):
    settings = load(tmp_path, "# 49° N\n" + MINIMAL, encoding)
    assert (settings.preset, settings.store) == ("standard", tmp_path / "store")
    assert settings.observations[0].path == tmp_path / "obs.csv"


def test_one_key_overrides_a_preset_and_leaves_the_rest(tmp_path):
    settings = load(tmp_path, f'preset = "tr46"\n{MINIMAL}[covariance]\nlength_km = 150\n')
    assert (settings.covariance.length_km, settings.covariance.coupling) == (150, 0.6)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("step", "stpe", "line 7: unknown key grid.stpe; the nearest valid key is grid.step"),
        ("[grid]", "[gird]", "line 2: unknown key gird; the nearest valid key is grid"),
        ("step = 0.1", "step = 0.1\ncoupling = 1", "nearest valid key is covariance.coupling"),
        ('"obs.csv"', '"o"\n[errors.ship]\nwind = 2', "nearest valid key is errors.ship.wind_ms"),
        ("path", "pth", "nearest valid key is observations.path"),
        ("55.0", "95.0", "line 4: grid.north = 95.0: should be less than or equal to 90"),
        ("55.0", "45.0", r"south \(49\) must be less than north \(45\)"),
        ("-2.0", "12.0", "look swapped"),
        ("0.1", "0", "grid.step = 0: should be greater than 0"),
        ("0.1", "true", "grid.step = True: should be a number"),
        ("0.1", "nan", "finite"),
        ("0.1", "0,1", "not valid TOML.*line 7"),
        ("0.1", "0.1\nheights = [10]\npressures = [500]", "not both"),
        ("step = 0.1", "", "grid.step is missing"),
        ("[[observations]]", "[observations]", "double brackets"),
        ('store = "store"', 'preset = "tr64"', "line 1: preset 'tr64' is none of .*, tr46"),
        ('"obs.csv"', r'"C:\data\obs.csv"', "Windows path"),
        ('"obs.csv"', '"o"\ntype = "boat"', "'boat' is none of synop, ship"),
    ],
)
def test_mistakes_are_named(tmp_path, old, new, message):
    with pytest.raises(OicycleError, match=f"c.toml.*{message}"):
        load(tmp_path, MINIMAL.replace(old, new))
