"""What the library raises or warns when a method reaches its limits. Bad input raises ``ValueError``."""


class ResolutionError(RuntimeError):
    """A numerical method did not converge, so it returns no number."""


class TooRareError(ResolutionError):
    """An event is too rare for its waiting time to be resolved; :func:`escape_path` gives the exponent.

    Attributes
    ----------
    mean_time_above
        A lower bound on the mean time, or None if none is known.
    """

    mean_time_above: float | None = None


class AccuracyWarning(UserWarning):
    """A result is returned, but is coarser than the library's default or than was asked for."""


class ThresholdWarning(UserWarning):
    """A control raises the Allee threshold, or the default ``level`` lies above that threshold."""
