"""The groups of the mesh that a case names, and those that it gives by boxes."""

from collections.abc import Iterable

from ...meshing.boxes import Box
from ...meshing.labels import Tag, as_list
from .schema import BoxName, OneOrMoreTags
from .tables import Tables


def named_regions(case: Tables) -> list[Tag]:
    """Return the tags of all regions of the mesh that a case names."""
    return [*case.solid, *case.dielectric, *_of_air(case), *_listed(each.region for each in case.conductor.values())]


def boxes_of(case: Tables) -> list[Box]:
    """Return the boxes that a case names, and those that stand in place of a tag. The air's leave out all else."""
    regions = {name: table.box for name, table in case.region.items()} | _inline(named_regions(case))
    boundaries = {name: table.box for name, table in case.boundary.items()}
    boundaries |= _inline(_listed(tags for each in case.conductor.values() for tags in (each.boundary, each.faces)))
    boundaries |= _inline(_listed(each.boundary for each in case.load.values()))
    boundaries |= _inline(_listed(each.faces for each in case.film.values()))
    others = (*case.solid, *case.dielectric)
    air = set(_of_air(case)) - set(others)
    return [
        *(Box(str(name), box, True, others if name in air else ()) for name, box in regions.items()),
        *(Box(str(name), box, False) for name, box in boundaries.items()),
    ]


def _of_air(case: Tables) -> list[Tag]:
    if case.air is None:
        return []
    # A float is a thickness.
    return _listed([case.air.region, None if isinstance(case.air.layer, float) else case.air.layer])


def _listed(values: Iterable[OneOrMoreTags | None]) -> list[Tag]:
    return [tag for tags in values if tags is not None for tag in as_list(tags)]


def _inline(tags: Iterable[Tag]) -> dict[str, tuple[float, ...]]:
    return {tag: tag.corners for tag in tags if isinstance(tag, BoxName)}
