id: mimo_file_source
label: File to Packets
category: '[MIMO]'
flags: [python]

parameters:
- {id: path, label: File, dtype: file_open, default: ''}
- {id: packet_bytes, label: Packet bytes, dtype: int, default: '500'}
- {id: repeat, label: Repeat, dtype: bool, default: 'False', hide: part}
- {id: transmitter, label: Transmitter ID, dtype: name, default: '', hide: part}

outputs:
- {id: pdus, domain: message}

asserts:
- ${ 16 <= packet_bytes <= 65536 }
- ${ not repeat or transmitter != '' }

templates:
  imports: from gnuradio import mimo
  make: |-
    mimo.transfer.FileSource(${path}, ${packet_bytes}\
    % if str(transmitter):
    , lambda: self.${transmitter}, repeat=${repeat}\
    % endif
    )

documentation: |-
  Sends a file as numbered PDUs. Without Repeat it then ends the flowgraph.

  File: any file of less than 4 GiB.
  Packet bytes: the size of each PDU, from 16 to 65536. Of these bytes, 15 identify the file and the packet.
  Repeat: the file is sent over and over. This needs the Transmitter ID.
  Transmitter ID: the ID of the MIMO Transmitter that this block feeds. With it, the file is read no faster than it is sent. A file that is larger than the transmitter's queue needs this.

file_format: 1
