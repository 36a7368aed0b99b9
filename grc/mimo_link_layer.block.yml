id: mimo_link_layer
label: Link Layer
category: '[MIMO]'
flags: [python]

parameters:
- {id: link, label: Link, dtype: raw, default: None, options: [None], option_labels: [Automatic]}
- {id: sample_rate, label: Sample rate, dtype: real, default: 1e6}
- {id: transmitter, label: Transmitter ID, dtype: name, default: '', hide: part}
- {id: adapt, label: Adapt, dtype: bool, default: 'True'}
- {id: queue_seconds, label: Queue (s), dtype: real, default: '0.1', hide: part}
- {id: retries, label: Retries, dtype: int, default: '6', hide: part}
- {id: only_link, label: The only link, dtype: raw, default: mimo.companion.only_link(globals()), hide: all}

inputs:
- {id: packets, domain: message, optional: true}
- {id: frames, domain: message}
- {id: csi, domain: message, optional: true}

outputs:
- {id: packets, domain: message, optional: true}
- {id: frames, domain: message}

asserts:
- ${ getattr(link or only_link, 'code', None) == 'ldpc' }
- ${ sample_rate >= 1 }
- ${ 0.01 <= queue_seconds <= 10 }
- ${ 0 <= retries <= 100 }

templates:
  imports: |-
    from gnuradio import mimo
    import gnuradio.mimo.companion
  make: |-
    <%! from gnuradio.mimo.companion import canvas %>\
    mimo.tunnel.LinkLayer(
        ${canvas.link_code(link)}, ${sample_rate}, lambda: self.${canvas.transmitter_id(transmitter)},
        adapt=${adapt}, queue_seconds=${queue_seconds}, retries=${retries})

documentation: |-
  One end of a two-way link. PDUs of up to 16384 bytes that enter at "packets" leave the other end's block in order and without duplicates. Connect the output "frames" to a MIMO Transmitter, and a MIMO Receiver's "pdus" to the input "frames". With that receiver's "csi" connected too, the other end can steer its beams. With a TUNTAP PDU block on "packets" it carries IP traffic. Nothing is encrypted or authenticated.

  Link: the ID of an OFDM Link with the LDPC code, the same at both ends. Automatic takes the flowgraph's only one.
  Sample rate: the radio's, in samples per second.
  Transmitter ID: the ID of the MIMO Transmitter that this block feeds. No other block may feed it. It may be empty if the two are connected.
  Adapt: choose streams, constellation, code rate, training and beams from the other end's reports. Otherwise packets use the link's own.
  Queue: a packet that has waited this long is dropped.
  Retries: how often a lost packet is sent again.

file_format: 1
