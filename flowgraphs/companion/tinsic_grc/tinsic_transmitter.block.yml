id: tinsic_transmitter
label: TIN-SIC Transmitter
category: '[TIN-SIC]'
flags: [python]

parameters:
- id: waveform
  label: Waveform
  dtype: string
  default: sensor
  options: [@PRESETS@]
- id: sample_rate
  label: Sample Rate
  dtype: real
  default: samp_rate
- id: symbol_rate
  label: Symbol Rate
  dtype: real
  default: 100e3
- id: amplitude
  label: Amplitude
  dtype: real
  default: '0.7'
- id: rolloff
  label: Roll-off
  dtype: real
  default: '0.35'
  hide: part
- id: whole_payload
  label: PDU Data
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: [Bytes or text, Whole payload]
  hide: part
- id: continuous
  label: Output
  dtype: enum
  default: 'True'
  options: ['True', 'False']
  option_labels: [Continuous, Bursts only]

inputs:
- domain: message
  id: pdus

outputs:
- domain: stream
  dtype: complex

asserts:
- ${ sample_rate >= (1 + rolloff) * symbol_rate > 0 }

templates:
  imports: |-
    import sys; sys.path.append('@FOLDER@')
    import tinsic_grc.transmitter
  make: |-
    tinsic_grc.transmitter.Transmitter(
        ${waveform}, ${sample_rate}, ${symbol_rate}, amplitude=${amplitude}, rolloff=${rolloff},
        whole_payload=${whole_payload}, continuous=${continuous})
  callbacks:
  - set_amplitude(${amplitude})

documentation: |-
  One device. It sends each PDU of bytes, or each string, as the burst that `tinsic burst` writes. A message that does not fit is left out with a warning. When the source of the messages ends, the stream ends after the last burst.

  Waveform: a preset, or the path of a waveform file. If it has slots, each burst waits for its slot, and frames are counted from the first sample.
  Amplitude: a burst's peak. It is the one field that can change during a run.
  PDU Data: bytes to pack into a payload, of which 100 bits hold up to 12; or the whole payload as a big-endian number, in 13 bytes for 100 bits. Send text with a waveform that has the scrambler, such as `sensor`.
  Output: Continuous has zeros between the bursts, and needs a radio or a Throttle to set its pace. Bursts only is for a radio sink whose length tag is packet_len, and needs a waveform without slots.

  The first sample of each burst has the tag packet_len.

file_format: 1
