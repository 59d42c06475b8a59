site_name: gdbf
site_dir: build/site
strict: true
theme:
  name: readthedocs
  highlightjs: false
exclude_docs: |
  *.py
  *.dot
  __pycache__/
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - index.md
  - tutorial.md
  - How-to:
      - how-to/ccsds-link.md
      - how-to/flash-page.md
      - how-to/board.md
      - how-to/your-own-code.md
      - how-to/your-own-rule.md
      - how-to/your-project.md
  - Reference:
      - reference/commands.md
      - reference/designs.md
      - reference/keys.md
      - reference/presets.md
      - reference/codes.md
      - reference/matrices.md
      - reference/frames.md
      - reference/results.md
      - reference/plots.md
      - reference/sweeps.md
      - reference/ports.md
      - reference/bundle.md
      - reference/encoder.md
      - reference/python.md
      - reference/glossary.md
      - reference/upgrading.md
  - Explanations:
      - explanation/rules.md
      - explanation/cores.md
      - explanation/line-rate.md
      - explanation/tuning.md
      - explanation/suggest.md
      - explanation/verification.md
      - explanation/synthesis.md
      - explanation/simulator.md
      - explanation/floors.md
      - explanation/paper.md
      - explanation/comparison.md
