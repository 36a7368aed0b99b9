id: mimo_transmitter
label: MIMO Transmitter
category: '[MIMO]'
flags: [python]

parameters:
- {id: link, label: Link, dtype: raw, default: None, options: [None], option_labels: [Automatic]}
- {id: mode, label: Mode, dtype: enum, default: bursts, options: [bursts, continuous, timed],
   option_labels: [Bursts, Continuous, Timed bursts]}
- {id: sample_rate, label: Sample rate, dtype: real, default: 1e6,
   hide: "${ 'part' if mode == 'bursts' else 'none' }"}
- {id: lead, label: Lead (s), dtype: real, default: '0.05',
   hide: "${ 'all' if mode == 'bursts' else 'part' }"}
- {id: usrp, label: Radio sink ID, dtype: name, default: '',
   hide: "${ 'all' if mode == 'bursts' else 'part' }"}
- {id: queue_bytes, label: Queue (bytes), dtype: int, default: 64 * 2**20, hide: part}
- {id: queue_seconds, label: Queue (s), dtype: raw, default: None, hide: part}
- {id: beamforming, label: Beamforming, dtype: bool, default: 'True', hide: part}
- {id: precoder, label: Precoder, dtype: raw, default: None, hide: part}
- {id: only_link, label: The only link, dtype: raw, default: mimo.companion.only_link(globals()), hide: all}

inputs:
- {id: pdus, domain: message}
- {id: csi, domain: message, optional: true}
- {id: precoder, domain: message, optional: true}

outputs:
- {label: tx, dtype: complex, multiplicity: "${ int(getattr(link or only_link, 'tx', None) or 8) }"}

asserts:
- ${ isinstance(link or only_link, (mimo.Link, mimo.companion.Draft)) }
- ${ queue_bytes > 0 }
- ${ sample_rate >= 1 }
- ${ 1e-4 <= lead <= 10 }

templates:
  imports: |-
    from gnuradio import mimo
    import gnuradio.mimo.companion
  make: |-
    <%! from gnuradio.mimo.companion import canvas %>\
    mimo.transmitter(
        ${canvas.link_code(link)}, mode='${mode}', sample_rate=${sample_rate}, lead=${lead},
        clock=mimo.radio.clock_of(self, '${usrp}'), queue_bytes=${queue_bytes},
        queue_seconds=${queue_seconds}, precoder=${precoder}, beamforming=${beamforming})
    self._${id}_link = ${canvas.link_code(link)}
  callbacks:
  - <%! from gnuradio.mimo.companion import canvas %>mimo.companion.follow(self._${id}_link, ${canvas.link_variable(link)}, self.${id})
  - set_beamforming(bool(${beamforming}))
  - mimo.companion.steer(self.${id}, ${precoder})

documentation: |-
  Turns each PDU into a burst, on one stream per antenna. A PDU holds 1 to 65536 bytes (fewer with Wi-Fi), or a JPEG file for an Image Link. Other messages are refused with a warning.

  Link: the ID of a link block. Automatic takes the flowgraph's only one. While that block is missing or has impossible antenna counts, this one shows 8 outputs, so that no wire is lost.
  Mode: Bursts sends nothing between bursts, and Continuous sends zeros. Timed bursts carry tx_sob, tx_time and tx_eob. A USRP aligns its channels only with the last two.
  Sample rate: the radio's rate, in samples per second.
  Lead: a timed burst that follows a pause is sent this far in the future, and a continuous stream opens with this much silence. A PDU's tx_time sets the time of its own burst.
  Radio sink ID: the Radio Sink, USRP Sink or Soapy sink that this block feeds. It may be empty if the flowgraph has only one. Its clock times the bursts, and the flowgraph ends only once they have aired. Without a radio, bursts follow the computer's clock.
  Queue: PDUs are refused while this many bytes wait to be sent. They are also refused while the given seconds of air are waiting, unless that is None. Stream to Packets makes a byte stream wait instead.
  Beamforming: while it is off, the transmitter ignores the feedback and the precoder.
  Precoder: an array [FFT bin, tx, stream] that takes the place of the feedback, or None.

  Beams need an OFDM Link with the LDPC code and more transmit antennas than streams. Connect a MIMO Receiver's csi to the port csi, and the transmitter steers its beams for as long as that feedback is fresh. A complex vector on the port precoder sets the precoder, and an empty one removes it.

file_format: 1
