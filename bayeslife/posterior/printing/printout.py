"""A posterior as it prints: answers, parameters with their meanings, notes and priors."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable
from html import escape
from typing import TYPE_CHECKING

import numpy as np

from bayeslife.errors import BayesLifeError
from bayeslife.lifetimes.labels import Label
from bayeslife.lifetimes.structure import Options
from bayeslife.lifetimes.words import Units, samples_of
from bayeslife.notebook import html_table, printable, text_table
from bayeslife.posterior.intervals import IntervalRule
from bayeslife.posterior.printing import headlines
from bayeslife.posterior.printing.extrapolation import Coverage, Extrapolation, age_of_life
from bayeslife.wording import figures

if TYPE_CHECKING:
    from bayeslife.posterior.posterior import Posterior
    from bayeslife.posterior.quantity import Quantity

_LIVES = {"B10 life": 0.1, "median life": 0.5}
_MOST_ALIKE = 12  # rows of one name, so that 200 batches do not fill the screen
_INFINITE_MEAN = (
    "The mean life is infinite where the distribution's upper tail is too heavy to have one. "
    "Use a B-life instead."
)


class Printout:
    """A posterior in words and tables. It shows as text, or in a notebook as HTML."""

    def __init__(self, posterior: Posterior, rule: IntervalRule) -> None:
        self._posterior, self._rule, self._structure = posterior, rule, posterior.source.problem.structure
        self._units = Units.of(self._structure.covariates, posterior.data)
        self._title = f"Posterior of {self._structure.model!r}"
        self._data = [
            f"{side.capitalize() or 'Data'}: {own}" for side, own in samples_of(posterior.data).items()
        ]
        self._tables: list[tuple[str, list[str], list[list[str]], list[str]]] = []
        self._notes: list[str] = []
        if not self._structure.two_sided:
            self._add_answers()
        self._add_parameters()
        self._notes += [*headlines.unused_columns(posterior, self._units), *posterior.notes]

    def _add_answers(self) -> None:
        covariates = self._structure.covariates
        groups = headlines.groups_asked(covariates)[:_MOST_ALIKE]
        try:
            lives = {
                _in_group(name, group): self._posterior.life_quantile(p, group=group)
                for name, p in _LIVES.items()
                for group in groups
            }
        except BayesLifeError as error:  # there is no one life to ask about
            self._notes.append(f"No B10 life is shown. {error}")
            return
        rows, sentences = [self._row(name, life) for name, life in lives.items()], []
        for group in groups:
            median_life = lives[_in_group("median life", group)]
            if (fraction := headlines.ever_failing(self._posterior, median_life, group=group)) is not None:
                rows.append(self._row(_in_group("fraction", group) + " that can ever fail", fraction))
        for first, second in headlines.pairs_of_groups(covariates)[: _MOST_ALIKE - 1]:
            pair = lives[_in_group("B10 life", first)], lives[_in_group("B10 life", second)]
            compared = headlines.contrast("B10", (first, second), *pair)
            sentences.append(compared.sentence)
            if compared.ratio is not None:
                rows.append(self._row(f"B10 ratio, {first} / {second}", compared.ratio))
        unit = f" in {self._units.time}" if self._units.time else ""
        title = f"Life{unit}{headlines.condition_in_words(covariates, Options(), self._units)}"
        self._tables.append((title, self._header, rows, sentences))
        self._notes += self._extrapolation(lives)
        self._notes += [
            note for life in lives.values() for note in life.notes if not isinstance(note, Extrapolation)
        ]

    def _extrapolation(self, lives: dict[str, Quantity]) -> Iterable[str]:
        if (coverage := Coverage.of(self._posterior.source)) is None:
            return []
        late = [
            f"the {name}" for name, life in lives.items() if coverage.is_after_end(age_of_life(life.median()))
        ]
        return filter(None, [coverage.beyond_stresses(Options(), 0.0), coverage.beyond_end(late)])

    def _add_parameters(self) -> None:
        structure, rows, hidden = self._structure, [], []
        seen: Counter[str] = Counter()
        explained: set[tuple[str, str]] = set()
        for label in map(structure.find, headlines.shown_labels(structure)):
            seen[label.full_name] += 1
            if seen[label.full_name] > _MOST_ALIKE or self._repeats_scale(label):
                continue
            quantity, meaning = self._posterior[label], structure.variables[label].meaning
            row = self._row(label, quantity)
            if label in structure.parameters and not structure.parameters[label].free:
                row[2:] = ["known", ""]
            is_plain = meaning == label.name or (label.full_name, meaning) in explained
            rows.append([*row, "" if is_plain else meaning])
            explained.add((label.full_name, meaning))
            if label.name == "mean_life" and math.isinf(self._rule.of(quantity).high):
                self._notes.append(_INFINITE_MEAN)
        for name, count in seen.items():
            if count > _MOST_ALIKE:
                hidden.append(f"summary() has {count - _MOST_ALIKE:,} more of {name}.")
        use = structure.covariates.use
        title = f"Parameters at the use level, {self._units.level(use)}" if use else "Parameters"
        header = [*self._header, "meaning"]
        if not any(row[-1] for row in rows):
            header, rows = header[:-1], [row[:-1] for row in rows]
        self._tables.append((title, header, rows, hidden))

    def _repeats_scale(self, label: Label) -> bool:
        """Whether it is a mean life that the scale's row already gives, as an exponential's does."""
        scale = self._structure.variables.get(Label("scale", label.entries, label.side))
        if label.name != "mean_life" or scale is None or scale.minor or "mean" not in scale.meaning:
            return False
        return np.allclose(self._posterior[label].draws, self._posterior[scale.label].draws, 1e-12, 0)

    @property
    def _header(self) -> list[str]:
        return ["", "median", f"{self._rule.name} from", "to"]

    def _row(self, name: str, quantity: Quantity) -> list[str]:
        return [name, *figures([quantity.median(), *self._rule.of(quantity)])]

    def _lists(self) -> dict[str, list[str]]:
        priors = [f"{label}: {prior}" for label, prior in self._posterior.priors.items()]
        if len(priors) > 2 * _MOST_ALIKE:
            priors[2 * _MOST_ALIKE :] = [f".priors has {len(priors) - 2 * _MOST_ALIKE:,} more."]
        lists = {"Notes": list(dict.fromkeys(self._notes)), "Priors": priors}
        return {title: lines for title, lines in lists.items() if lines}

    def __repr__(self) -> str:
        paragraphs = ["\n".join(map(printable, [self._title, *self._data]))]
        paragraphs += [text_table(*table) for table in self._tables]
        for title, lines in self._lists().items():
            paragraphs.append("\n- ".join([title, *map(printable, lines)]))
        return "\n\n".join([*paragraphs, str(self._posterior.diagnostics)])

    def _repr_html_(self) -> str:
        return self.html()

    def html(self) -> str:
        """As a notebook shows it."""
        parts = [_tagged("strong", self._title), *(_tagged("div", line) for line in self._data)]
        parts += [f"<br>{html_table(*table)}" for table in self._tables]
        for title, lines in self._lists().items():
            parts.append(
                f"<br>{_tagged('strong', title)}<ul>{''.join(_tagged('li', own) for own in lines)}</ul>"
            )
        parts.append(_tagged("div", str(self._posterior.diagnostics)))
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _in_group(name: str, group: str | None) -> str:
    return name if group is None else f"{name} of {group}"


def _tagged(tag: str, text: str) -> str:
    return f"<{tag}>{escape(printable(text))}</{tag}>"
