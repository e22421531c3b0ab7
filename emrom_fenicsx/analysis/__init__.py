"""What joins the finite element model, the extraction, the parametrisation and the reduced model."""

from .coriolis import Gyroscope, gyroscope
from .cost import estimate
from .linear import linear_response
from .meshes.error import MeshError, mesh_error
from .pull_in import pull_in
from .reducing.checkpoint import Checkpoint
from .reducing.manifold import load_fields, save_fields
from .reducing.reduce import reduce
from .reducing.request import Parameter
from .tuning import circuit_model
from .verification import verify

__all__ = [
    "Checkpoint",
    "Gyroscope",
    "MeshError",
    "Parameter",
    "circuit_model",
    "estimate",
    "gyroscope",
    "linear_response",
    "load_fields",
    "mesh_error",
    "pull_in",
    "reduce",
    "save_fields",
    "verify",
]
