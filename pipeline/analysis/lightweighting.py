"""Monte Carlo for lightweighting: how often a lighter body wins, and from what distance."""

import numpy as np
import pandas as pd

from pipeline.analysis.draws import drawn_blocks, sampled
from pipeline.stages.burdens import Burdens
from pipeline.stages.lightweighting import LIGHTER, Comparison, Designs
from pipeline.stages.lightweighting_tables import by_design

_PERCENTILES = {"crossover_p05_km": 0.05, "crossover_p50_km": 0.5, "crossover_p95_km": 0.95}
_FIGURES = ("share_better", "share_crossing", *_PERCENTILES)


def known_percentiles(draws: np.ndarray) -> np.ndarray:
    """Rows by percentiles, of each row's draws that aren't NaN. `np.nanquantile` gives the same,
    but loops over the rows in Python.
    """
    last = np.maximum(np.count_nonzero(~np.isnan(draws), axis=1) - 1, 0)[:, None]
    if np.isnan(draws).all():
        return np.full((len(draws), len(_PERCENTILES)), np.nan)
    ordered = np.sort(draws, axis=1)
    position = np.array(list(_PERCENTILES.values())) * last
    below = position.astype(int)
    low, high = (np.take_along_axis(ordered, at, 1) for at in (below, np.minimum(below + 1, last)))
    return np.asarray(low + (position - below) * (high - low))


def _figures(draws: Comparison) -> np.ndarray:
    """Vehicles by `_FIGURES`."""
    shares = [(draws.saving > 0).mean(axis=1), (draws.crossover_km > 0).mean(axis=1)]
    return np.column_stack([*shares, known_percentiles(draws.crossover_km)])


def lightweighting_uncertainty(given: pd.DataFrame, plain: Burdens) -> pd.DataFrame:
    """The rows of `lightweighting_uncertainty` for one fleet."""
    allocations = Designs(plain).allocations
    shape = (len(given), len(LIGHTER), len(allocations))
    figures, reason = np.empty((*shape, len(_FIGURES))), np.empty(shape, dtype=np.intp)
    for rows, block in drawn_blocks(sampled(plain.fleet.scenario), given, plain):
        fleet = Designs(block)
        for a, allocation in enumerate(allocations):
            materials = fleet.materials(allocation)
            for d, design in enumerate(LIGHTER):
                figures[rows, d, a] = _figures(fleet.compare(materials, design, "baseline"))
        reason[rows] = np.column_stack([fleet.reason(design) for design in LIGHTER])[:, :, None]
    figures[reason > 0] = np.nan
    values = {name: figures[..., n] for n, name in enumerate(_FIGURES)}
    return by_design(plain, LIGHTER, "allocation", allocations, {**values, "reason": reason})
