id: mimo_dashboard
label: MIMO Dashboard
category: '[MIMO]'
flags: [python, need_qt_gui]

parameters:
- {id: link, label: Link, dtype: raw, default: None, options: [None], option_labels: [Automatic]}
- {id: sample_rate, label: Sample rate, dtype: raw, default: None, options: [None], option_labels: [Automatic]}
- {id: span, label: History (s), dtype: real, default: '30', hide: part}
- {id: update_rate, label: Updates per second, dtype: real, default: '5', hide: part}
- {id: address, label: Wi-Fi address, dtype: string, default: '', hide: part}
- {id: gui_hint, label: GUI hint, dtype: gui_hint, hide: part}
- {id: only_link, label: The only link, dtype: raw, default: mimo.companion.only_link(globals()), hide: all}

inputs:
- {id: pdus, domain: message, optional: true}
- {id: csi, domain: message, optional: true}
- {id: stats, domain: message}
- {id: symbols, domain: message, optional: true}

asserts:
- ${ isinstance(link or only_link, (mimo.Link, mimo.companion.Draft)) }
- ${ sample_rate is None or sample_rate >= 1 }
- ${ span > 0 }
- ${ 0.1 <= update_rate <= 60 }

templates:
  imports: |-
    from gnuradio import mimo
    import gnuradio.mimo.companion
    import gnuradio.mimo.dashboard
  make: |-
    <%! from gnuradio.mimo.companion import canvas %>\
    mimo.dashboard.Dashboard(${canvas.link_code(link)}, ${canvas.rate_code(sample_rate)}, span=${span}, update_rate=${update_rate},
        address=${address})
    ${gui_hint() % 'self.{}.widget()'.format(id)}
  callbacks:
  - <%! from gnuradio.mimo.companion import canvas %>set_sample_rate(${canvas.rate_code(sample_rate)})

documentation: |-
  Shows what a MIMO Receiver sees: each stream's constellation, the channel's response, delay profile and singular values, and the SNR, goodput and losses over time. Connect each of the receiver's ports to the port of the same name. A single-carrier link has no delay profile, and an Image Link also shows its picture.

  The receiver never waits for this block. Every frame is counted, but only the newest is drawn.

  Link: the ID of the receiver's link block. Automatic takes the flowgraph's only one.
  Sample rate: in samples per second. It scales the axes of frequency and delay. Automatic takes that of the Radio Source or of the Channel Emulator's profile, or else samp_rate.
  History: how many seconds of SNR, goodput and losses are shown, by the computer's clock.
  Updates per second: the most redraws. There are fewer if drawing would take more than a fifth of the time.
  Wi-Fi address: the transmitter to show, such as 02:00:00:00:00:01. If it is empty, the busiest is shown.
  GUI hint: the place in the window. If it is empty, the dashboard fills the space below the controls.

file_format: 1
