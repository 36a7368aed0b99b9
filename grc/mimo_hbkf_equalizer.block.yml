id: mimo_hbkf_equalizer
label: HBKF OFDM Equalizer
category: '[MIMO]'
flags: [show_id, python]

parameters:
- {id: fft_len, label: FFT length, dtype: int, default: '64'}
- {id: cyclic_prefix, label: Cyclic prefix, dtype: int, default: '16'}
- {id: constellation, label: Constellation, dtype: raw, default: digital.constellation_qpsk()}
- {id: occupied_carriers, label: Occupied carriers, dtype: raw, default: ()}
- {id: pilot_carriers, label: Pilot carriers, dtype: raw, default: ()}
- {id: pilot_symbols, label: Pilot symbols, dtype: raw, default: ()}
- {id: symbols_skipped, label: Symbols skipped, dtype: int, default: '0'}

value: >-
  ${ mimo.hbkf.ofdm_equalizer(fft_len, constellation, occupied_carriers, pilot_carriers,
  pilot_symbols, symbols_skipped, cyclic_prefix=cyclic_prefix) }

templates:
  imports: from gnuradio import digital, mimo
  var_make: |-
    self.${id} = ${id} = mimo.hbkf.ofdm_equalizer(
        ${fft_len}, ${constellation}, ${occupied_carriers}, ${pilot_carriers}, ${pilot_symbols},
        ${symbols_skipped}, cyclic_prefix=${cyclic_prefix})

documentation: |-
  Puts the HBKF tracker into GNU Radio's own OFDM receiver. Give its ID to an OFDM Frame Equalizer in the place of a simpledfe equalizer. See the example hbkf_equalizer.grc.

  FFT length, Cyclic prefix, Constellation, Occupied carriers, Pilot carriers, Pilot symbols: these must match the transmitter's.
  Symbols skipped: how many OFDM symbols, such as the header's, come before the first that this equalizer sees.

file_format: 1
