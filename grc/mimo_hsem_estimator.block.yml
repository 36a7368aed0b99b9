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
- {label: rx, dtype: complex, multiplicity: '${ rx }'}

outputs:
- {label: rx, dtype: complex, multiplicity: '${ rx }', optional: true}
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
  Estimates a flat channel from each header on one symbol-rate stream per antenna. csi carries the channel [rx, tx], and headers the most likely header. The streams pass through, with the channel in a tag that a MIMO Detector applies to what follows the header.

  Header model: a mimo.hsem.HeaderModel, from from_jpeg or from_headers.
  RX antennas: 1 to 8.
  Start tag: marks the first symbol of a header. Without one, headers follow each other from the first item.
  Noise variance: None learns it.
  Method: Published treats each soft symbol on its own.

file_format: 1
