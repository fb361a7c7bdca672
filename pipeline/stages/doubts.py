"""Notice figures that are possible for some vehicle, but hardly for this one.

Most are in the wrong unit, such as Wh/km under a header of kWh/100 km. As the vehicle may also be a
rare one, the figure is used as given, and the user is warned. The limits are our assumptions, set
far outside what cars, vans and trucks come to; they move no result.
"""

from collections.abc import Mapping

import numpy as np

from pipeline.stages.drivetrain import ELECTRICITY, KILOGRAMS, LITRES
from pipeline.stages.notes import Note, note

_ADVICE = "check its unit"
# Per 100 km: the least for each tonne; and the most, as a base and for each tonne.
_USUAL = {LITRES: (1, 10, 12), KILOGRAMS: (0.2, 7, 8), ELECTRICITY: (2, 20, 25)}
_SHORTEST_LIFE_KM = 1_000


def doubts(numbers: Mapping[str, np.ndarray], plug_in: np.ndarray) -> dict[Note, np.ndarray]:
    """The rows in doubt, by note. A plug-in hybrid may use next to none of either carrier."""
    tonnes = numbers["curb_mass_kg"][:, 0] / 1000
    short = numbers["lifetime_km"][:, 0] < _SHORTEST_LIFE_KM
    found = {note("lifetime_km", f"very low: {_ADVICE}"): short}
    for column, (least, base, most) in _USUAL.items():
        used = numbers[column][:, 0]
        low = (used < least * tonnes) & ~plug_in
        found[note(column, f"very low for the mass: {_ADVICE}")] = low
        found[note(column, f"very high for the mass: {_ADVICE}")] = used > base + most * tonnes
    return found


def is_doubt(entry: str) -> bool:
    return entry.endswith(f"{_ADVICE})")
