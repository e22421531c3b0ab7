"""Reduced models and what is read off them. Nothing here needs DOLFINx or MPI."""

from os import PathLike

from .model import Output, Parameter, ReducedModel, Signal

__all__ = ["Output", "Parameter", "ReducedModel", "Signal", "load"]


def load(path: str | PathLike[str]) -> ReducedModel:
    """Read a model that `ReducedModel.save` wrote."""
    from . import storage

    return storage.load(path)
