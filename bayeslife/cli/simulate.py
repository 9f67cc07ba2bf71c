"""`bayeslife simulate`."""

from __future__ import annotations

import io

from bayeslife.cli import options, values
from bayeslife.cli.model import design_of, model_of
from bayeslife.cli.options import Command, Option, Options
from bayeslife.cli.output import collecting, say, write
from bayeslife.data.files.writing import write_csv
from bayeslife.data.life_data import LifeData
from bayeslife.errors import BayesLifeError
from bayeslife.lifetimes.models.stress_strength import SIDES
from bayeslife.simulation import simulate as simulation


def simulate(options: Options) -> None:
    """Simulate one life test, as CSV that the other commands read."""
    if isinstance(options.model, dict) and set(options.model) == set(SIDES):
        raise BayesLifeError("A file holds one sample. Simulate each side alone, with its own --seed.")
    with collecting() as warned:
        options.prior, design = [], design_of(options)
        data = simulation.simulate(model_of(options), options.scheme, units=options.units, **design)
    assert isinstance(data, LifeData)
    if options.output is None:
        write_csv(data, text := io.StringIO())
        write(text.getvalue())
    else:
        write_csv(data, options.output)
    for message in warned():
        say("Warning", message)


command = Command(
    simulate,
    {
        "Model": [options.FAMILY, *options.STRUCTURE, options.TRUTH.but(required=True)],
        "Test": [options.SCHEME.but(required=True), options.UNITS, options.INSPECTIONS],
        "Computation and output": [
            options.SEED,
            Option(
                "--output",
                "FILE.csv",
                "Write here, and not to standard output.",
                values.file_of("CSV", ".csv", ".txt"),
            ),
        ],
    },
)
