"""What a model file holds, and how large it may be."""

FORMAT = "emrom-model"
VERSION = 2

ARRAY_TYPES = {
    "header": "|u1",
    "exponents": "|i1",
    "dynamics": "<c16",
    "probes": "<c16",
    "charges": "<c16",
    "mode_coordinates": "<c16",
    "capacitance": "<f8",
    "residual_capacitance": "<f8",
    "rougher": "<c16",
    "variation_exponents": "|i1",
    "variation": "<c16",
}
"""The NumPy type of each array, by its name."""
OPTIONAL_ARRAYS = ("capacitance", "residual_capacitance", "rougher", "variation_exponents", "variation")

# These limits keep a damaged or hostile file from using up the memory.
MEGABYTE = 2**20
MAX_BYTES = 256 * MEGABYTE
MAX_HEADER_BYTES = 4 * MEGABYTE
MAX_COORDINATES = 256

# Up to this degree, the product of two monomials still has exponents of one byte.
MAX_DEGREE = 63
