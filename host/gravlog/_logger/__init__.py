"""The logger as the laptop sees it: link, download, erase, install and rescue."""
