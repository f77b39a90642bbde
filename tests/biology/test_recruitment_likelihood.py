"""The recruitment likelihood and its sampler describe one distribution."""

import numpy as np
from scipy import integrate, stats

from simest.biology.recruitment_likelihood import draw_innovation, innovation_nll


def test_the_sampler_draws_from_the_density_of_the_likelihood():
    z, generator = np.linspace(-60, 60, 120_001), np.random.default_rng(1)
    cumulative = integrate.cumulative_trapezoid(np.exp(-innovation_nll(z)), z, initial=0)
    draws = [draw_innovation(generator) for _ in range(20_000)]
    assert stats.kstest(draws, lambda x: np.interp(x, z, cumulative / cumulative[-1])).pvalue > 0.001
