"""Lay out the replay as an ordinary configuration with ordinary input files."""

import json
import tomllib
from importlib.resources import files
from pathlib import Path
from string import Template

from oi_core.base.errors import OicycleError
from oi_core.base.times import HOUR
from oi_core.replay.published_fit import comparison_lines
from oi_core.replay.reconstruction import DAY, HOURS, write_reconstruction
from oi_core.report.page import read_cycle, stored_grid, write_report
from oi_core.report.picture import draw_map
from oi_core.settings import Settings, settings_from_mapping
from oi_core.store.catalogue import Catalogue
from oi_core.store.series import open_feedback
from oi_core.store.writer import writing

START, END = DAY + HOURS[0] * HOUR, DAY + HOURS[-1] * HOUR
_SYNTHETIC = "12 May 1983: a synthetic reconstruction (seed {}), not the real reports."


def prepare_replay(
    store: Path, observations: Path | None = None, stations: Path | None = None, seed: int = 1983
) -> Settings:
    """Write `input/replay.toml` in the store and, without `observations`, the reconstruction."""
    if stations and not observations:
        raise OicycleError("a station table needs observations to go with it")
    paths = {"path": "reports.csv", "stations": "stations.csv"}
    note = _SYNTHETIC.format(seed)
    if observations:
        given = {"path": observations, "stations": stations}
        paths = {key: str(path.absolute()) for key, path in given.items() if path}
        note = f"12 May 1983, from {observations.name}."
        if not observations.exists():
            raise OicycleError(f"{observations}: there is no such observation file or folder")
    source = "\n".join(f"{key} = {_quoted(path)}" for key, path in paths.items())
    template = Template((files("oi_core.replay") / "replay.toml").read_text(encoding="utf-8"))
    text = template.substitute(note=_quoted(note), source=source)

    config = store.absolute() / "input" / "replay.toml"
    settings = settings_from_mapping(tomllib.loads(text), config.parent)
    settings = settings.model_copy(update={"store": store.absolute()})
    with writing(settings) as opened:
        if opened.times and not (config.exists() and config.read_text(encoding="utf-8") == text):
            raise OicycleError(f"{store} holds other analyses than this replay; name another store")
        config.parent.mkdir(exist_ok=True)
        if not observations:
            write_reconstruction(config.parent, settings.exposure, seed)
        config.write_text(text, encoding="utf-8")
    return settings


def report_replay(store: Path) -> tuple[list[str], Path]:
    """Write the report and a map of noon. Returns table 9.5.1, and where the report is."""
    page, catalogue = write_report(store), Catalogue(store)
    noon = read_cycle(catalogue, min(catalogue.times, key=lambda time: abs(time.hour - 12)))
    page.with_name("map.png").write_bytes(draw_map(noon, stored_grid(catalogue)))
    return comparison_lines(open_feedback(store)), page


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)
