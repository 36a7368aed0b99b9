# SPDX-License-Identifier: GPL-3.0-or-later
"""Between Python values and GNU Radio's messages."""

from typing import Any

import numpy as np
import pmt


def bytes_pdu(payload: bytes) -> Any:
    return pmt.cons(
        pmt.make_dict(), pmt.init_u8vector(len(payload), np.frombuffer(payload, np.uint8))
    )


def pdu_bytes(message: Any) -> bytes | None:
    """The payload of a PDU of bytes, or None for any other message."""
    if pmt.is_pair(message) and pmt.is_u8vector(pmt.cdr(message)):
        return bytes(pmt.u8vector_elements(pmt.cdr(message)))
    return None


def post(block: Any, port: str, message: Any) -> None:
    block.to_basic_block()._post(pmt.intern(port), message)


def post_done(block: Any) -> None:
    """Tell a block that is fed by messages that no more will come."""
    post(block, "system", pmt.cons(pmt.intern("done"), pmt.from_long(1)))
