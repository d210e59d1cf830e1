"""The errors and warnings of bathtub. Each can be caught or filtered on its own."""


class BathtubError(Exception):
    """The base of every error that bathtub raises about data, models or accuracy.

    >>> try:
    ...     bt.Weibull(shape=-1, scale=1000)
    ... except bt.BathtubError as error:
    ...     print(type(error).__name__)
    DataError
    """


class DataError(BathtubError, ValueError):
    """Data, or an argument, that has no meaning. The message names the row and the value.

    >>> bt.LifeData([410, float("nan")])
    Traceback (most recent call last):
    bathtub.errors.DataError: ...
    """


class NoEstimateError(BathtubError):
    """The input is valid but does not determine the answer, as when a likelihood has no maximum.

    >>> bt.fit(bt.LifeData([1000], failed=[False]), bt.Weibull)
    Traceback (most recent call last):
    bathtub.errors.NoEstimateError: ...
    """


class ImproperPosteriorError(NoEstimateError):
    """The data do not make up for an improper prior, so the posterior has infinite mass.

    >>> bt.posterior(bt.LifeData([1000], failed=[False]), bt.Weibull)
    Traceback (most recent call last):
    bathtub.errors.ImproperPosteriorError: ...
    """


class ConvergenceError(BathtubError):
    """An answer may exist, but the promised accuracy was not reached.

    >>> try:
    ...     post = bt.posterior(bt.LifeData([410, 760, 1150]), bt.Weibull)
    ... except bt.ConvergenceError:
    ...     print("try a less vague prior")
    """


class LimitError(BathtubError):
    """The problem is past a documented size limit.

    >>> bt.Exponential(rate=1).sample(10**12)
    Traceback (most recent call last):
    bathtub.errors.LimitError: ...
    """


class BathtubWarning(UserWarning):
    """The base of every warning: an answer stands, but may mislead.

    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", bt.BathtubWarning)
    ...     bt.accelerated.Arrhenius(activation_energy=67)
    Traceback (most recent call last):
    bathtub.errors.BathtubWarning: ...
    """


class PriorConflictWarning(BathtubWarning):
    """The prior and the data contradict each other.

    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", bt.PriorConflictWarning)
    ...     bt.counts.PassFail(trials=50, failures=40, prior={"reliability": bt.Beta(a=99, b=1)})
    Traceback (most recent call last):
    bathtub.errors.PriorConflictWarning: ...
    """


class ApproximationWarning(BathtubWarning):
    """The method is known to be optimistic, or unreliable, on this input.

    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("ignore", bt.ApproximationWarning)
    ...     bt.priors.robbins_estimate([0, 1, 3])
    0.0
    """
