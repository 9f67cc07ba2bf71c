"""The plots that a report shows of a posterior, each as a picture inside the page."""

from __future__ import annotations

import base64
import io
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayeslife.data import stresses
from bayeslife.display import plot
from bayeslife.display.findings.answers import interval_in_words
from bayeslife.display.findings.inquiry import Ask, Inquiry
from bayeslife.display.plot._canvas import titled
from bayeslife.display.plot._choice import is_brought
from bayeslife.display.plot._fits import Fit
from bayeslife.display.plot._marginals import shaded_density
from bayeslife.errors import BayesLifeError
from bayeslife.posterior.printing import headlines
from bayeslife.prediction.forecast import Forecast

# The browser draws the text, since it has the letters of any script. The salt makes the page repeatable.
_SVG: Any = {"svg.fonttype": "none", "svg.hashsalt": "bayeslife", "text.usetex": False}
_SIZE = (5.6, 4.4)


class Picture(NamedTuple):
    title: str
    caption: str
    address: str  # a data URL


class _Plot(NamedTuple):
    title: str
    caption: str
    draw: Callable[..., Axes]


def pictures(inquiry: Inquiry, forecast: Forecast | None) -> list[Picture]:
    """The plots that suit the model."""
    fit: Any = Fit.of(inquiry.posterior).in_units(inquiry.units)
    plots = [*_of_lives(inquiry, fit), *_of_conditions(inquiry, fit), *_of_answers(inquiry)]
    if forecast:
        caption = "Bars are the expected failures among the survivors, with their prediction intervals."
        plots.append(_Plot("Failures to come", caption, partial(plot.forecast, forecast)))
    drawn = []
    for title, caption, draw in plots:
        figure = Figure(figsize=_SIZE, layout="constrained")
        try:
            draw(ax=figure.subplots())
        except BayesLifeError:  # it does not apply, as a known value has no density
            continue
        drawn.append(Picture(title, caption, _address(figure)))
    return drawn


def _of_lives(inquiry: Inquiry, fit: Any) -> Iterator[_Plot]:
    intervals: dict[str, Any] = {"prob": inquiry.rule.prob, "interval": inquiry.rule.kind}
    reach = None if inquiry.structure.two_sided or not inquiry.fractions else inquiry.fractions
    tested = None if is_brought(inquiry.life.dist) else inquiry.life.dist
    yield _Plot(
        "Does the model fit?",
        "The points are the data. They should scatter around their line, with no bend of their own.",
        partial(plot.probability, fit, p=reach, dist=tested, **intervals),
    )
    times = [*inquiry.missions, *filter(None, (own.mission for own in inquiry.requirements))]
    yield _Plot(
        "The fraction that survives",
        "Smooth lines are the model, any steps the data alone, and the shading is the uncertainty.",
        partial(plot.reliability, fit, t=times or None, **inquiry.condition(), **intervals),
    )


def _of_conditions(inquiry: Inquiry, fit: Any) -> Iterator[_Plot]:
    covariates, rule = inquiry.structure.covariates, inquiry.rule
    for name in covariates.links:
        yield _Plot(
            f"Life against {name or 'stress'}",
            "Beyond the tested stresses the lines rest on the model, which the data cannot check there.",
            partial(
                plot.life_stress,
                fit,
                inquiry.b_fractions[0],
                against=name,
                group=inquiry.life.group,
                prob=rule.prob,
                interval=rule.kind,
            ),
        )
    if (coverage := inquiry.coverage) is None:
        return
    if covariates.needs_stress or covariates.groups:
        yield _Plot(
            "Separate fits beside the model",
            "Each dashed line is fitted to its own points alone. The model's solid lines should be near.",
            partial(plot.probability, fit, separate=True, prob=rule.prob, interval=rule.kind),
        )
    by_row = inquiry.structure.row_conditions(coverage.data).row is not None  # in a PyMC model
    names = list(stresses.by_name(coverage.data.stress)) if covariates.needs_stress or by_row else []
    for name in [*names, *(["group"] if covariates.groups or by_row else [])]:
        yield _Plot(
            f"Residuals against {name or 'stress'}",
            "Where the model holds, the mean residual is near 1 at every level, with no trend.",
            partial(plot.residuals, fit, against=name),
        )
    if not covariates.links:
        yield _Plot(
            "The test",
            "Each line is a unit or a group of units, from its start to its failure or its removal.",
            partial(_timeline, fit),
        )


def _of_answers(inquiry: Inquiry) -> Iterator[_Plot]:
    """The density of the first answer or, between groups, of the first ratio."""
    ask, pairs = (
        inquiry.asks()[0],
        headlines.pairs_of_groups(inquiry.structure.covariates, inquiry.life.group),
    )
    answer = ask.of(inquiry.posterior)
    if pairs:
        asks = [inquiry.b_life(inquiry.b_fractions[0], group) for group in pairs[0]]
        ratio = headlines.contrast("", pairs[0], *(own.of(inquiry.posterior) for own in asks)).ratio
        if ratio is not None:
            ask, answer = Ask(" / ".join(own.label for own in asks), "", ask.of), ratio
    ends = inquiry.rule.of(answer)
    label = f"{inquiry.rule.name}: {interval_in_words(answer.median(), ends, inquiry.rule)}"
    yield _Plot(
        f"How sure is {ask.label}?",
        "The higher the curve, the more probable the value. The shading is the interval of the answer above.",
        partial(shaded_density, answer, inquiry.rule, label, titled(ask.label, ask.unit)),
    )


def _timeline(fit: Fit, ax: Axes) -> Axes:
    plot.timeline(fit.data, changes=fit.changes, ax=ax).set_xlabel(fit.time_label)
    return ax


def _address(figure: Figure) -> str:
    image = io.BytesIO()
    with matplotlib.rc_context(_SVG), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(image, format="svg", metadata={"Date": None, "Creator": None})
    return f"data:image/svg+xml;base64,{base64.b64encode(image.getvalue()).decode()}"
