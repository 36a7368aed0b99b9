id: mimo_monitor
label: MIMO Monitor
category: '[MIMO]'
flags: [python]

parameters:
- {id: link, label: Link, dtype: raw, default: None, options: [None], option_labels: [Automatic]}
- {id: rate, label: Updates per second, dtype: real, default: '10', hide: part}
- {id: only_link, label: The only link, dtype: raw, default: mimo.companion.only_link(globals()), hide: all}

inputs:
- {id: csi, domain: message}
- {id: stats, domain: message}
- {id: symbols, domain: message}

outputs:
- {label: snr, dtype: float}
- {label: lost, dtype: float}
- {label: response, dtype: float, vlen: '${ mimo.monitor.monitor_shape(link or only_link)[1] }'}
- {label: profile, dtype: float, vlen: 32}
- {label: points, dtype: complex, vlen: 256,
   multiplicity: "${ 1 if hasattr(link or only_link, 'fft_size') else int(getattr(link or only_link, 'tx', None) or 8) }"}

asserts:
- ${ isinstance(link or only_link, (mimo.Link, mimo.companion.Draft)) }
- ${ rate > 0 }

templates:
  imports: |-
    from gnuradio import mimo
    import gnuradio.mimo.companion
  make: |-
    <%! from gnuradio.mimo.companion import canvas %>\
    mimo.monitor.Monitor(${canvas.link_code(link)}, ${rate})

documentation: |-
  Turns a MIMO Receiver's messages into streams, for displays and logs of your own. The MIMO Dashboard shows the same and more without further blocks.

  Link: the ID of the receiver's link block. Automatic takes the flowgraph's only one.
  Updates per second: the most items that each output carries in a second.

  The output snr is the last frame's SNR in dB, and lost is the share of the last 100 frames that were lost, from 0 to 1.
  For OFDM, response is the mean gain of each subcarrier in dB, from the lowest frequency up. For a single-carrier link, it is the gain of each antenna pair.
  The output profile is the delay profile in dB, one sample apart, from 8 samples before the first path.
  Each output points carries 256 equalised symbols of one stream. The streams of an OFDM link share one output.

file_format: 1
