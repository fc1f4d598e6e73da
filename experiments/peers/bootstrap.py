"""One bootstrap of a full ciphertext, with OpenFHE."""

from __future__ import annotations

import math
import statistics
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from harness import SEED, Case, Report, Stopwatch, Vector, openfhe_context


def bootstrap_report(stopwatch: Stopwatch, exact: Vector, decrypted: Vector) -> Report:
    errors = np.abs(decrypted - exact)
    samples = stopwatch.seconds["bootstrap"]
    return {
        "bootstrap_s": round(statistics.median(samples), 2),
        "bootstrap_samples_s": [round(sample, 2) for sample in samples],
        "setup_s": round(stopwatch.seconds["setup"][0], 2),
        "keygen_s": round(stopwatch.seconds["keygen"][0], 2),
        "slots": exact.size,
        "precision_bits_worst_slot": round(-math.log2(errors.max()), 1),
        "precision_bits_mean_error": round(-math.log2(errors.mean()), 1),
    }


def openfhe_bootstrap(
    repeats: int,
    *,
    secret: str,
    level_budget: Sequence[int],
    spare_levels: int,
    first_modulus_bits: int,
    scale_bits: int,
    digits: int,
) -> Report:
    """OpenFHE picks the smallest ring degree that it rates at 128 bits."""
    import openfhe as fhe

    stopwatch = Stopwatch()
    distribution = getattr(fhe, secret)
    depth = fhe.CryptoContext.GetBootstrapDepth(level_budget, distribution) + spare_levels
    with stopwatch.measure("setup"):
        context = openfhe_context(
            SecretKeyDist=distribution,
            MultiplicativeDepth=depth,
            FirstModSize=first_modulus_bits,
            ScalingModSize=scale_bits,
            ScalingTechnique=fhe.FLEXIBLEAUTO,
            NumLargeDigits=digits,
        )
        slots = context.GetRingDimension() // 2
        context.EvalBootstrapSetup(level_budget, [0, 0], slots)
    with stopwatch.measure("keygen"):
        keys = context.KeyGen()
        context.EvalMultKeyGen(keys.secretKey)
        context.EvalBootstrapKeyGen(keys.secretKey, slots)
    values = np.random.default_rng(SEED).uniform(-1, 1, slots)
    plaintext = context.MakeCKKSPackedPlaintext(values, 1, depth - 1)
    exhausted = context.Encrypt(keys.publicKey, plaintext)
    for _ in range(repeats):
        with stopwatch.measure("bootstrap"):
            refreshed = context.EvalBootstrap(exhausted)
    decrypted = context.Decrypt(refreshed, keys.secretKey).GetRealPackedValueArray()
    pending_rescales = refreshed.GetNoiseScaleDeg() - 1
    return {
        **bootstrap_report(stopwatch, values, decrypted),
        "ring_degree": context.GetRingDimension(),
        "input_levels_left": 1,
        "levels_left": depth - refreshed.GetLevel() - pending_rescales,
    }


def bootstrap_cases(repeats: int) -> list[Case]:
    def openfhe(name: str, **settings: Any) -> Case:
        return Case(name, "openfhe", partial(openfhe_bootstrap, repeats, **settings))

    return [
        openfhe(
            "openfhe-smallest-ring",
            secret="SPARSE_ENCAPSULATED",
            level_budget=[3, 2],
            spare_levels=2,
            first_modulus_bits=43,
            scale_bits=42,
            digits=9,
        ),
        openfhe(
            "openfhe-uniform",
            secret="UNIFORM_TERNARY",
            level_budget=[3, 3],
            spare_levels=2,
            first_modulus_bits=60,
            scale_bits=59,
            digits=4,
        ),
        openfhe(
            "openfhe-sparse-10-levels",
            secret="SPARSE_ENCAPSULATED",
            level_budget=[3, 3],
            spare_levels=10,
            first_modulus_bits=55,
            scale_bits=50,
            digits=4,
        ),
    ]
