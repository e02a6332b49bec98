"""The annex: individuals and years, for a manager of a real population.

Everything that only the census tool needs is here, and the rest of the library only forwards names to it.
"""

import pkgutil
from typing import TYPE_CHECKING

from .._aliases import on_first_use

if not TYPE_CHECKING:
    _MODULES = [module.name for module in pkgutil.iter_modules(__path__)]
    __getattr__, __dir__ = on_first_use(__name__, _MODULES, homes={})
