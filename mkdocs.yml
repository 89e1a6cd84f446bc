site_name: member-sdk
site_description: An asyncio FIX SDK for an exchange's member firms.

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer]
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
      toggle: {icon: material/weather-night, name: Use the dark theme}
    - media: "(prefers-color-scheme: dark)"
      scheme: slate
      toggle: {icon: material/weather-sunny, name: Use the light theme}

extra_css: [style.css]
exclude_docs: |
  *.py
  __pycache__/

nav:
  - index.md
  - Tutorials:
      - tutorials/strategy.md
      - tutorials/report.md
  - How to trade:
      - orders.md
      - baskets.md
      - strategies.md
      - portfolio.md
      - risk.md
      - ceeseg.md
      - ceeseg-data.md
      - ceeseg-quotes.md
      - ceeseg-trades.md
      - xstream.md
  - How to report and receive:
      - oboe.md
      - blotters.md
      - ptgw.md
  - How to develop:
      - scripts.md
      - notebooks.md
      - sandboxes.md
      - testing.md
      - backtest.md
      - quickfix.md
  - How to operate:
      - going-live.md
      - operating.md
      - sharing.md
      - recovery.md
      - quirks.md
      - journal.md
      - records.md
      - end-of-day.md
      - upgrading.md
  - Concepts:
      - concepts.md
      - promises.md
      - speed.md
      - architecture.md
  - Reference:
      - glossary.md
      - configuration.md
      - commands.md
      - reference/orders.md
      - reference/limits.md
      - reference/session.md
      - reference/journal.md
      - reference/frames.md
      - reference/ceeseg.md
      - reference/xstream.md
      - reference/oboe.md
      - reference/ptgw.md
      - reference/quirks.md
      - reference/sandboxes.md
      - rts-6.md
  - API reference:
      - api.md
      - api/shared.md
      - CEESEG: api/ceeseg.md
      - X-stream: api/xstream.md
      - OBOE: api/oboe.md
      - PTGW: api/ptgw.md
      - Sandboxes: api/sandboxes.md
      - Backtest: api/backtest.md
      - Desk: api/desk.md
      - Fixtures: api/fixtures.md

validation:
  anchors: warn
  omitted_files: warn

markdown_extensions:
  - pymdownx.highlight:
      pygments_lang_class: true
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            extensions: [dataclasses, docs/signatures.py]
            filters: ["!^_", "!^model_", "!^wire$"]
            heading_level: 3
            inherited_members: true
            line_length: 100
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_if_no_docstring: true
            show_overloads: false
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
            signature_crossrefs: true
