"""Optional packages, which the annex imports only when it needs them."""

from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def needs(package: str, *, extra: str) -> Iterator[None]:
    """Around the import of an optional ``package``: if it is missing, say what to install."""
    try:
        yield
    except ModuleNotFoundError as error:
        if (error.name or "").partition(".")[0] != package:
            raise
        advice = f"This needs {package}: run `pip install {package}`, or install allee-lib[{extra}]."
        raise ModuleNotFoundError(advice, name=package) from None
