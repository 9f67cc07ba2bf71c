"""For `--classical`: whether the data call for each term that an option adds to the model, or could add."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from bayeslife.classical.likelihood_ratio import likelihood_ratio_test
from bayeslife.cli.model import model_of, varying
from bayeslife.cli.options import Options
from bayeslife.cli.source import Source
from bayeslife.display.document import Aside, Block, Part, Section, Table
from bayeslife.errors import BayesLifeError, in_shell
from bayeslife.lifetimes.model import Model
from bayeslife.wording import figure

_KEY = "A small p-value speaks against the hypothesis, and so for the model that has the further term."


def ratio_tests_part(options: Options, source: Source) -> Part:
    """A test that cannot be made is a note."""
    tests, notes = {}, []
    for hypothesis, restricted, full in _hypotheses(options, source):
        try:
            test = likelihood_ratio_test(restricted, full, source.data, seed=options.seed)
        except BayesLifeError as error:
            notes.append(f"Not tested: {hypothesis}. {error.message.in_shell}")
            continue
        tests[hypothesis] = {name: getattr(test, name) for name in ("statistic", "df", "p_value", "method")}
        notes += [f"{hypothesis.capitalize()}: {in_shell(note)}" for note in test.notes]
    rows = [
        [hypothesis, figure(own["statistic"]), str(own["df"]), figure(own["p_value"], 2), own["method"]]
        for hypothesis, own in tests.items()
    ]
    blocks: list[Block] = (
        [Table(["", "statistic", "df", "p-value", "method"], rows), Aside(_KEY)] if rows else []
    )
    return Part(
        [Section("Likelihood ratio tests", [*blocks, *map(Aside, notes)])], {"likelihood_ratio_tests": tests}
    )


def _hypotheses(options: Options, source: Source) -> Iterator[tuple[str, Model, Model]]:
    """Each in words, with the restricted and the full model. A term that it cannot have is left out."""

    vary = varying(options)
    usual = vars(options) | {"group_column": None, "vary": [vary] if vary else []}

    def changed(changes: dict[str, Any], without_prior_on: str = "") -> Model:
        priors = [own for own in options.prior if own.name != without_prior_on]
        return model_of(Options(**usual | changes | {"prior": priors}), source)

    for name in vary:
        others = [own for own in vary if own != name]
        yield f"one {name} for all groups", changed({"vary": [others]}), changed({})
    if options.batches:
        yield "no spread between batches", changed({"batches": False}, "spread"), changed({})
    for term, hypothesis in (("interaction", "no interaction"), ("shape_slope", "one shape at all stresses")):
        try:
            pair = changed({term: False}, term), changed({term: True}, term)
        except BayesLifeError:
            continue
        yield hypothesis, *pair
