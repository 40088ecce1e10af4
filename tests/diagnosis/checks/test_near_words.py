import numpy as np
from rapidfuzz import distance

from robustdash.diagnosis.checks.near_words import LONG_WORD, near_words


def test_the_index_finds_the_same_pairs_as_comparing_every_two_words():
    rng = np.random.default_rng(0)
    words = sorted({"".join(rng.choice(list("abé"), rng.integers(4, 13))) for _ in range(900)})
    typed, meant = words[::2], words[1::3]
    by_brute_force = {
        (word, right)
        for word in typed
        for right in meant
        if 0 < distance.OSA.distance(word, right) <= (2 if len(right) >= LONG_WORD else 1)
    }
    assert len(by_brute_force) > 300 and set(near_words(typed, meant)) == by_brute_force
