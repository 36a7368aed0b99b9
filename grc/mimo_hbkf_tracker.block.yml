id: mimo_hbkf_tracker
label: HBKF Tracker
category: '[MIMO]'
flags: [python]

parameters:
- {id: tx, label: TX antennas, dtype: int, default: '2'}
- {id: rx, label: RX antennas, dtype: int, default: '2'}
- {id: fft_size, label: FFT size, dtype: int, default: '64'}
- {id: carriers, label: Carriers, dtype: raw, default: 'range(0, 64, 3)'}
- {id: taps, label: Taps, dtype: int, default: '32'}
- {id: first_tap, label: First tap, dtype: int, default: '0', hide: part}
- {id: rho, label: Correlation, dtype: raw, default: None, hide: part}
- {id: noise_variance, label: Noise variance, dtype: raw, default: None, hide: part}
- {id: align, label: Align, dtype: bool, default: 'False'}
- {id: method, label: Method, dtype: enum, default: default, options: [default, published],
   option_labels: [Default, Published], hide: part}
- {id: reset_tag, label: Reset tag, dtype: string, default: '', hide: part}

inputs:
- {label: observed, dtype: complex, vlen: '${ len(carriers) * rx * tx }'}

outputs:
- {label: response, dtype: complex, vlen: '${ fft_size * rx * tx }'}
- {label: variance, dtype: float, vlen: '${ fft_size }', optional: true}

asserts:
- ${ 1 <= tx <= 8 }
- ${ 1 <= rx <= 8 }
- ${ 1 <= taps <= min(fft_size, 512) }
- ${ len(carriers) > 0 and all(-fft_size // 2 <= carrier < fft_size for carrier in carriers) }
- ${ rho is None or 0 <= rho <= 1 }
- ${ noise_variance is None or noise_variance > 0 }
- ${ method == 'default' or not (rho is None or noise_variance is None or align) }

templates:
  imports: from gnuradio import mimo
  make: |-
    mimo.hbkf.tracker_block(
        mimo.hbkf.Tracker(
            ${fft_size}, ${taps}, ${carriers}, rho=${rho}, noise_variance=${noise_variance},
            align=${align}, first_tap=${first_tap}, method='${method}'),
        rx=${rx}, tx=${tx}, reset_tag=${reset_tag})

documentation: |-
  Tracks a sparse channel with a hierarchical Bayesian Kalman filter (HBKF), for any OFDM receiver. Each input item is a least-squares estimate [carrier, rx, tx]. Each output item is the response [FFT bin, rx, tx] on every subcarrier, with its error variance [FFT bin]. See the example hbkf_tracker.grc.

  TX antennas, RX antennas: 1 to 8 each.
  FFT size: the length of an OFDM symbol without its prefix, in samples.
  Carriers: the FFT bins that are observed. They may be signed.
  Taps: how many delays are tracked, one sample apart.
  First tap: the earliest delay, in samples. Start a few samples before the first path, unless Align is on.
  Correlation: how much a tap correlates from one item to the next, from 0 to 1. With None, the tracker estimates it.
  Noise variance: the power of the noise in one input value. With None, the tracker estimates it.
  Align: the tracker absorbs jumps of timing, phase and gain between items.
  Method: Published selects the paper's P-HBKF, which needs the correlation and the noise variance.
  Reset tag: an item that has a tag of this name starts the tracker afresh.

file_format: 1
