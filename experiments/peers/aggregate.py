"""Averaging protected updates with TenSEAL, SEAL, OpenFHE and Flower's SecAgg+."""

from __future__ import annotations

import math
import os
import statistics
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from typing import Any, Protocol

import numpy as np
from harness import SEED, Case, Report, Stopwatch, Vector, openfhe_context, tenseal_context
from numpy.typing import NDArray

Upload = list[bytes]

UPDATE_STANDARD_DEVIATION = 0.05


@dataclass(frozen=True)
class Workload:
    params: int
    clients: int
    rounds: int


class Aggregator(Protocol):
    """One round of aggregation. Keys are made on construction, outside the timings."""

    def protect(self, client: int, update: Vector) -> Upload:
        """Client: encrypt or mask the update, and serialise it."""

    def accumulate(self, upload: Upload) -> None:
        """Server: deserialise an upload and add it to the running total."""

    def reveal_mean(self) -> Vector:
        """Decrypt or unmask the total, and divide by the number of clients."""


class PlainAggregator:
    """Unprotected float32 weighted sum, with no allocation on the server."""

    def __init__(self, workload: Workload, stopwatch: Stopwatch) -> None:
        self.weight = np.float32(1 / workload.clients)
        self.total = np.zeros(workload.params, dtype=np.float32)
        self.weighted = np.empty_like(self.total)

    def protect(self, client: int, update: Vector) -> Upload:
        return [update.tobytes()]

    def accumulate(self, upload: Upload) -> None:
        update = np.frombuffer(upload[0], dtype=np.float32)
        self.total += np.multiply(update, self.weight, out=self.weighted)

    def reveal_mean(self) -> Vector:
        return self.total


class TensealAggregator:
    """TenSEAL's CKKSVector: one parameter per slot, both polynomials sent."""

    def __init__(
        self,
        workload: Workload,
        stopwatch: Stopwatch,
        *,
        ring_degree: int,
        modulus_bits: Sequence[int],
        scale_bits: int,
        symmetric: bool,
    ) -> None:
        self.ts = import_module("tenseal")
        self.workload = workload
        self.context = tenseal_context(ring_degree, modulus_bits, scale_bits, symmetric)
        self.total: Any = None

    def protect(self, client: int, update: Vector) -> Upload:
        return [self.ts.ckks_vector(self.context, update).serialize()]

    def accumulate(self, upload: Upload) -> None:
        vector = self.ts.ckks_vector_from(self.context, upload[0])
        if self.total is None:
            self.total = vector
        else:
            self.total.add_(vector)

    def reveal_mean(self) -> Vector:
        total: Vector = np.asarray(self.total.decrypt())
        return total / self.workload.clients


class SealApiAggregator:
    """TenSEAL's raw SEAL bindings: one prime, complex packing, seeded ciphertexts.

    The bindings serialise to paths only, so each ciphertext passes through a
    memory-backed file, and the timings include that.
    """

    def __init__(
        self,
        workload: Workload,
        stopwatch: Stopwatch,
        *,
        ring_degree: int,
        modulus_bits: Sequence[int],
        scale_bits: int,
    ) -> None:
        self.seal = seal = import_module("tenseal.sealapi")
        self.workload = workload
        self.ring_degree = ring_degree
        self.scale = 2.0**scale_bits
        parameters = seal.EncryptionParameters(seal.SCHEME_TYPE.CKKS)
        parameters.set_poly_modulus_degree(ring_degree)
        parameters.set_coeff_modulus(seal.CoeffModulus.Create(ring_degree, modulus_bits))
        self.context = seal.SEALContext(parameters, True, seal.SEC_LEVEL_TYPE.TC128)
        secret_key = seal.KeyGenerator(self.context).secret_key()
        self.encoder = seal.CKKSEncoder(self.context)
        self.encryptor = seal.Encryptor(self.context, secret_key)
        self.decryptor = seal.Decryptor(self.context, secret_key)
        self.evaluator = seal.Evaluator(self.context)
        self.spool = tempfile.NamedTemporaryFile(dir="/dev/shm", buffering=0)
        self.totals: list[Any] = []

    def protect(self, client: int, update: Vector) -> Upload:
        plaintext = self.seal.Plaintext()
        upload = []
        for row in pack_complex(update, self.ring_degree):
            self.encoder.encode(row.tolist(), self.scale, plaintext)
            self.encryptor.encrypt_symmetric(plaintext).save(self.spool.name)
            self.spool.seek(0)
            upload.append(self.spool.read())
        return upload

    def accumulate(self, upload: Upload) -> None:
        for index, blob in enumerate(upload):
            os.pwrite(self.spool.fileno(), blob, 0)
            ciphertext = self.seal.Ciphertext()
            ciphertext.load(self.context, self.spool.name)
            if index == len(self.totals):
                self.totals.append(ciphertext)
            else:
                self.evaluator.add_inplace(self.totals[index], ciphertext)

    def reveal_mean(self) -> Vector:
        plaintext = self.seal.Plaintext()
        rows = []
        for ciphertext in self.totals:
            self.decryptor.decrypt(ciphertext, plaintext)
            rows.append(np.array(self.encoder.decode_complex(plaintext), np.complex128))
        return unpack_complex(rows, self.workload.params) / self.workload.clients


class OpenFheAggregator:
    """Depth 0, FIXEDMANUAL, complex packing; BV key switching avoids a second prime."""

    def __init__(
        self,
        workload: Workload,
        stopwatch: Stopwatch,
        *,
        ring_degree: int,
        modulus_bits: int,
        scale_bits: int,
        symmetric: bool,
    ) -> None:
        self.fhe = fhe = import_module("openfhe")
        self.workload = workload
        self.ring_degree = ring_degree
        self.context = openfhe_context(
            RingDim=ring_degree,
            MultiplicativeDepth=0,
            FirstModSize=modulus_bits,
            ScalingModSize=scale_bits,
            ScalingTechnique=fhe.FIXEDMANUAL,
            KeySwitchTechnique=fhe.BV,
            CKKSDataType=fhe.COMPLEX,
        )
        keys = self.context.KeyGen()
        self.secret_key = keys.secretKey
        self.encryption_key = keys.secretKey if symmetric else keys.publicKey
        self.totals: list[Any] = []

    def protect(self, client: int, update: Vector) -> Upload:
        upload = []
        for row in pack_complex(update, self.ring_degree):
            plaintext = self.context.MakeCKKSPackedPlaintext(row)
            ciphertext = self.context.Encrypt(self.encryption_key, plaintext)
            upload.append(self.fhe.Serialize(ciphertext, self.fhe.BINARY))
        return upload

    def accumulate(self, upload: Upload) -> None:
        for index, blob in enumerate(upload):
            ciphertext = self.fhe.DeserializeCiphertextString(blob, self.fhe.BINARY)
            if index == len(self.totals):
                self.totals.append(ciphertext)
            else:
                self.context.EvalAddInPlace(self.totals[index], ciphertext)

    def reveal_mean(self) -> Vector:
        rows = [
            self.context.Decrypt(total, self.secret_key).GetCKKSPackedValueArray()
            for total in self.totals
        ]
        return unpack_complex(rows, self.workload.params) / self.workload.clients


class FlowerAggregator:
    """The vector work of SecAgg+ from Flower's primitives, with no dropouts.

    Every client has full weight, the best case for quantisation error. A client has
    at most `clients - 1` neighbours. The key-sharing messages, which do not grow
    with the model, are left out of the upload size.
    """

    QUANTISATION_RANGE = 1 << 22
    MODULUS = 1 << 32

    def __init__(
        self,
        workload: Workload,
        stopwatch: Stopwatch,
        *,
        clipping_range: float,
        max_neighbours: int,
    ) -> None:
        secagg = "flwr.common.secure_aggregation"
        self.common = import_module("flwr.common")
        self.arithmetic = import_module(f"{secagg}.ndarrays_arithmetic")
        self.quantisation = import_module(f"{secagg}.quantization")
        self.shamir = import_module(f"{secagg}.crypto.shamir")
        self.symmetric = import_module(f"{secagg}.crypto.symmetric_encryption")
        self.utilities = import_module(f"{secagg}.secaggplus_utils")
        asymmetric = import_module("flwr.supercore.primitives.asymmetric")

        self.workload = workload
        self.stopwatch = stopwatch
        self.clipping_range = clipping_range
        self.max_neighbours = max_neighbours
        self.key_pairs = [asymmetric.generate_key_pairs() for _ in range(workload.clients)]
        self.seeds = [os.urandom(32) for _ in range(workload.clients)]
        self.seed_shares = []
        share_count = len(self.neighbours(0)) + 1
        threshold = share_count // 2 + 1
        for seed, (private_key, _) in zip(self.seeds, self.key_pairs, strict=True):
            key_bytes = asymmetric.private_key_to_bytes(private_key)
            with stopwatch.measure("extra_client_shamir_split"):
                shares = self.shamir.create_shares(seed, threshold, share_count)
                self.shamir.create_shares(key_bytes, threshold, share_count)
            self.seed_shares.append(shares)
        self.total: list[Any] = []

    def neighbours(self, client: int) -> set[int]:
        reach = self.max_neighbours // 2
        ring = range(client - reach, client + reach + 1)
        return {other % self.workload.clients for other in ring} - {client}

    def mask(self, seed: bytes) -> Any:
        shapes = [(self.workload.params,)]
        return self.utilities.pseudo_rand_gen(seed, self.MODULUS, shapes)

    def protect(self, client: int, update: Vector) -> Upload:
        add = self.arithmetic.parameters_addition
        subtract = self.arithmetic.parameters_subtraction
        quantised = self.quantisation.quantize(
            [update], self.clipping_range, self.QUANTISATION_RANGE
        )
        masked = add(quantised, self.mask(self.seeds[client]))
        for other in self.neighbours(client):
            shared_key = self.symmetric.generate_shared_key(
                self.key_pairs[client][0], self.key_pairs[other][1]
            )
            masked = (add if client > other else subtract)(masked, self.mask(shared_key))
        masked = self.arithmetic.parameters_mod(masked, self.MODULUS)
        return [self.common.ndarray_to_bytes(array) for array in masked]

    def accumulate(self, upload: Upload) -> None:
        arrays = [self.common.bytes_to_ndarray(blob) for blob in upload]
        if self.total:
            arrays = self.arithmetic.parameters_addition(self.total, arrays)
        self.total = arrays

    def reveal_mean(self) -> Vector:
        with self.stopwatch.measure("shamir_combine_within_reveal"):
            seeds = [self.shamir.combine_shares(shares) for shares in self.seed_shares]
        total = self.total
        for seed in seeds:
            total = self.arithmetic.parameters_subtraction(total, self.mask(seed))
        total = self.arithmetic.parameters_mod(total, self.MODULUS)
        shifted_sum: Vector = self.quantisation.dequantize(
            total, self.clipping_range, self.QUANTISATION_RANGE
        )[0]
        clients = self.workload.clients
        return (shifted_sum - (clients - 1) * self.clipping_range) / clients


def benchmark_aggregation(
    make_aggregator: Callable[..., Aggregator], workload: Workload, **settings: Any
) -> Report:
    random = np.random.default_rng(SEED)
    stopwatch = Stopwatch()
    upload_sizes, errors = [], []
    for _ in range(workload.rounds):
        aggregator = make_aggregator(workload, stopwatch, **settings)
        exact_sum = np.zeros(workload.params)
        for client in range(workload.clients):
            sample = random.normal(0, UPDATE_STANDARD_DEVIATION, workload.params)
            update = sample.astype(np.float32)
            exact_sum += update
            with stopwatch.measure("client_protect_serialise"):
                upload = aggregator.protect(client, update)
            upload_sizes.append(sum(map(len, upload)))
            if client == 0:  # The first upload has nothing to be added to.
                aggregator.accumulate(upload)
                continue
            with stopwatch.measure("server_deserialise_add"):
                aggregator.accumulate(upload)
        with stopwatch.measure("reveal"):
            mean = aggregator.reveal_mean()
        exact_mean = exact_sum / workload.clients
        errors.append(float(np.linalg.norm(mean - exact_mean) / np.linalg.norm(exact_mean)))
    return {
        **stopwatch.medians_ms(),
        "upload_bytes_per_param": round(statistics.median(upload_sizes) / workload.params, 3),
        "relative_l2_error": statistics.median(errors),
    }


def aggregation_cases(workload: Workload) -> list[Case]:
    def case(
        name: str, package: str, aggregator: Callable[..., Aggregator], **settings: Any
    ) -> Case:
        return Case(name, package, partial(benchmark_aggregation, aggregator, workload, **settings))

    tenseal = partial(case, package="tenseal", aggregator=TensealAggregator, symmetric=True)
    sealapi = partial(case, package="tenseal", aggregator=SealApiAggregator, modulus_bits=[32])
    openfhe = partial(
        case, package="openfhe", aggregator=OpenFheAggregator, modulus_bits=50, scale_bits=45
    )
    flower = partial(case, package="flwr", aggregator=FlowerAggregator, max_neighbours=10)
    # 2048 is the smallest degree that reaches a relative error of 1e-5. Larger degrees
    # can be faster, because they spread each ciphertext's fixed costs.
    return [
        tenseal(
            "tenseal-flare-default", ring_degree=8192, modulus_bits=[60, 40, 40], scale_bits=40
        ),
        tenseal("tenseal-tuned-2048", ring_degree=2048, modulus_bits=[32, 22], scale_bits=28),
        tenseal("tenseal-tuned-4096", ring_degree=4096, modulus_bits=[32, 22], scale_bits=29),
        sealapi("tenseal-sealapi-2048", ring_degree=2048, scale_bits=28),
        sealapi("tenseal-sealapi-8192", ring_degree=8192, scale_bits=29),
        openfhe("openfhe-tuned-2048", ring_degree=2048, symmetric=True),
        openfhe("openfhe-tuned-32768", ring_degree=32768, symmetric=True),
        openfhe("openfhe-public-key-32768", ring_degree=32768, symmetric=False),
        flower("flower-secaggplus-default", clipping_range=8.0),
        flower("flower-secaggplus-tight-clip", clipping_range=0.5),
        case("numpy-plaintext", "numpy", PlainAggregator),
    ]


def pack_complex(update: Vector, ring_degree: int) -> NDArray[np.complex128]:
    """Return one zero-padded row per ciphertext, two parameters in each slot."""
    padded = np.zeros(math.ceil(update.size / ring_degree) * ring_degree)
    padded[: update.size] = update
    return padded.view(np.complex128).reshape(-1, ring_degree // 2)


def unpack_complex(rows: Sequence[Any], params: int) -> Vector:
    return np.asarray(rows, dtype=np.complex128).view(np.float64).ravel()[:params]
