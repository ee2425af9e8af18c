"""The container of networks, checkpoints and training data: a safetensors file with a versioned JSON description."""

import json
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from safetensors import SafetensorError, safe_open

from ifsim.arrays import Array
from ifsim.errors import InputError


class Unreadable(InputError):
    """The file is missing, damaged, foreign, or from a later release."""


def pack(kind: str, version: int, description: Mapping[str, Any], arrays: Mapping[str, Array]) -> bytes:
    return b"".join(parts(kind, version, description, arrays))


def parts(kind: str, version: int, description: Mapping[str, Any], arrays: Mapping[str, Array]) -> list[Any]:
    """The file's content, in buffers that share the arrays' memory. The library's writer would copy it three times."""
    tensors = {name: np.ascontiguousarray(values) for name, values in arrays.items()}
    text = json.dumps(description, default=lambda scalar: scalar.item())
    label = {"kind": kind, "format": version, "checksum": _checksum(text, tensors), "description": json.loads(text)}
    # The widest first, so that each is aligned.
    names, start = sorted(tensors, key=lambda name: (-tensors[name].itemsize, name)), 0
    header: dict[str, Any] = {"__metadata__": {"ifsim": json.dumps(label)}}
    for name in names:
        values = tensors[name]
        code = "BOOL" if values.dtype == bool else f"{values.dtype.kind.upper()}{8 * values.itemsize}"
        header[name] = {"dtype": code, "shape": values.shape, "data_offsets": [start, start := start + values.nbytes]}
    head = json.dumps(header).encode()
    head += b" " * (-len(head) % 8)
    return [len(head).to_bytes(8, "little"), head, *(_bytes_of(tensors[name]) for name in names)]


def _bytes_of(values: Array) -> memoryview:
    return values.reshape(-1).view(np.uint8).data


def unpack(path: Path, kind: str, version: int) -> tuple[dict[str, Any], dict[str, Array]]:
    if not path.is_file():
        raise Unreadable(f"the {kind} file {path} does not exist")
    try:
        with safe_open(path, "numpy") as file:
            label = json.loads((file.metadata() or {}).get("ifsim", "{}"))
            if label.get("kind") != kind:
                raise Unreadable(f"{path} is not an ifsim {kind}")
            if label["format"] > version:
                raise Unreadable(
                    f"{path} has format {label['format']}, but this ifsim reads up to {version}; upgrade ifsim"
                )
            arrays = {name: file.get_tensor(name) for name in file.keys()}  # noqa: SIM118 (no mapping)
        if label["checksum"] != _checksum(json.dumps(label["description"]), arrays):
            raise Unreadable(f"{path} is damaged: its content does not match its checksum")
    except (SafetensorError, ValueError, TypeError, KeyError, AttributeError, RecursionError):
        raise Unreadable(f"{path} is truncated, damaged, or not an ifsim {kind}") from None
    except OSError as error:
        raise Unreadable(f"cannot read {path}: {error.strerror or error}") from None
    return label["description"], arrays


def _checksum(text: str, arrays: Mapping[str, Array]) -> int:
    checksum = zlib.crc32(text.encode())
    for name in sorted(arrays):
        checksum = zlib.crc32(_bytes_of(arrays[name]), checksum)
    return checksum
