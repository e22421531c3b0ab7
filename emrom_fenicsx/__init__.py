"""Reduced-order models of electrostatic MEMS by invariant manifolds, on FEniCSx.

Names are imported when first used, so a saved model runs where there is no DOLFINx.
"""

import importlib
import os
from typing import TYPE_CHECKING, Any

# Ranks already fill the cores, and BLAS reads these only when it is first loaded.
if not any(name in os.environ for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")):
    os.environ["OMP_NUM_THREADS"] = "1"

if TYPE_CHECKING:
    from .errors import InputError as InputError

_HOMES = {
    "errors": ["InputError", "NoSolutionError", "ResultWarning"],
    "rom": ["ReducedModel", "load"],
    "app.case": ["load_case"],
    "device": [
        "Acceleration",
        "Air",
        "Conductor",
        "Cubic",
        "Device",
        "Isotropic",
        "Orthotropic",
        "Pressure",
        "Probe",
        "Solid",
        "Traction",
        "read_mesh",
        "silicon",
    ],
    "fe": [
        "Clearance",
        "CrossCheck",
        "Damping",
        "Field",
        "Input",
        "PointValue",
        "Problem",
        "Unknown",
        "dofs_on",
        "ds_on",
        "dx_on",
        "eigenmodes",
        "equilibrium",
        "newmark",
    ],
    "extraction": ["MultilinearForms", "taylor_test"],
    "analysis": ["Parameter", "circuit_model", "load_fields", "pull_in", "reduce", "save_fields", "verify"],
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names}

__all__ = sorted(_HOME_OF)


def __getattr__(name: str) -> Any:
    if name not in _HOME_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOME_OF[name]}"), name)


def __dir__() -> list[str]:
    return __all__
