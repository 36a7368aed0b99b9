id: mimo_file_sink
label: Packets to File
category: '[MIMO]'
flags: [python]

parameters:
- {id: path, label: File, dtype: file_save, default: ''}

inputs:
- {id: pdus, domain: message}

templates:
  imports: from gnuradio import mimo
  make: mimo.transfer.FileSink(${path})

documentation: |-
  Writes the file that a File to Packets block sent. When the flowgraph ends it prints whether the file is complete, or which packets are missing. Those read as zeros.

  File: where to write. Further files get a number before the suffix.

file_format: 1
