"""What further physics adds to a run, on one and the same mesh."""

from collections.abc import Iterator

from measuring import Row, run_case

ORDERS = "rom={masters=[1], order=7, forcing_order=1}"
LOW_BIAS = 'conductor.beam.dc="1 V"'  # the cantilever pulls in at 2.6 V under its nitride
NITRIDE = 'young="250 GPa", poisson=0.23, density="3100 kg/m^3", permittivity=7.5'

# For each case: its overrides, the box of all its cells, and those of a layer on the electrode and of one on the beam.
LAYERED = {
    "beam": (
        ['formulation="energy"', 'response.frequencies=["50 kHz", "120 kHz"]'],
        [0, 0, 510, 2.68],
        [0, 2.09, 510, 2.68],
        [0, 1.5, 510, 2.09],
    ),
    "cantilever3d": ([LOW_BIAS], [0, 0, 0, 320, 40, 24], [0, 0, 0, 320, 40, 1], [0, 0, 1, 300, 10, 2]),
}


def insulators() -> Iterator[Row]:
    for name, (overrides, everything, on_electrode, on_beam) in LAYERED.items():
        common = [ORDERS, *overrides]
        with_air = run_case(name, *common)
        air = f"air.region={{box={everything}}}"
        root = [*on_beam[: len(on_beam) // 2], 0, *on_beam[len(on_beam) // 2 + 1 :]]
        kinds = {
            "rigid": [f"region.nitride.box={on_electrode}", "dielectric.nitride.permittivity=7.5"],
            "moving": [
                f"region.nitride.box={on_beam}",
                f"solid.nitride={{{NITRIDE}}}",
                f"boundary.held.box={root}",
                'support.held="clamped"',
            ],
        }
        for kind, tables in kinds.items():
            run = run_case(name, *common, air, *tables)
            what = f"{name} with a {kind} insulator ({run.seconds:.1f} s) over air in its place"
            yield Row(what, run.seconds / with_air.seconds, 1.3)
            yield Row("    memory", run.memory / with_air.memory, 1.3)
