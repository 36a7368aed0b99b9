id: mimo_ofdm_link
label: OFDM Link
category: '[MIMO]'
flags: [show_id, python]

parameters:
- {id: tx, label: TX antennas, dtype: int, default: '2', options: ['1', '2', '3', '4']}
- {id: rx, label: RX antennas, dtype: int, default: '2'}
- {id: code, label: Code, dtype: enum, default: convolutional, options: [convolutional, ldpc],
   option_labels: [Convolutional, LDPC]}
- {id: streams, label: Streams, dtype: int, default: '1'}
- {id: constellation, label: Constellation, dtype: enum, default: qpsk,
   options: [bpsk, qpsk, 16qam, 64qam, 256qam], option_labels: [BPSK, QPSK, 16-QAM, 64-QAM, 256-QAM]}
- {id: code_rate, label: Code rate, dtype: string, default: 1/2, options: [1/2, 2/3, 3/4, 5/6]}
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

value: >-
  ${ mimo.OfdmLink(tx, rx, constellation=constellation, fft_size=fft_size,
  cyclic_prefix=cyclic_prefix, carriers=carriers, null_dc=null_dc, pilot_spacing=pilot_spacing,
  pilot_interval=pilot_interval, tracking=tracking, method=method, doppler=doppler,
  amplitude=amplitude, pad_before=pad_before, pad_after=pad_after, code=code, streams=streams,
  code_rate=code_rate) }

templates:
  imports: from gnuradio import mimo
  var_make: |-
    self.${id} = ${id} = mimo.OfdmLink(
        tx=${tx}, rx=${rx}, constellation='${constellation}', fft_size=${fft_size},
        cyclic_prefix=${cyclic_prefix}, carriers=${carriers}, null_dc=${null_dc},
        pilot_spacing=${pilot_spacing}, pilot_interval=${pilot_interval}, tracking='${tracking}',
        method='${method}', doppler=${doppler}, amplitude=${amplitude}, pad_before=${pad_before},
        pad_after=${pad_after}, code='${code}', streams=${streams}, code_rate=${code_rate})

documentation: |-
  Describes an OFDM link for channels with echoes, whose receiver tracks the channel with few pilots or none (HBKF). Give its ID to a MIMO Transmitter and a MIMO Receiver.

  TX antennas: 1, 2 or 4, and also 3 with the LDPC code.
  RX antennas: 1 to 8.
  Code: several streams, 256-QAM and the higher code rates need LDPC.
  Streams: how many are sent at once, up to the antennas at the smaller end. One stream uses a space-time code.
  Constellation: that of the payload.
  Code rate: that of the payload. The receiver reads the code, streams, constellation and rate from each header.
  FFT size: a power of two from 64 to 2048.
  Cyclic prefix: 4 to half the FFT. None is a quarter of it.
  Carriers: how many are used. None is 13/16 of the FFT.
  Null at DC: leave that carrier empty.
  Pilot spacing: carriers from one pilot to the next.
  Pilot interval: space-time blocks from one set of pilots to the next.
  Train on: whether decisions train the tracker too.
  Method: Published is the paper's tracker, and needs the Doppler shift.
  Doppler: the largest shift. None learns the channel's pace.
  Amplitude: RMS per antenna, up to 0.3. Peaks are limited to 0.79.
  Zeros before, Zeros after: padding of each burst. None is 64 more than the prefix.

  The paper's setting is a prefix of 32, 64 carriers, no null at DC and a pilot interval of 40.

file_format: 1
