id: mimo_stream_to_packets
label: Stream to Packets
category: '[MIMO]'
flags: [python]

parameters:
- {id: transmitter, label: Transmitter ID, dtype: name, default: '', hide: part}
- {id: packet_bytes, label: Packet bytes, dtype: int, default: '1500'}

inputs:
- {label: in, dtype: byte}

outputs:
- {id: pdus, domain: message}

asserts:
- ${ 1 <= packet_bytes <= 65536 }

templates:
  imports: |-
    from gnuradio import mimo
    import gnuradio.mimo.companion
  make: |-
    <%! from gnuradio.mimo.companion import canvas %>\
    mimo.transfer.StreamToPackets(lambda: self.${canvas.transmitter_id(transmitter)}, ${packet_bytes})

documentation: |-
  Cuts any stream of bytes into PDUs for a MIMO Transmitter. While that block's queue is full the stream waits, so a repeating File Source runs at the pace of the link and nothing is refused.

  Transmitter ID: the ID of the MIMO Transmitter that this block feeds. It may be empty if the two are connected.
  Packet bytes: 1 to 65536. A packet is shorter only if the stream does not fill it within 20 ms.

file_format: 1
