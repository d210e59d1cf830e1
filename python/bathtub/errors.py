"""The errors and warnings of bathtub. Each can be caught or filtered on its own."""


class BathtubError(Exception):
    """The base of every error that bathtub raises about data, models or accuracy."""


class DataError(BathtubError, ValueError):
    """Data, or an argument, that has no meaning. The message names the row and the value."""


class NoEstimateError(BathtubError):
    """The input is valid but does not determine the answer, as when a likelihood has no maximum."""


class ImproperPosteriorError(NoEstimateError):
    """The data do not make up for an improper prior, so the posterior has infinite mass."""


class ConvergenceError(BathtubError):
    """An answer may exist, but the promised accuracy was not reached."""


class LimitError(BathtubError):
    """The problem is past a documented size limit."""


class BathtubWarning(UserWarning):
    """The base of every warning: an answer stands, but may mislead."""


class PriorConflictWarning(BathtubWarning):
    """The prior and the data contradict each other."""


class ApproximationWarning(BathtubWarning):
    """The method is known to be optimistic, or unreliable, on this input."""
