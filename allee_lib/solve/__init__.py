"""Answers by equation: the risk, the least action and the best rules."""

from typing import TYPE_CHECKING

from .._aliases import on_first_use

if not TYPE_CHECKING:
    __getattr__, __dir__ = on_first_use(__name__, ["optimal", "pushes"], homes={})
