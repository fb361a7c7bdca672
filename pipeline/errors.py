"""The failures that a user can cause or mend. Each carries its exit status."""

from collections.abc import Iterable


class BurdensError(Exception):
    """A failure whose message says it all: the command prints it with no traceback."""

    exit_status = 1


class CheckError(BurdensError):
    """A check of the build, or the audit, failed."""


class InputError(BurdensError, ValueError):
    """A file, a setting or an option can't be used."""

    exit_status = 2


class BusyError(BurdensError):
    """Another build holds the output folder."""

    exit_status = 3


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """Return ' Did you mean "x"?' for a near miss, else nothing."""
    from rapidfuzz import fuzz, process, utils

    match = process.extractOne(
        word, list(known), scorer=fuzz.ratio, processor=utils.default_process, score_cutoff=65
    )
    return f' Did you mean "{match[0]}"?' if match else ""
