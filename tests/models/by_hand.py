"""Fuels, power and freight in plain arithmetic, for the cases that are worked by hand.

No product code. The numbers are LEM's, and those of raw_tables/factors. A burden is an array of MJ
of primary energy, kg of CO2 and kg of SOx.
"""

import numpy as np

INDICATORS = ["energy_mj", "co2_kg", "sox_kg"]
LB, MMBTU = 0.45359237, 1055.05585262  # in kg and MJ


def per_mmbtu(btu, co2_g, sox_g):
    return np.array([btu / 1e6 * MMBTU, co2_g / 1000, sox_g / 1000])


# For a million Btu at the higher heating value: burning it, plus supplying it.
COAL_SUPPLY = per_mmbtu(21043, 1593.19, 6.59543)
OIL_SUPPLY = per_mmbtu(144321, 10194.2, 20.2176)
DIESEL_SUPPLY = per_mmbtu(197091, 13362.6, 19.8448)
COAL = per_mmbtu(941982, 94199.7, 512.816) + COAL_SUPPLY
OIL = per_mmbtu(934998, 79486.9, 638.907) + OIL_SUPPLY
DIESEL = per_mmbtu(934998, 73082.4, 0.507163) + DIESEL_SUPPLY
GAS = per_mmbtu(902663, 53588.3, 0.242424) + per_mmbtu(86831.9, 5386.76, 10.3483)

# For a million Btu at the lower heating value.
RAIL = per_mmbtu(1e6, 77835.9, 0.542421) + DIESEL_SUPPLY / 0.934998
TRUCK = per_mmbtu(1e6, 77911.3, 0.5447) + DIESEL_SUPPLY / 0.934998
BARGE = per_mmbtu(1e6, 77813.3, 0.542421) + DIESEL_SUPPLY / 0.934998
SHIP = per_mmbtu(1e6, 84534.2, 1443.57) + OIL_SUPPLY / 0.934998


def kwh(coal, oil, gas, nuclear, hydro, loss=0.0456):
    generated = (
        coal * per_mmbtu(9693.5, 964.507, 2.41119)
        + oil * per_mmbtu(11418.2, 949.326, 3.08369)
        + gas * per_mmbtu(7471.44, 445.558, 0.0990268)
        + nuclear * per_mmbtu(3533.7, 8.58511, 0.0139691)
        + hydro * per_mmbtu(3438.52, 5.9064, 0.00648643)
    )
    return generated / (coal + oil + gas + nuclear + hydro) / (1 - loss)


US_KWH, US_SMELTER_KWH = kwh(53, 6, 7, 25, 8), kwh(38, 0, 2, 2, 58)
TREND = 0.997 ** (2024 - 2000)


def energy(btu_per_lb, coal, oil, gas, power, a_kwh=US_KWH):
    """Eq. H.3 for a row of Table H-6, in the base year."""
    mix = coal * COAL + oil * OIL + gas * GAS + power * a_kwh * MMBTU / 3.6
    return btu_per_lb / 1e6 / LB * mix / (coal + oil + gas + power)


def process(co2_lb_per_ton, sox_lb_per_ton):
    return np.array([0, co2_lb_per_ton, sox_lb_per_ton]) / 2000


def carried(miles, btu_per_ton_mile, mode):
    return miles * btu_per_ton_mile / 1e6 / (2000 * LB) * mode


def haul(rail_miles, truck_miles):
    """Eq. H.30 with our 1 ton by rail and 0.5 by truck."""
    return carried(rail_miles, 273, RAIL) + carried(0.5 * truck_miles, 948.762, TRUCK)
