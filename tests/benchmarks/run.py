"""Measure whole `burdens` processes beside the floor and Brightway, and print a Markdown table.

    python -m tests.benchmarks.run [--rows N] [--only CASE ...]

A full run needs about 20 GB of disk and a machine that does nothing else.
"""

import argparse
import os
import platform
import re
import tempfile
from importlib.metadata import version
from pathlib import Path

import psutil

from tests.benchmarks.bench import FULL_ROWS, Bench
from tests.benchmarks.cases import CASES


def main():
    options = _options()
    print(_hardware(), end="\n\n")
    print("| what | vehicles or vehicle-draws | seconds | a second | peak MiB | ratio |")
    print("| --- | ---: | ---: | ---: | ---: | --- |", flush=True)
    with tempfile.TemporaryDirectory(prefix="burdens-benchmark-", dir=options.work) as folder:
        bench = Bench(Path(folder), options.rows, options.repeat, options.brightway_env.absolute())
        for name in options.only:
            for row in CASES[name](bench):
                print(_line(row), flush=True)


def _options():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("--rows", type=int, default=FULL_ROWS, help="of the summary case; all others scale with it")
    add("--only", nargs="+", choices=CASES, default=list(CASES))
    add(
        "--repeat",
        type=int,
        default=1,
        help="runs of each; the best time, or against the floor the median",
    )
    add("--work", type=Path, help="where the temporary inputs and builds go")
    add(
        "--brightway-env",
        type=Path,
        default=Path(tempfile.gettempdir()) / "burdens-brightway",
        help="Brightway's environment, made once and kept (default: %(default)s)",
    )
    options = parser.parse_args()
    if options.rows < 1_000 or options.repeat < 1:
        parser.error("give at least 1000 rows and 1 repeat")
    return options


def _hardware():
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.+)", info.read_text()) if info.exists() else None
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    libraries = ", ".join(f"{name} {version(name)}" for name in ("pandas", "pyarrow", "numpy"))
    return (
        f"{model[1] if model else platform.machine()}, {cores} cores, "
        f"{psutil.virtual_memory().total / 2**30:.0f} GiB; {platform.system()}; "
        f"Python {platform.python_version()}, {libraries}. "
        f"Load at the start: {os.getloadavg()[0]:.1f}."
    )


def _line(row):
    count, rate = (f"{row.count:,}", f"{row.count / row.seconds:,.0f}") if row.count else ("", "")
    memory = f"{row.mib:,.0f}" if row.mib else ""
    return f"| {row.name} | {count} | {row.seconds:.2f} | {rate} | {memory} | {row.ratio} |"


if __name__ == "__main__":
    main()
