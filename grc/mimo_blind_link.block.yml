id: mimo_blind_link
label: Blind Link
category: '[MIMO]'
flags: [show_id, python]

parameters:
- {id: tx, label: TX antennas, dtype: int, default: '4'}
- {id: rx, label: RX antennas, dtype: int, default: '4'}
- {id: constellation, label: Constellation, dtype: enum, default: 16qam,
   options: [bpsk, qpsk, 16qam, 64qam], option_labels: [BPSK, QPSK, 16-QAM, 64-QAM]}
- {id: block_length, label: Block length, dtype: int, default: '256', hide: part}
- {id: blocks, label: Blocks per codeword, dtype: int, default: '4', hide: part}
- {id: marker, label: Marker, dtype: bool, default: 'True', hide: part}
- {id: method, label: Method, dtype: enum, default: default, options: [default, published],
   option_labels: [Default, Published], hide: part}
- {id: effort, label: Effort, dtype: real, default: '1', hide: part}
- {id: samples_per_symbol, label: Samples per symbol, dtype: int, default: '2', hide: part, category: Burst}
- {id: rolloff, label: Roll-off, dtype: real, default: '0.25', hide: part, category: Burst}
- {id: amplitude, label: Amplitude, dtype: real, default: '0.2', hide: part, category: Burst}
- {id: pad_before, label: Zeros before, dtype: int, default: '0', hide: part, category: Burst}
- {id: pad_after, label: Zeros after, dtype: int, default: '64', hide: part, category: Burst}

value: ${ mimo.companion.link_value(mimo.BlindLink, locals(), globals()) }

templates:
  imports: |-
    from gnuradio import mimo
    import gnuradio.mimo.companion
  var_make: |-
    self.${id} = ${id} = mimo.BlindLink(
        tx=${tx}, rx=${rx}, constellation='${constellation}', block_length=${block_length},
        blocks=${blocks}, marker=${marker}, method='${method}', effort=${effort},
        samples_per_symbol=${samples_per_symbol}, rolloff=${rolloff}, amplitude=${amplitude},
        pad_before=${pad_before}, pad_after=${pad_after})
  callbacks:
  - mimo.companion.fixed(self.get_${id}(), 'tx', ${tx})
  - mimo.companion.fixed(self.get_${id}(), 'rx', ${rx})
  - mimo.companion.fixed(self.get_${id}(), 'block_length', ${block_length})
  - mimo.companion.fixed(self.get_${id}(), 'blocks', ${blocks})
  - mimo.companion.fixed(self.get_${id}(), 'marker', ${marker})
  - mimo.companion.fixed(self.get_${id}(), 'effort', ${effort})
  - mimo.companion.fixed(self.get_${id}(), 'samples_per_symbol', ${samples_per_symbol})
  - mimo.companion.fixed(self.get_${id}(), 'rolloff', ${rolloff})
  - mimo.companion.fixed(self.get_${id}(), 'amplitude', ${amplitude})
  - mimo.companion.fixed(self.get_${id}(), 'pad_before', ${pad_before})
  - mimo.companion.fixed(self.get_${id}(), 'pad_after', ${pad_after})

documentation: |-
  Describes a single-carrier link with one stream per antenna, whose receiver learns the channel from the constellation and the code. Echoes must stay within about a quarter of a symbol RMS, so set a MIMO Channel Emulator's profile to Flat. Give this block's ID to a MIMO Transmitter and a MIMO Receiver. A change to any parameter needs a restart of the flowgraph.

  TX antennas: 1 to 8.
  RX antennas: at least as many as TX antennas, and at most 8.
  Constellation: the modulation of the payload. The receiver reads it from each header.
  Block length: about this many symbols share one channel estimate.
  Blocks per codeword: the most blocks that one codeword spans, from 1 to 8.
  Marker: each block opens with one orthogonal symbol per stream, which resolves the order of the streams and their phase ambiguity of 90°.
  Method: Published selects the paper's receiver.
  Effort: scales the search for a better channel estimate when a checksum fails, from 0 (no search) to 100.
  Samples per symbol: 2 to 8.
  Roll-off: the excess bandwidth of the root-raised-cosine pulse, from 0.2 to 0.5.
  Amplitude: the RMS amplitude on each antenna, up to 0.3. Peaks are limited to 0.79.
  Zeros before, Zeros after: how many samples of silence surround each burst.

file_format: 1
