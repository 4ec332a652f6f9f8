# SPDX-License-Identifier: GPL-2.0
"""What dm-tier should reach on each workload, and whether the medians do."""

import re
from pathlib import Path
from typing import Any, Dict, Iterator, List, NamedTuple, Optional, Tuple

import tables

CONSTANTS = dict(re.findall(r"(?m)^(\w+)=(.*)",
                            Path(__file__).with_name("constants.sh").read_text()))
TIERS = dict(zip(CONSTANTS["TIERS"].split(","), ("64 KiB", "1 MiB", "4 MiB")))
CACHE = tuple(CONSTANTS["DM_CACHES"].split(","))
BCACHE = tuple(CONSTANTS["BCACHES"].split(","))
PEERS = (*CACHE, *BCACHE)
WRITERS = (*PEERS, *CONSTANTS["WRITECACHES"].split(","))
STEADY_FLASH_MIB = int(CONSTANTS["STEADY_FLASH_MIB"])
TENANT_TARGET_US = int(CONSTANTS["TENANT_TARGET_US"])


class Goal(NamedTuple):
    """Bounds dm-tier's figure, or its ratio to that of the best of some systems."""

    workload: str
    figure: str
    bound: float
    against: Tuple[str, ...] = ()
    at_most: bool = False
    ranked_by: Optional[str] = None  # the figure whose greatest is the best, if another
    theirs: Optional[str] = None  # the figure of theirs that it is divided by, if another


def goals_on(rig: str) -> Iterator[Goal]:
    for trace in ("p3", "p6", "cloud"):
        for percent in (10, 25):
            yield Goal(f"{trace}-{percent}{rig}", "IOPS", 1.25, PEERS)
    yield Goal(f"zipf{rig}", "IOPS", 1.1, BCACHE)
    yield Goal(f"ramp{rig}", "IOPS", 1.25, PEERS)
    yield Goal(f"ramp{rig}", "least IOPS", 0.8, ("slow",), theirs="IOPS")
    yield Goal(f"shift{rig}", "IOPS", 1.25, PEERS)
    yield Goal(f"shift-mixed{rig}", "IOPS", 1.25, WRITERS)
    for workload in (f"noise{rig}", f"noise-roomy{rig}"):
        yield Goal(workload, "hot IOPS", 1.25, PEERS)
        yield Goal(workload, "flash written, MiB", 0.5, PEERS, at_most=True, ranked_by="hot IOPS")
    for figure in ("uniform IOPS", "synced IOPS", "scan MiB/s"):
        yield Goal(f"idle{rig}", figure, 0.95, ("slow",))
    yield Goal(f"steady{rig}", "flash written, MiB a minute", STEADY_FLASH_MIB / 100, at_most=True)


def write_goals() -> Iterator[Goal]:
    yield Goal("burst-seek", "IOPS", 1, WRITERS)
    yield Goal("burst-seek", "IOPS", 0.8, ("fast",))
    yield Goal("flood-seek", "IOPS", 1, WRITERS)
    yield Goal("flood-seek", "IOPS", 1, ("slow",))
    yield Goal("flood-seek", "least IOPS in a second", 1)
    yield Goal("fresh-seek", "IOPS", 1, ("thin",))
    yield Goal("fresh-seek", "bytes written for each asked", 3, at_most=True)
    yield Goal("mkfs-seek", "written, MiB", 1.25, ("slow",), at_most=True)
    yield Goal("stream-seek", "MiB/s", 0.95, ("slow",))
    yield Goal("stream-seek", "hot IOPS, share kept", 0.9)
    peers = tuple(CONSTANTS["PGBENCH_PEERS"].split(","))
    yield Goal("pgbench-seek", "transactions a second", 1.25, peers)
    yield Goal("pgbench-seek", "p99, ms", 1, peers, at_most=True)
    yield Goal("tree-seek", "in all, s", 1, WRITERS, at_most=True)
    yield Goal("tenants-seek", "periods met", 0.95)


def goals() -> Iterator[Goal]:
    yield from goals_on("-seek")
    yield from write_goals()
    yield from goals_on("")
    yield Goal("zipf-smp", "IOPS", 1.1, BCACHE)
    yield Goal("ramp", "seconds to 90% of flash", 2.5, at_most=True)
    for figure in ("read IOPS", "write IOPS"):
        yield Goal("cpu", figure, 0.9, ("slow",))
        yield Goal("cpu", figure, 1, ("cache", "bcache", "thin"))
    yield Goal("cpu-lines", "read IOPS", 0.9, ("slow",))
    for workload in ("background", "drain"):
        yield Goal(workload, "p99, times that at rest", 2, at_most=True)
    yield Goal("churn", "MiB/s", 0.9, ("slow",))
    for figure in ("random IOPS", "sequential MiB/s", "synced random IOPS", "synced append IOPS",
                   "synced overwrite IOPS"):
        yield Goal("first", figure, 1, ("thin",))
    for workload in ("spill", "spill-queued"):
        yield Goal(workload, "IOPS", 1, ("fast",))
    for workload in ("share", "share-queued"):
        yield Goal(workload, "IOPS", 0.9, ("both",))
    yield Goal("ramp-through", "IOPS", 0.95, ("unprotected",))
    for safety in ("through", "mirror"):
        for workload, peers in (("ramp", "RAMP"), ("mixed", "MIXED"), ("cloud-10", "CLOUD")):
            yield Goal(f"{workload}-{safety}", "IOPS", 1, tuple(CONSTANTS[f"{peers}_PEERS"].split(",")))


def ratio(ours: Dict[str, float], theirs: Dict[str, float]) -> Dict[str, float]:
    """Its spread is the widest that any pairing of runs gives."""
    return {"median": ours["median"] / theirs["median"], "min": ours["min"] / theirs["max"],
            "max": ours["max"] / theirs["min"]}


def best_peer(goal: Goal, systems: Dict[str, Any]) -> Optional[str]:
    """None if any is missing, since that one could be the best."""
    def median(system: str) -> float:
        figure = goal.ranked_by or goal.theirs or goal.figure
        return float(systems[system]["figures"][figure]["median"])

    if not goal.against or not set(goal.against) <= set(systems):
        return None
    return (min if goal.at_most and not goal.ranked_by else max)(goal.against, key=median)


def judge(goal: Goal, systems: Dict[str, Any], tier: str) -> str:
    """The figure, in bold if it misses the goal."""
    peer = best_peer(goal, systems)
    if tier not in systems or (goal.against and not peer):
        return "–"
    value = systems[tier]["figures"][goal.figure]
    if value is None:
        return "**never**"
    if peer:
        value = ratio(value, systems[peer]["figures"][goal.theirs or goal.figure])
    met = value["median"] <= goal.bound if goal.at_most else value["median"] >= goal.bound
    text = tables.cell(value, "×" if peer else "")
    return text if met else f"**{text}**"


def rows(results: Dict[str, Any]) -> List[List[str]]:
    table = [["workload", "figure", "goal", "against", *TIERS.values()], ["---"] * (4 + len(TIERS))]
    for goal in goals():
        systems = results.get(goal.workload, {})
        bound = f"{'≤' if goal.at_most else '≥'} {goal.bound:g}{'×' if goal.against else ''}"
        table.append([goal.workload, goal.figure, bound, best_peer(goal, systems) or "–",
                      *(judge(goal, systems, tier) for tier in TIERS)])
    return table
