"""The plots that a report shows of a posterior, each as a picture inside the page."""

from __future__ import annotations

import base64
import io
import warnings
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayeslife.arguments import Side
from bayeslife.data.life_data import LifeData
from bayeslife.display import plot
from bayeslife.display.plot._canvas import literal
from bayeslife.display.plot._designs import BY_STRESS
from bayeslife.display.plot._marginals import density_of_answer
from bayeslife.errors import BayesLifeError
from bayeslife.posterior.posterior import Posterior

# The browser draws the text, since it has the letters of any script. The salt makes the page repeatable.
_SVG: Any = {"svg.fonttype": "none", "svg.hashsalt": "bayeslife", "text.usetex": False}


class Picture(NamedTuple):
    title: str
    caption: str
    address: str  # a data URL


class Question(NamedTuple):
    """Which life the report is about, and which interval its answer states."""

    share: float
    prob: float
    side: Side
    condition: Mapping[str, Any]


def pictures(
    posterior: Posterior, question: Question, time_unit: str | None, stress_unit: str | None
) -> list[Picture]:
    """The plots that suit the model."""
    units = dict.fromkeys(("time", "life", "strength or stress"), time_unit)
    units |= dict.fromkeys(("stress", BY_STRESS), stress_unit)
    drawn = []
    for title, caption, draw in _plots(posterior, question):
        figure = Figure(figsize=(5.6, 4.2), layout="constrained")
        try:
            _add_units(draw(ax=figure.subplots()), units)
        except BayesLifeError:  # a known value has no density
            continue
        drawn.append(Picture(title, caption, _address(figure)))
    return drawn


def _plots(posterior: Posterior, question: Question) -> Iterator[tuple[str, str, Callable[..., Axes]]]:
    share, prob, side, condition = question
    component = posterior._structure.components[0]
    yield (
        "Does the model fit?",
        "The points are the data. They should scatter around their line, with no bend of their own.",
        partial(plot.probability, posterior, prob=prob),
    )
    yield (
        "The share that survives",
        "Thick lines are the model, thin ones the data alone, and the shading is the uncertainty.",
        partial(plot.reliability, posterior, prob=prob, **condition),
    )
    if component.link:
        yield (
            "Life against stress",
            "Beyond the tested stresses the lines rest on the chosen law, which the data cannot check.",
            partial(plot.life_stress, posterior, share, prob=prob),
        )
    elif isinstance(posterior.data, LifeData):
        yield (
            "The test",
            "Each line is a unit or a group of units, from its start to its failure or its removal.",
            partial(plot.timeline, posterior.data, changes=component.changes),
        )
    two_sided = posterior._structure.two_sided
    answer = posterior["reliability"] if two_sided else posterior.life_quantile(share, **condition)
    yield (
        f"How sure is the {answer.name}?",
        "The higher the curve, the more probable the value. The shading is the interval of the answer above.",
        partial(density_of_answer, answer, prob, side),
    )


def _add_units(ax: Axes, units: Mapping[str, str | None]) -> None:
    for label in (ax.xaxis.label, ax.yaxis.label):
        name = label.get_text()
        if unit := units.get("life" if " life" in name else name):
            label.set_text(f"{name} ({literal(unit)})")


def _address(figure: Figure) -> str:
    image = io.BytesIO()
    with matplotlib.rc_context(_SVG), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(image, format="svg", metadata={"Date": None, "Creator": None})
    return f"data:image/svg+xml;base64,{base64.b64encode(image.getvalue()).decode()}"
