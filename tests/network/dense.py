"""A textbook dense adjustment, and random networks to try it on."""

from itertools import pairwise

import numpy as np
from scipy import sparse

from hypsos.geodesy.solver import GROUND


def random_network(seed, datum):
    """Chains, spurs, rings, parallel runs and runs that close on themselves, in one connected part."""
    random = np.random.default_rng(seed)
    edges, count = [], 1
    for _ in range(random.integers(1, 9)):
        inner = list(range(count, count + random.integers(0, 5)))
        way = [random.integers(count), *inner] + [random.integers(count)] * (random.random() < 0.7 or not inner)
        count += len(inner)
        for a, b in pairwise(way):
            edges += [(a, b) if random.random() < 0.5 else (b, a) for _ in range(random.choice([1, 1, 2, 3]))]
    start, end = random.permutation(count)[random.permutation(np.array(edges))].T
    control = random.choice(count, random.integers(1, min(count, 3) + 1), replace=False)
    kinds = {"fixed": (control, control[:0]), "weighted": (control[:0], control), "mixed": (control[:1], control[1:])}
    fixed, weighted = kinds.get(datum, (control[:0], control[:0]))
    start, end = np.append(start, [GROUND] * len(weighted)).astype(int), np.append(end, weighted)
    variance = random.uniform(0.2, 4, len(start))
    covariance = np.zeros((len(start),) * 2)
    if seed % 3 == 0 and len(start) > 3:
        a, b, c = random.choice(len(start), 3, replace=False)
        covariance[a, b], covariance[b, c] = (
            0.4 * np.sqrt(variance[a] * variance[b]),
            -0.3 * np.sqrt(variance[b] * variance[c]),
        )
    truth = np.append(random.uniform(0, 1000, count), 0)
    free = control if datum == "free" else control[:0]
    shape = {"count": count, "start": start, "end": end, "variance": variance, "fixed": fixed, "free": free}
    values = truth[end] - truth[start] + random.normal(0, np.sqrt(variance))
    return (
        shape | {"covariance": sparse.coo_array(covariance)},
        values,
        truth[fixed],
        truth[free] + random.normal(size=len(free)),
    )


def dense_solution(shape, values, fixed_values, free_values):
    count, fixed, free = shape["count"], shape["fixed"], shape["free"]
    design = np.zeros((len(values), count + 1))
    np.add.at(design, (np.arange(len(values)), shape["end"]), 1)
    np.add.at(design, (np.arange(len(values)), shape["start"]), -1)
    design = design[:, :count]
    pairs = shape["covariance"].toarray()
    weights = np.linalg.inv(np.diag(shape["variance"]) + pairs + pairs.T)
    conditions = np.eye(count)[free].sum(axis=0, keepdims=True) if len(free) else np.eye(count)[fixed]
    bordered = np.block([[design.T @ weights @ design, conditions.T], [conditions, np.zeros((len(conditions),) * 2)]])
    inverse = np.linalg.inv(bordered)
    cofactors, influence = inverse[:count, :count], inverse[:count, :count] @ design.T @ weights
    heights = influence @ values + inverse[:count, count:] @ ([free_values.sum()] if len(free) else fixed_values)
    left = np.eye(len(values)) - design @ influence
    return {
        "heights": heights,
        "residuals": design @ heights - values,
        "variance": np.diag(cofactors),
        "redundancy": np.diag(left),
        "test_weight": np.diag(weights @ left),
        "influence": influence,
    }
