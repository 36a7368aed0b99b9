id: mimo_channel_log
label: Channel Log
category: '[MIMO]'
flags: [python]

parameters:
- {id: path, label: File, dtype: file_save, default: channel.npz}
- {id: link, label: Link, dtype: raw, default: link}
- {id: sample_rate, label: Sample rate, dtype: real, default: 1e6}
- {id: address, label: Wi-Fi address, dtype: string, default: '', hide: part}

inputs:
- {id: csi, domain: message}
- {id: stats, domain: message}

asserts:
- ${ isinstance(link, mimo.Link) }
- ${ sample_rate >= 1 }

templates:
  imports: from gnuradio import mimo
  make: mimo.channel.ChannelLogSink(${path}, ${link}, ${sample_rate}, address=${address})

documentation: |-
  Saves the channel, time and SNR of each frame. Connect both ports to those of a MIMO Receiver. The Channel Emulator replays the file as it is, and a run that is killed keeps what it had logged.

  File: a name that ends in .npz for NumPy, or .mat for MATLAB.
  Link: the ID of the receiver's link block.
  Sample rate: in samples per second. It dates the frames, unless a radio stamps them.
  Wi-Fi address: the only transmitter to log, such as 02:00:00:00:00:01. If it is empty, all are logged.

file_format: 1
