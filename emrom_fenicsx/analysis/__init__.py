"""What joins the finite element model, the extraction, the parametrisation and the reduced model."""

from .checkpoint import Checkpoint
from .manifold import load_fields, save_fields
from .reduce import reduce
from .request import Parameter
from .tuning import circuit_model, tuning_models

__all__ = ["Checkpoint", "Parameter", "circuit_model", "load_fields", "reduce", "save_fields", "tuning_models"]
