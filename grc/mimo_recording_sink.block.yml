id: mimo_recording_sink
label: Recording Sink
category: '[MIMO]'
flags: [python]

parameters:
- {id: path, label: Recording, dtype: file_save, default: ''}
- {id: channels, label: Channels, dtype: int, default: '2'}
- {id: sample_rate, label: Sample rate, dtype: real, default: samp_rate}
- {id: link, label: Link, dtype: raw, default: None}

inputs:
- {dtype: complex, multiplicity: '${ int(channels) if channels in range(1, 9) else 8 }'}

asserts:
- ${ 1 <= channels <= 8 }
- ${ sample_rate >= 1 }

templates:
  imports: from gnuradio import mimo
  make: |-
    mimo.recording.RecordingSink(
        mimo.recording.RecordingWriter(${path}, ${channels}, ${sample_rate}, ${link}), ${channels})

documentation: |-
  Writes one multi-channel SigMF recording, which is finished when the flowgraph stops.

  Recording: NAME for a pair of files, or NAME.sigmf for an archive.
  Channels: 1 to 8.
  Sample rate: in samples per second.
  Link: the ID of a link block. The recording then carries it, and gr_mimo rx needs no options.

file_format: 1
