id: tinsic_receiver
label: TIN-SIC Receiver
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
- id: antennas
  label: Antennas
  dtype: int
  default: '1'
  hide: part
- id: carrier_spread
  label: Carrier Spread (Hz)
  dtype: real
  default: '0'
  hide: ${ 'none' if carrier_spread else 'part' }
- id: delay_spread
  label: Delay Spread (symbols)
  dtype: real
  default: '0'
  hide: ${ 'none' if delay_spread else 'part' }
- id: tune
  label: Signal Offset (Hz)
  dtype: real
  default: '0'
  hide: ${ 'none' if tune else 'part' }
- id: whole_payload
  label: PDU Data
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: [Bytes or text, Whole payload]
  hide: part
- id: show
  label: Print Messages
  dtype: enum
  default: all
  options: [all, text, none]
  option_labels: [All, Text only, None]
  hide: part
- id: view
  label: Live View
  dtype: string
  default: ''
  hide: ${ 'none' if view else 'part' }
- id: options
  label: Further Options
  dtype: string
  default: ''
  hide: ${ 'none' if options else 'part' }

inputs:
- domain: stream
  dtype: complex
  multiplicity: ${ antennas }

outputs:
- domain: message
  id: pdus
  optional: true

asserts:
- ${ antennas >= 1 }
- ${ sample_rate >= symbol_rate > 0 }

templates:
  imports: |-
    import sys; sys.path.append('@FOLDER@')
    import tinsic_grc.receiver
  make: |-
    tinsic_grc.receiver.Receiver(
        ${waveform}, ${sample_rate}, ${symbol_rate}, antennas=${antennas},
        carrier_spread=(${carrier_spread}) or None, delay_spread=(${delay_spread}) or None,
        tune=${tune}, whole_payload=${whole_payload}, show='${show}', view=${view},
        options=${options})

documentation: |-
  Decodes many devices that send at once, and gives a PDU for each message. It runs `tinsic receive` while the flowgraph runs, with the values that these fields had at first.

  Waveform: a preset, or the path of a waveform file.
  Carrier Spread, Delay Spread: each device lies within plus or minus this. With both at 0, a slotted waveform's devices are taken as synchronous, and those of `sensor` are sought within 20% of the symbol rate. A narrower spread saves CPU time.
  Signal Offset: where the signal lies, from the centre of the input.
  PDU Data: the bytes that a message holds, which are empty if it holds none; or the whole payload as a big-endian number.
  Print Messages: a line on the console for each message, or for each that is printable text.
  Live View: HOST:PORT at which to serve the live view to a browser, such as 127.0.0.1:8080.
  Further Options: any from `tinsic receive --help`, such as --acquire or --set decoder.list_size=8.

  A PDU's metadata:
  frame, slot: integers.
  sample: uint64, where the slot begins, or the burst if there are no slots.
  time, unix_time: seconds from the first sample, and the same by this computer's clock.
  snr_db, and where they are measured carrier_hz and delay: doubles.
  gain: c32vector, for each hop and antenna.
  payload: u8vector, the whole payload.

  Anyone can send a message, so do not trust its data.

  Up to 128 MiB of samples wait while tinsic starts or is behind. After that the block holds its source back, and a radio overflows. When the source ends, all is decoded before the flowgraph ends. After a stop or a lock(), the waiting samples get 3 seconds, and a warning says if that was too short. The next start counts from sample 0 again.

file_format: 1
