id: mimo_radio_source
label: Radio Source
category: '[MIMO]'
flags: [python, throttle]

parameters:
- {id: driver, label: Driver, dtype: enum, default: uhd, options: [uhd, soapy],
   option_labels: [UHD, SoapySDR]}
- {id: device, label: Device, dtype: string, default: ''}
- {id: antennas, label: Antennas, dtype: raw, default: None, options: [None], option_labels: [Automatic]}
- {id: frequency, label: Frequency (Hz), dtype: real, default: 2.45e9}
- {id: rate, label: Sample rate, dtype: real, default: 1e6}
- {id: gain, label: Gain (dB), dtype: raw, default: '30'}
- {id: antenna, label: Connector, dtype: string, default: '', hide: part}
- {id: channels, label: Channels, dtype: raw, default: None, hide: part}
- {id: bandwidth, label: Bandwidth (Hz), dtype: raw, default: None, hide: part}
- {id: lo_offset, label: LO offset (Hz), dtype: raw, default: None, hide: part}
- {id: subdev, label: Subdevices, dtype: string, default: '',
   hide: "${ 'part' if driver == 'uhd' else 'all' }"}
- {id: reference, label: Reference, dtype: string, default: internal, hide: part}
- {id: time_source, label: Time source, dtype: string, default: '', hide: part}
- {id: only_link, label: The only link, dtype: raw, default: mimo.companion.only_link(globals()), hide: all}

outputs:
- {dtype: complex, multiplicity: "${ mimo.companion.ports_for(mimo.companion.antennas_of(antennas, 'rx', only_link)) }"}

asserts:
- ${ antennas is None or antennas in range(1, 9) }
- ${ channels is None or len(channels) == mimo.companion.antennas_of(antennas, 'rx', only_link) }

templates:
  imports: |-
    from gnuradio import mimo
    import gnuradio.mimo.companion
  make: |-
    <%! from gnuradio.mimo.companion import canvas %>\
    mimo.radio.Source(mimo.radio.Radio(
        driver='${driver}', device=${device}, frequency=${frequency}, rate=${rate}, gain=${gain},
        antenna=${antenna}, channels=${channels}, bandwidth=${bandwidth}, lo_offset=${lo_offset},
    % if driver == 'uhd':
        subdev=${subdev},
    % endif
        reference=${reference}, time_source=${time_source}), ${canvas.antennas_code(antennas, 'rx')})
  callbacks:
  - set_frequency(${frequency})
  - set_gain(${gain})

documentation: |-
  Receives one stream from each antenna of a radio, through gr-uhd or gr-soapy. It checks the radio's locks, and prints what the radio was really set to. It has been tested on the virtual radio, but not on hardware.

  Driver: UHD serves USRPs, and SoapySDR serves others.
  Device: the driver's device arguments. The virtual radio is driver=mimo for SoapySDR, and type=soapy,driver=mimo for UHD.
  Antennas: how many streams there are. Automatic takes those of the flowgraph's link.
  Frequency: the carrier frequency.
  Sample rate: in samples per second.
  Gain: one value for all channels, or a list with one for each.
  Connector: the antenna's name, or empty for the driver's choice.
  Channels: the radio's channel for each stream. None takes the first ones.
  Bandwidth: the width of the analogue filter. None keeps the driver's choice.
  LO offset: how far the local oscillator is tuned from the carrier. With None, a USRP's oscillator is moved outside the band if there is room.
  Subdevices: UHD's subdevice specification.
  Reference: the source of the frequency reference, such as internal, external or gpsdo.
  Time source: the source of the pulse per second, if one is needed.

file_format: 1
