site_name: emrom-fenicsx
theme:
  name: readthedocs
  navigation_depth: 3
exclude_docs: tooling/
extra_css: [reference/style.css]
validation:
  omitted_files: warn
  anchors: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          # The source is read and never imported, so the manual builds without DOLFINx. The folder `forms` is
          # installed as `emrom_forms`, and `docs/tooling` links to it under that name.
          paths: [., docs/tooling]
          options:
            allow_inspection: false
            extensions: [docs/tooling/public_names.py]
            docstring_style: numpy
            filters: ["!^_", "!^model_post_init$"]
            inherited_members: true
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            heading_level: 2
            show_bases: false
            show_labels: false
            show_root_heading: true
            show_source: false
nav:
  - index.md
  - Start: [install.md, first-device.md, demos.md]
  - Manual: [layouts.md, insulators.md, losses.md, mesh-error.md, masters.md, reduced-model.md, sweeps.md, circuits.md, pictures.md, clusters.md, python-api.md, transients.md, own-forms.md, limits.md]
  - Reference: [case-file.md, meshes.md, command-line.md, outputs.md, model-file.md]
  - API reference:
      - reference/devices.md
      - reference/formulations.md
      - reference/problems.md
      - reference/full-model.md
      - reference/reduction.md
      - reference/reduced-model.md
      - reference/results.md
      - reference/pictures.md
      - reference/errors.md
  - Background: [theory.md, air.md, validation.md, performance.md, architecture.md]
