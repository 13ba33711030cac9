"""The templates, scripts and style sheet from which the pages are made."""

from importlib.resources import files
from typing import Any

import jinja2


def asset(name: str) -> str:
    """The text of a template, script or style sheet of this package."""
    return (files("oi_core.report") / name).read_text(encoding="utf-8")


def render(template: str, **values: Any) -> str:
    """Values are escaped, for they hold users' text. Every template gets the `style` sheet."""
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    return environment.from_string(asset(template)).render(style=asset("page.css"), **values)
