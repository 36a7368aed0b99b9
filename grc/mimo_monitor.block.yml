id: mimo_monitor
label: MIMO Monitor
category: '[MIMO]'
flags: [python]

parameters:
- {id: link, label: Link, dtype: raw, default: link}
- {id: rate, label: Updates per second, dtype: real, default: '10', hide: part}

inputs:
- {id: csi, domain: message}
- {id: stats, domain: message}
- {id: symbols, domain: message}

outputs:
- {label: snr, dtype: float}
- {label: lost, dtype: float}
- {label: response, dtype: float, vlen: '${ mimo.monitor.monitor_shape(link)[1] }'}
- {label: profile, dtype: float, vlen: 32}
- {label: points, dtype: complex, vlen: 256, multiplicity: '${ mimo.monitor.monitor_shape(link)[0] }'}

asserts:
- ${ isinstance(link, mimo.Link) }
- ${ rate > 0 }

templates:
  imports: from gnuradio import mimo
  make: mimo.monitor.Monitor(${link}, ${rate})

documentation: |-
  Turns a MIMO Receiver's messages into streams for the Qt sinks.

  Link: the ID of the receiver's link block.
  Updates per second: at most.

  snr: in dB.
  lost: the share of the last 100 frames.
  response: in dB. For OFDM, the mean gain at each carrier, from the lowest frequency up. For a flat link, the gain of each antenna pair.
  profile: the delay profile in dB, from 8 samples before the first path.
  points: 256 equalised symbols of each stream. A space-time code has one stream.

file_format: 1
