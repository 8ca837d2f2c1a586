"""The families of rules and terms.

Each is a module with `NAMES`, `tables(layout)` for its constants, and `score(tables, tile)`,
which gives an array over the tile's plans for each name that the problem wants.
"""

from types import ModuleType

from jaxstow.fitness import loads, placement, ports, reefers, segregation, stability, stacking, weight_order

FAMILIES: dict[str, ModuleType] = {
    "placement": placement,
    "stacking": stacking,
    "segregation": segregation,
    "reefers": reefers,
    "loads": loads,
    "weight_order": weight_order,
    "ports": ports,
    "stability": stability,
}
