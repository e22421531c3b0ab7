"""What a run and `emrom check` tell of a layout."""

from collections import Counter
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ...device.construction import Construction
    from ...meshing.layout.islands import Island
    from ...meshing.layout.structure import Structure

# So many islands are listed one by one.
_MOST_LISTED = 40


def layout_summary(construction: "Construction") -> dict[str, object]:
    """Mesh a layout, and return the part of a summary that describes it. It is collective."""
    structure, meshed = construction.structure, construction.meshed
    if structure is None or meshed is None:
        return construction.comm.bcast(None)
    roles = Counter(each.role.name.lower() if structure.has(each) else "left_out" for each in structure.islands)
    summary = {
        "cell": structure.wafer.cell,
        "unit": structure.wafer.unit,
        "model": structure.recipe.model,
        "islands": {role: roles[role] for role in ("moving", "rigid", "left_out")},
        "notes": structure.wafer.notes,
        "fringing": meshed.fringing,
    }
    return construction.comm.bcast(summary)


def layout_figure(construction: "Construction") -> "Figure":
    """Return the picture of a layout that has been meshed. Only the first rank may ask."""
    from ...view.layouts import structure_figure  # Matplotlib is slow to import.

    assert construction.structure is not None and construction.meshed is not None
    return structure_figure(construction.structure, construction.meshed.triangles)


def layout_facts(construction: "Construction") -> dict[str, object]:
    """Return texts that describe a layout and what becomes of each island. Only the first rank gets any."""
    structure, meshed = construction.structure, construction.meshed
    if structure is None or meshed is None:
        return {}
    facts: dict[str, object] = {"cell": structure.wafer.cell, "unit": f"{structure.wafer.unit * 1e6:g} µm"}
    facts |= {f"note {number}": note for number, note in enumerate(structure.wafer.notes, start=1)}
    if meshed.fringing is not None:
        facts["fringing"] = f"left out of the plan; it adds about {meshed.fringing:.0%} to the force"
    listed = sorted(structure.islands, key=lambda each: each.conductor is None)[:_MOST_LISTED]
    islands = {
        str(each.number): f"{each.layer.name} at {each.place}: {_fate(each, structure)}"
        for each in sorted(listed, key=lambda each: each.number)
    }
    others = Counter(_fate(each, structure) for each in structure.islands if str(each.number) not in islands)
    islands |= {f"{count:,} more" + " " * k: fate for k, (fate, count) in enumerate(others.items())}
    return {"layout": facts, "islands": islands}


def _fate(island: "Island", structure: "Structure") -> str:
    """Return what becomes of an island, in words."""
    if island.role.name == "DEBRIS":
        return str(island.role)
    if not structure.has(island):
        return "above or below the plan, and left out"
    if island.conductor:
        return f'{island.role}, conductor "{island.conductor}"'
    is_grounded = island.conducts and structure.recipe.conductors
    return f'{island.role}, unnamed and so at 0 V as "{structure.ground}"' if is_grounded else str(island.role)
