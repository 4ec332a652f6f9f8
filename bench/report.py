# SPDX-License-Identifier: GPL-2.0
"""Turns a directory of benchmark runs into results.json, results.md and plots."""

import argparse
import json
import statistics
from bisect import bisect
from collections import defaultdict
from pathlib import Path
from typing import Any, Callable, Dict, List, Optional

import goals
import page
import plots
import tables

MIB = 1 << 20
SAMPLE_MS = 100
PAGE = Path(__file__).resolve().parents[1] / "Documentation" / "reference" / "results.md"
RECORD = Path(__file__).with_name("figures.json")
SCALE = {"format_ms": "format, ms", "kernel_kib": "kernel, KiB", "policy_kib": "policy, KiB",
         "commit_bytes": "commit, bytes", "round_ms": "round, ms", "assemble_ms": "assembly, ms"}
Figures = Dict[str, Optional[float]]


class Run:
    """One workload on one system, once."""

    def __init__(self, path: Path) -> None:
        self.path = path
        lines = (path / "figures").read_text().splitlines()
        self.figures = {k: float(v) for k, v in (line.split() for line in lines)}

    def jobs(self, label: str) -> List[Dict[str, Any]]:
        text = (self.path / f"{label}.json").read_text()
        jobs: List[Dict[str, Any]] = json.loads(text[text.index("{"):])["jobs"]
        return jobs

    def rates(self, label: str, key: str = "iops") -> List[float]:
        return [job["read"][key] + job["write"][key] for job in self.jobs(label)]

    def iops(self, label: str = "main") -> float:
        return self.rates(label)[0]

    def mib_s(self, label: str) -> float:
        return self.rates(label, "bw_bytes")[0] / MIB

    def written(self, label: str) -> float:
        return float(self.jobs(label)[0]["write"]["io_bytes"])

    def p99_ms(self, label: str) -> float:
        return float(self.jobs(label)[0]["read"]["clat_ns"]["percentile"]["99.000000"]) / 1e6

    def change(self, counter: str, label: str = "main") -> Optional[float]:
        after = self.figures.get(f"{label}.after.{counter}")
        return None if after is None else after - self.figures[f"{label}.before.{counter}"]

    def mib(self, counter: str, label: str = "main") -> Optional[float]:
        change = self.change(counter, label)
        return None if change is None else change / MIB

    def timeline(self, job: int = 1) -> List[float]:
        """IOPS in each sample period, reads and writes together.

        Samples are paired by their order: their times have any phase, and drift.
        """
        kinds: Dict[int, List[float]] = defaultdict(list)
        for line in (self.path / f"main_iops.{job}.log").read_text().splitlines():
            iops, kind = line.split(",")[1:3]
            kinds[int(kind)].append(float(iops))
        return [sum(sample) for sample in zip(*kinds.values())]


def traffic(run: Run) -> Figures:
    figures = {"flash written, MiB": run.mib("flash_bytes"),
               "promoted, MiB": run.mib("promoted_bytes"), "filled, MiB": run.mib("line_filled_bytes")}
    served = [run.change(f"tier{tier}_{kind}") for tier in (1, 2) for kind in ("reads", "writes")]
    counts = [count for count in served if count is not None]
    figures["share on flash"] = sum(counts[:2]) / sum(counts) if counts else None
    return figures


def plain(run: Run) -> Figures:
    return {"IOPS": run.iops(), **traffic(run)}


def ramp(run: Run) -> Figures:
    reached = None
    ideal = run.path.parents[1] / "fast" / run.path.name
    if (ideal / "done").exists():
        goal = 0.9 * Run(ideal).iops()
        times = [i + 1 for i, iops in enumerate(run.timeline()) if iops >= goal]
        reached = times[0] * SAMPLE_MS / 1000 if times else None
    samples = run.timeline()[:-1]
    least = min(((a + b) / 2 for a, b in zip(samples, samples[1:])), default=None)
    return {**plain(run), "seconds to 90% of flash": reached, "least IOPS": least}


def mixed(run: Run) -> Figures:
    return {**plain(run),
            "IOPS in the last second": statistics.mean(run.timeline()[-1 - 1000 // SAMPLE_MS:-1])}


def steady(run: Run) -> Figures:
    minutes = run.jobs("main")[0]["job_runtime"] / 60000
    return {"mean latency, µs": run.jobs("main")[0]["read"]["lat_ns"]["mean"] / 1000,
            "flash written, MiB a minute": (run.mib("flash_bytes") or 0) / minutes}


def disturbance(label: str) -> Callable[[Run], Figures]:
    counter = "evacuated_bytes" if label == "drain" else "promoted_bytes"
    return lambda run: {"p99 at rest, ms": run.p99_ms("still"),
                        "p99 while moving, ms": run.p99_ms(label),
                        "p99, times that at rest": run.p99_ms(label) / run.p99_ms("still"),
                        "moved, MiB": run.mib(counter, label)}


def shift(run: Run) -> Figures:
    return {"IOPS": statistics.mean(run.rates("main")), **traffic(run)}


def share(run: Run) -> Figures:
    """The system `both` is each device alone, added up."""
    if (run.path / "other.json").exists():
        return {**plain(run), "IOPS": run.iops() + run.iops("other")}
    return plain(run)


def burst(run: Run) -> Figures:
    return {"IOPS": run.iops(), "asked, MiB": run.written("main") / MIB,
            "flash written, MiB": run.mib("flash_bytes")}


def flood(run: Run) -> Figures:
    """The seconds begin at any write, and end before the first writer does."""
    writers = [[int(line.split(",")[0]) for line in log.read_text().splitlines()]
               for log in run.path.glob("main_iops.*.log")]
    times = sorted(time for writer in writers for time in writer)
    end = min(writer[-1] for writer in writers)
    least = min((bisect(times, time + 1000) - bisect(times, time)
                 for time in {0, *times} if time + 1000 <= end), default=None)
    return {**burst(run), "least IOPS in a second": least}


def aftermath(run: Run) -> Figures:
    held = run.figures.get("held_bytes")
    return {"written, MiB": run.figures["members_bytes"] / MIB,
            "quiet after, s": run.figures["quiet_seconds"],
            "flash held, MiB": None if held is None else held / MIB}


def fresh(run: Run) -> Figures:
    return {"IOPS": run.iops(),
            "bytes written for each asked": run.figures["members_bytes"] / run.written("main"),
            **aftermath(run)}


def stream(run: Run) -> Figures:
    return {"MiB/s": run.mib_s("main"), "flash written, MiB": run.mib("flash_bytes"),
            "hot IOPS before": run.iops("before"), "hot IOPS after": run.iops("after"),
            "hot IOPS, share kept": run.iops("after") / run.iops("before")}


def transactions(run: Run, label: str) -> List[float]:
    """The milliseconds that each took."""
    return [int(line.split()[2]) / 1000 for line in (run.path / f"{label}.log").read_text().splitlines()]


def pgbench(run: Run) -> Figures:
    times = transactions(run, "main")
    return {"transactions a second": len(times) / run.figures["main.seconds"],
            "p99, ms": statistics.quantiles(times, n=100)[-1], **traffic(run)}


def tenants(run: Run) -> Figures:
    periods = {label: [[int(word) for word in line.split()]
                       for line in (run.path / f"{label}.periods").read_text().splitlines()]
               for label in ("alone", "backup", "neighbour")}

    def met(*labels: str) -> float:
        return statistics.mean(float(latency <= goals.TENANT_TARGET_US)
                               for label in labels for latency, _ in periods[label])

    return {"periods met": met(*periods), "alone": met("alone"), "beside the backup": met("backup"),
            "beside the neighbour": met("neighbour"),
            "least quota, MiB": min(quota for rows in periods.values() for _, quota in rows) / MIB,
            "neighbour's IOPS": run.iops("neighbour")}


def tree(run: Run) -> Figures:
    steps = {f"{step}, s": run.figures[f"{step}_us"] / 1e6 for step in ("unpack", "search", "delete")}
    return {**steps, "in all, s": sum(steps.values()),
            "flash written, MiB": run.figures["flash_bytes"] / MIB}


FIGURES: Dict[str, Callable[[Run], Figures]] = {
    "cpu": lambda run: {f"{label} IOPS": run.iops(label) for label in ("read", "write")
                        if f"{label}.after.flash_bytes" in run.figures},
    "disk": lambda run: {"IOPS at depth 1": run.iops("lone"), "at depth 16": run.iops("queued"),
                         "cached writes": run.iops("cached"), "stream, MiB/s": run.mib_s("stream")},
    "large": plain,
    "idle": lambda run: {"uniform IOPS": run.iops("uniform"), "synced IOPS": run.iops("synced"),
                         "scan MiB/s": run.mib_s("scan"),
                         "flash written, MiB": run.figures["scan.after.flash_bytes"] / MIB},
    "ramp": ramp,
    "mixed": mixed,
    "shift": shift,
    "noise": lambda run: {"hot IOPS": run.iops(), **traffic(run)},
    "steady": steady,
    "zipf": plain,
    "p3": plain,
    "p6": plain,
    "cloud": plain,
    "background": disturbance("round"),
    "drain": disturbance("drain"),
    "churn": lambda run: {"MiB/s": run.mib_s("main")},
    "first": lambda run: {"random IOPS": run.iops("random"),
                          "sequential MiB/s": run.mib_s("sequential"),
                          "synced random IOPS": run.iops("synced"),
                          "synced append IOPS": run.iops("appended"),
                          "synced overwrite IOPS": run.iops("rewritten")},
    "burst": burst,
    "flood": flood,
    "fresh": fresh,
    "mkfs": aftermath,
    "stream": stream,
    "pgbench": pgbench,
    "tree": tree,
    "tenants": tenants,
    "spill": plain,
    "share": share,
    "scale": lambda run: {SCALE[name]: value for name, value in run.figures.items()},
}


def summarise(runs: List[Figures]) -> Dict[str, Any]:
    """A figure that some runs lack has no median: those runs are the worst."""
    summary: Dict[str, Any] = {}
    for name in runs[0]:
        values = [float(f"{value:.6g}") for value in (run[name] for run in runs) if value is not None]
        summary[name] = {"median": statistics.median(values), "min": min(values),
                         "max": max(values)} if len(values) == len(runs) else None
    return {"runs": len(runs), "figures": summary}


def finished(workload: Path) -> Dict[str, List[Run]]:
    systems: Dict[str, List[Run]] = defaultdict(list)
    for done in sorted(workload.glob("*/*/done"), key=lambda p: (not p.parts[-3].startswith("tier"), p)):
        systems[done.parts[-3]].append(Run(done.parent))
    return systems


def median_timeline(runs: List[Run]) -> List[float]:
    timelines = [[iops for job in range(len(run.jobs("main"))) for iops in run.timeline(job + 1)]
                 for run in runs]
    return sorted(timelines, key=sum)[len(timelines) // 2]


def report(top: Path) -> Dict[str, Any]:
    results: Dict[str, Any] = {}
    order = list(FIGURES)
    kinds = {path: path.name.split("-")[0] for path in top.iterdir() if path.is_dir()}
    kinds = {path: kind for path, kind in kinds.items() if kind in FIGURES}
    for path in sorted(kinds, key=lambda p: (order.index(kinds[p]), p)):
        systems = finished(path)
        if not systems:
            continue
        results[path.name] = {system: summarise([FIGURES[kinds[path]](run) for run in runs])
                              for system, runs in systems.items()}
        if kinds[path] in ("ramp", "shift"):
            series = {system: median_timeline(runs) for system, runs in systems.items()}
            plots.timeline(top / f"{path.name}.svg", series, SAMPLE_MS / 1000)

    found = [tables.rows(workload, systems) for workload, systems in results.items()]
    text = "\n".join(tables.markdown(rows) for rows in [*found, goals.rows(results)])
    (top / "results.json").write_text(json.dumps(results, indent=1) + "\n")
    (top / "results.md").write_text(text)
    print(text, end="")
    return results


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("directory", type=Path)
    parser.add_argument("--publish", action="store_true", help="update the page of results too")
    parser.add_argument("--page", type=Path, default=PAGE, help="that page (%(default)s)")
    parser.add_argument("--record", type=Path, default=RECORD, help="its figures (%(default)s)")
    options = parser.parse_args()
    results = report(options.directory)
    if options.publish:
        page.publish(options.page, options.record, options.directory, results)


if __name__ == "__main__":
    main()
