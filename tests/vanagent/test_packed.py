"""Bytes held compressed, and their signature, against the same done on plain bytes."""

import hashlib
from base64 import b64encode
from random import Random

import pytest

from vanagent._log.signing import VanKey
from vanagent._packed import PackedBytes

SIZES = [0, 1, 65_535, 65_536, 65_537, 200_000]


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize("piece", [1000, 150_000])
def test_it_gives_back_what_was_written(size, piece):
    content, packed = Random(size).randbytes(size), PackedBytes()
    for first in range(0, size, piece):
        packed.write(content[first : first + piece])
    assert (b"".join(packed), len(packed)) == (content, size)
    assert packed.digest("sha256", b"head") == hashlib.sha256(b"head" + content).digest()


@pytest.mark.parametrize("size", SIZES)
def test_its_signature_is_the_one_that_libsodium_makes(tmp_path, size):
    content = Random(size).randbytes(size)
    for number in range(20):
        key = VanKey(tmp_path, f"{number}.key")
        assert b64encode(key.signature(content)) in key.sign(PackedBytes(content))
