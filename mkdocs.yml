# `make docs` builds the site in build/site. It opens from disk, and asks nothing of any other host.
site_name: relbayes
site_description: Bayesian reliability analysis on PyMC
site_dir: build/site
exclude_docs: tools/

# A broken link or anchor, or a page that the navigation leaves out, fails the build.
strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  features:
    - content.code.copy
    - navigation.footer
    - navigation.sections
    - navigation.tabs
    - search.highlight
    - toc.follow
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
    - media: "(prefers-color-scheme: dark)"
      scheme: slate
extra_css: [assets/manual.css]
extra:
  generator: false
  polyfills: [assets/iframe-worker.js]

hooks:
  - docs/tools/repository.py
  - docs/tools/reference.py

plugins:
  - search:
      separator: '[\s\-–,:;!?=\[\]()"`/]+|\.(?!\d)'
  - offline
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            allow_inspection: false
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: { warnings: false }
            extensions: [docs/tools/docstrings.py]
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_attribute_values: false
            show_bases: false
            show_if_no_docstring: true
            show_labels: false
            show_root_full_path: false
            show_root_heading: true
            show_root_toc_entry: false
            show_source: false

markdown_extensions:
  - attr_list
  - tables
  - toc: { permalink: true }
  - pymdownx.highlight: { pygments_lang_class: true }
  - pymdownx.superfences

nav:
  - Start:
      - Overview: index.md
      - models.md
      - other_tools.md
      - data.md
      - model_files.md
      - example_models.md
  - Models:
      - Life data:
          - life.md
          - modes.md
          - populations.md
          - regression.md
          - use_rate.md
      - Accelerated life tests:
          - accelerated.md
          - step_stress.md
          - dirichlet.md
      - Degradation:
          - wiener.md
          - inverse_gaussian.md
          - gamma.md
          - accelerated_degradation.md
          - destructive.md
      - Panels and repairs:
          - shelf_life.md
          - repairable.md
  - Methods:
      - prediction.md
      - forecast.md
      - priors.md
      - checks.md
      - model_choice.md
      - planning.md
      - saving.md
      - extending.md
  - Notebooks: # docs/tools/repository.py adds the others
      - First steps: notebooks/first_steps.md
  - API:
      - api.md
      - reference/tables.md
      - reference/models.md
      - reference/fits.md
      - reference/functions.md
      - reference/plots.md
      - reference/plans.md
      - reference/errors.md
  - About:
      - validation.md
      - performance.md
      - architecture.md
