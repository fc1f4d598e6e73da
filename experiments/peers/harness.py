"""What the peers' benchmarks share: a stopwatch, cases and the libraries' contexts."""

from __future__ import annotations

import statistics
import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

Report = dict[str, Any]
Vector = NDArray[np.floating[Any]]

SEED = 1


@dataclass(frozen=True)
class Case:
    name: str
    package: str
    benchmark: partial[Report]  # Its keyword arguments are reported as the settings.


class Stopwatch:
    """Collects wall-clock samples by step name."""

    def __init__(self) -> None:
        self.seconds: defaultdict[str, list[float]] = defaultdict(list)

    @contextmanager
    def measure(self, step: str) -> Iterator[None]:
        start = time.perf_counter()
        yield
        self.seconds[step].append(time.perf_counter() - start)

    def medians_ms(self) -> Report:
        return {
            f"{step}_ms": round(1000 * statistics.median(samples), 3)
            for step, samples in self.seconds.items()
        }


def tenseal_context(
    ring_degree: int, modulus_bits: Sequence[int], scale_bits: int, symmetric: bool
) -> Any:
    """SEAL itself refuses parameters below 128-bit security."""
    import tenseal as ts

    kinds = ts.ENCRYPTION_TYPE
    context = ts.context(
        ts.SCHEME_TYPE.CKKS,
        poly_modulus_degree=ring_degree,
        coeff_mod_bit_sizes=list(modulus_bits),
        encryption_type=kinds.SYMMETRIC if symmetric else kinds.ASYMMETRIC,
        n_threads=1,
    )
    context.global_scale = 2.0**scale_bits
    return context


def openfhe_context(**settings: Any) -> Any:
    """Build a 128-bit CKKS context; `Name=value` calls `SetName(value)`."""
    import openfhe as fhe

    parameters = fhe.CCParamsCKKSRNS()
    parameters.SetSecurityLevel(fhe.HEStd_128_classic)
    for name, value in settings.items():
        getattr(parameters, f"Set{name}")(value)
    context = fhe.GenCryptoContext(parameters)
    for feature in (fhe.PKE, fhe.KEYSWITCH, fhe.LEVELEDSHE, fhe.ADVANCEDSHE, fhe.FHE):
        context.Enable(feature)
    return context
