"""`report.html`: a build at a glance, in one file with no script and no outside request.

It is made from the staged Parquet files, so it shows what is published.
"""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pipeline.plural import counted
from pipeline.publish.datapackage import REPORT_FILE
from pipeline.publish.report import fleet, survey, trust, wording
from pipeline.publish.report.lightweighting import lightweighting
from pipeline.publish.report.materials import materials
from pipeline.publish.report.spread import spread
from pipeline.publish.report.staged import Staged
from pipeline.publish.report.survey import Survey

if TYPE_CHECKING:
    from jinja2 import Environment

MOST_SCENARIOS = 24


def write_report(folder: Path, summary: Mapping[str, Any]) -> None:
    """Write the report beside the tables in `folder`. `summary` is the data package's."""
    page = _environment().get_template("report.html").render(_content(Staged(folder), summary))
    (folder / REPORT_FILE).write_bytes(page.encode())


def _content(staged: Staged, summary: Mapping[str, Any]) -> dict[str, Any]:
    """One section sets the scenarios side by side. The others show one, and say which."""
    surveys = [Survey(staged, brief) for brief in summary["scenarios"][:MOST_SCENARIOS]]
    first = surveys[0]
    drawn = next((each for each in surveys if each.brief["draws"] and each.group().count), None)
    inputs = staged.rows("audit_tables", ["table_name"], layer="input")
    return {
        "summary": summary,
        "inputs": [row["table_name"].split("/", 2)[2] for row in inputs],
        "settings": {row["scenario"]: row for row in staged.rows("scenarios")},
        "surveys": surveys,
        "first": first,
        "everyone": first.group(),
        "known": first.group(known=True),
        "written": staged,
        "materials": materials(staged, first),
        "light": lightweighting(staged, first.name),
        "spread": spread(staged, drawn) if drawn else None,
        "trust": trust.trust(staged),
        "assumed": trust.assumed_by_column(first.brief["assumed"]),
    }


@cache
def _environment() -> "Environment":
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__name__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        # Each template runs once, so optimising it costs more than it saves.
        optimized=False,
    )
    for name in ("number", "exact", "beside", "percent", "tonnes", "text", "words"):
        environment.filters[name] = getattr(wording, name)
    environment.filters["counted"] = counted
    environment.globals.update(
        fleet=fleet,
        STAGES=wording.STAGES,
        POWERTRAINS=wording.POWERTRAINS,
        DESIGNS=wording.DESIGNS,
        ALLOCATIONS=wording.ALLOCATIONS,
        PUBLICATIONS=wording.PUBLICATIONS,
        GATE=survey.GATE,
        LIFE=survey.LIFE,
        MASS=survey.MASS,
        STAGE_COLUMNS=survey.STAGE_COLUMNS,
        BAND_WIDTH=survey.BAND_WIDTH,
        TOTALS={survey.GATE: "Cradle to gate", survey.LIFE: "Life cycle"},
    )
    return environment
