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
- {label: rx, dtype: complex, multiplicity: '${ rx }'}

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
  Decodes the codewords of mimo.blind.Codec from one symbol-rate stream per antenna, without knowing the channel. pdus carries the bits of each good codeword, one to a byte, csi the channel [block, rx, tx], and stats a dictionary for every codeword.

  TX antennas: 1 to 8.
  RX antennas: at least as many, up to 8.
  Constellation, Block length, Blocks per codeword, Marker: as the encoder had them.
  Method: Published is the paper's receiver.
  Effort: scales the search for a better channel when a checksum fails. 0 for none.
  Drift: the typical carrier offset of a stream. If positive, each stream's is estimated.
  Start tag: begins a codeword anew. Otherwise codewords follow each other from the first item.

file_format: 1
