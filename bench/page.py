# SPDX-License-Identifier: GPL-2.0
"""Brings the page of results up to date. A partial run replaces only what it measured whole."""

import re
import shutil
import sys
from pathlib import Path
from typing import Any, Dict, List

import goals
import tables

BLOCK = re.compile(r"(<!-- figures: ([^>]*) -->\n)(.*?)(<!-- end -->)", re.DOTALL)
Tables = Dict[str, List[List[str]]]


def published(text: str) -> Tables:
    """Each table, by its first cell."""
    found = (tables.parse(table) for block in BLOCK.finditer(text)
             for table in block[3].split("\n\n") if table)
    return {rows[0][0]: rows for rows in found}


def complete(results: Dict[str, Any], old: Tables) -> Dict[str, Any]:
    """Figures of one day must not stand beside their peers' of another."""
    whole = {}
    for workload, systems in results.items():
        missing = [row[0] for row in old.get(workload, [])[2:] if row[0] not in systems]
        if missing:
            print(f"not publishing {workload}: it lacks {', '.join(missing)}", file=sys.stderr)
        else:
            whole[workload] = systems
    return whole


def publish(page: Path, top: Path, results: Dict[str, Any]) -> None:
    text = page.read_text()
    current = published(text)
    results = complete(results, current)
    verdicts = {tuple(row[:3]): row for row in current.get("workload", [])
                if row[0] not in results}
    current["goals"] = [verdicts.get(tuple(row[:3]), row) for row in goals.rows(results)]
    current.update({name: tables.rows(name, systems) for name, systems in results.items()})

    def fill(block: re.Match[str]) -> str:
        body = (tables.markdown(current[name]) for name in block[2].split() if name in current)
        return block[1] + "\n".join(body) + block[4]

    page.write_text(BLOCK.sub(fill, text))
    for plot in top.glob("*.svg"):
        if plot.stem in results and f"({plot.name})" in text:
            shutil.copy(plot, page.parent)
