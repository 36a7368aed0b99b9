id: mimo_channel_emulator
label: MIMO Channel Emulator
category: '[MIMO]'
flags: [python]

parameters:
- {id: tx, label: TX antennas, dtype: raw, default: None, options: [None], option_labels: [Automatic], hide: part}
- {id: rx, label: RX antennas, dtype: raw, default: None, options: [None], option_labels: [Automatic], hide: part}
- id: profile
  label: Profile
  dtype: enum
  default: automatic
  options: [automatic, flat, pedestrian-a, pedestrian-b, vehicular-a, vehicular-b, tdl-a, tdl-b, tdl-c, tdl-d,
            tdl-e, custom, measured]
  option_labels: [Automatic, Flat, Pedestrian A, Pedestrian B, Vehicular A, Vehicular B, TDL-A, TDL-B, TDL-C,
                  TDL-D, TDL-E, Custom, Measured]
- {id: sample_rate, label: Sample rate, dtype: real, default: 5e6,
   hide: "${ 'all' if profile in ('flat', 'custom', 'measured') else 'none' }"}
- {id: delay_spread, label: Delay spread (s), dtype: real, default: 100e-9,
   hide: "${ 'none' if profile.startswith('tdl') else 'all' }"}
- {id: delays, label: Delays (samples), dtype: real_vector, default: '[0, 1.5]',
   hide: "${ 'none' if profile == 'custom' else 'all' }"}
- {id: powers_db, label: Powers (dB), dtype: real_vector, default: '[0, -3]',
   hide: "${ 'none' if profile == 'custom' else 'all' }"}
- {id: file, label: File, dtype: file_open, default: '',
   hide: "${ 'none' if profile == 'measured' else 'all' }"}
- {id: fading, label: Fading, dtype: enum, default: jakes, options: [jakes, ar1, block, static],
   option_labels: [Jakes, AR(1) blocks, Independent blocks, Static],
   hide: "${ 'all' if profile == 'measured' else 'none' }"}
- {id: doppler, label: Doppler (cycles/sample), dtype: real, default: 1.4e-5,
   hide: "${ 'none' if fading == 'jakes' and profile != 'measured' else 'all' }"}
- {id: rho, label: Block correlation, dtype: real, default: '0.8',
   hide: "${ 'none' if fading == 'ar1' and profile != 'measured' else 'all' }"}
- {id: block_length, label: Block length, dtype: int, default: '10000',
   hide: "${ 'none' if fading in ('ar1', 'block') or profile == 'measured' else 'all' }"}
- {id: snr_db, label: SNR (dB), dtype: raw, default: '20'}
- {id: cfo, label: Carrier offset (cycles/sample), dtype: real, default: '0', hide: part}
- {id: sro_ppm, label: Clock offset (ppm), dtype: real, default: '0', hide: part}
- {id: signal_power, label: Signal power, dtype: raw, default: None, hide: part}
- {id: seed, label: Seed, dtype: raw, default: None, hide: part}
- {id: report_interval, label: Report interval, dtype: int, default: '0', hide: part}
- {id: rician_k, label: Rician factor, dtype: raw, default: None, hide: part, category: Antennas}
- {id: tx_correlation, label: TX correlation, dtype: raw, default: '0', hide: part, category: Antennas}
- {id: rx_correlation, label: RX correlation, dtype: raw, default: '0', hide: part, category: Antennas}
- {id: phase_noise, label: Phase noise (rad), dtype: raw, default: '0', hide: part, category: Impairments}
- {id: iq_gain_db, label: IQ gain (dB), dtype: raw, default: '0', hide: part, category: Impairments}
- {id: iq_phase_deg, label: IQ phase (deg), dtype: raw, default: '0', hide: part, category: Impairments}
- {id: dc_db, label: DC (dB), dtype: raw, default: None, hide: part, category: Impairments}
- {id: rx_gains_db, label: RX gains (dB), dtype: raw, default: (), hide: part, category: Impairments}
- {id: clip_db, label: Clipping (dB), dtype: raw, default: None, hide: part, category: Impairments}
- {id: bad_samples, label: Bad samples, dtype: raw, default: '0', hide: part, category: Impairments}
- {id: interferers, label: Interferers, dtype: raw, default: '[]', hide: part, category: Impairments}
- {id: gain_steps, label: Gain steps, dtype: raw, default: '[]', hide: part, category: Impairments}
- {id: only_link, label: The only link, dtype: raw, default: mimo.companion.only_link(globals()), hide: all}

inputs:
- {label: tx, dtype: complex, multiplicity: "${ mimo.companion.ports_for(mimo.companion.antennas_of(tx, 'tx', only_link)) }"}

outputs:
- {label: rx, dtype: complex, multiplicity: "${ mimo.companion.ports_for(mimo.companion.antennas_of(rx, 'rx', only_link)) }"}
- {id: channel, domain: message, optional: true, hide: '${ report_interval == 0 }'}

asserts:
- ${ tx is None or tx in range(1, 9) }
- ${ rx is None or rx in range(1, 9) }
- ${ sample_rate > 0 }
- ${ profile != 'custom' or (len(delays) == len(powers_db) and min(delays) >= 0) }
- ${ profile != 'measured' or file != '' }
- ${ 0 <= doppler <= 0.1 }
- ${ 0 <= rho <= 1 }
- ${ block_length > 0 }
- ${ snr_db is None or -100 <= snr_db <= 200 }
- ${ abs(cfo) <= 0.5 }
- ${ abs(sro_ppm) <= 1000 }
- ${ signal_power is None or signal_power >= 0 }
- ${ rician_k is None or rician_k >= 0 }
- ${ len(rx_gains_db) in (0, mimo.companion.antennas_of(rx, 'rx', only_link)) }
- ${ 0 <= phase_noise <= 1 and 0 <= bad_samples <= 1 }
- ${ report_interval >= 0 }

templates:
  imports: |-
    from gnuradio import mimo
    import gnuradio.mimo.companion
  make: |-
    <%! from gnuradio.mimo.companion import canvas %>\
    mimo.channel_emulator(
        mimo.companion.warn_of_echoes(self, mimo.Channel(
            tx=${canvas.antennas_code(tx, 'tx')}, rx=${canvas.antennas_code(rx, 'rx')},
    % if profile == 'custom':
            profile=mimo.channel.Profile(${delays}, ${powers_db}),
    % elif profile == 'measured':
            profile=mimo.channel.Replay.load(${file}),
    % else:
            profile='${canvas.profile_name(profile)}', sample_rate=${sample_rate}, delay_spread=${delay_spread},
    % endif
            fading='${fading}', doppler=${doppler}, rho=${rho}, block_length=${block_length},
            rician_k=${rician_k}, tx_correlation=${tx_correlation}, rx_correlation=${rx_correlation},
            cfo=${cfo}, sro_ppm=${sro_ppm}, snr_db=${snr_db}, signal_power=${signal_power},
            phase_noise=${phase_noise}, iq_gain_db=${iq_gain_db}, iq_phase_deg=${iq_phase_deg},
            dc_db=${dc_db}, rx_gains_db=${rx_gains_db}, clip_db=${clip_db},
            bad_samples=${bad_samples}, interferers=${interferers}, gain_steps=${gain_steps},
            seed=${seed})),
        report_interval=${report_interval})
  callbacks:
  - set_snr_db(${snr_db})
  - set_doppler(${doppler})
  - set_cfo(${cfo})

documentation: |-
  Emulates a MIMO channel: fading multipath, then a clock offset, a carrier offset and noise. The SNR, Doppler shift and carrier offset may change while it runs.

  TX antennas, RX antennas: 1 to 8 each. Automatic takes those of the flowgraph's link.
  Profile: the paths of an ITU or 3GPP TDL model, paths of your own, or a replay of measurements. Automatic is Vehicular A, but Pedestrian A for a Wi-Fi Link and Flat for a Blind Link or an Image Link. The last two links tolerate only very short echoes, and the console warns of longer ones.
  Sample rate: in samples per second. It converts the delays of a named profile into samples.
  Delay spread: the RMS delay spread of a TDL profile.
  Delays, Powers: the paths of a custom profile. Delays may be fractional.
  File: a channel log, or any .npz or .mat file with csi [snapshot, carrier, rx, tx], subcarrier_index and fft_size.
  Fading: how the gain of each path changes over time.
  Doppler: the largest Doppler shift of Jakes fading.
  Block correlation: how much a path's gain correlates from one block to the next, from 0 to 1.
  Block length: how many samples a block, or a snapshot of a replay, lasts.
  SNR: the mean signal power over the noise power at each receive antenna. With None, no noise is added.
  Carrier offset, Clock offset: how far the receiver's oscillator and sample clock differ from the transmitter's.
  Signal power: the mean power of one transmit antenna while it sends. With None, the block measures it as it runs.
  Seed: fixes the fading and the noise. With None, each run draws a new seed.
  Report interval: if it is positive, the port channel carries the true gains [path, rx, tx] once in this many samples.
  Rician factor: the first path's steady power over its fading power. With None, the profile's own factor applies.
  TX correlation, RX correlation: the correlation between neighbouring antennas, or a whole correlation matrix.
  Phase noise: the RMS step of the common phase in each sample.
  IQ gain, IQ phase: the imbalance of Q against I.
  DC, Clipping: the levels of a DC offset and of clipping, relative to the signal. None turns them off.
  RX gains: a list with one gain for each receive chain.
  Bad samples: the share of samples that become NaN or infinite.
  Interferers: a list of other transmitters, such as [mimo.channel.Interferer(10, frequency=0.1)] for a tone 10 dB above the signal.
  Gain steps: a list of (sample, dB) pairs at which the receive gain changes.

file_format: 1
