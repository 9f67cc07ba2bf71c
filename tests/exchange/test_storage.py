import errno
import json
import os
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import bayeslife as bl
from bayeslife import priors
from bayeslife.data.schemes import Scheme
from bayeslife.exchange import container
from bayeslife.exchange.declarations import CLASSES, build, declare
from bayeslife.lifetimes.families import bound
from bayeslife.lifetimes.links import Link
from bayeslife.lifetimes.model import Model
from bayeslife.posterior.posterior import Posterior
from bayeslife.sample import Diagnostics

FORMAT_1 = Path(__file__).with_name("format_1.nc")
TIMES = [2.01, 3.6, 4.12, 4.34, 5.04, 5.94, 6.68, 7.09, 7.17, 7.49, 7.6, 7.7]
PLAIN = bl.TypeI(stop=8).observe(TIMES, units=20)
CAUSES = ['a/b, "c"]', "<b>Überlast ⚡\n2", "type"]
GROUPS = bl.LifeData.concat(
    bl.TypeII(12).observe(TIMES, 15, stress=80),
    bl.ProgressiveII("2, 0*5").observe([0.5, 1, 1.4, 2, 2.2, 3], stress=120),
    bl.LifeData(
        [4, 6, 9], [True, True, False], count=[2, 1, 5], stress=100, last_seen=[2, np.nan, np.nan], entry=1
    ),
)
CASES = {
    "known shape": (bl.Weibull(shape=2, scale=priors.BLife(0.1, priors.Range(1, 10))), PLAIN),
    "scipy prior": (bl.LogNormal(mu=stats.t(4, 2, 1)), PLAIN),
    "ordered": (bl.StepStress(bl.ShiftedExponential(location=priors.Flat()), [5], ordered=True), PLAIN),
    "by step": (
        bl.StepStress(bl.Weibull(rate=[priors.Gamma(1, 1), None]), [5], rule="khamis_higgins"),
        PLAIN,
    ),
    "linked steps": (
        bl.StepStress(bl.Exponential(), [5], levels=[1, 2], link=bl.InversePower(), use=0.5),
        PLAIN,
    ),
    "groups": (bl.Accelerated(bl.LogLogistic(), link=bl.Eyring(unit="C"), use=40), GROUPS),
    "causes": (
        bl.CompetingRisks(bl.Exponential(rate={"type": priors.Gamma(2, 40)})),
        bl.TypeI(stop=8).observe(TIMES, 20, cause=CAUSES * 4),
    ),
    "sides": (
        bl.StressStrength(strength=bl.Exponential(), stress=bl.InversePareto()),
        {"strength": PLAIN, "stress": bl.LifeData([1, 2, 4])},
    ),
}
EVERY_CLASS = [
    *(model for model, _ in CASES.values()),
    bl.Gamma(shape=priors.Uniform(1, np.inf), scale=priors.InverseGamma(1, 2)),
    bl.Arrhenius(unit="K", slope=priors.Normal(0, 1)),
    bl.LogLinear(),
    bl.Complete(),
    bl.TypeI(1 / 3),
    bl.TypeII(3),
    bl.HybridI(3, 4),
    bl.HybridII(3, 4),
    bl.GeneralizedHybridI(2, 3, 4),
    bl.GeneralizedHybridII(3, 4, 5),
    bl.UnifiedHybrid(2, 3, 4, 5),
    bl.ProgressiveI([1, 2], [3]),
    bl.ProgressiveI([1], []),
    bl.ProgressiveI([1, 2], shares=0.2),
    bl.ProgressiveII("1*30"),
    bl.ProgressiveHybrid([1, 2], 3),
    bl.AdaptiveProgressive([1, 2], 3),
    Diagnostics("nuts", 8, 4.0, np.inf, 1.0, 0),
]


@pytest.fixture(scope="module")
def posterior():
    return bl.fit(bl.Weibull(), PLAIN, draws=1000, seed=1)


@pytest.fixture
def path(posterior, tmp_path):
    posterior.save(tmp_path / "fit.nc")
    return tmp_path / "fit.nc"


@pytest.mark.filterwarnings("ignore:The .* is only barely finite")
@pytest.mark.parametrize("case", CASES)
def test_a_loaded_posterior_is_the_saved_one(case, tmp_path):
    saved = bl.fit(*CASES[case], draws=1500, seed=1)
    saved.save(tmp_path / "fit ü.nc")
    loaded = bl.load(tmp_path / "fit ü.nc")
    assert (loaded.model, loaded.data, loaded.diagnostics) == (saved.model, saved.data, saved.diagnostics)
    assert repr(loaded) == repr(saved)
    pd.testing.assert_frame_equal(loaded.summary(), saved.summary(), check_exact=True)
    if case != "sides":
        assert loaded.life_quantile(0.1).hpd() == saved.life_quantile(0.1).hpd()
    if case == "known shape":
        assert loaded.log_evidence == saved.log_evidence


def test_chains_stats_and_remarks_are_kept(posterior, tmp_path):
    draws = len(posterior.weights)
    record = {"diverging": np.arange(draws) % 7 == 0, "depth": np.arange(draws), "energy": np.ones(draws)}
    sample = posterior.source.sample._replace(chains=4, stats=record, log_evidence=None)
    diagnostics = Diagnostics("nuts", draws, 500.0, 0.0, 1.001, 3, 2.5, {"shape": 500.0})
    Posterior(posterior.source.problem, sample, diagnostics, ["Mind this."]).save(tmp_path / "nuts.nc")
    loaded = bl.load(tmp_path / "nuts.nc")
    assert vars(loaded.diagnostics) == vars(diagnostics)
    assert (loaded.source.sample.chains, loaded.source.sample.log_evidence, loaded.notes[0]) == (
        4,
        None,
        "Mind this.",
    )
    for name, values in record.items():
        np.testing.assert_array_equal(loaded.source.sample.stats[name], values, strict=True)


def test_every_class_is_declared_as_in_format_1():
    stored = FORMAT_1.with_suffix(".json").read_text()
    assert build(json.loads(stored)) == tuple(EVERY_CLASS)
    assert build(json.loads(json.dumps(declare(EVERY_CLASS), allow_nan=False))) == tuple(EVERY_CLASS)
    public = [getattr(bl.priors, name) for name in priors.__all__ if name != "Prior"]
    public += [
        own
        for own in (getattr(bl, n) for n in bl.__all__ if n[0].isupper())
        if issubclass(own, Model | Link | Scheme) and own is not bl.Family
    ]
    assert set(public) <= set(CLASSES.values())


def test_a_file_of_format_1_opens():
    loaded = bl.load(FORMAT_1)
    assert loaded.model == bl.StepStress(bl.Exponential(), [5], ordered=True)
    assert loaded.data == bl.TypeI(stop=8).observe(TIMES[:-1], units=20)
    assert loaded["rate[2]"].median() == pytest.approx(0.14859, rel=0.03)  # by quadrature
    assert loaded.credible_set("rate[1]", "rate[2]").contains(0.05, 0.15)


def test_other_programs_can_read_the_draws(posterior, path):
    with xr.open_dataset(path, engine="h5netcdf") as dataset:
        row = json.loads(dataset["description"].item())["labels"].index("shape")
        assert (dataset["value"][row] * dataset["weight"]).sum() == pytest.approx(posterior["shape"].mean())


def test_a_change_of_defaults_does_not_reach_a_saved_fit(posterior, path, monkeypatch):
    monkeypatch.setitem(bl.Weibull.shapes, "shape", priors.Uniform(1, 2))
    monkeypatch.setattr(bound, "ONE_OVER_X", priors.Gamma(3, 1))
    loaded = bl.load(path)
    assert loaded.priors == posterior.priors != bl.fit(loaded.model, loaded.data, seed=1).priors
    pd.testing.assert_frame_equal(loaded.summary(), posterior.summary())
    assert loaded.credible_set("shape", "scale").area == posterior.credible_set("shape", "scale").area


def test_damage_is_refused_or_harmless(posterior, path):
    whole, rng, refused = path.read_bytes(), np.random.default_rng(1), 0
    for position in rng.integers(len(whole), size=60):
        path.write_bytes(whole[:position] + bytes([whole[position] ^ 0x10]) + whole[position + 1 :])
        try:
            loaded = bl.load(path)
        except bl.BayesLifeError:
            refused += 1
        else:
            assert loaded.draws.equals(posterior.draws)
            assert (loaded.data, loaded.weights.tolist()) == (posterior.data, posterior.weights.tolist())
    assert refused > 30
    for length in (9, 2000, len(whole) - 1):
        path.write_bytes(whole[:length])
        with pytest.raises(bl.BayesLifeError, match=r"fit\.nc.*damaged"):
            bl.load(path)


def test_an_edited_a_newer_and_a_foreign_file_are_refused(path, tmp_path):
    with h5py.File(path, "r+") as file:
        file["data_time"][0] = 2.02
    with pytest.raises(bl.BayesLifeError, match="checksum"):
        bl.load(path)
    with h5py.File(path, "r+") as file:
        file.attrs["bayeslife_format"] = 3
    xr.Dataset({"x": ("t", [1.0])}).to_netcdf(tmp_path / "other.nc", engine="h5netcdf")
    (tmp_path / "data.csv").write_text("time\n1\n")
    for source, message in [
        (path, "newer format 3"),
        (tmp_path / "other.nc", "not a saved posterior"),
        (tmp_path / "data.csv", "bl.read"),
        (tmp_path / "missing.nc", "Check the path"),
        (tmp_path, "Check the path"),
        (None, "no path"),
    ]:
        with pytest.raises(bl.BayesLifeError, match=message):
            bl.load(source)


def test_only_our_own_classes_are_saved_and_built(path):
    class Mine(priors.Gamma):
        pass

    with pytest.raises(bl.BayesLifeError, match="Mine cannot be saved"):
        bl.fit(bl.Exponential(rate=Mine(1, 1)), PLAIN, seed=1).save(path)
    _, arrays = container.read(path)
    text = arrays.pop("description").tobytes().decode().replace("family.Weibull", "pathlib.Path")
    fields = {name: container.Field(own, tuple(f"n{n}" for n in own.shape)) for name, own in arrays.items()}
    container.write(path, fields | {"description": container.characters(text, "character")})
    with pytest.raises(bl.BayesLifeError, match="does not know"):
        bl.load(path)


@pytest.mark.parametrize(
    ("fault", "raised"),
    [
        (KeyboardInterrupt(), KeyboardInterrupt),
        (OSError(errno.ENOSPC, os.strerror(errno.ENOSPC)), bl.BayesLifeError),
    ],
)
def test_an_interrupted_save_leaves_the_earlier_file(posterior, path, monkeypatch, fault, raised):
    earlier, write = path.read_bytes(), Path.write_bytes

    def half_written(self, content):
        write(self, content[: len(content) // 2])
        raise fault

    monkeypatch.setattr(Path, "write_bytes", half_written)
    with pytest.raises(raised):
        posterior.save(path)
    assert path.read_bytes() == earlier
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_full_device_ends_in_a_refusal_and_no_crash():
    script = "import sys, bayeslife as bl; bl.load(sys.argv[1]).save('/dev/full')"
    done = subprocess.run([sys.executable, "-c", script, FORMAT_1], capture_output=True, text=True)
    assert done.returncode == 1
    assert "BayesLifeError: Cannot write" in done.stderr
