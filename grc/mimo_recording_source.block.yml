id: mimo_recording_source
label: Recording Source
category: '[MIMO]'
flags: [python]

parameters:
- {id: path, label: Recording, dtype: file_open, default: ''}
- {id: channels, label: Channels, dtype: int, default: '2'}

outputs:
- {dtype: complex, multiplicity: '${ int(channels) if channels in range(1, 9) else 8 }'}

asserts:
- ${ 1 <= channels <= 8 }

templates:
  imports: from gnuradio import mimo
  make: mimo.recording.RecordingSource(mimo.recording.open_recording(${path}, channels=${channels}))

documentation: |-
  Plays a recording once, on one stream for each channel.

  Recording: a SigMF pair, archive or collection, a WAV, NumPy or MATLAB file, or a raw interleaved file.
  Channels: how many channels the recording has, from 1 to 8.

file_format: 1
