"""Extinction risk and feedback control in the Allee-Ornstein-Uhlenbeck model of Gordillo and Greenwood.

States and matrices are ordered (x, rho). The modules ``plots``, ``notebook`` and ``explorers`` need the
``book`` extra, and are imported separately.
"""

from typing import TYPE_CHECKING

from . import _aliases
from ._support.errors import AccuracyWarning, ResolutionError, ThresholdWarning, TooRareError
from ._support.estimates import Estimate
from .core.control import (
    Control,
    dual_control,
    mean_effort,
    paper_population_control,
    population_control,
    sensitivity,
)
from .core.ellipse import Ellipse, confidence_ellipse
from .core.flow import Equilibrium, drift, equilibria, separatrix
from .core.model import Model
from .core.rules import Rule, SwitchingCurves, Threshold
from .simulate.samples import ExtinctionRuns, Path, ReturnTrips, SwitchingRuns
from .simulate.simulation import simulate_extinction, simulate_path, simulate_returns, simulate_switching
from .solve.action import EscapePath, escape_path
from .solve.backward import Density, ExtinctionLaw, elasticities, solve_extinction
from .solve.strategy import RuleOutcome, evaluate_rule

if TYPE_CHECKING:
    from . import field as field
    from .claims import Claim, ClaimsTable, check_claims
    from .core.euler import SDERuns
    from .core.sde import SDE
    from .field.census import Census, read_census
    from .field.census_fit import CensusFit
    from .field.census_report import Band, CensusReport
    from .field.intervention import Plan
    from .field.outlook import Outlook
    from .field.population import Population
    from .field.red_list import RedListFigures
    from .field.releases import ReleaseDesign, ReleaseOutcome, Releases
    from .field.trade_off import TradeOff
    from .field.viability import Assessment
    from .solve.optimal import best_threshold, optimal_rule
    from .solve.pushes import LeastEffort, PushOutcome, evaluate_push, least_effort
else:
    # The paper's chapters need none of these, so each is loaded when it is first used.
    __getattr__, __dir__ = _aliases.on_first_use(
        __name__,
        modules=["claims", "field", "intervention", "optimal", "population", "viability"],
        homes={
            "claims": ["Claim", "ClaimsTable", "check_claims"],
            "core.euler": ["SDERuns"],
            "core.sde": ["SDE"],
            "solve.optimal": ["best_threshold", "optimal_rule"],
            "solve.pushes": ["LeastEffort", "PushOutcome", "evaluate_push", "least_effort"],
            "field.census": ["Census", "read_census"],
            "field.census_fit": ["CensusFit"],
            "field.census_report": ["Band", "CensusReport"],
            "field.intervention": ["Plan"],
            "field.outlook": ["Outlook"],
            "field.population": ["Population"],
            "field.red_list": ["RedListFigures"],
            "field.releases": ["ReleaseDesign", "ReleaseOutcome", "Releases"],
            "field.trade_off": ["TradeOff"],
            "field.viability": ["Assessment"],
        },
    )

__all__ = [
    "SDE",
    "AccuracyWarning",
    "Assessment",
    "Band",
    "Census",
    "CensusFit",
    "CensusReport",
    "Claim",
    "ClaimsTable",
    "Control",
    "Density",
    "Ellipse",
    "Equilibrium",
    "EscapePath",
    "Estimate",
    "ExtinctionLaw",
    "ExtinctionRuns",
    "LeastEffort",
    "Model",
    "Outlook",
    "Path",
    "Plan",
    "Population",
    "PushOutcome",
    "RedListFigures",
    "ReleaseDesign",
    "ReleaseOutcome",
    "Releases",
    "ResolutionError",
    "ReturnTrips",
    "Rule",
    "RuleOutcome",
    "SDERuns",
    "SwitchingCurves",
    "SwitchingRuns",
    "Threshold",
    "ThresholdWarning",
    "TooRareError",
    "TradeOff",
    "best_threshold",
    "check_claims",
    "confidence_ellipse",
    "drift",
    "dual_control",
    "elasticities",
    "equilibria",
    "escape_path",
    "evaluate_push",
    "evaluate_rule",
    "least_effort",
    "mean_effort",
    "optimal_rule",
    "paper_population_control",
    "population_control",
    "read_census",
    "sensitivity",
    "separatrix",
    "simulate_extinction",
    "simulate_path",
    "simulate_returns",
    "simulate_switching",
    "solve_extinction",
]

_aliases.install_aliases()
