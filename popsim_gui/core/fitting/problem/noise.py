"""The kinds of noise, each as residuals whose squares the fit makes least."""

import math
from typing import Literal, get_args

import numpy as np

from popsim_gui.core.arrays import Floats
from popsim_gui.core.roots import find_root

Noise = Literal["normal", "lognormal", "poisson", "negative-binomial"]
NOISES: tuple[Noise, ...] = get_args(Noise)
COUNT_NOISES: tuple[Noise, ...] = ("poisson", "negative-binomial")

# Until it is estimated, large counts are taken to scatter by about a third.
FIRST_DISPERSION = 10.0
# At so many times the largest count, k adds nothing that could be seen to Poisson's variance.
_POISSON_LIMIT = 1e3
# Below this, nearly every count would be zero.
_LEAST_DISPERSION = 1e-3
# Scatter below this part of the values is the solver's error, and no evidence about a model.
_RESOLUTION = 1e-7
# NumPy draws no larger Poisson counts, whose noise is a billionth of them anyway.
_MOST_EVENTS = 1e18


def residuals(noise: Noise, observed: Floats, predicted: Floats, dispersion: float) -> Floats:
    """Differences, differences of logarithms, or signed roots of the deviance. They are not
    finite where the prediction could not have given the observation."""
    with np.errstate(all="ignore"):
        if noise == "normal":
            return observed - predicted
        if noise == "lognormal":
            return np.log(observed) - np.log(predicted)
        if noise == "poisson":
            half = _half_deviance(observed, predicted)
        else:
            # As a sum of two Poisson deviances, in which nothing cancels.
            ratio = (observed + dispersion) / (predicted + dispersion)
            half = _half_deviance(observed, predicted * ratio)
            half = np.where(
                predicted < 0, np.nan, half + _half_deviance(dispersion, dispersion * ratio)
            )
        return np.sign(observed - predicted) * np.sqrt(2 * half)


def _half_deviance(observed: Floats | float, predicted: Floats) -> Floats:
    excess = (predicted - observed) / observed
    # log1p keeps the digits near a perfect fit, and loses them far below it.
    logarithm = np.where(excess > -0.5, np.log1p(excess), np.log(predicted / observed))
    return np.where(observed > 0, observed * np.maximum(excess - logarithm, 0), predicted)


def natural_size(noise: Noise, observed: Floats) -> float:
    """The residual of a prediction that is wrong by about as much as the data are large."""
    largest = float(np.abs(observed).max()) or 1.0
    sizes = {"normal": largest, "poisson": math.sqrt(largest)}
    return sizes.get(noise, 1.0)


def least_rss(noise: Noise, observed: Floats) -> float:
    """Sums of squares below this cannot be told apart."""
    return len(observed) * (_RESOLUTION * natural_size(noise, observed)) ** 2


def flat_level(noise: Noise, observed: Floats) -> float:
    """The constant that fits best."""
    return float(np.exp(np.log(observed).mean()) if noise == "lognormal" else observed.mean())


def log_likelihood(noise: Noise, observed: Floats, rss: float, dispersion: float) -> float:
    """Of the data as given, with all constants, and at the best variance where there is one."""
    if noise in COUNT_NOISES:
        counts = observed[observed > 0].tolist()
        saturated = sum(map(_at_its_mean, counts))
        if noise == "negative-binomial":
            k = dispersion
            saturated += sum(
                _at_its_mean(k) - _at_its_mean(y + k) - math.log1p(y / k) for y in counts
            )
        return saturated - rss / 2
    variance = max(rss, least_rss(noise, observed)) / len(observed)
    normal = -len(observed) / 2 * (math.log(2 * math.pi * variance) + 1)
    return normal - float(np.log(observed).sum()) if noise == "lognormal" else normal


def _at_its_mean(count: float) -> float:
    """The logarithm of Poisson's probability; by Stirling's series where the terms cancel."""
    if count > 1e4:
        return -math.log(2 * math.pi * count) / 2 - 1 / (12 * count)
    return count * math.log(count) - count - math.lgamma(count + 1)


def poisson_limit(observed: Floats) -> float:
    """The largest dispersion that is ever estimated."""
    return _POISSON_LIMIT * max(float(observed.max()), 1.0)


def best_dispersion(observed: Floats, means: Floats) -> float:
    """The maximum-likelihood k of the negative binomial, whose variance is mean + mean²/k."""
    from scipy.special import digamma

    def score(logarithm: float) -> float:
        k = math.exp(logarithm)
        gammas = digamma(observed + k) - digamma(k)
        return k * float(np.sum(gammas - np.log1p(means / k) + (means - observed) / (means + k)))

    low, high = math.log(_LEAST_DISPERSION), math.log(poisson_limit(observed))
    if score(high) >= 0:
        return poisson_limit(observed)
    return _LEAST_DISPERSION if score(low) <= 0 else math.exp(find_root(score, low, high, 1e-10))


def with_noise(
    noise: Noise, mean: Floats, spread: Floats | float, random: "np.random.Generator"
) -> Floats:
    """Values with noise, whose residuals have the standard deviation `spread`. For the negative
    binomial it is 1/√k, the relative scatter of large counts."""
    with np.errstate(all="ignore"):
        if noise == "normal":
            return mean + spread * random.normal(size=mean.shape)
        if noise == "lognormal":
            return mean * np.exp(spread * random.normal(size=mean.shape))
        if noise == "negative-binomial":
            variance = np.maximum(spread**2, 1 / _MOST_EVENTS)
            mean, spread = mean * random.gamma(1 / variance, variance, mean.shape), 1.0
        events = np.maximum(mean, 0) / spread**2
        drawable = events < _MOST_EVENTS
        return np.where(drawable, random.poisson(np.where(drawable, events, 0)) * spread**2, mean)
