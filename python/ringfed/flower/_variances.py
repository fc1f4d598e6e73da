"""Server optimisers step every tensor alike, and so can drive a running variance below zero."""

import re

from flwr.app import ArrayRecord

# As PyTorch, Keras and Flax name them.
_VARIANCE = re.compile(r"(running_var|moving_variance|(^|[./])var)(:0)?$")


def turned_negative(mean: ArrayRecord, stepped: ArrayRecord) -> str | None:
    """The name of a variance that has a negative value in `stepped`, and none in `mean`."""
    for name in filter(_VARIANCE.search, stepped):
        if name in mean and (stepped[name].numpy() < 0).any() and (mean[name].numpy() >= 0).all():
            return name
    return None
