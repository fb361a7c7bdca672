"""The charts of stages and of mass, by vehicle, powertrain and scenario."""

import json
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from pipeline.plural import counted
from pipeline.publish.report import charts, wording
from pipeline.publish.report.charts import Bar, Bars, Dot, Scatter
from pipeline.publish.report.staged import Row
from pipeline.publish.report.survey import GATE, LIFE, MASS, STAGE_COLUMNS, Group, Survey
from pipeline.publish.report.wording import number
from schemas.vocabulary import GATE_STAGES, STAGES

PER_VEHICLE = "kg CO₂e per vehicle"


class StageCharts(NamedTuple):
    """`life` is None where no row's life cycle is known."""

    gate: Bars
    life: Bars | None


def mean_vehicle(survey: Survey) -> Bars | None:
    group = survey.group(known=survey.measure == LIFE)
    if not group.count:
        return None
    return charts.bars([_stack("", "", group.means, survey.measure)], PER_VEHICLE)


def by_vehicle(rows: Sequence[Row]) -> StageCharts:
    def stacks(total: str) -> list[Bar]:
        return [_stack(row["vehicle_id"], _described(row), row, total) for row in rows]

    return _both(stacks(GATE), stacks(LIFE))


def by_powertrain(survey: Survey) -> StageCharts:
    return _by_group(
        {
            wording.POWERTRAINS[name]: (survey.group(name), survey.group(name, known=True))
            for name in survey.powertrains
        }
    )


def by_scenario(surveys: Sequence[Survey]) -> StageCharts:
    return _by_group(
        {each.name: (each.group(), each.group(known=True)) for each in surveys}, sized=False
    )


def change(survey: Survey, first: Survey, total: str) -> float | None:
    """Against the first scenario, where both means are of as many vehicles."""
    new, old = (each.group(known=total == LIFE) for each in (survey, first))
    if not new.count or new.count != old.count or old.means[total] <= 0:
        return None
    return float(new.means[total] / old.means[total] - 1)


def differences(scenario: Row, first: Row) -> str:
    """The settings in which two rows of `scenarios` differ, with the former's values."""
    new, old = (_flat(json.loads(row["settings"])) for row in (scenario, first))
    changed = sorted(name for name in {*new, *old} if new.get(name) != old.get(name))
    return ", ".join(f"{name} = {new.get(name, 'default')}" for name in changed)


def against_mass(survey: Survey, total: str) -> Scatter | None:
    """A dot for each vehicle of a short list; else for each powertrain and band of mass."""
    dots = [
        _dot(row["powertrain"], wording.text(row["vehicle_id"]), row, total)
        for row in survey.listed
        if row[total] is not None
    ]
    if not survey.listed:
        bands = [
            (name, band)
            for name in survey.powertrains
            for band in survey.bands(name, known=total == LIFE)
        ]
        most = max((band.count for _, band in bands), default=1)
        dots = [
            _dot(name, counted(band.count, "vehicle"), band.means, total)._replace(
                pixels=round(6 + 12 * math.sqrt(band.count / most), 1)
            )
            for name, band in bands
        ]
    return charts.scatter(dots, "Curb mass, kg", PER_VEHICLE) if dots else None


def _dot(powertrain: str, label: str, figures: Mapping[str, Any], total: str) -> Dot:
    hint = f"{label}: {number(figures[MASS])} kg, {number(figures[total])} kg CO₂e"
    return Dot(powertrain, figures[MASS], figures[total], hint)


def _by_group(groups: Mapping[str, tuple[Group, Group]], sized: bool = True) -> StageCharts:
    """Each label has all its vehicles, and those whose life cycle is known. All six stages of a
    life cycle are means over the latter, so that they add up.
    """
    gate, life = [], []
    for label, (everyone, known) in groups.items():
        size = counted(everyone.count, "vehicle") if sized else ""
        gate.append(_stack(label, size, everyone.means, GATE))
        if 0 < known.count < everyone.count:
            size = f"known for {wording.percent(known.count / everyone.count)}"
        life.append(_stack(label, size, (known if known.count else everyone).means, LIFE))
    return _both(gate, life)


def _both(gate: list[Bar], life: list[Bar]) -> StageCharts:
    any_known = not all(bar.open_ended for bar in life)
    return StageCharts(
        charts.bars(gate, PER_VEHICLE), charts.bars(life, PER_VEHICLE) if any_known else None
    )


def _stack(label: str, note: str, figures: Mapping[str, Any], total: str) -> Bar:
    stages = GATE_STAGES if total == GATE else STAGES
    parts = {stage: figures[STAGE_COLUMNS[stage]] for stage in stages}
    hints = {s: f"{wording.STAGES[s][0]}: {number(value)} kg CO₂e" for s, value in parts.items()}
    spans = charts.stacked(parts, hints)
    return Bar(label, note, spans, number(figures[total]), open_ended=figures[total] is None)


def _described(row: Row) -> str:
    times = "" if row["count"] == 1 else f" × {row['count']:,}"
    return f"{wording.POWERTRAINS[row['powertrain']]}{times}"


def _flat(settings: Mapping[str, Any], prefix: str = "") -> dict[str, str]:
    flat: dict[str, str] = {}
    for name, value in settings.items():
        if isinstance(value, dict):
            flat |= _flat(value, f"{prefix}{name}.")
        elif value is not None:
            flat[prefix + name] = str(value).removesuffix(".0")
    return flat
