"""Decide, once for a file, how each of our columns is read from it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from pipeline.errors import InputError, did_you_mean
from pipeline.ingest.cells import headers
from pipeline.ingest.cells.choosing import Chosen, choose, conversion_note
from pipeline.ingest.cells.headers import GIVEN, LIKELY, OWN, Match
from pipeline.ingest.cells.measures import PLAIN, is_unit, measures
from pipeline.ingest.cells.names import key, layout_of, quoted
from pipeline.ingest.cells.numbers import NumberReader, is_missing, spelled
from pipeline.ingest.cells.survey import Wanted, cell_units, distinct, figures, number_readers
from pipeline.ingest.files.source import Role, Source, as_text
from pipeline.ingest.options import ReadOptions
from pipeline.ingest.words import meaning_of
from schemas.names import Layout, LayoutNumber, LayoutWord

MASS = "curb_mass_kg"
_NOT_CURB = re.compile(r"gross|gvw|gvm|gcw|test|etw|laden|max|runningorder|payload|gesamt|ptac")


@dataclass(frozen=True)
class Plan:
    """Everything that a worker needs to turn a file's rows into vehicles."""

    name: str
    header: list[str]
    id_index: int | None
    words: list[tuple[LayoutWord, int]]
    numbers: list[tuple[LayoutNumber, list[NumberReader]]]
    layout: Layout | None
    need_mass: bool
    # Columns that we hold under our own name, and so don't pass through.
    consumed: set[int]

    def places(self) -> dict[str, int]:
        """Where each of our columns is first looked for."""
        found = {rule.column: readers[0].index for rule, readers in reversed(self.numbers)}
        found |= {rule.column: index for rule, index in self.words}
        return found if self.id_index is None else {"vehicle_id": self.id_index, **found}


def vehicle_role(options: ReadOptions) -> Role:
    def columns(header: Sequence[str]) -> set[str]:
        found, _ = headers.candidates(header, "vehicles", options.columns)
        return {each[0].column for each in found if each}

    def score(header: Sequence[str]) -> int:
        known = columns(header)
        return len(known) + (MASS in known) + (len(header) if layout_of(header) else 0)

    def fits(header: Sequence[str]) -> bool:
        is_bom = any(key(cell) == "material" for cell in header)
        return bool(layout_of(header)) or (MASS in columns(header) and not is_bom)

    def id_column(header: Sequence[str]) -> int | None:
        return headers.id_position(headers.candidates(header, "vehicles", options.columns)[0])

    names = "vehicles?|vehicle list|fleet|cars"
    return Role(score, id_column, is_unit, fits, options.sheet, "--sheet", names)


def make_plan(
    source: Source, options: ReadOptions, need_mass: bool, notes: list[str]
) -> tuple[Plan, set[str]]:
    """The plan, and the THEIRS of `--column` that it used. Adds to `notes`."""
    layout = layout_of(source.header)
    found, used = headers.candidates(source.header, "vehicles", options.columns)
    if layout:
        notes.append(f"{source.name} was recognised as {layout.name}: {layout.note}.")
        found = _beside_layout(source, layout, found)
    chosen = choose(source, found, partial(_fits, source), notes)
    notes += conversion_note(source, chosen)
    given = headers.given_for(source.header, dict.fromkeys(used, ""))
    free = {key(cell): i for i, cell in enumerate(source.header) if i not in given}
    id_index, words, numbers = _rules(source, chosen, layout, free)
    decimal = options.decimal or (layout.decimal if layout else None)
    wanted = [each for _, places in numbers for each in places]
    readers = iter(number_readers(source, wanted, decimal, notes))
    plan = Plan(
        name=source.name,
        header=source.header,
        id_index=id_index,
        words=words,
        numbers=[(rule, [next(readers) for _ in places]) for rule, places in numbers],
        layout=layout,
        need_mass=need_mass,
        consumed={index for index, _ in chosen.values()}
        | ({id_index} if id_index is not None else set()),
    )
    if MASS not in plan.places() and (need_mass or not plan.places()):
        raise _no_mass(source)
    if not layout:
        notes += _unread_notes(source, found, plan, set(given))
    return plan, used


def _beside_layout(source: Source, layout: Layout, found: list[list[Match]]) -> list[list[Match]]:
    """In a known layout only `--column`, and added columns with our own names, count."""
    rules: list[LayoutNumber | LayoutWord] = [*layout.numbers, *layout.words]
    known = {key(header) for rule in rules for header in rule.headers}
    return [
        [m for m in each if m.tier == GIVEN or (m.tier == OWN and key(cell) not in known)]
        for cell, each in zip(source.header, found, strict=True)
    ]


def _rules(
    source: Source, chosen: Chosen, layout: Layout | None, free: dict[str, int]
) -> tuple[int | None, list[tuple[LayoutWord, int]], list[tuple[LayoutNumber, list[Wanted]]]]:
    id_index, words, numbers = None, [], []
    for column, (index, match) in sorted(chosen.items(), key=lambda item: item[1][0]):
        if column == "vehicle_id":
            id_index = index
        elif column in measures():
            wanted = [Wanted(index, column, match.unit)]
            numbers.append((LayoutNumber(column=column, headers=[]), wanted))
        else:
            words.append((LayoutWord(column=column, headers=[]), index))
    if layout is None:
        return id_index, words, numbers

    def present(rule: LayoutNumber | LayoutWord) -> list[int]:
        places = [free[key(header)] for header in rule.headers if key(header) in free]
        return [] if rule.column in chosen else places

    words += [(word, present(word)[0]) for word in layout.words if present(word)]
    for rule in filter(present, layout.numbers):
        unit = measures()[rule.column].unit(rule.unit) if rule.unit else PLAIN
        numbers.append((rule, [Wanted(index, rule.column, unit) for index in present(rule)]))
    if id_index is None and layout.id_header:
        id_index = free.get(key(layout.id_header))
    return id_index, words, numbers


def _fits(source: Source, index: int, match: Match) -> bool:
    """Whether a column's cells bear out what its header suggests."""
    if match.tier == OWN:
        return not (match.column == "fuel" and _mostly_numbers(source, index))
    if match.column == "vehicle_id":
        ids = as_text(source.sample.column(index))
        return match.tier != LIKELY or len(ids.drop_null().unique()) == len(ids)
    if match.column not in measures():
        cells = [text for text in distinct(source, index) if not is_missing(text)]
        known = sum(meaning_of(match.column, text) is not None for text in cells)
        return match.tier != LIKELY or (bool(cells) and known >= 0.75 * len(cells))
    measure = measures()[match.column]
    if match.unit or cell_units(source, index, match.column):
        return True
    if not measure.bare_units or not _mostly_numbers(source, index):
        return False
    if measure.units or match.tier != LIKELY:
        return match.column == MASS or not any(c.unit for c in figures(source, index).values())
    values = [max(cell.values.values()) for cell in figures(source, index).values()]
    return sum(map(measure.is_usual, values)) >= 0.75 * len(values)


def _mostly_numbers(source: Source, index: int) -> bool:
    cells = [text for text in distinct(source, index) if not is_missing(text)]
    return 2 * sum(spelled(text) is not None for text in cells) > len(cells)


def _unread_notes(
    source: Source, found: list[list[Match]], plan: Plan, given: set[int]
) -> list[str]:
    """Say so where a column that looks like one of ours only passes through."""
    notes, absent = [], [c for c in headers.our_columns("vehicles") if c not in plan.places()]
    for index, (cell, each) in enumerate(zip(source.header, found, strict=True)):
        if index in plan.consumed | given or not distinct(source, index):
            continue
        meant = [match.column for match in each if match.column in absent]
        if meant and meant[0] in measures() and _mostly_numbers(source, index):
            why = "has no unit" if measures()[meant[0]].units else "doesn't look like one of ours"
        elif meant and meant[0] not in measures():
            why = "repeats or has gaps" if meant[0] == "vehicle_id" else "holds unknown words"
        elif not each and (meant := _near(cell, absent)):
            why = "is not a known name"
        else:
            continue
        notes.append(
            f"{source.name}, column {quoted(cell)} {why}, and only passes through. "
            f"To use it, give --column {quoted(f'{cell}={meant[0]}', 200)}."
        )
    return notes


def _near(cell: str, columns: list[str]) -> list[str]:
    from rapidfuzz import fuzz

    name = key(cell)
    return [column for column in columns if name[5:] and fuzz.ratio(name, key(column)) >= 85]


def _no_mass(source: Source) -> InputError:
    weights = [c for c in source.header if re.search("mass|weight|wt|gvw|kg|lb|poids", key(c))]
    others = [cell for cell in weights if _NOT_CURB.search(key(cell))]
    likely = [cell for cell in weights if cell not in others and "battery" not in key(cell)]
    near = did_you_mean(MASS, likely)
    example = near.split('"')[1] if near else (likely[0] if likely else "THEIRS")
    warning = (
        f" {headers.listing(others)} can't stand in: a gross, test or running-order weight is "
        "not a curb mass."
    )
    return InputError(
        f"{source.name} has no column for the curb mass. Its headers are "
        f"{headers.listing(source.header) or 'missing'}.{warning if others else ''} Name the column "
        f"with --column {quoted(f'{example}={MASS}', 200)} (curb_mass_lb for pounds), "
        "or give the masses in a --bom."
    )
