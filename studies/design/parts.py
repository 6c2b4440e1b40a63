"""Cuts a scenario into parts that can run alone."""

from collections.abc import Iterable, Mapping
from copy import deepcopy
from typing import Any

import networkx as nx

from wattville.base.errors import invalid
from wattville.base.values import as_list
from wattville.scenarios.loader import Scenario, load
from wattville.studies.common.variables import Variable

_JOINING = ("feeder", "sharing", "controllers", "replay")
_LOOKING_ON = ("record", "log", "watches", "expect")  # these may name sites that a part lacks


def group_of(address: str, scenario: Scenario) -> str | None:
    """The entry under `sites` that a site, group or `site/device` belongs to. The grid and fuels have none."""
    return scenario.file.group_of(str(address).partition("/")[0])


def groups_changed(variable: Variable) -> set[str]:
    if any(not key.startswith("sites.") for key in variable.keys):
        raise invalid("it changes the whole scenario, which cannot be searched part by part", "Use keys under sites")
    return {key.split(".")[1] for key in variable.keys}


def require_separable(scenario: Scenario) -> None:
    for key in _JOINING:
        if getattr(scenario.file, key):
            raise invalid(f"the scenario's `{key}` joins its sites, so they cannot run apart", f"Remove `{key}`")


def islands_of(scenario: Scenario, joined: Iterable[set[str]]) -> list[list[str]]:
    """The sets of entries under `sites` that no flow links to one another, nor anything in `joined`."""
    data = scenario.document.data
    linked = [{group_of(end, scenario) for end in _ends(flow)} - {None} for flow in data.get("flows", [])]
    graph = nx.empty_graph(data["sites"])
    for groups in [*linked, *joined]:
        nx.add_path(graph, groups)
    return [[name for name in data["sites"] if name in part] for part in nx.connected_components(graph)]


def regrouped(scenario: Scenario, kept: Mapping[str, list[str]]) -> Scenario:
    """Only the groups in `kept`. Each maps to its own name, or to those of its members that become single sites."""
    data = deepcopy(scenario.document.data)
    groups = data["sites"]

    def remaining(addresses: Any) -> list[str]:
        found = []
        for address in as_list(addresses):
            site, slash, rest = address.partition("/")
            group = group_of(site, scenario)
            if group is None or (site != group and {group, site} & {*kept.get(group, ())}):
                found.append(address)
            else:
                found += [name + slash + rest for name in kept.get(site, ())]
        return found

    data["sites"] = {
        name: {key: deepcopy(value) for key, value in groups[group].items() if key != "count" or name == group}
        for group, names in kept.items()
        for name in names
    }
    data["events"] = [event | {"to": to} for event in data.get("events") or [] for to in remaining(event["to"])]
    outages = [each | {"sites": remaining(each.get("sites", list(kept)))} for each in data.get("outages") or []]
    data["outages"] = [each for each in outages if each["sites"]]
    flows = [each | {end: remaining(each[end]) for end in ("from", "to")} for each in data.pop("flows", None) or []]
    if flows := [each for each in flows if each["from"] and each["to"] and len(set(_ends(each))) > 1]:
        data["flows"] = flows
    return load({key: value for key, value in data.items() if key not in _LOOKING_ON and value != []})


def _ends(flow: Mapping[str, Any]) -> list[str]:
    return [*as_list(flow["from"]), *as_list(flow["to"])]
