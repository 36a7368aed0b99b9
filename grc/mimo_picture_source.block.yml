id: mimo_picture_source
label: Picture Source
category: '[MIMO]'
flags: [python]

parameters:
- {id: path, label: File or folder, dtype: file_open, default: ''}
- {id: size, label: Size (pixels), dtype: raw, default: None}
- {id: quality, label: Quality, dtype: int, default: '75'}
- {id: repeat, label: Repeat, dtype: bool, default: 'False', hide: part}
- {id: transmitter, label: Transmitter ID, dtype: name, default: '', hide: part}

outputs:
- {id: pdus, domain: message}

asserts:
- ${ size is None or 1 <= size <= 8192 }
- ${ 1 <= quality <= 100 }
- ${ not repeat or transmitter != '' }

templates:
  imports: from gnuradio import mimo
  make: |-
    mimo.transfer.PictureSource(${path}, ${size}, ${quality}\
    % if str(transmitter):
    , lambda: self.${transmitter}, repeat=${repeat}\
    % endif
    )

documentation: |-
  Sends each picture as one PDU for an Image Link, then ends the flowgraph. A file that cannot be sent gets a message and is skipped.

  File or folder: any pictures that Pillow opens. If it is empty, a test picture is sent.
  Size: the longer side is scaled to this. With None, a JPEG file is sent as it is, and other formats are converted.
  Quality: the JPEG quality of a picture that is scaled or converted, from 1 to 100.
  Repeat: the pictures are sent over and over. This needs the Transmitter ID.
  Transmitter ID: the ID of the MIMO Transmitter that this block feeds, which then sets the pace.

file_format: 1
