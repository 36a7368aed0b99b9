id: mimo_hsem_header_inserter
label: HS-EM Header Inserter
category: '[MIMO]'
flags: [python]

parameters:
- {id: model, label: Header model, dtype: raw, default: mimo.hsem.HeaderModel.from_jpeg(tx=4), hide: part}
- {id: body_length, label: Body length, dtype: int, default: '1000'}
- {id: header, label: Header, dtype: raw, default: None, hide: part}
- {id: start_tag, label: Start tag, dtype: string, default: '', hide: part}

inputs:
- {label: tx, dtype: complex, multiplicity: "${ getattr(model, 'tx', 8) }"}

outputs:
- {label: tx, dtype: complex, multiplicity: "${ getattr(model, 'tx', 8) }"}

asserts:
- ${ isinstance(model, mimo.hsem.HeaderModel) }
- ${ body_length >= 1 }
- ${ header is None or len(header) == len(model.template) }

templates:
  imports: from gnuradio import mimo
  make: mimo.hsem.header_inserter(${model}, ${body_length}, ${header}, ${start_tag})

documentation: |-
  Puts a header in front of each body of symbols, so that an HS-EM Estimator can learn the channel from it. It has one input and one output for each transmit antenna of the model. See the example hsem_estimator.grc.

  Header model: the same mimo.hsem.HeaderModel as the estimator's.
  Body length: how many symbols of each input follow one header.
  Header: the bytes of one of the model's headers. With None, the model's template is sent.
  Start tag: the name of a tag that marks each header's first symbol on the first output. If it is empty, there is no tag.

file_format: 1
