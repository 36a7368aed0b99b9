id: mimo_pcap_sink
label: Wi-Fi to Pcap
category: '[MIMO]'
flags: [python]

parameters:
- {id: path, label: File, dtype: file_save, default: wifi.pcap}
- {id: sample_rate, label: Sample rate, dtype: real, default: 20e6}
- {id: frequency, label: Frequency (Hz), dtype: raw, default: None}

inputs:
- {id: pdus, domain: message}

asserts:
- ${ sample_rate >= 1 }

templates:
  imports: from gnuradio import mimo
  make: mimo.wifi.PcapSink(${path}, ${sample_rate}, ${frequency})

documentation: |-
  Writes the good frames of a Wi-Fi Link's receiver with radiotap headers, for Wireshark.

  File: a file, which is replaced when the first frame comes, or a named pipe that Wireshark reads.
  Up to 16 MiB wait for a pipe's reader, and further frames are dropped with a warning.
  Sample rate: in samples per second. It dates the frames, unless a radio stamps them.
  Frequency: the carrier frequency, so that Wireshark can name the channel. None leaves it out.

file_format: 1
