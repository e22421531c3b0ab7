"""What joins the finite element model, the extraction, the parametrisation and the reduced model."""

from .checkpoint import Checkpoint
from .cost import estimate
from .manifold import load_fields, save_fields
from .pull_in import pull_in
from .reduce import reduce
from .refinement import refine_check
from .request import Parameter
from .tuning import circuit_model, tuning_models
from .verification import check_orbit, verify

__all__ = [
    "Checkpoint",
    "Parameter",
    "check_orbit",
    "circuit_model",
    "estimate",
    "load_fields",
    "pull_in",
    "reduce",
    "refine_check",
    "save_fields",
    "tuning_models",
    "verify",
]
