id: mimo_transmitter
label: MIMO Transmitter
category: '[MIMO]'
flags: [python]

parameters:
- {id: link, label: Link, dtype: raw, default: link}
- {id: queue_bytes, label: Queue (bytes), dtype: int, default: 64 * 2**20, hide: part}

inputs:
- {id: pdus, domain: message}

outputs:
- {label: tx, dtype: complex, multiplicity: "${ getattr(link, 'tx', 1) }"}

asserts:
- ${ isinstance(link, mimo.Link) }
- ${ queue_bytes > 0 }

templates:
  imports: from gnuradio import mimo
  make: mimo.transmitter(${link}, queue_bytes=${queue_bytes})

documentation: |-
  Turns each PDU into a burst, on one stream per antenna. A PDU holds 1 to 65536 bytes, or a JPEG file for an Image Link. Other messages are refused with a warning.

  Link: the ID of a link block.
  Queue: PDUs are refused while this many bytes wait to be sent.

file_format: 1
