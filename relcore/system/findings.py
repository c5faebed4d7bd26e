"""What an inspection has found in a failed system, and why some findings cannot be."""

import math
from typing import NamedTuple

import numpy as np

from relcore.core.measures import DOWN
from relcore.system.parts import Parts


class Findings(NamedTuple):
    failed: list[int]  # components, by their rows
    working: list[int]
    by: float  # the system failed by this time, which may be infinite


def why_impossible(parts: Parts, findings: Findings) -> str:
    """For findings whose probability came out as 0."""
    tree, names = parts.tree, parts.tree.names
    can_fail = tree.state(np.array([findings.by]))[DOWN][:, 0] > 0
    sound = [*findings.working, *tree.causes_of(findings.working)]
    found_failed, found_working = (np.isin(range(len(names)), rows) for rows in (findings.failed, sound))
    within = "" if math.isinf(findings.by) else f" by time {findings.by:g}"

    def listed(rows: list[int]) -> str:
        return ", ".join(repr(names[row]) for row in rows)

    for row in findings.failed:
        events = [row, *tree.causes_of([row])]
        if not can_fail[events].any():
            return f"component {names[row]!r} cannot fail{within}"
        if not (can_fail & ~found_working)[events].any():
            return f"component {names[row]!r} fails only by its common cause, which leaves no member working"
    if parts.works_despite(can_fail):
        return f"the system cannot fail{within}"
    if parts.works_despite(can_fail & ~found_working):
        work = "works" if len(findings.working) == 1 else "work"
        return f"the system cannot fail{within} while {listed(findings.working)} still {work}"
    if not parts.works_despite(found_failed):
        return f"the system would have stopped before all of {listed(findings.failed)} had failed"
    return "their probability is too small for a floating-point number"
