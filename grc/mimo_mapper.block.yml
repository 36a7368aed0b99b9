id: mimo_mapper
label: MIMO Mapper
category: '[MIMO]'
flags: [python]

parameters:
- {id: tx, label: TX antennas, dtype: int, default: '4'}
- {id: constellation, label: Constellation, dtype: enum, default: 16qam,
   options: [bpsk, qpsk, 16qam, 64qam, 256qam], option_labels: [BPSK, QPSK, 16-QAM, 64-QAM, 256-QAM]}

inputs:
- {label: bits, dtype: byte}

outputs:
- {label: tx, dtype: complex, multiplicity: '${ int(tx) if tx in range(1, 9) else 8 }'}

asserts:
- ${ 1 <= tx <= 8 }

templates:
  imports: from gnuradio import mimo
  make: mimo.detection.MapperBlock(${tx}, '${constellation}')

documentation: |-
  Maps bits onto one stream of Gray-coded symbols for each antenna, with unit mean power. Each input byte holds one bit. A MIMO Detector gives the log-likelihood ratios of the bits in the same order. See the example mimo_detector.grc.

  TX antennas: 1 to 8.
  Constellation: the same for every stream.

file_format: 1
