"""Rerun the benchmarks and print each figure with its target. Nothing else should be using the machine.

python benchmarks/run.py              all of them, in about three hours
python benchmarks/run.py headline     those against version 0.1.0, with cold caches and of the actuator
python benchmarks/run.py beam ranks   those that are named
"""

import sys

import emrom_fenicsx  # noqa: F401  It limits BLAS to one thread, which has to happen before NumPy is loaded.

# isort: split
import counts
import layouts
import measured
import meshes
import physics
import released
import solvers
import speed
import sweeps
import trust

HEADLINE = [
    *(released.released_beam, released.cold_caches, released.released_cantilever, released.released_fine_cantilever),
    *(released.released_pull_in, released.actuator_in_plan, released.actuator_in_3d),
]
BENCHMARKS = [
    *HEADLINE,
    *(speed.beam, speed.start_up, speed.tuning, speed.longer_beam, speed.cantilever, speed.ranks, speed.large),
    counts.counts,
    *(speed.stability, speed.high_mode),
    *(trust.curves, trust.full_model, trust.settling, trust.error_estimate, trust.past_the_radius),
    *(meshes.mesh_error, meshes.mesh_error_cost),
    *(layouts.layouts, layouts.default_mesh, layouts.fringing),
    *(measured.all_actuators, measured.three_actuators_in_3d, measured.fixed_beam),
    *(measured.zinc_oxide_cantilever, measured.disk, sweeps.sweep_memory),
    *(physics.insulators, physics.losses),
    *(solvers.kernel_rate, solvers.substructures, solvers.multigrid, solvers.extension),
]


def main(names: list[str]) -> int:
    known = {each.__name__: each for each in BENCHMARKS}
    if names == ["headline"]:
        names = [each.__name__ for each in HEADLINE]
    if unknown := set(names) - set(known):
        sys.exit(f"There is no benchmark {unknown.pop()!r}. There are: {', '.join(known)}.")
    missed = 0
    for name in names or known:
        print(f"\n{name}")
        for row in known[name]():
            limits = [
                f"{word} {limit:g}" for word, limit in (("at least", row.at_least), ("at most", row.at_most)) if limit
            ]
            print(
                f"  {row.what:<80}{row.value:>9.3g}  {', '.join(limits)}{'' if row.holds else '  MISSED'}", flush=True
            )
            missed += not row.holds
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
