import pickle

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from burnlab.agents.streams import MAX_SEED, Purpose, Streams


@given(
    st.integers(0, MAX_SEED),
    st.integers(0, 2),
    st.sampled_from(Purpose),
    st.lists(st.integers(0, 2**31), max_size=3),
)
def test_a_stream_is_that_of_numpys_seed_sequence(seed, replication, purpose, key):
    branch = (5, replication) if replication else ()
    plain = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(*branch, purpose, *key)))
    quick = pickle.loads(pickle.dumps(Streams(seed, replication)(purpose, *key)))
    assert quick.bit_generator.state == plain.bit_generator.state
    for _ in range(2):
        assert quick.spawn(1)[0].random() == plain.spawn(1)[0].random()
