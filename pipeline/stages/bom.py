"""Match bills of materials to their vehicles, and balance each to its vehicle's mass."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.stages.fleet import Fleet
from pipeline.stages.kinds import categorical, kinds
from pipeline.stages.recipes import bom_recipe_name
from schemas.inputs import BomInput

# How far a BOM may fall short of its vehicle, or exceed it, as a share of the vehicle.
MOST_SHORT, MOST_OVER = 0.05, 0.01
_ROUNDING = 1e-9
_UNLISTED = bom_recipe_name("unlisted", "none", False)


@dataclass(frozen=True)
class Boms:
    """Every vehicle's rows, like rows added up, in an order that doesn't depend on the file's.
    BOM number `n` belongs to `ids[n]`, and has the entries from `starts[n]` to `starts[n + 1]`.
    """

    ids: pa.Array
    starts: np.ndarray
    recipe: np.ndarray
    recipes: list[str]
    kg: np.ndarray
    pct: np.ndarray
    first_line: np.ndarray
    file: str
    unit_assumed: bool = False

    @classmethod
    def of(cls, rows: pd.DataFrame, file: str) -> "Boms":
        """Index a frame of `BomInput`. A row that is partly machined becomes two."""
        ids = rows["vehicle_id"].astype("category").array.remove_unused_categories()
        first_line = np.full(len(ids.categories), np.iinfo(np.int64).max)
        np.minimum.at(first_line, ids.codes, rows["line"].to_numpy())
        recipes, keys, kg, pct = _entries(rows, ids.codes)
        order = np.lexsort((pct, kg, keys))
        keys = keys[order]
        first = np.flatnonzero(np.diff(keys, prepend=-1))
        kg, pct = (np.add.reduceat(v[order], first) if len(v) else v for v in (kg, pct))
        owner, recipe = np.divmod(keys[first], len(recipes))
        starts = np.searchsorted(owner, np.arange(len(first_line) + 1))
        names = pa.array(ids.categories, pa.large_string())
        return cls(names, starts, recipe.astype(np.int16), recipes, kg, pct, first_line, file)

    @classmethod
    def none(cls) -> "Boms":
        return cls.of(BomInput.blank(), "")

    def find(self, ids: pd.Series) -> np.ndarray:
        """Each vehicle's BOM number, or -1."""
        if not len(self.ids):
            return np.full(len(ids), -1)
        found = pc.index_in(pa.array(ids, pa.large_string()), value_set=self.ids)
        return np.asarray(found.fill_null(-1))

    def entries(self, number: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For vehicles with these BOM numbers: the vehicle and the position of each entry."""
        owners = np.flatnonzero(number >= 0)
        begin, counts = self.starts[number[owners]], np.diff(self.starts)[number[owners]]
        offsets = np.repeat(begin - (np.cumsum(counts) - counts), counts)
        return np.repeat(owners, counts), np.arange(counts.sum()) + offsets

    def listed_kg(self, number: np.ndarray) -> np.ndarray:
        """Each vehicle's BOM total; NaN where it has no BOM, or one with percentages. A total in
        an unstated unit can be checked against a curb mass, but can't stand in for one.
        """
        vehicle, entry = self.entries(number)
        kg = np.bincount(
            vehicle, np.where(self.pct[entry] > 0, np.nan, self.kg[entry]), len(number)
        )
        return np.where((kg > 0) & (not self.unit_assumed), kg, np.nan)


def _entries(
    rows: pd.DataFrame, owner: np.ndarray
) -> tuple[list[str], np.ndarray, np.ndarray, np.ndarray]:
    machined = rows["machined"].to_numpy()
    variants = ((None, np.isnan(machined)), (True, machined > 0), (False, machined < 1))
    parts = kinds(rows["material"], rows["process"])
    names = {
        flag: [bom_recipe_name(material, process, flag) for material, process in parts.values]
        for flag, _ in variants
    }
    recipes = sorted({_UNLISTED}.union(*names.values()))
    keys, kg, pct = [], [], []
    for flag, chosen in variants:
        code = np.searchsorted(recipes, names[flag]).astype(np.int64)[parts.codes[chosen]]
        share = 1.0 if flag is None else machined[chosen] if flag else 1 - machined[chosen]
        keys.append(owner[chosen].astype(np.int64) * len(recipes) + code)
        kg.append(np.nan_to_num(rows["mass_kg"].to_numpy()[chosen]) * share)
        pct.append(np.nan_to_num(rows["mass_pct"].to_numpy()[chosen]) * share)
    return recipes, np.concatenate(keys), np.concatenate(kg), np.concatenate(pct)


def _body_kg(fleet: Fleet) -> np.ndarray:
    return (fleet.numbers["curb_mass_kg"] - fleet.numbers["battery_mass_kg"])[:, 0]


def _listed_shares(
    boms: Boms, number: np.ndarray, fleet: Fleet
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    vehicle, entry = boms.entries(number)
    with np.errstate(divide="ignore", invalid="ignore"):
        return vehicle, entry, boms.kg[entry] / _body_kg(fleet)[vehicle] + boms.pct[entry] / 100


def misfits(boms: Boms, number: np.ndarray, fleet: Fleet) -> dict[int, str]:
    """The vehicles whose BOM doesn't add up to them, by position, with the reason."""
    vehicle, _, share = _listed_shares(boms, number, fleet)
    whole, body = np.bincount(vehicle, share, len(number)), _body_kg(fleet)
    wrong = (whole < 1 - MOST_SHORT - _ROUNDING) | (whole > 1 + MOST_OVER + _ROUNDING)
    reasons = {}
    for row in np.flatnonzero(wrong & (number >= 0) & (body > 0)):
        battery = fleet.numbers["battery_mass_kg"][row, 0]
        less = f" less the battery's {battery:,.1f} kg (battery_mass_kg)" if battery else ""
        reasons[int(row)] = (
            f"its BOM ({boms.file}, from line {boms.first_line[number[row]]}) adds up to "
            f"{whole[row] * body[row]:,.1f} kg, which is {whole[row]:.1%} of the curb mass of "
            f"{body[row] + battery:,.1f} kg{less}. "
            f"{1 - MOST_SHORT:.0%} to {1 + MOST_OVER:.0%} is accepted."
        )
    return reasons


def balanced(boms: Boms, number: np.ndarray, fleet: Fleet) -> tuple[pd.DataFrame, np.ndarray]:
    """The entries as `vehicle`, `recipe` and `share`, adding up to 1 for each vehicle: a shortfall
    is `unlisted`, an excess is scaled down. Also, by vehicle, the sign of what was done.
    """
    vehicle, entry, share = _listed_shares(boms, number, fleet)
    whole = np.bincount(vehicle, share, len(number))
    short = (number >= 0) & (whole < 1 - _ROUNDING)
    share = share / np.where(short, 1.0, whole)[vehicle]
    rows = pd.DataFrame(
        {
            "vehicle": np.concatenate([vehicle, np.flatnonzero(short)]),
            "recipe": np.concatenate(
                [boms.recipe[entry], np.full(short.sum(), boms.recipes.index(_UNLISTED))]
            ),
            "share": np.concatenate([share, 1 - whole[short]]),
        }
    )
    rows = rows[rows["share"] > 0].groupby(["vehicle", "recipe"], as_index=False)["share"].sum()
    rows["recipe"] = categorical(rows["recipe"].to_numpy(), boms.recipes)
    return rows, (whole > 1 + _ROUNDING).astype(np.int8) - short
