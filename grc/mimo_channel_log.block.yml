id: mimo_channel_log
label: Channel Log
category: '[MIMO]'
flags: [python]

parameters:
- {id: path, label: File, dtype: file_save, default: channel.npz}
- {id: link, label: Link, dtype: raw, default: None, options: [None], option_labels: [Automatic]}
- {id: sample_rate, label: Sample rate, dtype: raw, default: None, options: [None], option_labels: [Automatic]}
- {id: address, label: Wi-Fi address, dtype: string, default: '', hide: part}
- {id: only_link, label: The only link, dtype: raw, default: mimo.companion.only_link(globals()), hide: all}

inputs:
- {id: csi, domain: message}
- {id: stats, domain: message}

asserts:
- ${ isinstance(link or only_link, (mimo.Link, mimo.companion.Draft)) }
- ${ sample_rate is None or sample_rate >= 1 }

templates:
  imports: |-
    from gnuradio import mimo
    import gnuradio.mimo.companion
  make: |-
    <%! from gnuradio.mimo.companion import canvas %>\
    mimo.channel.ChannelLogSink(${path}, ${canvas.link_code(link)}, ${canvas.rate_code(sample_rate)}, address=${address})

documentation: |-
  Saves the channel, time and SNR of each frame. Connect both ports to those of a MIMO Receiver. The Channel Emulator replays the file as it is, and a run that is killed keeps what it had logged.

  File: a name that ends in .npz for NumPy, or .mat for MATLAB.
  Link: the ID of the receiver's link block. Automatic takes the flowgraph's only one.
  Sample rate: in samples per second. It dates the frames, unless a radio stamps them. Automatic takes that of the Radio Source or of the Channel Emulator's profile, or else samp_rate.
  Wi-Fi address: the only transmitter to log, such as 02:00:00:00:00:01. If it is empty, all are logged.

file_format: 1
