"""The bound of a run whose summary has none. A report can wait a few seconds for it, as a run cannot."""

from typing import Any

from dwcnc.optimum.allowance import Allowance
from dwcnc.results.result import Result

SEARCH_SECONDS = 5.0
"""For all the runs of one report."""


def summary_with_bound(result: Result, allowance: Allowance) -> dict[str, Any]:
    """The stored summary is left as it is. The solver is imported only if it is needed."""
    summary = result.summary
    stored = summary.get("bound") or {}
    if stored.get("min_cost") is not None or stored.get("max_load") is not None:
        return summary

    from dwcnc.optimum.quick import REPORT_LIMITS, quick_figures
    from dwcnc.results.summary import bound_with_gap
    from dwcnc.scenario.resolve import resolve

    if len(result.nodes) > REPORT_LIMITS.nodes or len(result.links) > REPORT_LIMITS.weights:
        return summary  # even resolving it would take a while
    figures = quick_figures(result.scenario, resolve(result.scenario), REPORT_LIMITS, allowance)
    return summary | {"bound": bound_with_gap(summary, figures)}
