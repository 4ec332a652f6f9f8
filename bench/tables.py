# SPDX-License-Identifier: GPL-2.0
"""Figures and their spread, as Markdown."""

from typing import Any, Dict, List, Optional


def number(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def cell(figure: Optional[Dict[str, float]], unit: str = "") -> str:
    if figure is None:
        return "–"
    text, low, high = (number(figure[key]) for key in ("median", "min", "max"))
    return text + unit if low == high else f"{text}{unit} ({low}–{high})"


def markdown(rows: List[List[str]]) -> str:
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def parse(table: str) -> List[List[str]]:
    return [line[2:-2].split(" | ") for line in table.splitlines()]


def rows(workload: str, systems: Dict[str, Any]) -> List[List[str]]:
    names = list(next(iter(systems.values()))["figures"])
    return [[workload, "runs", *names], ["---"] + ["--:"] * (len(names) + 1),
            *([system, str(result["runs"]), *(cell(result["figures"][name]) for name in names)]
              for system, result in systems.items())]
