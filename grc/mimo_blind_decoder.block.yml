id: mimo_blind_decoder
label: Blind Decoder
category: '[MIMO]'
flags: [python]

parameters:
- {id: tx, label: TX antennas, dtype: int, default: '4'}
- {id: rx, label: RX antennas, dtype: int, default: '4'}
- {id: constellation, label: Constellation, dtype: enum, default: 16qam,
   options: [bpsk, qpsk, 16qam, 64qam], option_labels: [BPSK, QPSK, 16-QAM, 64-QAM]}
- {id: block_length, label: Block length, dtype: int, default: '256'}
- {id: blocks, label: Blocks per codeword, dtype: int, default: '1', hide: part}
- {id: marker, label: Marker, dtype: bool, default: 'True', hide: part}
- {id: method, label: Method, dtype: enum, default: default, options: [default, published],
   option_labels: [Default, Published], hide: part}
- {id: effort, label: Effort, dtype: real, default: '1', hide: part}
- {id: drift, label: Drift (cycles/symbol), dtype: real, default: '0', hide: part}
- {id: start_tag, label: Start tag, dtype: string, default: '', hide: part}

inputs:
- {label: rx, dtype: complex, multiplicity: '${ int(rx) if rx in range(1, 9) else 8 }'}

outputs:
- {id: pdus, domain: message, optional: true}
- {id: csi, domain: message, optional: true}
- {id: stats, domain: message, optional: true}

asserts:
- ${ 1 <= tx <= rx <= 8 }
- ${ 16 <= block_length <= 8192 }
- ${ 1 <= blocks <= 8 }
- ${ 0 <= effort <= 100 }
- ${ 0 <= drift <= 0.01 }

templates:
  imports: from gnuradio import mimo
  make: |-
    mimo.blind.decoder_block(
        mimo.blind.Codec(
            ${tx}, '${constellation}', ${block_length}, ${blocks}, ${marker}, method='${method}',
            effort=${effort}, drift=${drift}),
        rx=${rx}, start_tag=${start_tag})

documentation: |-
  Decodes the codewords of a Blind Encoder without knowing the channel. It takes one stream for each antenna, at one sample per symbol. See the example blind_decoder.grc.

  TX antennas: 1 to 8. This and the four parameters after RX antennas must match the encoder's.
  RX antennas: at least as many as TX antennas, and at most 8.
  Constellation: the same for every stream.
  Block length: how many symbols of each stream share one channel, from 16 to 8192.
  Blocks per codeword: how many such blocks a codeword spans, from 1 to 8.
  Marker: each block opens with one orthogonal symbol per stream, which resolves the order of the streams and their phase ambiguity of 90°.
  Method: Published selects the paper's receiver.
  Effort: scales the search for a better channel estimate when a checksum fails, from 0 (no search) to 100.
  Drift: the typical carrier offset of a stream. If it is positive, the decoder estimates each stream's offset.
  Start tag: the name of a tag that marks the start of a codeword. Without one, codewords follow each other from the first item.

  The port pdus carries the bits of each good codeword, one in each byte. The port csi carries the channel [block, rx, tx], and stats carries a dictionary for every codeword.

file_format: 1
