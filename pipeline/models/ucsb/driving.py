"""Sections 2.4.2, 2.5.2 and 2.7: consumption, the use phase, and how two designs compare.

Consumption is per 100 km, in litres, kg or kWh, and a saving rate is per 100 km and 100 kg.
"""

import numpy as np

from pipeline.models.ucsb import Number
from pipeline.models.ucsb.masses import Design, mass_saving


def design_consumption(baseline: Number, saving: Number) -> Number:
    """Eq. 5, held at zero."""
    return np.maximum(baseline - saving, 0.0)


def consumption_saving(saving_rate: Number, mass_saving_kg: Number) -> Number:
    """Eq. 6."""
    return saving_rate * (mass_saving_kg / 100)


def consumption_saving_of_body(saving_rate: Number, body_kg: Number, design: Design) -> Number:
    """Eq. 7: eq. 6 with eq. 4 put in."""
    return consumption_saving(saving_rate, mass_saving(body_kg, design))


def electric_share(gasoline_l: Number, kwh: Number, kwh_per_litre: Number) -> Number:
    """The share of its distance that a plug-in drives on electricity. Ours, not the report's."""
    return kwh / (kwh + gasoline_l * kwh_per_litre)


def life_cycle_ghg(materials: Number, use: Number) -> Number:
    """Eq. 9, which is eq. 8 with only the scrap left of manufacture and end of life."""
    return materials + use


def use_ghg(consumption: Number, ghg_per_unit: Number, distance_km: Number) -> Number:
    """Eq. 19."""
    return consumption * ghg_per_unit * (distance_km / 100)


def ethanol_factor(ethanol_share: Number, reduction: Number) -> Number:
    """Eq. 20's bracket: a blend's CO2e per km over that of pure gasoline."""
    return 1 - ethanol_share * reduction


def ghg_difference(first: Number, second: Number) -> Number:
    """Step 9: positive where the second design emits less."""
    return first - second


def crossover_km(added_materials_ghg: Number, saved_ghg_per_km: Number) -> Number:
    """Step 10: where two designs' totals are equal. NaN unless that is at a positive distance."""
    with np.errstate(divide="ignore", invalid="ignore"):
        distance = np.divide(added_materials_ghg, saved_ghg_per_km)
    return np.where((distance > 0) & (distance < np.inf), distance, np.nan)
