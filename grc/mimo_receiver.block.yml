id: mimo_receiver
label: MIMO Receiver
category: '[MIMO]'
flags: [python]

parameters:
- {id: link, label: Link, dtype: raw, default: link}
- {id: estimator, label: Estimator, dtype: string, default: default}
- {id: effort, label: Effort, dtype: raw, default: None, hide: part}
- {id: damaged, label: Pass damaged, dtype: bool, default: 'False', hide: part}
- {id: every_update, label: CSI at every update, dtype: bool, default: 'False', hide: part}
- {id: threads, label: Threads, dtype: int, default: '1', hide: part}

inputs:
- {label: rx, dtype: complex, multiplicity: "${ getattr(link, 'rx', 1) }"}

outputs:
- {id: pdus, domain: message, optional: true}
- {id: csi, domain: message, optional: true}
- {id: stats, domain: message, optional: true}
- {id: symbols, domain: message, optional: true}

asserts:
- ${ isinstance(link, mimo.Link) }
- ${ 1 <= threads <= 64 }

templates:
  imports: from gnuradio import mimo
  make: |-
    mimo.receiver(
        ${link}, damaged=${damaged}, every_update=${every_update}, threads=${threads},
        estimator=${estimator}, effort=${effort})

documentation: |-
  Finds and decodes the frames on one stream per antenna. It needs nothing but the samples.

  Link: the ID of a link block with the transmitter's settings.
  Estimator: the channel estimator. It is default, ls, lmmse, or a function of yours as FILE.py:NAME or MODULE:NAME.
  Effort: scales the work on a frame whose first attempt fails, from 0 to 100. None is the link's usual effort.
  Pass damaged: pdus also carries payloads whose checksum failed, with ok false.
  CSI at every update: csi carries each estimate within a frame, not just the last.
  Threads: that decode OFDM and blind frames side by side. They still come out in order.

  pdus: payloads, with the frame's stats as metadata.
  csi: channel estimates as complex PDUs. The metadata give shape, sample and start.
  stats: for every detected frame, a dictionary of ok, status, start, bytes, sequence, snr_db, cfo, sro_ppm, clipping, length, overflows, rx_time, mirrored and interference_db. An LDPC frame adds its mode, each stream's SNR, the condition number and the fastest mode that the channel would have carried.
  symbols: some equalised symbols [stream, time] of each frame.

file_format: 1
