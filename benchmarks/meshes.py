"""The estimate of the mesh's error: against the truth on coarse meshes, and what it adds to a run."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from measuring import Row, run_case
from speed import CURVE


class Coarse(NamedTuple):
    """A case with a coarse mesh, what makes it fine, and the values to compare: "mode 2", a probe or "pull-in"."""

    words: str
    case: str
    overrides: tuple[str, ...]
    finer: tuple[str, ...]
    values: tuple[str, ...]


def grid(**parameters: float) -> tuple[str, ...]:
    return tuple(f"mesh.parameters.{name}={value}" for name, value in parameters.items())


LINEAR, CUBIC = "mesh.degree=1", "mesh.degree=3"
FINE_ROD = (*grid(along=40, bricks=1), CUBIC)
# The fourth mode of this stubby rod is its first in torsion.
STUBBY = (*grid(length=40), "probe.tip.point=[40, 1, 0]", "solid.rod.poisson=0.22", "modes.count=4")
FINE_STUBBY = (*grid(along=24, up=2, across=4, bricks=1), CUBIC)
ONE_COMB = ('conductor.shuttle.dc="0 V"', 'conductor.right.dc="40 V"')
PLATES = ('formulation="ppf"', 'pull_in.conductor="beam"', 'response.frequencies=["65 kHz", "110 kHz"]')
CONVERGED = ("mesh.tolerance=2e-4",)
MESHES = (
    Coarse(
        "slender beam, linear quadrilaterals",
        "rod",
        (*grid(dimension=2, bricks=1, along=400), LINEAR),
        FINE_ROD,
        ("mode 1", "tip"),
    ),
    Coarse("slender beam, triangles", "rod", grid(dimension=2), FINE_ROD, ("mode 2", "tip")),
    Coarse("slender beam, tetrahedra", "rod", (), FINE_ROD, ("mode 1", "tip")),
    Coarse("slender beam, hexahedra", "rod", grid(bricks=1), FINE_ROD, ("mode 1", "tip")),
    Coarse("torsion bar, tetrahedra", "rod", (*STUBBY, *grid(along=8)), FINE_STUBBY, ("mode 4",)),
    Coarse("torsion bar, hexahedra", "rod", (*STUBBY, *grid(along=8, bricks=1)), FINE_STUBBY, ("mode 4",)),
    Coarse("bridge, linear triangles", "beam", (*PLATES, LINEAR), (CUBIC,), ("pull-in",)),
    Coarse("arch on necks", "arch", (), CONVERGED, ("mode 1",)),
    Coarse("folded comb, triangles", "folded_comb", (*ONE_COMB, *grid(size=8)), CONVERGED, ("mode 1", "x")),
    Coarse("rotary comb", "rotary_comb", (), CONVERGED, ("end",)),
    Coarse(
        "paddle with fringes, triangles",
        "paddle",
        (*grid(size=1), 'pull_in.conductor="paddle"'),
        CONVERGED,
        ("tip", "pull-in"),
    ),
    Coarse(
        "cantilever in air, tetrahedra",
        "cantilever3d",
        grid(refine=1),
        (*grid(refine=2), CUBIC),
        ("mode 1",),
    ),
)


def _value_and_estimate(summary: dict[str, Any], name: str) -> tuple[float, float]:
    errors = summary["mesh_error"]
    if name == "pull-in":
        return summary["pull_in"]["voltage"], errors["pull_in"]
    if name.startswith("mode "):
        index = summary["modes"]["number"].index(int(name.removeprefix("mode ")))
        return summary["modes"]["frequency"][index], errors["frequency"][index]
    return summary["static"]["probes"][name], errors["probes"][name]


def mesh_error() -> Iterator[Row]:
    for mesh in MESHES:
        coarse = run_case(mesh.case, *mesh.overrides, repeats=1).summary
        fine = run_case(mesh.case, *mesh.overrides, *mesh.finer, repeats=1).summary
        for name in mesh.values:
            value, estimate = _value_and_estimate(coarse, name)
            truth, doubt = _value_and_estimate(fine, name)
            error = abs(value / truth - 1)
            what = f"{mesh.words}, {name}: {estimate:.2%} over {error:.2%} ± {doubt:.2%}"
            yield Row(what, estimate / error, 3, 1 / 3)


def mesh_error_cost() -> Iterator[Row]:
    for name, overrides in (("beam", ()), ("cantilever3d", CURVE)):
        run = run_case(name, *overrides)
        added = run.summary["seconds"]["mesh_error"]
        yield Row(
            f"{name}: the mesh's error and the air's box ({added:.2f} s) over the rest",
            added / (run.seconds - added),
            0.3,
        )
