"""Arrays of numpy and PyTorch to the native module's tensors, and back.

PyTorch is never imported here: whoever passes its tensors has done that.
"""

import sys
from collections import OrderedDict
from collections.abc import Hashable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._errors import ModelError

Entry = tuple[str, str, tuple[int, ...], bytes, int]


def pack(model: Mapping[str, Any]) -> _native.Model:
    """A copy of `model`, whatever the strides, byte order and device of its arrays.

    Arrays that share their storage, as tied weights do, share it in the copy too.
    """
    if not isinstance(model, Mapping):
        hint = "; pass its state_dict()" if hasattr(model, "state_dict") else ""
        raise TypeError(f"a model maps names to arrays, and {type(model).__name__} does not{hint}")
    # These keep every array alive, so that no address comes up twice by chance.
    arrays = dict(model.items())
    first: dict[Hashable, str] = {}
    originals = {
        name: first.setdefault(_storage(name, value), name) for name, value in arrays.items()
    }
    distinct = _native.Model(entry(name, arrays[name]) for name in first.values())
    aliases = {alias: name for alias, name in originals.items() if alias != name}
    return distinct.with_aliases(aliases)


def unpack_array(model: _native.Model, name: str) -> NDArray[Any]:
    """One tensor as a numpy array of its own."""
    dtype, shape, data = model.get(name)
    return np.frombuffer(data, dtype).reshape(shape)


class Unpacker:
    """Gives models the order and the kinds of array that the user's own had."""

    def __init__(self, template: Mapping[str, Any]) -> None:
        self._is_torch = {name: _is_torch(value) for name, value in template.items()}
        # Modules read their version from it when a state dict is loaded.
        self._metadata = getattr(template, "_metadata", None)

    def __call__(self, model: _native.Model) -> dict[str, Any]:
        unpacked: dict[str, Any] = {} if self._metadata is None else OrderedDict()
        for name, is_torch in self._is_torch.items():
            unpacked[name] = (_unpack_torch if is_torch else unpack_array)(model, name)
        if self._metadata is not None:
            vars(unpacked)["_metadata"] = self._metadata
        return unpacked


def _is_torch(value: object) -> bool:
    torch = sys.modules.get("torch")
    return torch is not None and isinstance(value, torch.Tensor)


def _storage(name: str, value: Any) -> Hashable:
    """Equal for two views of the same values."""
    if not isinstance(name, str):
        raise ModelError(f"a tensor's name must be a string, and {name!r} is not")
    if type(value) is np.ndarray and value.size:
        return value.__array_interface__["data"][0], value.dtype, value.shape, value.strides
    if _is_torch(value):
        # What has no plain storage is refused by name when it is copied.
        with suppress(RuntimeError):
            if address := value.data_ptr():
                form = value.dtype, tuple(value.shape), value.stride(), value.is_neg()
                return address, value.device, *form
    return name


def entry(name: str, value: Any) -> Entry:
    if isinstance(value, np.ma.MaskedArray):
        raise ModelError(f"tensor {name!r} is masked; fill it first")
    try:
        dtype, array = _from_torch(value) if _is_torch(value) else (None, np.asarray(value))
    except (TypeError, ValueError, RuntimeError) as error:
        raise ModelError(f"tensor {name!r} is not a plain array: {error}") from error
    if array.dtype.byteorder == ">":
        array = array.astype(array.dtype.newbyteorder("<"))
    return name, dtype or array.dtype.name, array.shape, array.tobytes(), 0


def _from_torch(tensor: Any) -> tuple[str | None, NDArray[Any]]:
    torch = sys.modules["torch"]
    if tensor.dtype == torch.bfloat16:  # numpy has no such type
        return "bfloat16", tensor.detach().resolve_neg().view(torch.int16).numpy(force=True)
    return None, tensor.numpy(force=True)


def _unpack_torch(model: _native.Model, name: str) -> Any:
    torch = sys.modules["torch"]
    dtype, shape, data = model.get(name)
    if not data:
        return torch.empty(shape, dtype=getattr(torch, dtype), device="cpu")
    return torch.frombuffer(data, dtype=getattr(torch, dtype)).reshape(shape)
