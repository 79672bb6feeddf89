"""What the declarations of the planning models share."""

from __future__ import annotations

from firmgrid.compiler import lazy
from firmgrid.plugins.places import PLACE_RECORDS
from firmgrid.plugins.substations.records import NewLoad, Offer, Store, Substation, Tie

CIRCUIT_RECORDS = (Substation, Tie, NewLoad)
FLEET_RECORDS = (*CIRCUIT_RECORDS, Store, Offer, *PLACE_RECORDS)

check = lazy("firmgrid.plugins.substations.planning.check:check")
draw = lazy("firmgrid.plugins.substations.planning.pictures:draw")
