id: mimo_picture_sink
label: Picture Sink
category: '[MIMO]'
flags: [python]

parameters:
- {id: path, label: File or folder, dtype: file_save, default: ''}

inputs:
- {id: pdus, domain: message}

outputs:
- {id: saved, domain: message, optional: true}

templates:
  imports: from gnuradio import mimo
  make: mimo.transfer.PictureSink(${path})

documentation: |-
  Saves each picture that arrives. Turn on Pass damaged in the receiver to get concealed ones too. The port saved carries each file's name.

  File or folder: each picture replaces the file. A name without a suffix makes a folder, in which the pictures become picture-0001.jpg and so on. A damaged picture has -damaged in its name.

file_format: 1
