"""Periods, spectra and autocorrelations."""

import numpy as np
import pytest
from build import model_from
from command import command

import sbml_ssa as ssa

pytestmark = pytest.mark.filterwarnings("error")

MEAN, DECAY = 20, 2
IMMIGRATION = model_from(f"species X = {MEAN}; => X; {MEAN * DECAY}; X => ; {DECAY}*X")


def driven(law, **arguments):
    """Poisson counts whose mean follows `law` closely, and which forget within a step."""
    return ssa.simulate(model_from(f"species X = 0; => X; 5*({law}); X => ; 5*X"), **arguments)


@pytest.fixture(scope="module")
def noise():
    return ssa.simulate(IMMIGRATION, 105, 2101, runs=400, seed=1)


def test_the_spectrum_of_immigration_and_death(noise):
    """A mean over 400 runs and 10 frequencies has an error of 1.6%. The bound is 7 errors."""
    spectrum = noise.spectrum("X", after=5)
    step, r = 0.05, np.exp(-DECAY * 0.05)
    cosine = np.cos(2 * np.pi * spectrum["frequency"] * step)
    sampled = 2 * step * MEAN * (1 - r**2) / (1 - 2 * r * cosine + r**2)
    np.testing.assert_allclose(
        (spectrum / sampled)[:1000].coarsen(frequency=10).mean(), 1, atol=0.11
    )
    lorentzian = 4 * MEAN * DECAY / (DECAY**2 + (2 * np.pi * spectrum["frequency"]) ** 2)
    assert (spectrum / lorentzian).sel(frequency=slice(0, 1)).mean() == pytest.approx(1, abs=0.04)
    assert spectrum.integrate("frequency") == pytest.approx(noise["X"][:, 100:].var(), rel=1e-12)


def test_the_autocorrelation_of_immigration_and_death(noise):
    """Bartlett's error is 0.0036 at most. The bound is over five of those."""
    correlation = noise.autocorrelation("X", after=5).sel(lag=slice(0, 3))
    assert correlation[0] == 1
    np.testing.assert_allclose(correlation, np.exp(-DECAY * correlation["lag"]), atol=0.02)


@pytest.mark.parametrize(
    ("law", "amplitude"),
    [
        ("40 + 20*sin(2*pi*time/24)", 20),
        ("8 + 6*cos(2*pi*time/24)", 6),
        ("40 + time/4 + 25*sin(2*pi*time/24)", 25),
        ("2 + 200*exp(20*(cos(2*pi*time/24) - 1))", 100),
    ],
)
def test_a_known_period_is_found_under_poisson_noise(law, amplitude):
    """Errors in a start cancel along a run, so the bounds are many standard errors wide."""
    cycles = driven(law, t_end=250, points=1001, runs=8, first_run=3, seed=1).periods("X", after=5)
    assert list(cycles) == ["run", "start", "period", "amplitude"]
    assert set(cycles["run"]) == set(range(3, 11))
    assert cycles.groupby("run").size().between(8, 10).all()
    assert cycles["period"].between(16, 32).all()
    assert cycles["period"].mean() == pytest.approx(24, abs=0.25)
    assert cycles["amplitude"].mean() == pytest.approx(amplitude, rel=0.3)


def test_a_smooth_oscillation_is_measured_exactly():
    result = ssa.simulate(model_from("Y := 7 + 3*sin(2*pi*(time - 4)/9.7)"), 100, 1001)
    cycles = result.periods("Y")
    np.testing.assert_allclose(cycles["start"], 4 + 9.7 * np.arange(9), atol=0.01)
    np.testing.assert_allclose(cycles[["period", "amplitude"]], [[9.7, 3]] * 9, rtol=2e-3)


def test_no_rhythm_gives_a_warning_and_no_cycles(noise):
    """Chance passes for a rhythm about once in a hundred seeds."""
    steady = ssa.simulate(model_from("X' = 1 - X; X = 0"), 50, method="ode")
    short = ssa.simulate(IMMIGRATION, 1.5, runs=500, seed=1)
    pulse = ssa.simulate(
        model_from("species X = 0; => X; 90*exp(-time); X => ; X"), 9, runs=50, seed=1
    )
    for result in (noise, short, pulse, steady, ssa.simulate(model_from("species X = 2"), 1)):
        with pytest.warns(ssa.ModelWarning, match="no rhythm"):
            assert result.periods("X").empty


def test_coarse_times_and_a_transient_are_warned_of():
    with pytest.warns(ssa.ModelWarning, match="too coarse"):
        ssa.simulate(model_from("Y := sin(2*pi*time/4.3)"), 100).periods("Y")
    with pytest.warns(ssa.ModelWarning, match="not settled"):
        ssa.simulate(IMMIGRATION.with_values({"X": 900}), 10, runs=20, seed=1).spectrum("X")


@pytest.mark.parametrize(
    ("arguments", "after", "message"),
    [
        ({"times": [0, 1, 2, 4, 5]}, None, "evenly spaced"),
        ({"t_end": 1}, 2, "there are 0 from 2 on"),
        ({"t_end": 1}, "soon", "must be a time"),
        ({"t_end": 1, "keep": "summary"}, None, 'keep="runs"'),
        ({"t_end": 1, "until": "X > 0"}, None, "until stopped"),
    ],
)
def test_what_cannot_be_analysed_is_refused(arguments, after, message):
    with pytest.raises(ValueError, match=message):
        ssa.simulate(IMMIGRATION, **arguments).spectrum("X", after)


@pytest.mark.parametrize("name", ["periods", "spectrum", "autocorrelation"])
def test_the_commands_give_the_same(tmp_path, name):
    result = ssa.simulate(model_from("Y := sin(time)"), 50, 201)
    result.save(file := tmp_path / "wave.nc")
    printed = command(name, file, "Y", "--after", 3, "--plot", tmp_path / "out.svg").columns()
    answer = getattr(result, name)("Y", after=3)
    column, expected = ("period", answer["period"]) if name == "periods" else (name, answer)
    np.testing.assert_array_equal(printed[column], expected)
    for output in ("out.nc", "out.xlsx"):
        assert command(name, file, "Y", "-o", tmp_path / output).status == 0
    assert "overwrite the result" in command(name, file, "Y", "-o", file).err
