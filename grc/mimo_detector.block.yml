id: mimo_detector
label: MIMO Detector
category: '[MIMO]'
flags: [python]

parameters:
- {id: tx, label: TX antennas, dtype: int, default: '4'}
- {id: rx, label: RX antennas, dtype: int, default: '4'}
- {id: constellation, label: Constellation, dtype: enum, default: 16qam,
   options: [bpsk, qpsk, 16qam, 64qam], option_labels: [BPSK, QPSK, 16-QAM, 64-QAM],
   option_attributes: {bits: [1, 2, 4, 6]}}
- {id: method, label: Method, dtype: enum, default: default, options: [default, sphere, mmse, zf],
   option_labels: [Fixed complexity, Sphere decoder, MMSE, Zero forcing]}
- {id: channel, label: Channel, dtype: raw, default: None, hide: part}
- {id: noise_variance, label: Noise variance, dtype: real, default: '0.1'}

inputs:
- {label: rx, dtype: complex, multiplicity: '${ rx }'}
- {id: csi, domain: message, optional: true}

outputs:
- {label: llrs, dtype: float, vlen: '${ tx * constellation.bits }'}

asserts:
- ${ 1 <= tx <= rx <= 8 }
- ${ noise_variance >= 0 }

templates:
  imports: from gnuradio import mimo
  make: |-
    mimo.detector_block(
        ${tx}, ${rx}, '${constellation}', channel=${channel}, noise_variance=${noise_variance},
        method='${method}')
  callbacks:
  - set_noise_variance(${noise_variance})

documentation: |-
  Soft detection of spatially multiplexed symbols, from one symbol-rate stream per antenna. Each output item is a vector [tx, bit] of log P(1)/P(0).

  TX antennas: 1 to 8.
  RX antennas: at least as many, up to 8.
  Constellation: of every stream.
  Method: the sphere decoder is exact, and its time depends on the channel.
  Channel: a matrix [rx, tx] to start with. Until there is one, the output is zero.
  Noise variance: of one input value.

  A complex PDU [rx, tx] on the port csi, or in a tag csi on the first input, sets the channel. Its metadata may give noise_variance.

file_format: 1
