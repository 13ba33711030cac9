"""Warm cycles of a real network, as in a long backfill: this checkout against an earlier commit.

python benchmarks/against_release.py COMMIT CASE [CASE ...]

A case is a folder as for scores.py. If it has a terrain.nc, that is used.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

import pandas as pd

CHECKOUT = Path(__file__).resolve().parents[1]
ROUNDS = 3
CYCLES_TO_WARM_UP = 4


def importable(source: Path, folder: Path) -> Path:
    """A folder for PYTHONPATH, with the packages of a source tree under their installed names."""
    folder.mkdir()
    (folder / "oi_core").symlink_to(source / "oi_core")
    (folder / "oi_flows").symlink_to(source / "flows")
    return folder


def unpacked(commit: str, folder: Path) -> Path:
    folder.mkdir()
    archive = subprocess.check_output(["git", "archive", commit], cwd=CHECKOUT)
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    return folder


def configuration(case: Path, described: dict) -> str:
    lines = []
    if (case / "terrain.nc").exists():
        lines.append(f"terrain = {json.dumps(str(case / 'terrain.nc'))}")
    lines.append("[grid]")
    lines += [f"{key} = {described[key]}" for key in ("south", "north", "west", "east", "step")]
    lines += ["[[observations]]", f"path = {json.dumps(str(case / 'obs.csv'))}"]
    return "\n".join(lines)


def seconds_per_cycle(packages: Path, case: Path) -> float:
    """Of one `oicycle run --direct`, by the times at which its cycles reach the store."""
    described = json.loads((case / "case.json").read_text())
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "case.toml").write_text(configuration(case, described))
        command = [sys.executable, "-m", "oi_flows", "run", "case.toml", "--direct"]
        command += ["--start", described["start"], "--end", described["end"]]
        environment = os.environ | {"PYTHONPATH": str(packages)}
        subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
        written = [cycle.stat().st_mtime for cycle in sorted(folder.glob("store/cycles/*"))]
    return pd.Series(written).diff().iloc[CYCLES_TO_WARM_UP:].mean()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("commit")
    parser.add_argument("cases", nargs="+", type=Path, metavar="CASE")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        earlier = importable(unpacked(arguments.commit, folder / "source"), folder / "earlier")
        present = importable(CHECKOUT, folder / "present")
        for case in arguments.cases:
            ratios = []
            for _ in range(ROUNDS):
                then = seconds_per_cycle(earlier, case.resolve())
                now = seconds_per_cycle(present, case.resolve())
                print(f"{case.name}: {then:.3f} s a cycle then, {now:.3f} s now", flush=True)
                ratios.append(then / now)
            print(f"{case.name}: median ratio {median(ratios):.1f}")


if __name__ == "__main__":
    main()
