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
  Saves each picture that arrives. Turn on Pass damaged in the receiver to get concealed ones too. saved carries each file's name, for a QT GUI Graphic Item.

  File or folder: each picture replaces the file. In a folder, which a name without a suffix makes, they become picture-0001.jpg and so on, with -damaged in the name of one that is.

file_format: 1
