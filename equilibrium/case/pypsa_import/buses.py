"""The one electrical bus, and the Stores that hang from it by their Links."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from equilibrium.case.pypsa_import.components import Component, Components
from equilibrium.case.pypsa_import.draft import Draft
from equilibrium.errors import listed

if TYPE_CHECKING:
    import pypsa

_ELECTRICAL = ("", "ac", "dc", "electricity", "low voltage")  # carriers, in lower case
_LEAST_TRANSMISSION_EFFICIENCY = 0.8  # a Link that loses more is a plant, whatever its buses say
_AT_ONE_BUS = ("Load", "Generator", "StorageUnit")
_PASSIVE = ("Line", "Transformer")
_CARRIED = (*_AT_ONE_BUS, "Bus", "Carrier", "GlobalConstraint")


@dataclass(frozen=True)
class LinkedStore:
    store: Component
    charger: Component
    discharger: Component


@dataclass(frozen=True)
class Grid:
    buses: list[str]  # electrical; several only for a copper plate
    branches: list[Component]  # between them
    stores: list[LinkedStore]


def find_grid(components: Components, copper_plate: bool, draft: Draft) -> Grid:
    """Refuses each component that has no place on one bus."""
    buses = _electrical_buses(components)
    stores = [
        linked for store in components["Store"] if (linked := _linked(store, components, buses))
    ]
    branches = [
        branch
        for kind in (*_PASSIVE, "Link")
        for branch in components[kind]
        if _is_transmission(branch, buses)
    ]
    if copper_plate and (len(buses) > 1 or branches):
        draft.notices.append(
            f"Approximation: the buses {listed(map(repr, buses))} are one copper plate, so the "
            "optimum may differ from PyPSA's."
            + f" Left out, with their limits, losses and costs: {listed(branches)}."
            * bool(branches)
        )
    else:
        remedy = "a case has one bus; --copper-plate joins them all, as an approximation"
        for branch in branches:
            branch.refuse(f"it joins two electrical buses, and {remedy}")
        if len(buses) > 1:
            draft.refuse(f"Buses {listed(map(repr, buses))}", f"each is electrical, and {remedy}")
    placed = {*branches, *(part for linked in stores for part in vars(linked).values())}
    for kind in [kind for kind in components if kind not in (*_CARRIED, "Store")]:
        for component in (c for c in components[kind] if c not in placed):
            component.refuse(
                "it is not one of a Store's two Links, and a case converts no other energy: "
                "state a plant as a Generator"
                if kind == "Link"
                else f"a case has no {kind}: remove it"
            )
    return Grid(buses, branches, stores)


def join_buses(network: pypsa.Network, grid: Grid) -> None:
    """Make PyPSA's network the copper plate that the case is."""
    for branch in grid.branches:
        static = branch.table.static
        static.loc[static.index.get_level_values("name") == branch.name, "active"] = False
    for kind in (*_AT_ONE_BUS, "Link"):
        static = network.c[kind].static
        for port in static.columns.intersection(["bus", "bus0", "bus1"]):
            static.loc[static[port].isin(grid.buses), port] = grid.buses[0]


def _ends(branch: Component) -> tuple[str, str]:
    return branch.setting("bus0"), branch.setting("bus1")


def _electrical_buses(components: Components) -> list[str]:
    carriers = {bus.name: bus.setting("carrier") for bus in components["Bus"]}
    attached = [component for kind in _AT_ONE_BUS for component in components[kind]]
    used = {component.setting("bus") for component in attached}
    used |= {end for kind in _PASSIVE for branch in components[kind] for end in _ends(branch)}
    is_alone = len(used & carriers.keys()) == 1  # whatever its carrier is called
    linked = {end for link in components["Link"] for end in _ends(link)}
    junctions = linked - {store.setting("bus") for store in components["Store"]}
    buses = [
        name
        for name, carrier in carriers.items()
        if (name in used and is_alone)
        or (name in used | junctions and carrier.casefold() in _ELECTRICAL)
    ]
    for component in attached:
        if (bus := component.setting("bus")) not in carriers:
            component.refuse(f"its bus {bus!r} is not in the network: correct the name")
        elif bus not in buses:
            component.refuse(
                f"its bus {bus!r} carries {carriers[bus]!r}, and a case has only electricity: "
                "remove it, or make that carrier 'AC'"
            )
    return buses


def _linked(store: Component, components: Components, buses: list[str]) -> LinkedStore | None:
    bus = store.setting("bus")
    chargers = [link for link in components["Link"] if _ends(link)[1] == bus]
    dischargers = [link for link in components["Link"] if _ends(link)[0] == bus]
    stores = [other for other in components["Store"] if other.setting("bus") == bus]
    if bus not in buses and len(chargers) == len(dischargers) == len(stores) == 1:
        (charger,), (discharger,) = chargers, dischargers
        if _ends(charger)[0] in buses and _ends(discharger)[1] in buses:
            return LinkedStore(store, charger, discharger)
    store.refuse(
        f"a Store needs a bus to itself, with one Link from the electrical bus and one back, and "
        f"{bus!r} is not one: arrange it so, or use a StorageUnit"
    )
    return None


def _is_transmission(branch: Component, buses: list[str]) -> bool:
    if not set(_ends(branch)) <= set(buses):
        return False
    if branch.kind != "Link":
        return True
    has_more_buses = any(branch.setting(f"bus{port}") for port in branch.table.additional_ports)
    efficiency = branch.series("efficiency")
    is_cable = ((efficiency >= _LEAST_TRANSMISSION_EFFICIENCY) & (efficiency <= 1)).all()
    return bool(is_cable) and not has_more_buses
