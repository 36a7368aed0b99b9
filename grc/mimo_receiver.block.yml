id: mimo_receiver
label: MIMO Receiver
category: '[MIMO]'
flags: [python]

parameters:
- {id: link, label: Link, dtype: raw, default: None, options: [None], option_labels: [Automatic]}
- {id: estimator, label: Estimator, dtype: string, default: default}
- {id: detector, label: Detector, dtype: string, default: default,
   hide: "${ 'part' if detector == 'default' else 'none' }"}
- {id: effort, label: Effort, dtype: raw, default: None, hide: part}
- {id: damaged, label: Pass damaged, dtype: bool, default: 'False', hide: part}
- {id: every_update, label: CSI at every update, dtype: bool, default: 'False', hide: part}
- {id: threads, label: Threads, dtype: int, default: '1', hide: part}
- id: live
  label: Live
  dtype: raw
  default: None
  options: [None, 'True', 'False']
  option_labels: [Behind a radio, Always, Never]
  hide: part
- {id: conditioning, label: Conditioning, dtype: bool, default: 'True', hide: part}
- {id: only_link, label: The only link, dtype: raw, default: mimo.companion.only_link(globals()), hide: all}

inputs:
- {label: rx, dtype: complex, multiplicity: "${ int(getattr(link or only_link, 'rx', None) or 8) }"}

outputs:
- {id: pdus, domain: message, optional: true}
- {id: csi, domain: message, optional: true}
- {id: stats, domain: message, optional: true}
- {id: symbols, domain: message, optional: true}

asserts:
- ${ isinstance(link or only_link, (mimo.Link, mimo.companion.Draft)) }
- ${ 1 <= threads <= 64 }

templates:
  imports: |-
    from gnuradio import mimo
    import gnuradio.mimo.companion
  make: |-
    <%! from gnuradio.mimo.companion import canvas %>\
    mimo.receiver(
        ${canvas.link_code(link)}, damaged=${damaged}, every_update=${every_update}, threads=${threads},
        estimator=${estimator}, detector=${detector},
        effort=${effort}, live=${live}, conditioning=${conditioning})
    self._${id}_link = ${canvas.link_code(link)}
  callbacks:
  - <%! from gnuradio.mimo.companion import canvas %>mimo.companion.follow(self._${id}_link, ${canvas.link_variable(link)})

documentation: |-
  Finds and decodes the frames on one stream per antenna. It needs nothing but the samples.

  Link: the ID of a link block with the transmitter's settings. Automatic takes the flowgraph's only one. While that block is missing or has impossible antenna counts, this one shows 8 inputs, so that no wire is lost.
  Estimator: the channel estimator. It is default, ls, lmmse, or a function of yours as FILE.py:NAME or MODULE:NAME.
  Detector: default, zf, mmse, ml, or a function of yours that is named in the same way.
  Effort: scales the work on a frame whose first attempt fails, from 0 to 100. With None, the link's usual effort applies.
  Pass damaged: pdus also carries payloads whose checksum failed, with ok set to false.
  CSI at every update: csi carries every channel estimate within a frame, not just the last.
  Threads: how many frames are decoded in parallel, from 1 to 64. They still come out in order. An Image Link gains nothing from more than one.
  Live: a live receiver that falls behind sheds effort and then skips bursts, so its results depend on the computer's speed.
  Conditioning: aligns the antennas, excises interference, and decodes a frame that fails again in other ways.

  The port pdus carries the payloads, with each frame's statistics as metadata.
  The port csi carries channel estimates as complex PDUs, whose metadata give shape, sample and start.
  The port stats carries a dictionary for every detected frame, with keys such as ok, status, snr_db and cfo. A lost frame adds its likely cause and a remedy. The manual's page Blocks lists every key.
  The port symbols carries some of each frame's equalised symbols [stream, time].

file_format: 1
