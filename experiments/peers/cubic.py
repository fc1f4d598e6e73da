"""The paper's cubic on 4096 slots, with TenSEAL and OpenFHE."""

from __future__ import annotations

import statistics
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from harness import SEED, Case, Report, Stopwatch, Vector, openfhe_context, tenseal_context

CUBIC_RING_DEGREE = 8192
CUBIC_COEFFICIENTS = (0.125, 0.5, 0.25, 0.125)  # Constant term first.


def benchmark_cubic(
    encrypt: Callable[[Vector], Any],
    evaluate: Callable[[Any], Any],
    decrypt: Callable[[Any], Any],
    repeats: int,
) -> Report:
    """Inputs are uniform on [-1, 1]; the error is the median of each run's maximum."""
    random = np.random.default_rng(SEED)
    stopwatch = Stopwatch()
    errors = []
    for _ in range(repeats):
        values = random.uniform(-1, 1, CUBIC_RING_DEGREE // 2)
        with stopwatch.measure("encrypt"):
            ciphertext = encrypt(values)
        with stopwatch.measure("evaluate"):
            result = evaluate(ciphertext)
        with stopwatch.measure("decrypt"):
            decrypted = decrypt(result)
        exact = np.polynomial.polynomial.polyval(values, CUBIC_COEFFICIENTS)
        errors.append(float(np.abs(np.asarray(decrypted) - exact).max()))
    return {**stopwatch.medians_ms(), "max_error": statistics.median(errors)}


def tenseal_cubic(repeats: int, *, circuit: str, symmetric: bool) -> Report:
    import tenseal as ts

    context = tenseal_context(CUBIC_RING_DEGREE, [60, 40, 40, 60], 40, symmetric)
    context.generate_relin_keys()
    c0, c1, c2, c3 = CUBIC_COEFFICIENTS
    circuits: dict[str, Callable[[Any], Any]] = {
        "polyval": lambda x: x.polyval(list(CUBIC_COEFFICIENTS)),
        "factored": lambda x: (
            x.square().add_(c1 / c3).mul_((x * c3).add_(c2)).add_(c0 - c1 * c2 / c3)
        ),
    }
    return benchmark_cubic(
        partial(ts.ckks_vector, context), circuits[circuit], lambda x: x.decrypt(), repeats
    )


def openfhe_cubic(repeats: int, *, scaling: str, symmetric: bool) -> Report:
    import openfhe as fhe

    context = openfhe_context(
        RingDim=CUBIC_RING_DEGREE,
        MultiplicativeDepth=2,
        FirstModSize=55,
        ScalingModSize=40,
        ScalingTechnique=getattr(fhe, scaling),
        NumLargeDigits=3,  # Fewer digits, or a 60-bit first prime, need degree 16384.
    )
    keys = context.KeyGen()
    context.EvalMultKeyGen(keys.secretKey)
    encryption_key = keys.secretKey if symmetric else keys.publicKey
    c0, c1, c2, c3 = CUBIC_COEFFICIENTS

    def encrypt(values: Vector) -> Any:
        return context.Encrypt(encryption_key, context.MakeCKKSPackedPlaintext(values))

    def evaluate(x: Any) -> Any:
        """(x^2 + c1/c3)(c3 x + c2) + constant. Automatic scaling ignores Rescale."""
        quadratic = context.EvalAdd(context.Rescale(context.EvalSquare(x)), c1 / c3)
        linear = context.EvalAdd(context.Rescale(context.EvalMult(x, c3)), c2)
        product = context.Rescale(context.EvalMult(quadratic, linear))
        return context.EvalAdd(product, c0 - c1 * c2 / c3)

    def decrypt(ciphertext: Any) -> Any:
        return context.Decrypt(ciphertext, keys.secretKey).GetRealPackedValueArray()

    return benchmark_cubic(encrypt, evaluate, decrypt, repeats)


def cubic_cases(repeats: int) -> list[Case]:
    def tenseal(name: str, **settings: Any) -> Case:
        return Case(name, "tenseal", partial(tenseal_cubic, repeats, **settings))

    def openfhe(name: str, **settings: Any) -> Case:
        return Case(name, "openfhe", partial(openfhe_cubic, repeats, **settings))

    return [
        tenseal("tenseal-polyval", circuit="polyval", symmetric=False),
        tenseal("tenseal-factored", circuit="factored", symmetric=False),
        tenseal("tenseal-factored-symmetric", circuit="factored", symmetric=True),
        openfhe("openfhe-flexibleauto", scaling="FLEXIBLEAUTO", symmetric=False),
        openfhe("openfhe-fixedmanual", scaling="FIXEDMANUAL", symmetric=False),
        openfhe("openfhe-fixedmanual-symmetric", scaling="FIXEDMANUAL", symmetric=True),
    ]
