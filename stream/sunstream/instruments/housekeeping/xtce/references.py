"""One name for each type, parameter and container of a file, however its space systems nest.

XTCE refers to things as a file system does: `TEMP`, `../EPS/TEMP` or `/Craft/EPS/TEMP`. Here each reference
is rewritten as the name of what it means, so that no other module needs to know of space systems.
"""

import posixpath
import re
from collections import defaultdict
from typing import Any

Element = Any  # of lxml, with no namespace

TYPE_REFERENCES = ("parameterTypeRef", "typeRef", "arrayTypeRef", "baseType")
PARAMETER_REFERENCES = ("parameterRef",)
CONTAINER_REFERENCES = ("containerRef",)
_START_OF_PART = re.compile(r"[/.\[]")  # a member of an aggregate, or an element of an array


def needs_resolving(root: Element) -> bool:
    """Most files have one space system and no path, and a large one takes time to go through."""
    if root.find("SpaceSystem") is not None:
        return True
    attributes = {*TYPE_REFERENCES, *PARAMETER_REFERENCES, *CONTAINER_REFERENCES}
    return any(text.attrname in attributes for text in root.xpath("descendant::*/@*[contains(., '/')]"))


def resolve_references(root: Element, named: list[Element], attributes: tuple[str, ...]) -> None:
    """Rewrite the `attributes` that refer to the `named` elements. One that leads nowhere is left as it is.

    A name that several space systems define gets its path from the top one, as in `EPS/TEMP`.
    """
    top = _system_path(root)
    paths = _paths(named)
    names = _unique_names(paths, top)
    shared = {element.get("name") for element, path in paths.items() if names[path] != element.get("name")}
    for attribute in attributes:
        for element in root.xpath(f".//TelemetryMetaData//*[@{attribute}]"):
            reference = element.get(attribute)
            if shared or "/" in reference:
                places = _places(reference, _system_path(element), top)
                meanings = (_name_at(place, names) for place in places)
                element.set(attribute, next(filter(None, meanings), reference))
    for element, path in paths.items():
        if element.get("name") in shared:
            element.set("name", names[path])


def _system_path(element: Element) -> str:
    """Of the space system that is the element, or that holds it."""
    systems = [each for each in (element, *element.iterancestors()) if each.tag == "SpaceSystem"]
    return "".join(f"/{each.get('name')}" for each in reversed(systems))


def _paths(named: list[Element]) -> dict[Element, str]:
    systems = {parent: _system_path(parent) for parent in {each.getparent() for each in named}}
    return {each: f"{systems[each.getparent()]}/{each.get('name')}" for each in named}


def _unique_names(paths: dict[Element, str], top: str) -> dict[str, str]:
    """By path."""
    paths_by_name = defaultdict[str, set[str]](set)
    for element, path in paths.items():
        paths_by_name[element.get("name")].add(path)
    names = {}
    for name, its_paths in paths_by_name.items():
        for path in its_paths:
            if len(its_paths) == 1:
                names[path] = name
            else:
                names[path] = path.removeprefix(f"{top}/")
    return names


def _places(reference: str, system: str, top: str) -> list[str]:
    """The paths that a reference can mean, the nearest first."""
    if reference.startswith("/"):
        # The file may be meant to hang under another system, or its paths may leave out the top one.
        _, is_within, rest = reference.partition(f"{top}/")
        if is_within:
            return [reference, f"{top}/{rest}"]
        return [reference, top + reference]
    steps = system.split("/")
    scopes = ["/".join(steps[:depth]) for depth in range(len(steps), 0, -1)]
    return [posixpath.normpath(f"{scope}/{reference}") for scope in scopes]


def _name_at(path: str, names: dict[str, str]) -> str | None:
    """A member may follow its aggregate after a slash or a dot. Its name always has the dot."""
    if path in names:
        return names[path]
    for match in reversed(list(_START_OF_PART.finditer(path))):
        whole = path[: match.start()]
        if whole in names:
            return names[whole] + path[match.start() :].replace("/", ".")
    return None
