"""Linear constraints between unknowns, and their elimination.

An equation is `{unknown: weight}`, and says that the weighted sum is zero. Its first unknown is the one to
eliminate, where the weights allow it.
"""

import heapq
from collections.abc import Iterable

import numpy as np
from scipy.sparse import coo_array, csr_array

from shm.fe.elements import Indices
from shm.records import Floats

Equation = dict[int, float]
#: A weight this much smaller than those it came from is rounding, as when an equation repeats others.
_ROUNDING = 1e-9
#: A rotation's weight is a lever arm. Arms up to this, in m, do not make a rotation the one to eliminate.
_LONG_ARM = 100.0


def equation(unknowns: Indices, weights: Floats) -> Equation:
    terms: Equation = {}
    for unknown, weight in zip(unknowns.tolist(), weights.tolist(), strict=True):
        if weight:
            terms[unknown] = terms.get(unknown, 0.0) + weight
    return terms


def rigid_arms(arms: Floats) -> Floats:
    """(..., 6, 6): the motion at the end of each arm, from that of the node which carries it."""
    matrices = np.broadcast_to(np.eye(6), (*arms.shape[:-1], 6, 6)).copy()
    matrices[..., :3, 3:] = np.cross(arms[..., None, :], np.eye(3))
    return matrices


def arms_of_nodes(arms: Floats) -> Floats:
    """(..., 6 n, 6 n): the same for all of an element's n nodes."""
    count = arms.shape[-2]
    matrices = np.zeros((*arms.shape[:-2], 6 * count, 6 * count))
    for node in range(count):
        matrices[..., 6 * node : 6 * node + 6, 6 * node : 6 * node + 6] = rigid_arms(arms[..., node, :])
    return matrices


def both_triples(axes: Floats) -> Floats:
    """(6, 6): a node's unknowns along and about these axes, which are rows."""
    matrix = np.zeros((6, 6))
    matrix[:3, :3] = matrix[3:, 3:] = axes
    return matrix


def eliminate(size: int, equations: Iterable[Equation]) -> tuple[csr_array, Indices]:
    """`T`, with which `u = T q` meets every equation, and the unknown that each of `q` is."""
    solved: dict[int, Equation] = {}
    order: dict[int, int] = {}
    for given in equations:
        terms = _substituted(given, solved, order)
        if not terms:
            continue
        sizes = {unknown: abs(w) / (_LONG_ARM if unknown % 6 > 2 else 1) for unknown, w in terms.items()}
        enough = max(sizes.values()) / 2
        pivot = next(unknown for unknown, weight in sizes.items() if weight >= enough)
        divisor = -terms.pop(pivot)
        order[pivot], solved[pivot] = len(order), {key: weight / divisor for key, weight in terms.items()}
    for pivot in reversed(solved):
        solved[pivot] = _substituted(solved[pivot], solved, order)
    free = np.setdiff1d(np.arange(size), np.fromiter(solved, np.intp))
    rows = [pivot for pivot, terms in solved.items() for _ in terms]
    columns = np.searchsorted(free, [unknown for terms in solved.values() for unknown in terms])
    weights = [weight for terms in solved.values() for weight in terms.values()]
    places = (np.append(free, rows).astype(np.intp), np.append(np.arange(len(free)), columns))
    return coo_array((np.append(np.ones(len(free)), weights), places), shape=(size, len(free))).tocsr(), free


def _substituted(given: Equation, solved: dict[int, Equation], order: dict[int, int]) -> Equation:
    """In unknowns that are still free. One that was solved for refers only to those solved for later."""
    terms, largest = dict(given), max(map(abs, given.values()), default=0.0)
    waiting = [(order[unknown], unknown) for unknown in terms if unknown in solved]
    heapq.heapify(waiting)
    while waiting:
        factor = terms.pop(pivot := heapq.heappop(waiting)[1])
        for unknown, weight in solved[pivot].items():
            if unknown in solved and unknown not in terms:
                heapq.heappush(waiting, (order[unknown], unknown))
            terms[unknown] = terms.get(unknown, 0.0) + factor * weight
            largest = max(largest, abs(factor * weight))
    return {unknown: weight for unknown, weight in terms.items() if abs(weight) > _ROUNDING * largest}
