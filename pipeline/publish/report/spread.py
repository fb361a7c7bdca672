"""Intervals and tornado charts, for a scenario with draws."""

from typing import NamedTuple

from pipeline.publish.report import charts, wording
from pipeline.publish.report.charts import Bar, Bars, Span
from pipeline.publish.report.fleet import PER_VEHICLE
from pipeline.publish.report.staged import Row, Staged
from pipeline.publish.report.survey import GATE, LIFE, STAGE_COLUMNS, Survey
from pipeline.publish.report.wording import exact, number, percent
from schemas.vocabulary import GATE_STAGES

_MOST_PARAMETERS = 8
_FROM_FIGURE = "Difference from the figure, kg CO₂e per vehicle"


class Spread(NamedTuple):
    """`vehicles` and `tornadoes` are by total, and lack one that nobody's is known of."""

    survey: Survey
    fleet: Bars
    vehicles: dict[str, Bars]
    tornadoes: dict[str, Bars]


def spread(staged: Staged, survey: Survey) -> Spread:
    vehicles = {total: _of_vehicles(staged, survey, total) for total in (GATE, LIFE)}
    return Spread(
        survey,
        _of_fleet(survey),
        {total: chart for total, chart in vehicles.items() if chart},
        _tornadoes(staged, survey),
    )


def _of_fleet(survey: Survey) -> Bars:
    """Around each figure, since on one scale from zero the use stage would hide all the others."""
    figures = [(wording.STAGES[s][0], s, column) for s, column in STAGE_COLUMNS.items()]
    figures.insert(len(GATE_STAGES), ("Cradle to gate", "total", GATE))
    figures.append(("Life cycle", "total", LIFE))
    rows, partly = [], survey.group(known=True).count < survey.group().count
    for label, kind, column in figures:
        if (mean := survey.brief["means"][column]) is None:
            rows.append(Bar(label, "", [], "unknown"))
            continue
        low, high = survey.brief["intervals"][column]
        note = number(mean) + " where known" * (partly and column in survey.brief["unknown_rows"])
        rows.append(Bar(label, note, [Span(kind, low - mean, high - mean)], _range(low, high)))
    return charts.bars(rows, _FROM_FIGURE)


def _of_vehicles(staged: Staged, survey: Survey, total: str) -> Bars | None:
    if "uncertainty" not in staged or len(survey.listed) < 2:
        return None
    found = staged.rows("uncertainty", scenario=survey.name, metric=total)
    ends = {row["vehicle_id"]: (row["p05"], row["p95"]) for row in found}
    rows = []
    for row in survey.listed:
        low, high = ends[row["vehicle_id"]]
        spans = [] if low is None else [Span("interval", low, high)]
        rows.append(Bar(row["vehicle_id"], "", spans, _range(low, high), dot=row[total]))
    return charts.bars(rows, PER_VEHICLE) if any(row.spans for row in rows) else None


def _tornadoes(staged: Staged, survey: Survey) -> dict[str, Bars]:
    """For one vehicle: `sensitivity` holds only each vehicle's leading parameters, so a mean over
    the fleet would count the others as zero.
    """
    if "sensitivity" not in staged or not (vehicle := survey.typical):
        return {}
    found = staged.rows("sensitivity", scenario=survey.name, vehicle_id=vehicle["vehicle_id"])
    ranges = {row["parameter"]: row for row in staged.rows("parameters", scenario=survey.name)}
    tornadoes = {}
    for total in (GATE, LIFE):
        ranked = sorted((row for row in found if row["metric"] == total), key=lambda r: r["rank"])
        rows = [_swing(row, ranges[row["parameter"]], vehicle[total]) for row in ranked]
        if rows:
            tornadoes[total] = charts.bars(rows[:_MOST_PARAMETERS], _FROM_FIGURE)
    return tornadoes


def _swing(row: Row, parameter: Row, figure: float) -> Bar:
    swings = {end: row[f"result_at_{end}"] - figure for end in ("low", "high")}
    spans = [
        Span(f"at-{end}", min(swing, 0), max(swing, 0), f"At its {end}: {number(swing, '+')}")
        # Where both go the same way, the shorter is drawn last so that it shows.
        for end, swing in sorted(swings.items(), key=lambda item: -abs(item[1]))
    ]
    low, high = (exact(float(f"{parameter[end]:.3g}")) for end in swings)
    note = f"{low} to {high} {parameter['unit'] or ''}".replace(" ratio", " ×").strip()
    return Bar(row["parameter"], note, spans, percent(row["variance_share"]))


def _range(low: float | None, high: float | None) -> str:
    return "unknown" if low is None else f"{number(low)} to {number(high)}"
