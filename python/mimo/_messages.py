# SPDX-License-Identifier: GPL-3.0-or-later
"""Between Python values and GNU Radio's messages."""

from typing import Any

import pmt

from . import _native
from ._arguments import Samples


def bytes_pdu(payload: bytes, **metadata: object) -> Any:
    return pmt.cons(pmt.to_pmt(metadata), _native.byte_vector(payload))


def array_pdu(values: Samples, **metadata: object) -> Any:
    """A complex PDU, with `shape` among its metadata."""
    vector = pmt.init_c32vector(values.size, values.ravel().tolist())
    return pmt.cons(pmt.to_pmt({"shape": values.shape, **metadata}), vector)


def is_damaged(pdu: Any) -> bool:
    metadata = pmt.car(pdu)
    return bool(
        pmt.is_dict(metadata) and pmt.is_false(pmt.dict_ref(metadata, pmt.intern("ok"), pmt.PMT_T))
    )


def pdu_bytes(message: Any) -> bytes | None:
    """The payload of a PDU of bytes, or None for any other message."""
    if pmt.is_pair(message) and pmt.is_u8vector(pmt.cdr(message)):
        return _native.vector_bytes(pmt.cdr(message))
    return None


def post(block: Any, port: str, message: Any) -> None:
    # A Python block's own to_basic_block() would take this for a connection.
    getattr(block, "gateway", block).to_basic_block()._post(pmt.intern(port), message)


def post_done(block: Any) -> None:
    """Tell a block that is fed by messages that no more will come."""
    post(block, "system", pmt.cons(pmt.intern("done"), pmt.from_long(1)))
