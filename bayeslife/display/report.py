"""One self-contained page: the answers first, then the plots, the basis and how to reproduce it."""

from __future__ import annotations

import os
import platform
import sys
from collections.abc import Sequence
from importlib import metadata
from typing import NamedTuple

import jinja2

import bayeslife
from bayeslife.atomic import replacing
from bayeslife.display.document import Aside, Section, Table
from bayeslife.display.report_pictures import Picture
from bayeslife.display.wording import printable

_LIBRARIES = ("numpy", "scipy", "matplotlib", "pymc", "nutpie")


class Report(NamedTuple):
    """`lead` stands above the pictures and `details` below them."""

    name: str
    warnings: Sequence[str]
    lead: Sequence[Section]
    pictures: Sequence[Picture]
    details: Sequence[Section]
    command: str
    seed: int

    def html(self) -> str:
        environment = jinja2.Environment(
            loader=jinja2.PackageLoader("bayeslife.display", "."),
            autoescape=True,
            undefined=jinja2.StrictUndefined,
            finalize=lambda value: printable(value) if type(value) in (str, Aside) else value,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        environment.tests["table"] = lambda block: isinstance(block, Table)
        environment.tests["aside"] = lambda block: isinstance(block, Aside)
        return environment.get_template("report.html").render(self._asdict(), versions=_versions())

    def write(self, path: str | os.PathLike[str]) -> None:
        page = self.html()
        with replacing(path) as temporary:
            temporary.write_text(page, encoding="utf-8")


def _versions() -> str:
    used = [f"{name} {metadata.version(name)}" for name in _LIBRARIES if name in sys.modules]
    return ", ".join([f"bayeslife {bayeslife.__version__}", f"Python {platform.python_version()}", *used])
