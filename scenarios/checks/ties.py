"""Faults in `with`, which ties the draw of a device or controller to others."""

from graphlib import CycleError, TopologicalSorter

from wattville.agents.core.controller import Faults
from wattville.base.errors import invalid, suggest


def tie_faults(sections: dict[str, dict[str, tuple[str, ...]]]) -> Faults:
    """`sections` has the `devices` and `controllers` of one site, each with the names in its `with`."""
    parts = {name: part for part, section in sections.items() for name in section}
    ties = {name: sections[part][name] for name, part in parts.items()}
    for name, others in ties.items():
        for other in (each for each in others if each not in ties):
            fix = suggest(other, (each for each in ties if each != name), always_list=True) or "Remove 'with'"
            yield (parts[name], name, "with"), invalid(f"there is no device or controller '{other}' beside it", fix)
    try:
        TopologicalSorter(ties).prepare()
    except CycleError as error:
        circle = error.args[1][::-1]
        fix = "Remove one 'with'. To have several always together, give one a share, and tie the others to it"
        yield (parts[circle[0]], circle[0], "with"), invalid(f"the ties go in a circle: {' with '.join(circle)}", fix)
