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


THERMAL = 'solid.beam={expansion="2.6e-6 1/K", conductivity="148 W/(m K)", heat_capacity="712 J/(kg K)"}'
# For each case: its overrides, the box of the faces over its electrode, and their gap.
FILMS = {
    "beam": (LAYERED["beam"][0], [0, 1.5, 510, 1.5], "1.18 um"),
    "cantilever3d": ([], [0, 0, 2, 300, 10, 2], "2 um"),
}


def losses() -> Iterator[Row]:
    for name, (overrides, faces, gap) in FILMS.items():
        common = [ORDERS, *overrides]
        without = run_case(name, *common)
        kinds = {
            "heat": [THERMAL, 'heat.temperature="300 K"'],
            "gas": ['gas.pressure="100 Pa"', f'film.gap={{faces={{box={faces}}}, gap="{gap}"}}'],
        }
        for kind, tables in kinds.items():
            run = run_case(name, *common, *tables)
            yield Row(f"{name} with {kind} ({run.seconds:.1f} s) over without", run.seconds / without.seconds, 2.0)
            yield Row("    memory", run.memory / without.memory)
