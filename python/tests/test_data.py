import numpy as np
import pytest

import ringfed


def test_the_sample_is_built_in():
    for split, each in [("train", 400), ("test", 100)]:
        images, labels = ringfed.mnist_sample(split)
        assert (images.shape, images.dtype, images.max()) == ((10 * each, 28, 28), np.uint8, 255)
        assert np.bincount(labels).tolist() == [each] * 10
        # A one has far less ink than a zero, so images and labels are in step.
        assert images[labels == 1].mean() < 0.6 * images[labels == 0].mean()
    with pytest.raises(ringfed.ConfigError, match="'train' or 'test'"):
        ringfed.mnist_sample("validation")


@pytest.mark.parametrize("classes", [1, 10, 257, 1000])
@pytest.mark.parametrize("alpha", [0.01, 100])
def test_every_row_is_dealt_once_and_no_part_is_empty(classes, alpha):
    labels = np.random.default_rng(classes).integers(-5, classes - 5, 20_000)
    parts = ringfed.dirichlet_partition(labels, 100, alpha, seed=3)
    assert len(parts) == 100 and all(len(part) and (np.diff(part) > 0).all() for part in parts)
    assert np.sort(np.concatenate(parts)).tolist() == list(range(len(labels)))


def test_alpha_sets_the_skew_and_the_seed_the_draw():
    labels = np.repeat(list("abcdefghij"), 500)

    def largest_class(alpha):
        parts = ringfed.dirichlet_partition(labels, 10, alpha)
        return np.mean([np.unique(labels[p], return_counts=True)[1].max() / len(p) for p in parts])

    assert largest_class(100) < 0.15 and largest_class(0.05) > 0.5
    first, again, other = (ringfed.dirichlet_partition(labels, 4, seed=s)[0] for s in (1, 1, 2))
    assert np.array_equal(first, again) and not np.array_equal(first, other)


@pytest.mark.parametrize(
    "arguments, words",
    [
        (([0, 1], 3), "2 examples cannot be dealt to 3"),
        (([], 1), "0 examples"),
        (([0, 1], 0), "at least 1"),
        (([0, 1], -1), "whole number"),
        (([0, 1], 2, 0.0), "alpha"),
        (([0, 1], 2, np.nan), "alpha"),
        ((np.eye(3), 2), "one class an example"),
    ],
)
def test_bad_arguments_are_named(arguments, words):
    with pytest.raises(ringfed.ConfigError, match=words):
        ringfed.dirichlet_partition(*arguments)


def test_outside_a_run_the_partition_has_all_rows():
    assert ringfed.partition().rows([3, 1, 2]).tolist() == [0, 1, 2]
