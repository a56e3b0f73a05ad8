# `make docs` builds the site into build/site. Every page of docs/ must be listed under `nav`.
site_name: tinsic-dsp

nav:
  - Start:
      - Overview: index.md  # README.md
      - tutorial.md
      - command-line.md
      - writing-a-block.md
      - glossary.md
  - Guides:
      - Receiving:
          - receiver.md
          - offsets.md
          - sensors.md
          - many-antennas.md
      - Real signals:
          - recordings.md
          - live-view.md
          - front-end.md
          - interference.md
          - gnuradio.md
      - Waveforms and codes:
          - waveforms.md
          - design.md
          - ldpc.md
      - Experiments:
          - sweeps.md
          - plots.md
          - bounds.md
  - Results:
      - results.md
      - performance.md
  - Reference:
      - commands.md
      - blocks.md
      - api.md
      - conventions.md
  - Development:
      - architecture.md
      - runtime.md
      - internals.md
      - contributing.md

site_dir: build/site
use_directory_urls: false  # so that the pages also open as files
exclude_docs: tools/
hooks: [docs/tools/hooks.py]
watch: [README.md]

strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # they would come from another host
  icon: {logo: material/access-point}
  features: [navigation.tabs, navigation.sections, navigation.footer, toc.integrate, content.code.copy]
  palette:
    - {media: "(prefers-color-scheme: light)", scheme: default, primary: custom, accent: custom}
    - {media: "(prefers-color-scheme: dark)", scheme: slate, primary: custom, accent: custom}
extra_css: [site.css]
extra: {generator: false}

markdown_extensions:
  - pymdownx.arithmatex: {generic: true}
  - pymdownx.highlight: {pygments_lang_class: true}
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}  # as code hosts do
