"""The product works outside the checkout, from a wheel and from a git URL."""

import os
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest
import xarray as xr

from helpers import oicycle, write_project
from oi_core import open_store

ROOT = Path(__file__).parent.parent


def call(*command, **options):
    result = subprocess.run(command, capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


@pytest.mark.slow
@pytest.mark.parametrize("route", ["wheel", "git"])
def test_an_installed_copy_gives_the_same_analysis(tmp_path, route):
    source = f"git+{ROOT.as_uri()}"
    if route == "wheel":
        call(sys.executable, "-m", "build", "--outdir", tmp_path, ROOT)
        source = next(tmp_path.glob("*.whl"))
    call(sys.executable, "-m", "venv", tmp_path / "env")
    python = tmp_path / "env/bin/python"
    call(python, "-m", "pip", "install", "--no-deps", source, cwd=tmp_path)
    # The dependencies come from this environment; its editable copy is not on that path.
    environment = os.environ | {"PYTHONPATH": sysconfig.get_path("purelib")}
    options = {"cwd": tmp_path, "env": environment}
    assert "env/lib" in call(python, "-c", "import oi_flows; print(oi_flows.__file__)", **options)

    call(python.with_name("oicycle"), "run", write_project(tmp_path / "a"), "--direct", **options)
    oicycle("run", write_project(tmp_path / "b"), "--direct")
    xr.testing.assert_identical(open_store(tmp_path / "a/store"), open_store(tmp_path / "b/store"))
