"""Reduced models, and the curves, transients and circuits that they give. Nothing here needs DOLFINx or MPI."""

from .core.data import Output, Parameter, Signal
from .model import ReducedModel, load

__all__ = ["Output", "Parameter", "ReducedModel", "Signal", "load"]
