"""The figures of a window of vehicles: sums, mass balances, and quantity x rate."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pipeline.audit.findings import PRODUCT, Findings
from pipeline.audit.recompute import Estimate, Recomputed, added_up
from pipeline.audit.text import named, quoted
from pipeline.stages.recipes import BOM
from pipeline.units import factor
from schemas.outputs.publications import PER_MILE
from schemas.vocabulary import GATE_STAGES, STAGES

GHG = "ghg_kg_co2e"
# What each headline total, and each `--stage` of `explain`, is the sum of.
SPANS = {
    **{stage: (stage,) for stage in (*STAGES, "vma")},
    "cradle_to_gate": GATE_STAGES,
    "life_cycle": STAGES,
}
_GIVEN = "vehicles x recipes x rates give"


@dataclass
class Window:
    """`proxied` names the materials that take another's rates; None where that isn't known."""

    findings: Findings
    recomputed: Recomputed
    proxied: Collection[str] | None

    @cached_property
    def stages(self) -> dict[str, dict[str, Estimate]]:
        """By stage and indicator."""
        names = self.recomputed.card.indicators
        return {
            stage: dict(zip(names, map(Estimate, *self.recomputed.stage(stage)), strict=True))
            for stage in (*STAGES, "vma")
        }

    def column(self, name: str) -> np.ndarray:
        return np.asarray(self.recomputed.vehicles[name])


@dataclass
class Rows:
    """One table's rows for a window. The frame's `vehicle` is the position in the window."""

    window: Window
    table: str
    key: list[str]
    frame: pd.DataFrame

    @cached_property
    def vehicle(self) -> np.ndarray:
        return np.asarray(self.frame["vehicle"])

    def compare(self, check: str, column: str, expected: Estimate, because: str) -> None:
        """Row by row."""
        if column in self.frame:
            self._report(check, self.frame, self.key, column, self.frame[column], expected, because)

    def compare_sum(self, check: str, column: str | None, expected: Estimate, because: str) -> None:
        """Each vehicle's sum of a column, or with None its number of rows."""
        if column is None or column in self.frame:
            vehicles = self.window.recomputed.vehicles
            sums = np.bincount(self.vehicle, column and self.frame[column], len(vehicles))
            what = f"the sum of {column}" if column else "the number of rows"
            self._report(check, vehicles, ["scenario", "vehicle_id"], what, sums, expected, because)

    def expect_rows(self, number: int) -> None:
        self.compare_sum("rows", None, _exactly(number), "every vehicle has")

    def of_vehicle(self, figures: Estimate) -> Estimate:
        return Estimate(figures.value[self.vehicle], figures.scale[self.vehicle])

    def positions(self, column: str, labels: Any) -> np.ndarray:
        """Where each row's label stands in `labels`, or -1."""
        codes, found = pd.factorize(self.frame[column])
        return np.asarray(pd.Index(labels).get_indexer(list(found))[codes])

    def _report(
        self,
        check: str,
        rows: pd.DataFrame,
        key: list[str],
        what: str,
        found: Any,
        expected: Estimate,
        because: str,
    ) -> None:
        found = np.asarray(found, dtype=float)
        wrong = np.flatnonzero(expected.differs_from(found))
        self.window.findings.ran(self.table, check)
        if len(wrong):
            at, wanted = wrong[0], np.broadcast_to(expected.value, found.shape)
            where = named(rows.iloc[at : at + 1].to_dict("records")[0], key)
            seen = f"{where}: {what} is {quoted(found[at])}, but {because} {quoted(wanted[at])}"
            self.window.findings.fail(self.table, check, seen, len(wrong))


def _exactly(value: Any) -> Estimate:
    return added_up([np.asarray(value, dtype=float)])


def _vehicle_burdens(rows: Rows) -> None:
    window, frame = rows.window, rows.frame
    rows.expect_rows(1)
    for span, stages in SPANS.items():
        for indicator in window.recomputed.card.indicators:
            if (column := f"{span}_{indicator}") in frame:
                expected = added_up([window.stages[stage][indicator] for stage in stages])
                rows.compare(PRODUCT, column, rows.of_vehicle(expected), _GIVEN)
        parts = [f"{stage}_{GHG}" for stage in stages]
        if len(parts) > 1 and set(parts) <= set(frame):
            total = added_up([frame[part].to_numpy() for part in parts])
            rows.compare("sums", f"{span}_{GHG}", total, "its stages add up to")
    if f"life_cycle_{GHG}" in frame:
        grams = frame[f"life_cycle_{GHG}"] * factor("kg", "g")
        per_km = _exactly(grams / window.column("lifetime_km")[rows.vehicle])
        rows.compare("sums", "ghg_g_co2e_per_km", per_km, "life cycle over lifetime_km is")
    if window.proxied is not None:
        masses = window.recomputed.item_amounts("material", pd.Index(list(window.proxied)))
        proxied = rows.of_vehicle(_exactly(masses.sum(axis=0)))
        rows.compare(PRODUCT, "proxied_mass_kg", proxied, "vehicles x recipes give")


def _stage_burdens(rows: Rows) -> None:
    rows.expect_rows(len(STAGES))
    at = (rows.positions("stage", STAGES), rows.vehicle)
    for indicator in rows.window.recomputed.card.indicators:
        by_stage = zip(*(rows.window.stages[stage][indicator] for stage in STAGES), strict=True)
        rows.compare(PRODUCT, indicator, Estimate(*(np.array(a)[at] for a in by_stage)), _GIVEN)


def _itemised(rows: Rows, stage: str, quantity: str, column: str) -> None:
    """The rows whose `column` names an item of the quantity."""
    recomputed = rows.window.recomputed
    if (matrix := recomputed.card.matrices.get((stage, quantity))) is None:
        return
    item = rows.positions(column, matrix.items)
    rows = Rows(rows.window, rows.table, rows.key, rows.frame[item >= 0])
    item, place = item[item >= 0], recomputed.place(stage)[rows.vehicle]
    amount = recomputed.item_amounts(quantity, matrix.items)[item, rows.vehicle]
    if quantity != "vehicle":
        rows.compare(PRODUCT, "mass_kg", _exactly(amount), "vehicles x recipes give")
    for n, indicator in enumerate(recomputed.card.indicators):
        expected = Estimate(*(amount * rates[item, n, place] for rates in matrix.rates))
        rows.compare(PRODUCT, indicator, expected, _GIVEN)


def _adds_up_to(rows: Rows, stage: str) -> None:
    for indicator, total in rows.window.stages[stage].items():
        rows.compare_sum(PRODUCT, indicator, total, _GIVEN)


def _material_burdens(rows: Rows) -> None:
    body = _exactly(rows.window.recomputed.amounts["material"])
    rows.compare_sum(PRODUCT, "mass_kg", body, "curb mass less the battery is")
    _itemised(rows, "materials", "material", "material")
    _adds_up_to(rows, "materials")


def _vma_burdens(rows: Rows) -> None:
    _itemised(rows, "vma", "process", "process")
    _itemised(rows, "vma", "vehicle", "process")
    _adds_up_to(rows, "vma")


def _lem_burdens(rows: Rows) -> None:
    """LEM's own rates are not in a build, so only the two units can be held against each other."""
    rows.expect_rows(4)
    miles = rows.window.column("lifetime_km")[rows.vehicle] * factor("km", "mile")
    for indicator, column in PER_MILE.items():
        if indicator in rows.frame:
            per_mile = _exactly(rows.frame[indicator] * factor("kg", "g") / miles)
            rows.compare("sums", column, per_mile, f"{indicator} over the lifetime is")


def _bom(rows: Rows) -> None:
    recomputed = rows.window.recomputed
    body = recomputed.amounts["material"] * (recomputed.vehicles["composition"] == BOM).to_numpy()
    rows.compare_sum("mass balance", "mass_kg", _exactly(body), "the row in vehicles leaves")


FIGURE_CHECKS: dict[str, Callable[[Rows], None]] = {
    "bom": _bom,
    "vehicle_burdens": _vehicle_burdens,
    "stage_burdens": _stage_burdens,
    "material_burdens": _material_burdens,
    "vma_burdens": _vma_burdens,
    "lem_burdens": _lem_burdens,
}
