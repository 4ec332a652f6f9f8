# SPDX-License-Identifier: GPL-2.0
"""What dm-tier should reach on each workload, and whether the medians do."""

import re
from pathlib import Path
from typing import Any, Dict, Iterator, List, NamedTuple, Optional, Tuple

import tables

CONSTANTS = dict(re.findall(r"(?m)^(\w+)=(.*)",
                            Path(__file__).with_name("constants.sh").read_text()))
CACHE = tuple(CONSTANTS["DM_CACHES"].split(","))
BCACHE = tuple(CONSTANTS["BCACHES"].split(","))
PEERS = (*CACHE, *BCACHE)
WRITERS = (*PEERS, *CONSTANTS["WRITECACHES"].split(","))
STEADY_FLASH_MIB = int(CONSTANTS["STEADY_FLASH_MIB"])


class Goal(NamedTuple):
    """Bounds dm-tier's figure, or its ratio to that of the best of some systems."""

    workload: str
    figure: str
    bound: float
    against: Tuple[str, ...] = ()
    at_most: bool = False
    ranked_by: Optional[str] = None  # the figure that picks the best, if another


def goals() -> Iterator[Goal]:
    for figure in ("read IOPS", "write IOPS"):
        yield Goal("cpu", figure, 0.9, ("slow",))
        yield Goal("cpu", figure, 1, ("cache", "bcache", "thin"))
    yield Goal("ramp", "seconds to 90% of flash", 2.5, at_most=True)
    yield Goal("ramp", "promoted, MiB", 408, at_most=True)
    yield Goal("shift", "IOPS", 1.25, PEERS)
    yield Goal("shift-mixed", "IOPS", 1.25, WRITERS)
    for workload in ("noise", "noise-roomy"):
        yield Goal(workload, "hot IOPS", 1, PEERS)
        yield Goal(workload, "flash written, MiB", 0.5, PEERS, at_most=True, ranked_by="hot IOPS")
    yield Goal("steady", "flash written, MiB a minute", STEADY_FLASH_MIB / 100, at_most=True)
    yield Goal("zipf", "IOPS", 1, CACHE)
    yield Goal("zipf", "IOPS", 0.9, BCACHE)
    for trace in ("p3", "p6", "cloud"):
        for percent in (10, 25):
            yield Goal(f"{trace}-{percent}", "IOPS", 1, CACHE)
    for workload in ("background", "drain"):
        yield Goal(workload, "p99, times that at rest", 2, at_most=True)
    yield Goal("churn", "MiB/s", 0.9, ("slow",))
    for figure in ("random IOPS", "sequential MiB/s", "synced random IOPS", "synced append IOPS",
                   "synced overwrite IOPS"):
        yield Goal("first", figure, 1, ("thin",))
    for workload in ("spill", "spill-queued"):
        yield Goal(workload, "IOPS", 1, ("fast",))


def ratio(ours: Dict[str, float], theirs: Dict[str, float]) -> Dict[str, float]:
    """Its spread is the widest that any pairing of runs gives."""
    return {"median": ours["median"] / theirs["median"], "min": ours["min"] / theirs["max"],
            "max": ours["max"] / theirs["min"]}


def judge(goal: Goal, systems: Dict[str, Any]) -> List[str]:
    """The cells "against", "measured" and "met". A missing peer could be the best."""
    def median(system: str, figure: str) -> float:
        return float(systems[system]["figures"][figure]["median"])

    if not {"tier", *goal.against} <= set(systems):
        return ["–", "–", "not measured"]
    if systems["tier"]["figures"][goal.figure] is None:
        return ["–", "–", "**no**"]
    value, best = systems["tier"]["figures"][goal.figure], "–"
    if goal.against:
        best = max(goal.against, key=lambda system: median(system, goal.ranked_by or goal.figure))
        value = ratio(value, systems[best]["figures"][goal.figure])
    met = value["median"] <= goal.bound if goal.at_most else value["median"] >= goal.bound
    return [best, tables.cell(value, "×" if goal.against else ""), "yes" if met else "**no**"]


def rows(results: Dict[str, Any]) -> List[List[str]]:
    table = [["workload", "figure", "goal", "against", "measured", "met"], ["---"] * 6]
    for goal in goals():
        bound = f"{'≤' if goal.at_most else '≥'} {goal.bound:g}{'×' if goal.against else ''}"
        table.append([goal.workload, goal.figure, bound,
                      *judge(goal, results.get(goal.workload, {}))])
    return table
