"""Each model's evidence from first principles, twice over, sharing no code with the package."""

import math

import numpy as np
import shiftpoint as sp
from scipy import integrate, special, stats


def present(y, start, end):
    """The positions in a segment whose rows are whole."""
    return start + np.flatnonzero(~np.isnan(y.reshape(len(y), -1)[start:end]).any(axis=1))


def observed(y, start, end):
    return y[present(y, start, end)]


def beside(setting, y, start, end):
    """A setting that may be None, one number or one for each value, at the observed values."""
    return np.broadcast_to(1.0 if setting is None else setting, len(y))[present(y, start, end)]


def log_integral(log_density, low, high):
    grid = np.linspace(low, high, 200_001)
    logs = log_density(grid)
    return logs.max() + np.log(integrate.trapezoid(np.exp(logs - logs.max()), grid))


def mean_evidence(model, y, start, end):
    """By the chain rule. Inverting the joint covariance would lose four digits."""
    total, mean, variance = 0.0, model.prior_mean, model.prior_sd**2
    noises = model.sigma**2 / beside(model.weights, y, start, end)
    for value, noise in zip(observed(y, start, end), noises, strict=True):
        spread = variance + noise
        total -= 0.5 * (math.log(2 * math.pi * spread) + (value - mean) ** 2 / spread)
        mean, variance = mean + variance / spread * (value - mean), variance * noise / spread
    return total


def mean_integral(model, y, start, end):
    def log_density(mu):
        sds = model.sigma / np.sqrt(beside(model.weights, y, start, end))[:, None]
        likelihood = stats.norm.logpdf(observed(y, start, end)[:, None], mu, sds).sum(0)
        return likelihood + stats.norm.logpdf(mu, model.prior_mean, model.prior_sd)

    reach = 12 * model.prior_sd + np.nanmax(np.abs(y - model.prior_mean))
    return log_integral(log_density, model.prior_mean - reach, model.prior_mean + reach)


def gamma_mass(model, events, exposure):
    def log_mass(shape, rate):
        return special.gammaln(shape) - shape * math.log(rate)

    before = log_mass(model.shape, model.rate)
    return log_mass(model.shape + events, model.rate + exposure) - before


def gamma_integral(model, log_likelihood):
    def log_density(u):
        prior = stats.gamma.logpdf(np.exp(u), model.shape, scale=1 / model.rate) + u
        return prior + log_likelihood(np.exp(u)).sum(0)

    return log_integral(log_density, -120, 12)


def variance_evidence(model, y, start, end):
    deviations = observed(y, start, end) - model.mean
    half = len(deviations) / 2
    return gamma_mass(model, half, deviations @ deviations / 2) - half * math.log(2 * math.pi)


def variance_integral(model, y, start, end):
    values = observed(y, start, end)[:, None]
    return gamma_integral(model, lambda theta: stats.norm.logpdf(values, model.mean, theta**-0.5))


def poisson_evidence(model, y, start, end):
    counts, exposure = observed(y, start, end), beside(model.exposure, y, start, end)
    constant = counts @ np.log(exposure) - special.gammaln(counts + 1).sum()
    return gamma_mass(model, counts.sum(), exposure.sum()) + constant


def poisson_integral(model, y, start, end):
    counts, exposure = observed(y, start, end), beside(model.exposure, y, start, end)
    return gamma_integral(
        model, lambda theta: stats.poisson.logpmf(counts[:, None], np.outer(exposure, theta))
    )


def linear_parts(model, y, start, end):
    """For each column: its deviations, the design, the prior's widths and the typical noise."""
    for index, column in enumerate(y.reshape(len(y), -1).T):

        def own(setting, index=index):
            return setting[index] if isinstance(setting, tuple) else setting

        rows, centre = present(column, start, end), own(model.prior_mean)
        if len(rows) == 0:
            continue
        if isinstance(model, sp.Autoregressive):
            pasts = [[model.initial] * model.order + [*observed(column, 0, row)] for row in rows]
            x = np.array([past[: -model.order - 1 : -1] for past in pasts]) - centre
            widths = [model.coefficient_sd] * model.order
        elif isinstance(model, sp.Gaussian):
            x, widths = np.empty((len(rows), 0)), []
        else:
            if isinstance(model, sp.Trend):
                x = np.arange(len(y)) if model.times is None else model.times
                x, widths = x[rows, None], [own(model.slope_sd)]
            else:
                x, widths = model.X[rows], model.coefficient_sd
            x = x - x.mean(axis=0)
        design = np.column_stack([np.ones(len(rows)), x])
        widths = np.array([own(model.prior_sd), *widths])
        yield column[rows] - centre, design, widths, own(model.sigma)


def linear_evidence(model, y, start, end):
    """The values are jointly Student t."""
    total = 0.0
    for values, design, widths, sigma in linear_parts(model, y, start, end):
        axes, lengths, _ = np.linalg.svd(design * widths)
        scales = np.hypot(sigma, np.pad(lengths, (0, len(values) - len(lengths))))
        white = stats.multivariate_t(np.zeros(len(values)), df=2 * model.shape)
        total += white.logpdf(values @ axes / scales) - np.log(scales).sum()
    return total


def linear_chain(model, y, start, end):
    """The product of each value's predictive density, by a square-root Kalman filter."""
    total = 0.0
    for values, design, widths, sigma in linear_parts(model, y, start, end):
        mean, root = np.zeros(len(widths)), np.diag(widths / sigma)
        shape, rate = model.shape, model.shape * sigma**2
        for value, x in zip(values, design, strict=True):
            error, projected = value - x @ mean, root.T @ x
            factor = 1 + projected @ projected
            total += stats.t.logpdf(error, 2 * shape, scale=np.sqrt(factor * rate / shape))
            gain = root @ projected / factor
            mean = mean + gain * error
            root = root - np.outer(gain, projected) / (1 + factor**-0.5)
            shape, rate = shape + 0.5, rate + error**2 / (2 * factor)
    return total


def wishart_prior(model):
    """The mean, its weight, the degrees of freedom and the scale matrix."""
    sigma = np.array(model.sigma)
    weight = np.min(sigma / model.prior_sd) ** 2
    degrees = 2 * model.shape + len(sigma) - 1
    return np.array(model.prior_mean), weight, degrees, np.diag(2 * model.shape * sigma**2)


def wishart_evidence(model, y, start, end):
    mean, weight, degrees, scale = wishart_prior(model)
    deviations = observed(y, start, end) - mean
    (n, d), total = deviations.shape, deviations.sum(axis=0)
    updated = scale + deviations.T @ deviations - np.outer(total, total) / (weight + n)

    def log_mass(weight, degrees, scale):
        volume = d * np.log(weight) + degrees * np.linalg.slogdet(scale)[1]
        return special.multigammaln(degrees / 2, d) - volume / 2

    gain = log_mass(weight + n, degrees + n, updated) - log_mass(weight, degrees, scale)
    return gain - n * d / 2 * math.log(math.pi)


def wishart_chain(model, y, start, end):
    (mean, weight, degrees, scale), total = wishart_prior(model), 0.0
    for row in observed(y, start, end):
        df, share = degrees - len(row) + 1, weight / (weight + 1)
        total += stats.multivariate_t.logpdf(row, mean, scale / (share * df), df)
        scale = scale + share * np.outer(row - mean, row - mean)
        mean, weight, degrees = mean + (row - mean) / (weight + 1), weight + 1, degrees + 1
    return total


def exponential_evidence(model, y, start, end):
    waits = observed(y, start, end)
    return gamma_mass(model, len(waits), waits.sum())


def exponential_integral(model, y, start, end):
    waits = observed(y, start, end)[:, None]
    return gamma_integral(model, lambda theta: stats.expon.logpdf(waits, scale=1 / theta))


def binomial_evidence(model, y, start, end):
    won, trials = observed(y, start, end), beside(model.trials, y, start, end)
    after = special.betaln(model.a + won.sum(), model.b + (trials - won).sum())
    return after - special.betaln(model.a, model.b) + np.log(special.comb(trials, won)).sum()


def binomial_chain(model, y, start, end):
    won, trials = observed(y, start, end), beside(model.trials, y, start, end)
    a, b = model.a + np.cumsum(won) - won, model.b + np.cumsum(trials - won) - (trials - won)
    return stats.betabinom.logpmf(won, trials, a, b).sum()


def categorical_evidence(model, y, start, end):
    counts = (observed(y, start, end)[:, None] == model.categories).sum(axis=0)
    before = np.broadcast_to(model.concentration, len(counts))
    gains = special.gammaln(before + counts) - special.gammaln(before)
    return gains.sum() - np.log(special.poch(before.sum(), counts.sum()))


def categorical_chain(model, y, start, end):
    urn, total = np.zeros(len(model.categories)) + model.concentration, 0.0
    for code in map(model.categories.index, observed(y, start, end)):
        total += math.log(urn[code] / urn.sum())
        urn[code] += 1
    return total


def student_integral(model, y, start, end, per_sd=24):
    """On one even grid, which is fine enough for the narrowest posterior."""
    values = (observed(y, start, end) - model.prior_mean) / model.sigma
    width, df = model.prior_sd / model.sigma, model.df
    step = min(width, math.sqrt(df / (df + 1) / max(len(values), 1))) / per_sd
    reach = min(np.abs(values).max(initial=0), 40 * width + 40) + 10 * width
    levels = np.arange(-reach, reach, step)
    logs = -(df + 1) / 2 * np.log1p((values[:, None] - levels) ** 2 / df).sum(axis=0)
    peak = math.log(special.poch(df / 2, 0.5) / math.sqrt(df * math.pi) / model.sigma)
    prior = math.log(step / width / math.sqrt(2 * math.pi)) - (levels / width) ** 2 / 2
    return np.logaddexp.reduce(logs + prior) + len(values) * peak


def student_adaptive(model, y, start, end):
    """By SciPy's own densities and adaptive quadrature."""
    values, rough = observed(y, start, end), student_integral(model, y, start, end)

    def density(level):
        logs = stats.t.logpdf(values, model.df, level, model.sigma).sum()
        return math.exp(logs + stats.norm.logpdf(level, model.prior_mean, model.prior_sd) - rough)

    ends = model.prior_mean + 14 * model.prior_sd * np.array([-1, 1])
    points = [model.prior_mean, *np.clip(values, *ends)]
    return rough + math.log(
        integrate.quad(density, *ends, points=points, epsrel=1e-10, limit=200)[0]
    )


def auto_parts(model, y, start, end):
    """The deviations, what the resolution adds to their squares, and each kind of segment's
    chance with its covariance where the noise is sigma."""
    times = present(y, start, end)
    noise = model.correlation ** np.abs(times[:, None] - times)
    precision = np.linalg.inv(noise)
    offsets = times - times @ precision.sum(axis=0) / precision.sum()
    flat = model.sigma**2 * noise + model.prior_sd**2
    rise = 2 * model.prior_sd * offsets / (np.ptp(times) + 1)
    kinds = [
        (1 - model.trend_probability, flat),
        (model.trend_probability, flat + np.outer(rise, rise)),
    ]
    blur = (model.resolution / model.sigma) ** 2 * np.trace(precision)
    return y[times] - model.prior_mean, blur, kinds


def auto_evidence(model, y, start, end):
    if len(present(y, start, end)) == 0:
        return 0.0
    values, blur, kinds = auto_parts(model, y, start, end)
    shape, wider = model.shape, 1 + blur / (2 * model.shape)
    logs = [
        math.log(chance) + stats.multivariate_t.logpdf(values, shape=wider * cov, df=2 * shape)
        for chance, cov in kinds
    ]
    return special.logsumexp(logs) - shape * math.log(wider)


def auto_integral(model, y, start, end):
    if len(present(y, start, end)) == 0:
        return 0.0
    values, blur, kinds = auto_parts(model, y, start, end)

    def log_density(u):
        logs = [
            math.log(chance)
            + (len(values) * u - np.linalg.slogdet(2 * np.pi * cov)[1]) / 2
            - np.exp(u) * (values @ np.linalg.solve(cov, values) + blur) / 2
            for chance, cov in kinds
        ]
        prior = stats.gamma.logpdf(np.exp(u), model.shape, scale=1 / model.shape) + u
        return prior + np.logaddexp(*logs)

    return log_integral(log_density, -120, 12)
