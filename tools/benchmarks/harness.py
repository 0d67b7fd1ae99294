"""Times bytemap and its peers in turn, and checks that their results agree."""

import gc
import time
from collections.abc import Callable
from dataclasses import dataclass

FEWEST_ROUNDS, MOST_ROUNDS = 5, 25
# Short work gets more rounds, since a pause of the machine spoils more of it.
ENOUGH_SECONDS, MOST_SECONDS = 1.5, 4


@dataclass
class Peer:
    """Another way to do the work. `target` is the least speed-up that bytemap aims for, if any."""

    name: str
    run: Callable[[], object]
    target: float | None = None


@dataclass
class Case:
    """One piece of work. `agree(ours, theirs)` raises AssertionError if the results differ."""

    work: str
    run: Callable[[], object]
    peers: list[Peer]
    agree: Callable[[object, object], None]


def measure(case):
    """The best wall time of bytemap and of each peer, in seconds."""
    runs = [case.run, *(peer.run for peer in case.peers)]
    ours = case.run()
    for peer in case.peers:
        case.agree(ours, peer.run())
    del ours
    times = [[] for _ in runs]
    for done in range(MOST_ROUNDS):
        if done >= FEWEST_ROUNDS and min(map(sum, times)) > ENOUGH_SECONDS:
            break
        for run, taken in zip(runs, times, strict=True):
            if sum(taken) < MOST_SECONDS:
                gc.collect()
                start = time.perf_counter()
                run()
                taken.append(time.perf_counter() - start)
    return [min(taken) for taken in times]


def rows(case):
    ours, *theirs = measure(case)
    for peer, seconds in zip(case.peers, theirs, strict=True):
        ratio = seconds / ours
        verdict = (
            ""
            if peer.target is None
            else f"{peer.target:.2g}x, {'met' if ratio >= peer.target else 'MISSED'}"
        )
        yield (
            case.work,
            peer.name,
            f"{ours * 1e3:.4g}",
            f"{seconds * 1e3:.4g}",
            f"{ratio:.2f}x",
            verdict,
        )
