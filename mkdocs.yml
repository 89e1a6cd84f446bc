site_name: member-sdk
site_description: An asyncio FIX SDK for an exchange's member firms.

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections, navigation.footer]
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
    - media: "(prefers-color-scheme: dark)"
      scheme: slate

nav:
  - Start:
      - index.md
      - scripts.md
      - notebooks.md
      - quickfix.md
  - Trade:
      - orders.md
      - risk.md
      - ceeseg.md
      - ceeseg-data.md
      - ceeseg-quotes.md
      - ceeseg-trades.md
      - xstream.md
  - Report and receive:
      - oboe.md
      - blotters.md
      - ptgw.md
  - Operate:
      - recovery.md
      - configuration.md
      - journal.md
      - commands.md
      - going-live.md
  - Test:
      - sandboxes.md
      - testing.md
  - Inside:
      - promises.md
      - speed.md
      - architecture.md
  - Reference:
      - api.md
      - api/clients.md
      - api/venues.md
      - api/sandboxes.md
      - api/desk.md

validation:
  anchors: warn
  omitted_files: warn

markdown_extensions:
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
            filters: ["!^_", "!^model_"]
            inherited_members: true
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_if_no_docstring: true
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
