"""Timing several things against one another."""

from statistics import median
from time import perf_counter


def seconds(work):
    start = perf_counter()
    work()
    return perf_counter() - start


def race(*contenders, rounds=5):
    """Each one's median seconds. They take turns, after a warm-up, so that load hits all alike."""
    times = [[seconds(work) for work in contenders] for _ in range(rounds + 1)]
    return [median(column) for column in zip(*times[1:], strict=True)]
