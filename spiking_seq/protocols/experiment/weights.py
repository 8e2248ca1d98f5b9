"""Weights and transition probabilities that a user names by their labels, and sets by hand."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from statistics import fmean
from typing import TYPE_CHECKING, Any

import numpy as np

from spiking_seq import checks, provenance, theory
from spiking_seq.analysis.heard import routes
from spiking_seq.errors import InputError, suggestion
from spiking_seq.model import Floats
from spiking_seq.model.mapping.repertoire import Route
from spiking_seq.model.network import REPERTOIRE, Network
from spiking_seq.model.parts.optional.odds import ODDS
from spiking_seq.model.parts.optional.one_shot import HEARD
from spiking_seq.model.records import BY_HAND
from spiking_seq.model.state import pair_index
from spiking_seq.sequence import REST_LABEL
from spiking_seq.wording import quoted

if TYPE_CHECKING:
    import pandas as pd

_STRONGEST = 1e3  # mV
_LISTED = "network.transitions lists those that it has."


def transition_table(network: Network) -> pd.DataFrame:
    """Return `Network.transitions`."""
    import pandas as pd

    rows, odds = [], network.learned.get(ODDS)
    for (label, to), ways in routes(network).items():
        for way in ways:
            first = pair_index(way.clusters[0], way.clusters[1], network.clusters)
            chance = np.nan if odds is None else odds[first]
            for pre, post in pairwise(way.clusters):
                part, heard = "gap" if pre in way.gap else "event", network.graph.transitions[pre]
                weight = network.all_weights[post, pre]
                rows.append((label, to, part, pre, post, weight, fmean(heard[post]), chance))
    columns = ["label", "to", "part", "pre", "post", "weight_mV", "heard_s", "probability"]
    return pd.DataFrame(rows, columns=columns)


def with_weights(network: Network, weights: Any) -> Network:
    """Return the network with other weights. `Network.with_weights` describes them."""
    p, new = network.parameters, network.all_weights.copy()
    step = f"network.with_weights({provenance.literal(weights)})"
    if isinstance(weights, Mapping):
        for key, given in weights.items():
            pre, post = np.transpose(pairs_named(network, key))
            given = checks.in_unit("A weight", given, "mV")
            each = isinstance(given, np.ndarray) and given.shape == pre.shape
            new[post, pre] = list(map(checked_weight, given)) if each else checked_weight(given)
    else:
        matrix = _matrix(checks.in_unit("The weights", weights, "mV"), network.clusters)
        # `Network.weights` has zeros on its diagonal, which stand for the strengths as they are.
        new = matrix + np.diag(np.where(matrix.diagonal(), 0, new.diagonal()))
    changed = new != network.all_weights
    rate_weights = np.where(changed, theory.rate_matrix(p, new), network.rate_weights)
    return _marked(replace(network, all_weights=new, rate_weights=rate_weights), step)


def checked_weight(weight: object) -> float:
    """Return a user's weight, in mV."""
    return checks.number("A weight, in mV,", weight, 0, _STRONGEST)


def probability(network: Network, key: Any) -> float:
    """Return how often a branch is taken, over the contexts in which there is a choice."""
    states, odds = _branches(network, key), network.learned[ODDS]
    shares = [odds[named].sum() / odds[named + others].sum() for named, others in states.values()]
    return float(np.average(shares, weights=[len(network.graph.durations(x)) for x in states]))


def with_probability(network: Network, key: Any, value: object) -> Network:
    """Return the network with this probability of a branch. The others keep their proportions."""
    value, states = checks.number("A probability", value, 0, 1), _branches(network, key)
    step = f"experiment.probabilities[{provenance.literal(key)}] = {value}"
    odds, heard = network.learned[ODDS].copy(), network.learned[HEARD]
    for named, others in states.values():
        for places, share in ((named, value), (others, 1 - value)):
            proportions = odds[places] if odds[places].any() else heard[places]
            odds[places] = share * proportions / proportions.sum()
    return _marked(replace(network, learned=network.learned | {ODDS: odds}), step)


def _marked(network: Network, call: str) -> Network:
    notes = tuple(dict.fromkeys((*network.training.notes, BY_HAND)))
    with provenance.noting({"call": call}):
        steps = provenance.extended(network.training.origin)
    return replace(network, training=replace(network.training, notes=notes, origin=steps))


def _matrix(given: Any, size: int) -> Floats:
    try:
        matrix = np.array(given, dtype=float)
    except (TypeError, ValueError):
        matrix = np.zeros(0)
    if matrix.shape != (size, size) or not ((matrix >= 0) & (matrix <= _STRONGEST)).all():
        raise InputError(
            f"Give the weights as {{(from, to): mV}}, or as a matrix of {size} by {size} numbers "
            f"from 0 to {_STRONGEST:g} mV."
        )
    return matrix


def _branches(network: Network, key: Any) -> dict[int, tuple[list[int], list[int]]]:
    """Return, for each state with a choice, the synapses of this branch and of the others."""
    network.needs("A transition probability", REPERTOIRE)
    taken, states = defaultdict(set), {}
    for way in _ways(network, *_checked(key, 2)):
        taken[way.clusters[0]].add(way.clusters[1])
    for state, named in taken.items():
        if others := network.graph.transitions[state].keys() - named:
            first, second = (
                [pair_index(state, c, network.clusters) for c in x] for x in (named, others)
            )
            states[state] = first, second
    if not states:
        raise InputError(
            f"The network never has a choice between {quoted(key[1])} and another successor of "
            f"{quoted(key[0])}, so this is no branch. {_LISTED}"
        )
    return states


def pairs_named(network: Network, key: Any) -> list[tuple[int, int]]:
    """Return the (pre, post) of each weight that a key names."""
    first, *between, last = _checked(key, 2, 3)
    if between:
        ways = [way for way in _ways(network, first, last) if way.gap]
        if between != [REST_LABEL] or not ways:
            raise InputError(f"{quoted(key)} names no gap between two labels. {_LISTED}")
        return [(way.gap[-1], way.target) for way in ways]
    pairs = [(a, b) for a in _clusters(network, first) for b in _clusters(network, last)]
    stored = [(a, b) for a, b in pairs if b in network.graph.transitions.get(a, ())]
    if network.repertoire and isinstance(first, str):  # only its transitions pass anything on
        if REST_LABEL in (first, last) and stored:
            return stored
        ways = _ways(network, first, last)
        return [(way.syllable[-1], way.clusters[len(way.syllable)]) for way in ways]
    if len(pairs) > 1 and len(stored) != 1:
        options = f": {', '.join(map(str, stored[:6]))}." if stored else f". {_LISTED}"
        raise InputError(
            f"From {quoted(first)} to {quoted(last)} is ambiguous, as a label has several "
            f"clusters. Name the transition by its clusters{options}"
        )
    return stored or pairs


def _checked(key: Any, *sizes: int) -> tuple[Any, ...]:
    if not isinstance(key, tuple) or len(key) not in sizes:
        raise InputError(f"A transition is named by (from, to), not by {quoted(key)}.")
    return key


def _ways(network: Network, first: object, last: object) -> list[Route]:
    """Return the routes from one label or cluster to the next, over any gap."""
    sources, targets = (set(_clusters(network, state)) for state in (first, last))
    every = (way for ways in routes(network).values() for way in ways)
    if found := [way for way in every if way.syllable[0] in sources and way.target in targets]:
        return found
    raise InputError(f"In this network {quoted(last)} never follows {quoted(first)}. {_LISTED}")


def _clusters(network: Network, state: object) -> list[int]:
    if not isinstance(state, str):
        return [checks.whole("A cluster", state, 0, network.clusters - 1)]
    if found := [cluster for cluster, label in enumerate(network.labels) if label == state]:
        return found
    raise InputError(
        f"No cluster has the label {quoted(state)}.{suggestion(state, network.labels)}"
    )
