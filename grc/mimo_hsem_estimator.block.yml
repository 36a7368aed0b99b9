id: mimo_hsem_estimator
label: HS-EM Estimator
category: '[MIMO]'
flags: [python]

parameters:
- {id: model, label: Header model, dtype: raw, default: mimo.hsem.HeaderModel.from_jpeg(tx=4), hide: part}
- {id: rx, label: RX antennas, dtype: int, default: '4'}
- {id: start_tag, label: Start tag, dtype: string, default: ''}
- {id: noise_variance, label: Noise variance, dtype: raw, default: None, hide: part}
- {id: method, label: Method, dtype: enum, default: default, options: [default, published],
   option_labels: [Default, Published], hide: part}

inputs:
- {label: rx, dtype: complex, multiplicity: '${ int(rx) if rx in range(1, 9) else 8 }'}

outputs:
- {label: rx, dtype: complex, multiplicity: '${ int(rx) if rx in range(1, 9) else 8 }', optional: true}
- {id: csi, domain: message, optional: true}
- {id: headers, domain: message, optional: true}

asserts:
- ${ isinstance(model, mimo.hsem.HeaderModel) }
- ${ 1 <= rx <= 8 }
- ${ noise_variance is None or noise_variance >= 0 }

templates:
  imports: from gnuradio import mimo
  make: mimo.hsem.EstimatorBlock(${model}, ${rx}, ${start_tag}, ${noise_variance}, '${method}')

documentation: |-
  Estimates a flat channel from each header that an HS-EM Header Inserter sent, by hard-soft expectation maximisation. It takes one stream for each antenna, at one sample per symbol. The streams pass through, with the channel in a tag that a MIMO Detector applies to the symbols after the header. See the example hsem_estimator.grc.

  Header model: a mimo.hsem.HeaderModel, made by its from_jpeg or from_headers.
  RX antennas: 1 to 8.
  Start tag: the name of a tag that marks the first symbol of a header. Without one, headers follow each other from the first item.
  Noise variance: the power of the noise in one input value. With None, the block estimates it.
  Method: Published selects the paper's estimator, which treats each uncertain symbol on its own.

  The port csi carries the channel [rx, tx], and headers carries the most likely header.

file_format: 1
