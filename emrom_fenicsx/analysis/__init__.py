"""What joins the finite element model, the extraction, the parametrisation and the reduced model."""

from .cost import estimate
from .pull_in import pull_in
from .reducing.checkpoint import Checkpoint
from .reducing.manifold import load_fields, save_fields
from .reducing.reduce import reduce
from .reducing.request import Parameter
from .refinement import refine_check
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
