id: mimo_wifi_link
label: Wi-Fi Link
category: '[MIMO]'
flags: [show_id, python]

parameters:
- {id: tx, label: TX antennas, dtype: int, default: '2', options: ['1', '2', '3', '4']}
- {id: rx, label: RX antennas, dtype: int, default: '2', options: ['1', '2', '3', '4']}
- {id: standard, label: Standard, dtype: string, default: ht, options: [legacy, ht, vht],
   option_labels: [Legacy (a/g/p), HT (n), VHT (ac)]}
- {id: streams, label: Streams, dtype: int, default: '1'}
- {id: constellation, label: Constellation, dtype: string, default: qpsk,
   options: [bpsk, qpsk, 16qam, 64qam, 256qam], option_labels: [BPSK, QPSK, 16-QAM, 64-QAM, 256-QAM]}
- {id: code_rate, label: Code rate, dtype: string, default: 1/2, options: [1/2, 2/3, 3/4, 5/6]}
- {id: code, label: Code, dtype: string, default: convolutional, options: [convolutional, ldpc],
   option_labels: [Convolutional, LDPC], hide: part}
- {id: short_prefix, label: Short prefix, dtype: bool, default: 'False', hide: part}
- {id: space_time_streams, label: Space-time streams, dtype: raw, default: None, hide: part}
- {id: amplitude, label: Amplitude, dtype: real, default: '0.2', hide: part, category: Burst}
- {id: pad_before, label: Zeros before, dtype: int, default: '0', hide: part, category: Burst}
- {id: pad_after, label: Zeros after, dtype: int, default: '320', hide: part, category: Burst}

value: ${ mimo.companion.link_value(mimo.WifiLink, locals(), globals()) }

templates:
  imports: |-
    from gnuradio import mimo
    import gnuradio.mimo.companion
  var_make: |-
    self.${id} = ${id} = mimo.WifiLink(
        tx=${tx}, rx=${rx}, standard=${standard}, streams=${streams}, constellation=${constellation},
        code_rate=${code_rate}, code=${code}, short_prefix=${short_prefix},
        space_time_streams=${space_time_streams}, amplitude=${amplitude}, pad_before=${pad_before},
        pad_after=${pad_after})
  callbacks:
  - self.set_${id}(mimo.companion.with_mode(self.get_${id}(), ${streams}, ${constellation}, ${code_rate}))
  - mimo.companion.fixed(self.get_${id}(), 'tx', ${tx})
  - mimo.companion.fixed(self.get_${id}(), 'rx', ${rx})
  - mimo.companion.fixed(self.get_${id}(), 'standard', ${standard})
  - mimo.companion.fixed(self.get_${id}(), 'code', ${code})
  - mimo.companion.fixed(self.get_${id}(), 'short_prefix', ${short_prefix})
  - mimo.companion.fixed(self.get_${id}(), 'space_time_streams', ${space_time_streams})
  - mimo.companion.fixed(self.get_${id}(), 'amplitude', ${amplitude})
  - mimo.companion.fixed(self.get_${id}(), 'pad_before', ${pad_before})
  - mimo.companion.fixed(self.get_${id}(), 'pad_after', ${pad_after})

documentation: |-
  Describes Wi-Fi in a 20 MHz channel: 802.11a, g, p, n and ac. Give this block's ID to a MIMO Receiver, a MIMO Transmitter or both. The receiver reads the mode from each burst, so only RX antennas concerns it. A PDU is a MAC frame without its checksum.

  The transmitter does not listen before it sends, and there is no MAC or decryption. Other people's frames and channels are private.

  TX antennas: 1 to 4. Those beyond the streams repeat them with cyclic shifts.
  RX antennas: 1 to 4. A burst of several streams needs as many.
  Standard: the format of the bursts that are sent: legacy (802.11a, g and p), HT (n) or VHT (ac).
  Streams: how many are sent at once. Legacy has one.
  Constellation, Code rate: a pair that the standard has. They and Streams may change while the flowgraph runs.
  Code: HT and VHT also have LDPC.
  Short prefix: the data of HT and VHT get a cyclic prefix of 8 samples instead of 16.
  Space-time streams: twice the streams, or with HT one more, for the space-time code. None sends without it.
  Amplitude: the RMS amplitude on each antenna, up to 0.3. Peaks are limited to 0.79.
  Zeros before, Zeros after: how many samples of silence surround each burst.

file_format: 1
