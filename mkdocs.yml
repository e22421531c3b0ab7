site_name: emrom-fenicsx
theme:
  name: readthedocs
validation:
  omitted_files: warn
  anchors: warn
nav:
  - index.md
  - Start: [install.md, first-device.md, demos.md]
  - Use: [case-file.md, meshes.md, command-line.md, outputs.md, pictures.md, clusters.md, circuits.md]
  - Python: [python-api.md, reduced-model.md, transients.md, model-file.md, own-forms.md]
  - Background: [theory.md, validation.md, performance.md, limits.md, architecture.md]
