id: mimo_ofdm_link
label: OFDM Link
category: '[MIMO]'
flags: [show_id, python]

parameters:
- {id: tx, label: TX antennas, dtype: int, default: '2', options: ['1', '2', '3', '4']}
- {id: rx, label: RX antennas, dtype: int, default: '2'}
- {id: code, label: Code, dtype: string, default: convolutional, options: [convolutional, ldpc],
   option_labels: [Convolutional, LDPC]}
- {id: streams, label: Streams, dtype: int, default: '1'}
- {id: constellation, label: Constellation, dtype: string, default: qpsk,
   options: [bpsk, qpsk, 16qam, 64qam, 256qam], option_labels: [BPSK, QPSK, 16-QAM, 64-QAM, 256-QAM]}
- {id: code_rate, label: Code rate, dtype: string, default: 1/2, options: [1/2, 2/3, 3/4, 5/6]}
- {id: training_interval, label: Training interval, dtype: raw, default: None,
   hide: "${ 'part' if training_interval is None else 'none' }"}
- {id: fft_size, label: FFT size, dtype: int, default: '64'}
- {id: cyclic_prefix, label: Cyclic prefix, dtype: raw, default: None, hide: part}
- {id: carriers, label: Carriers, dtype: raw, default: None, hide: part}
- {id: null_dc, label: Null at DC, dtype: bool, default: 'True', hide: part}
- {id: pilot_spacing, label: Pilot spacing, dtype: int, default: '3', hide: part, category: Tracking}
- {id: pilot_interval, label: Pilot interval, dtype: int, default: '16', hide: part, category: Tracking}
- {id: tracking, label: Train on, dtype: enum, default: data, options: [data, pilots],
   option_labels: [Data and pilots, Pilots alone], hide: part, category: Tracking}
- {id: method, label: Method, dtype: enum, default: default, options: [default, published],
   option_labels: [Default, Published], hide: part, category: Tracking}
- {id: doppler, label: Doppler (cycles/sample), dtype: raw, default: None, hide: part, category: Tracking}
- {id: amplitude, label: Amplitude, dtype: real, default: '0.2', hide: part, category: Burst}
- {id: pad_before, label: Zeros before, dtype: int, default: '0', hide: part, category: Burst}
- {id: pad_after, label: Zeros after, dtype: raw, default: None, hide: part, category: Burst}

value: ${ mimo.companion.link_value(mimo.OfdmLink, locals(), globals()) }

templates:
  imports: |-
    from gnuradio import mimo
    import gnuradio.mimo.companion
  var_make: |-
    self.${id} = ${id} = mimo.OfdmLink(
        tx=${tx}, rx=${rx}, constellation=${constellation}, fft_size=${fft_size},
        cyclic_prefix=${cyclic_prefix}, carriers=${carriers}, null_dc=${null_dc},
        pilot_spacing=${pilot_spacing}, pilot_interval=${pilot_interval}, tracking='${tracking}',
        method='${method}', doppler=${doppler}, amplitude=${amplitude}, pad_before=${pad_before},
        pad_after=${pad_after}, code=${code}, streams=${streams}, code_rate=${code_rate},
        training_interval=${training_interval})
  callbacks:
  - self.set_${id}(mimo.companion.with_mode(self.get_${id}(), ${streams}, ${constellation}, ${code_rate}, ${training_interval}))
  - mimo.companion.fixed(self.get_${id}(), 'tx', ${tx})
  - mimo.companion.fixed(self.get_${id}(), 'rx', ${rx})
  - mimo.companion.fixed(self.get_${id}(), 'code', ${code})
  - mimo.companion.fixed(self.get_${id}(), 'fft_size', ${fft_size})
  - mimo.companion.fixed(self.get_${id}(), 'cyclic_prefix', ${cyclic_prefix})
  - mimo.companion.fixed(self.get_${id}(), 'carriers', ${carriers})
  - mimo.companion.fixed(self.get_${id}(), 'null_dc', ${null_dc})
  - mimo.companion.fixed(self.get_${id}(), 'pilot_spacing', ${pilot_spacing})
  - mimo.companion.fixed(self.get_${id}(), 'pilot_interval', ${pilot_interval})
  - mimo.companion.fixed(self.get_${id}(), 'doppler', ${doppler})
  - mimo.companion.fixed(self.get_${id}(), 'amplitude', ${amplitude})
  - mimo.companion.fixed(self.get_${id}(), 'pad_before', ${pad_before})
  - mimo.companion.fixed(self.get_${id}(), 'pad_after', ${pad_after})

documentation: |-
  Describes an OFDM link for channels with echoes, whose receiver tracks the channel with few pilots or none (HBKF). Give this block's ID to a MIMO Transmitter and a MIMO Receiver.

  Streams, Constellation, Code rate and Training interval may change while the flowgraph runs: type the ID of a variable, such as a QT GUI Chooser, into them. The receiver reads them from each header. A change to any other parameter needs a restart, and the console says so.

  TX antennas: 1, 2 or 4, and also 3 with the LDPC code.
  RX antennas: 1 to 8.
  Code: the error-correcting code. Several streams, 256-QAM and code rates above 1/2 need LDPC.
  Streams: how many are sent at once, up to the number of antennas at the smaller end. A single stream is sent with a space-time code.
  Constellation: the modulation of the payload. A variable holds "bpsk", "qpsk", "16qam", "64qam" or "256qam".
  Code rate: the rate of the payload's code. A variable holds it as a string, such as "3/4".
  Training interval: for fast fading, the number of data symbols between training symbols, from 1 to 64. It needs the LDPC code. With None, frames have no training symbols.
  FFT size: a power of two from 64 to 2048.
  Cyclic prefix: in samples, from 4 to half the FFT size. With None, it is a quarter of the FFT size.
  Carriers: how many subcarriers are used. With None, 13/16 of them are.
  Null at DC: the subcarrier at DC stays empty.
  Pilot spacing: the distance between pilots, in subcarriers. Only the convolutional code's frames have pilots.
  Pilot interval: the distance between sets of pilots, in space-time blocks.
  Train on: whether the receiver's decisions train the tracker, or only the pilots do.
  Method: Published selects the paper's tracker, which needs a value for Doppler.
  Doppler: the largest Doppler shift. With None, the receiver estimates the Doppler spread.
  Amplitude: the RMS amplitude on each antenna, up to 0.3. Peaks are limited to 0.79.
  Zeros before, Zeros after: how many samples of silence surround each burst. With None, 64 more than the cyclic prefix follow it.

  The paper's setting is a prefix of 32, 64 subcarriers, no null at DC and a pilot interval of 40.

file_format: 1
