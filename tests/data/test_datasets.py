import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import minimize_scalar

import bayeslife as bl
from bayeslife import datasets


@pytest.mark.parametrize("name", datasets.names())
def test_every_example_is_credited_and_fits_its_scheme(name):
    example = datasets.load(name)
    assert example.description in repr(example)
    assert ("seed" if name.startswith("simulated") else "(20") in example.credit
    assert "units" in example._repr_html_()
    paired = isinstance(example.data, dict)
    for side, data in example.data.items() if paired else [(None, example.data)]:
        scheme = example.scheme[side] if paired else example.scheme
        assert data.scheme == scheme
        assert (scheme is None) == (name == "simulated_field")
        assert all(change < data.time.max() for change in example.changes)


def test_an_unknown_name_lists_the_known_ones():
    with pytest.raises(bl.BayesLifeError, match=r"Did you mean 'xiong'.*bain"):
        datasets.load("Xiong")


def test_every_written_out_reference_case_is_an_example(shared):
    examples = [datasets.load(name) for name in datasets.names()]
    schemes = {name: getattr(bl, name) for name in bl.data.schemes.__all__ if name != "Scheme"}
    for file in ("posteriors.json", "classical.json"):
        for case in json.loads((shared / "reference" / file).read_text()):
            if "observe" in case["data"]:
                data = eval(case["data"], schemes)
                (example,) = [example for example in examples if example.data == data]
                assert "".join(f"changes=[{change:g}]" for change in example.changes) in case["model"]
                assert bool(example.changes) == ("changes" in case["model"])


@pytest.mark.parametrize(
    ("name", "step", "printed"),
    [
        ("insulating_fluid", 0, 10.861),  # Han, section 2.7
        ("balakrishnan", 0, 31.450),  # Ganguly, Table 4.11
        ("mitra", 1, 3.50),  # Ganguly, section 5.6
        ("mitra_20_failures", 1, 3.69),
    ],
)
def test_time_on_test_gives_the_printed_mean_life(name, step, printed):
    example = datasets.load(name)
    data, (start, end) = example.data, (0, *example.changes, np.inf)[step : step + 2]
    failures = (data.failed & (start < data.time) & (data.time <= end)).sum()
    assert data.count @ (data.time.clip(start, end) - start) / failures == pytest.approx(printed, abs=0.005)


def inverse_pareto_shape(data):
    def minus_log_likelihood(shape):
        cdf = (data.time / (1 + data.time)) ** shape
        return -data.count @ np.log(np.where(data.failed, shape * cdf, 1 - cdf))

    return minimize_scalar(minus_log_likelihood, bounds=(0.1, 50)).x


@pytest.mark.parametrize(
    ("name", "printed"),
    [
        ("planes_scheme_1", 0.3379),
        ("planes_scheme_2", 0.3451),
        ("planes_scheme_3", 0.3204),
        ("planes", 0.3326),
    ],
)
def test_planes_give_kumars_estimates(name, printed):
    strength, stress = map(inverse_pareto_shape, datasets.load(name).data.values())
    assert strength / (strength + stress) == pytest.approx(printed, abs=1e-4)


def test_thinned_samples_are_kumars_printed_lists():
    def failure_times(name, side):
        data = datasets.load(name).data[side]
        return " ".join(f"{time:g}" for time in data.time[data.failed])

    assert failure_times("planes_scheme_2", "strength") == "1.2 2.6 2.7 2.9 4.8 5.9 7 15.3 32.6 38.6"
    assert (
        failure_times("fluid_pair_scheme_2", "stress") == "0.35 0.96 0.99 1.97 2.07 2.71 2.9 3.99 5.35 13.77"
    )
    assert failure_times("fluid_pair_scheme_2", "strength") == (
        "0.19 0.96 1.31 2.78 3.16 4.67 4.85 6.5 7.35 8.01 12.06 31.75 32.52 33.91 36.71"
    )


def rows(data):
    return data.to_frame().astype(str).to_numpy().tolist()


@pytest.mark.parametrize("name", [name for name in datasets.names() if name.startswith("simulated")])
def test_a_simulated_example_says_so_and_is_shipped_as_a_file(name):
    example, read = datasets.load(name), bl.read(Path(__file__).parents[2] / "examples" / f"{name}.csv")
    assert "simulated" in example.description.lower()
    assert rows(read) == rows(example.data)
    assert read.source.time_unit == example.data.source.time_unit == "hours"
    assert read.source.stress_units == example.data.source.stress_units


def scale_at(celsius):
    return 150_000 * np.exp(0.7 * 11604.518 * (1 / (celsius + 273.15) - 1 / 313.15))


@pytest.mark.parametrize(
    ("name", "seed", "shape", "scales", "stop"),
    [
        ("simulated_field", 1, 1.8, np.full(400, 30_000), None),
        ("simulated_constant_stress", 2, 2, scale_at(np.repeat([85, 105, 125], [30, 15, 15])), 3000),
        ("simulated_two_designs", 3, 2.5, np.repeat([1000, 1400], 20), 1200),
    ],
)
def test_a_simulated_example_comes_from_its_stated_seed_and_truth(name, seed, shape, scales, stop):
    example = datasets.load(name)
    assert f"seed {seed}: Weibull lives with shape {shape}" in example.credit
    lives = np.ceil(
        stats.weibull_min(shape, scale=scales).isf(np.random.default_rng(seed).random(len(scales)))
    )
    ages = bl.ProgressiveI([2000, 4000, 6000, 8000, 10_000], [80, 80, 80, 70])
    seen = lives <= stop if stop else ages.run([lives])[1][0]
    assert sorted(example.data.time[example.data.failed]) == sorted(lives[seen])
    assert example.data.units == len(lives)


def test_every_pump_that_has_not_failed_is_still_in_service():
    post = bl.fit(bl.Weibull(), datasets.load("simulated_field").data, seed=1)
    assert "among 377 survivors" in repr(bl.predict.forecast(post, 1000, 1, seed=1))
