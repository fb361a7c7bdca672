"""Choose, for each of our columns, the one column of a file that holds it."""

from collections.abc import Callable, Sequence

from pipeline.errors import InputError
from pipeline.ingest.cells.headers import GIVEN, LIKELY, OTHER, Match
from pipeline.ingest.cells.names import key, quoted
from pipeline.ingest.files.source import Source, as_text

Chosen = dict[str, tuple[int, Match]]


def choose(
    source: Source,
    found: Sequence[Sequence[Match]],
    fits: Callable[[int, Match], bool],
    notes: list[str],
) -> Chosen:
    """The surest header wins. `fits` says whether a column's cells bear a meaning out."""
    ranked = sorted(
        ((index, match) for index, each in enumerate(found) for match in each),
        key=lambda pair: (_tier(source, *pair), pair[1].unit is None, pair[1].order, pair[0]),
    )
    chosen: Chosen = {}
    for index, match in ranked:
        if any(index == taken for taken, _ in chosen.values()):
            continue
        if match.tier != GIVEN and not fits(index, match):
            continue
        if match.column not in chosen:
            chosen[match.column] = index, match
        else:
            _check_rival(source, chosen[match.column], (index, match), notes)
    return chosen


def _tier(source: Source, index: int, match: Match) -> int:
    """An empty column gives way to one that is filled."""
    is_empty = as_text(source.sample.column(index)).null_count == source.sample.num_rows
    return LIKELY + 1 if is_empty and match.tier != GIVEN else match.tier


def _check_rival(
    source: Source, first: tuple[int, Match], second: tuple[int, Match], notes: list[str]
) -> None:
    (index, match), (rival_index, rival) = first, second
    used, unused = source.header[index], source.header[rival_index]
    cells = [as_text(source.sample.column(i)) for i in (index, rival_index)]
    if cells[0].equals(cells[1]) or cells[1].null_count == len(cells[1]):
        return
    if key(used) == key(unused):
        raise InputError(
            f"{source.name} has two columns called {quoted(used)}, numbers {index + 1} and "
            f"{rival_index + 1}, and they differ. Rename or remove one."
        )
    if match.tier == rival.tier == GIVEN:
        raise InputError(
            f"{source.name}: --column gives both {quoted(used)} and {quoted(unused)} as "
            f"{match.column}. Keep one, and set the other aside with --column THEIRS={OTHER}."
        )
    if match.tier != GIVEN and match.column != "vehicle_id":
        notes.append(
            f"{source.name}: {match.column} was read from {quoted(used)}, not from "
            f"{quoted(unused)}; --column chooses."
        )


def conversion_note(source: Source, chosen: Chosen) -> list[str]:
    """One line on the headers that are not our own."""
    entries = []
    for column, (index, match) in sorted(chosen.items(), key=lambda item: item[1][0]):
        if key(source.header[index]) != key(column):
            unit = match.unit.label if match.unit and match.unit.factor != 1 else ""
            entries.append(
                f"{quoted(source.header[index])} as {column}{unit and f' (from {unit})'}"
            )
    return [f"{source.name}: read {', '.join(entries)}."] if entries else []
