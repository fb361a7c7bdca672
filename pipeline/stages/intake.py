"""From rows as read to fleets ready to multiply, less the vehicles that don't hold together."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pipeline.stages import bom
from pipeline.stages.bom import Boms
from pipeline.stages.burdens import Burdens
from pipeline.stages.fleet import Fleet, complete
from pipeline.stages.kinds import kinds
from pipeline.stages.notes import note
from pipeline.stages.scenario import Scenario
from schemas.inputs import VehicleInput
from schemas.outputs.audit import RejectedRows

_BALANCING = {
    -1: (note("composition", "the BOM's shortfall is unlisted"),),
    0: (),
    1: (note("composition", "the BOM's excess is scaled down"),),
}


class Fault(NamedTuple):
    column: str
    value: str | None
    reason: str


@dataclass(frozen=True)
class Intake:
    """`headers` are the file's names for our columns. `spoiled` gives, by vehicle id, why its BOM
    can't be used.
    """

    scenarios: Sequence[Scenario]
    boms: Boms = field(default_factory=Boms.none)
    headers: Mapping[str, str] = field(default_factory=dict)
    spoiled: Mapping[str, str] = field(default_factory=dict)

    def admit(
        self, vehicles: pd.DataFrame, faults: dict[int, Fault]
    ) -> tuple[pd.DataFrame, list[Burdens], pd.DataFrame]:
        """The accepted rows, their burdens in each scenario, and the rejected rows. `faults` are
        those known already, by position. A row at fault in one scenario is left out of all.
        """
        number = self.boms.find(vehicles["vehicle_id"])
        given = vehicles.assign(bom=number, has_bom=number >= 0, bom_kg=self.boms.listed_kg(number))
        fleets = [complete(scenario, given) for scenario in self.scenarios]
        for fleet in fleets:
            faults = self._faults(given, fleet) | faults
        rejected = self._rejected(given, faults)
        if faults:
            given = given.drop(index=list(faults))
            fleets = [complete(scenario, given) for scenario in self.scenarios]
        return given, [self._burdens(given, fleet) for fleet in fleets if len(given)], rejected

    def _burdens(self, given: pd.DataFrame, fleet: Fleet) -> Burdens:
        rows, done = bom.balanced(self.boms, given["bom"].to_numpy(), fleet)
        notes = kinds(done).map(lambda kind: _BALANCING[kind[0]])
        return Burdens(replace(fleet, gaps=[*fleet.gaps, notes]), rows)

    def _faults(self, given: pd.DataFrame, fleet: Fleet) -> dict[int, Fault]:
        curb, battery, body = (
            fleet.numbers[name][:, 0]
            for name in ("curb_mass_kg", "battery_mass_kg", "body_mass_kg")
        )
        faults = {}
        for row, reason in bom.misfits(self.boms, given["bom"].to_numpy(), fleet).items():
            faults[row] = Fault("curb_mass_kg", f"{curb[row]:g}", reason)
        for row in _rows(body >= curb):
            reason = f"a body of {body[row]:g} kg doesn't fit in a vehicle of {curb[row]:g} kg."
            faults[row] = Fault("body_mass_kg", f"{body[row]:g}", reason)
        for row in _rows(battery >= curb):
            column = "battery_mass_kg" if given["battery_mass_kg"].iloc[row] > 0 else "battery_kwh"
            value = f"{given[column].iloc[row]:g}"
            reason = f"{value} makes a battery of {battery[row]:.0f} kg, "
            reason += f"which is as heavy as the vehicle's {curb[row]:g} kg or heavier."
            faults[row] = Fault(column, value, reason)
        least, most = _mass_limits()
        for row in _rows((curb < least) | (curb > most)):
            reason = f"its BOM makes it {curb[row]:g} kg; {least:g} to {most:g} kg is accepted."
            faults[row] = Fault("curb_mass_kg", None, reason)
        for row in _rows(np.isnan(curb)):
            faults[row] = Fault(
                "curb_mass_kg", None, "there is no curb mass, and no BOM in kg to give it."
            )
        if self.spoiled:
            for row in _rows(given["vehicle_id"].isin(list(self.spoiled))):
                name = given["vehicle_id"].iloc[row]
                faults[row] = Fault("vehicle_id", name, self.spoiled[name])
        return faults

    def _rejected(self, given: pd.DataFrame, faults: dict[int, Fault]) -> pd.DataFrame:
        rows = sorted(faults)
        places = given[["file", "line", "vehicle_id"]].iloc[rows].to_dict("records")
        found = (
            faults[row]._replace(column=self.headers.get(faults[row].column, faults[row].column))
            for row in rows
        )
        return RejectedRows.from_records(
            [
                {"input": "vehicles", **place, **fault._asdict()}
                for place, fault in zip(places, found, strict=True)
            ]
        )


def _rows(flags: Any) -> list[int]:
    return list(np.flatnonzero(flags).tolist())


def _mass_limits() -> tuple[float, float]:
    limits = {
        k: v
        for check in VehicleInput.columns()["curb_mass_kg"].checks
        for k, v in check.statistics.items()
    }
    return limits["min_value"], limits["max_value"]
