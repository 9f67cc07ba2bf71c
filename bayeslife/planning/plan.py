"""What the results of planning share: one table, shown as text, as HTML and on the command line."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any, TypeAlias

from bayeslife.notebook import html_table, text_table

Display: TypeAlias = tuple[str, list[str], list[tuple[Any, ...]], list[str]]


class Plan(ABC):
    """A test that is yet to be run."""

    @abstractmethod
    def display(self) -> Display:
        """The title, header, rows and notes of its printout."""

    def __repr__(self) -> str:
        return text_table(*self.display())

    def _repr_html_(self) -> str:
        return html_table(*self.display())
