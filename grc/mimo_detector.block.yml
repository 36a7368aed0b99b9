id: mimo_detector
label: MIMO Detector
category: '[MIMO]'
flags: [python]

parameters:
- {id: tx, label: TX antennas, dtype: int, default: '4'}
- {id: rx, label: RX antennas, dtype: int, default: '4'}
- {id: constellation, label: Constellation, dtype: enum, default: 16qam,
   options: [bpsk, qpsk, 16qam, 64qam, 256qam], option_labels: [BPSK, QPSK, 16-QAM, 64-QAM, 256-QAM],
   option_attributes: {bits: [1, 2, 4, 6, 8]}}
- {id: method, label: Method, dtype: enum, default: default, options: [default, sphere, mmse, zf],
   option_labels: [Fixed complexity, Sphere decoder, MMSE, Zero forcing]}
- {id: channel, label: Channel, dtype: raw, default: None, hide: part}
- {id: noise_variance, label: Noise variance, dtype: real, default: '0.1'}

inputs:
- {label: rx, dtype: complex, multiplicity: '${ int(rx) if rx in range(1, 9) else 8 }'}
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
  Detects spatially multiplexed symbols, from one stream for each antenna at one sample per symbol. Each output item is a vector [tx, bit] of log-likelihood ratios, log P(1)/P(0). A MIMO Mapper makes such symbols. See the example mimo_detector.grc.

  TX antennas: 1 to 8.
  RX antennas: at least as many as TX antennas, and at most 8.
  Constellation: the same for every stream.
  Method: the sphere decoder is exact, but its running time depends on the channel.
  Channel: a matrix [rx, tx] to start with. Until the block has a channel, its output is zero.
  Noise variance: the power of the noise in one input value.

  A complex PDU [rx, tx] sets the channel, either on the port csi or in a tag named csi on the first input. Its metadata may give noise_variance.

file_format: 1
