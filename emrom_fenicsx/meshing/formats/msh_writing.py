"""Writing Gmsh's format 2.2, as text. That format lets an element be in several groups, with no drawing behind it."""

import io

import numpy as np

from .contents import Contents, ungrouped
from .msh_sections import ELEMENT_TYPES


def as_msh(contents: Contents) -> bytes:
    """Return the file of the elements that are in groups. A group without a number gets one."""
    blocks = [block for block in contents.elements if block.label != ungrouped(block.shape)] or contents.elements
    labels = list(dict.fromkeys(block.label for block in blocks))
    highest = max(label.number or 0 for label in labels)
    numbers = {label: label.number or highest + k for k, label in enumerate(labels, start=1)}
    names = [f'{label.dim} {numbers[label]} "{_one_line(label.name)}"\n' for label in labels if label.name]

    text = io.StringIO()
    text.write(f"$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n{len(names)}\n{''.join(names)}")
    text.write(f"$EndPhysicalNames\n$Nodes\n{len(contents.points)}\n")
    np.savetxt(text, np.column_stack([np.arange(len(contents.points)) + 1, contents.points]), "%.17g")
    text.write(f"$EndNodes\n$Elements\n{sum(len(block.nodes) for block in blocks)}\n")
    written = 0
    for label, shape, nodes in blocks:
        # Each element has its type and two tags: its group, and its piece of the drawing, for which the group stands.
        head = np.tile([ELEMENT_TYPES[shape][nodes.shape[1]], 2, numbers[label], numbers[label]], (len(nodes), 1))
        np.savetxt(text, np.column_stack([written + np.arange(len(nodes)) + 1, head, contents.rows(nodes) + 1]), "%d")
        written += len(nodes)
    text.write("$EndElements\n")
    return text.getvalue().encode()


def _one_line(name: str) -> str:
    return "".join(each if each.isprintable() else " " for each in name)
