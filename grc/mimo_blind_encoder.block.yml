id: mimo_blind_encoder
label: Blind Encoder
category: '[MIMO]'
flags: [python]

parameters:
- {id: tx, label: TX antennas, dtype: int, default: '4'}
- {id: constellation, label: Constellation, dtype: enum, default: 16qam,
   options: [bpsk, qpsk, 16qam, 64qam], option_labels: [BPSK, QPSK, 16-QAM, 64-QAM]}
- {id: block_length, label: Block length, dtype: int, default: '256'}
- {id: blocks, label: Blocks per codeword, dtype: int, default: '1', hide: part}
- {id: marker, label: Marker, dtype: bool, default: 'True', hide: part}
- {id: start_tag, label: Start tag, dtype: string, default: '', hide: part}

inputs:
- {label: bits, dtype: byte}

outputs:
- {label: tx, dtype: complex, multiplicity: '${ int(tx) if tx in range(1, 9) else 8 }'}

asserts:
- ${ 1 <= tx <= 8 }
- ${ 16 <= block_length <= 8192 }
- ${ 1 <= blocks <= 8 }

templates:
  imports: from gnuradio import mimo
  make: |-
    mimo.blind.encoder_block(
        mimo.blind.Codec(${tx}, '${constellation}', ${block_length}, ${blocks}, ${marker}), ${start_tag})

documentation: |-
  Encodes bits for a Blind Decoder, onto one stream of symbols for each antenna. Each input byte holds one bit. A codeword carries the payload_bits of a mimo.blind.Codec and a checksum, and bits that do not fill a last codeword are not sent. See the example blind_decoder.grc.

  TX antennas: 1 to 8.
  Constellation: the same for every stream.
  Block length: how many symbols of each stream share one channel, from 16 to 8192.
  Blocks per codeword: how many such blocks a codeword spans, from 1 to 8.
  Marker: each block opens with one orthogonal symbol per stream, which resolves the order of the streams and their phase ambiguity of 90°.
  Start tag: the name of a tag that marks each codeword's first symbol on the first output. If it is empty, there is no tag.

file_format: 1
