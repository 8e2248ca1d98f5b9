import numpy as np

import spiking_seq as ss
from spiking_seq.model.mapping.sequences import lay_out
from spiking_seq.model.wiring import draw_wiring

P = ss.load_preset()


def pairs(connections):
    return set(zip(*(side.tolist() for side in connections), strict=True))


def test_wiring_is_sparse_with_a_fixed_in_degree():
    wiring = draw_wiring(P, 3, seed=0)
    source, target = wiring["recurrent"]
    assert set(np.bincount(target)) == {50}
    assert (source // 200 == target // 200).all() and (source != target).all()
    assert set(np.bincount(wiring["recruiting"][1])) == {150}
    assert set(np.bincount(wiring["inhibiting"][1])) == {25}


def test_each_seed_has_its_own_wiring_and_growth_keeps_it():
    small, grown, other = draw_wiring(P, 2, 0), draw_wiring(P, 3, 0), draw_wiring(P, 2, 1)
    for name in small:
        assert pairs(small[name]) < pairs(grown[name])
        assert len(pairs(small[name]) & pairs(other[name])) < 0.3 * len(small[name][0])


def test_each_occurrence_gets_a_cluster_in_a_seeded_order():
    plan = ss.read_sequence("A:1,B:1,A:1,A:1")
    orders = [tuple(lay_out([plan], P, seed)[0][0].order) for seed in (0, 0, 1, 2, 3)]
    assert all(sorted(order) == [0, 1, 2, 3, 4] for order in orders)
    assert orders[0] == orders[1] and len(set(orders)) > 2


def test_retraining_keeps_each_labels_cluster_and_grows_for_new_ones():
    (old,), size = lay_out([ss.read_sequence("A:1,B:1")], P, 0)
    (new,), size = lay_out([ss.read_sequence("B:1,C:1,A:1")], P, 5, size=size, replaced=[old])
    assert new.order == [old.order[1], 3, old.order[0], old.end] and size == 4


def test_training_starts_from_weights_that_know_nothing():
    network = ss.train("A:1,B:1,C:1", trials=0)
    assert set(network.weights[~np.eye(4, dtype=bool)]) == {P.w_initial}
    assert P.w_initial * P.p_max < 0.2 * P.theta
