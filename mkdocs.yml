site_name: emrom-fenicsx
theme:
  name: readthedocs
