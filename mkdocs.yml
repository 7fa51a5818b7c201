site_name: gravlog
site_description: Land gravity surveys, from the meter's serial port to anomalies
site_dir: build/site
strict: true
use_directory_urls: false  # so that the site opens from a folder, with no server
hooks: [docs/site_pages.py]
exclude_docs: |
  /*.py
  __pycache__/
theme:
  name: material
  font: false  # nothing is fetched from the network
  features: [navigation.tabs, content.code.copy]
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
markdown_extensions:
  - toc: {permalink: true}
