id: mimo_image_link
label: Image Link
category: '[MIMO]'
flags: [show_id, python]

parameters:
- {id: tx, label: TX antennas, dtype: int, default: '4'}
- {id: rx, label: RX antennas, dtype: int, default: '4'}
- {id: constellation, label: Constellation, dtype: enum, default: qpsk,
   options: [bpsk, qpsk, 16qam, 64qam], option_labels: [BPSK, QPSK, 16-QAM, 64-QAM]}
- {id: coded, label: Coded, dtype: bool, default: 'True', hide: part}
- {id: packet_bytes, label: Packet bytes, dtype: int, default: '256', hide: part}
- {id: method, label: Method, dtype: enum, default: default, options: [default, published],
   option_labels: [Default, Published], hide: part}
- {id: samples_per_symbol, label: Samples per symbol, dtype: int, default: '2', hide: part, category: Burst}
- {id: rolloff, label: Roll-off, dtype: real, default: '0.25', hide: part, category: Burst}
- {id: amplitude, label: Amplitude, dtype: real, default: '0.2', hide: part, category: Burst}
- {id: pad_before, label: Zeros before, dtype: int, default: '0', hide: part, category: Burst}
- {id: pad_after, label: Zeros after, dtype: int, default: '64', hide: part, category: Burst}

value: ${ mimo.companion.link_value(mimo.ImageLink, locals(), globals()) }

templates:
  imports: |-
    from gnuradio import mimo
    import gnuradio.mimo.companion
  var_make: |-
    self.${id} = ${id} = mimo.ImageLink(
        tx=${tx}, rx=${rx}, constellation='${constellation}', coded=${coded},
        packet_bytes=${packet_bytes}, method='${method}', samples_per_symbol=${samples_per_symbol},
        rolloff=${rolloff}, amplitude=${amplitude}, pad_before=${pad_before}, pad_after=${pad_after})
  callbacks:
  - mimo.companion.fixed(self.get_${id}(), 'tx', ${tx})
  - mimo.companion.fixed(self.get_${id}(), 'rx', ${rx})
  - mimo.companion.fixed(self.get_${id}(), 'coded', ${coded})
  - mimo.companion.fixed(self.get_${id}(), 'packet_bytes', ${packet_bytes})
  - mimo.companion.fixed(self.get_${id}(), 'samples_per_symbol', ${samples_per_symbol})
  - mimo.companion.fixed(self.get_${id}(), 'rolloff', ${rolloff})
  - mimo.companion.fixed(self.get_${id}(), 'amplitude', ${amplitude})
  - mimo.companion.fixed(self.get_${id}(), 'pad_before', ${pad_before})
  - mimo.companion.fixed(self.get_${id}(), 'pad_after', ${pad_after})

documentation: |-
  Describes a single-carrier link for JPEG files of up to 16 MiB, whose headers serve as pilots (HS-EM). Echoes must stay within about a quarter of a symbol RMS, so set a MIMO Channel Emulator's profile to Flat. Give this block's ID to a MIMO Transmitter and a MIMO Receiver. A change to any parameter needs a restart of the flowgraph.

  TX antennas: 1 to 8.
  RX antennas: at least as many as TX antennas, and at most 8.
  Constellation: the modulation of the picture's body.
  Coded: the body gets an error-correcting code, and the receiver also tracks the channel with it.
  Packet bytes: the size of the packets into which the body is cut, from 32 to 480. A lost packet costs the strips of the picture that it touches.
  Method: Published selects the paper's estimator.
  Samples per symbol: 2 to 8.
  Roll-off: the excess bandwidth of the root-raised-cosine pulse, from 0.2 to 0.5.
  Amplitude: the RMS amplitude on each antenna, up to 0.3. Peaks are limited to 0.79.
  Zeros before, Zeros after: how many samples of silence surround each burst.

  The paper's chain is uncoded QPSK with packets of 64 bytes and the published method.

file_format: 1
