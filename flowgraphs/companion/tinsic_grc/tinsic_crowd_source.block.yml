id: tinsic_crowd_source
label: TIN-SIC Crowd Source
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
- id: users
  label: Users per Frame
  dtype: int
  default: '20'
- id: ebn0_db
  label: Eb/N0 (dB)
  dtype: real
  default: '20'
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
- id: frames
  label: Frames
  dtype: int
  default: '0'
  hide: ${ 'none' if frames else 'part' }
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part
- id: messages
  label: Messages
  dtype: enum
  default: readings
  options: [readings, random, file]
  option_labels: [Readings as text, Random payloads, Text file]
- id: text_file
  label: Text File
  dtype: file_open
  default: ''
  hide: ${ 'none' if messages == 'file' else 'all' }
- id: options
  label: Further Options
  dtype: string
  default: ''
  hide: ${ 'none' if options else 'part' }

outputs:
- domain: stream
  dtype: complex
  multiplicity: ${ antennas }

asserts:
- ${ antennas >= 1 }
- ${ messages != 'file' or bool(text_file) }
- ${ users >= 0 and frames >= 0 }
- ${ sample_rate >= symbol_rate > 0 }

templates:
  imports: |-
    import sys; sys.path.append('@FOLDER@')
    import tinsic_grc.crowd
  make: |-
    tinsic_grc.crowd.CrowdSource(
        ${waveform}, ${sample_rate}, ${symbol_rate}, users=${users}, ebn0_db=${ebn0_db},
        antennas=${antennas}, carrier_spread=${carrier_spread}, delay_spread=${delay_spread},
        frames=${frames}, seed=${seed}, messages='${messages}', text_file=${text_file},
        options=${options})

documentation: |-
  What an antenna hears of many simulated devices, with Rayleigh fading and noise. It runs `tinsic transmit` while the flowgraph runs, with the values that these fields had at first. Put a Throttle after it for real time.

  Waveform: a preset, or the path of a waveform file.
  Users per Frame: for `sensor`, the bursts in 30,000 symbols.
  Carrier Spread, Delay Spread: each device lies within plus or minus this.
  Frames: how many to send; 0 has no end.
  Messages: made-up readings, random bits, or the lines of a file, after which the stream ends. Text needs a waveform with the scrambler, such as `sensor`.
  Further Options: any from `tinsic transmit --help`, such as --carrier-offset 700 or --truth sent.jsonl.

  The noise has a power of 1 within the symbol rate. For a real radio, scale the samples to within 1.

file_format: 1
