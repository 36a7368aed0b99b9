id: mimo_transmitter
label: MIMO Transmitter
category: '[MIMO]'
flags: [python]

parameters:
- {id: link, label: Link, dtype: raw, default: link}
- {id: mode, label: Mode, dtype: enum, default: bursts, options: [bursts, continuous, timed],
   option_labels: [Bursts, Continuous, Timed bursts]}
- {id: sample_rate, label: Sample rate, dtype: real, default: 1e6,
   hide: "${ 'none' if mode == 'timed' else 'all' }"}
- {id: lead, label: Lead (s), dtype: real, default: '0.05',
   hide: "${ 'part' if mode == 'timed' else 'all' }"}
- {id: usrp, label: USRP sink ID, dtype: name, default: '',
   hide: "${ 'part' if mode == 'timed' else 'all' }"}
- {id: queue_bytes, label: Queue (bytes), dtype: int, default: 64 * 2**20, hide: part}

inputs:
- {id: pdus, domain: message}

outputs:
- {label: tx, dtype: complex, multiplicity: "${ getattr(link, 'tx', 1) }"}

asserts:
- ${ isinstance(link, mimo.Link) }
- ${ queue_bytes > 0 }
- ${ sample_rate >= 1 }
- ${ 1e-4 <= lead <= 10 }

templates:
  imports: from gnuradio import mimo
  make: |-
    mimo.transmitter(
        ${link}, mode='${mode}', sample_rate=${sample_rate}, lead=${lead},
    % if str(usrp):
        clock=lambda: self.${usrp}.get_time_now().get_real_secs(),
    % endif
        queue_bytes=${queue_bytes})

documentation: |-
  Turns each PDU into a burst, on one stream per antenna. A PDU holds 1 to 65536 bytes, or a JPEG file for an Image Link. Other messages are refused with a warning.

  Link: the ID of a link block.
  Mode: Bursts sends nothing between bursts, and Continuous zeros. Timed bursts carry tx_sob, tx_time and tx_eob. A USRP aligns its channels only with the last two.
  Sample rate: of the USRP, for timed bursts.
  Lead: from now to a timed burst that follows a pause.
  USRP sink ID: whose clock times the bursts. Without one, the computer's does.
  Queue: PDUs are refused while this many bytes wait to be sent.

file_format: 1
