"""The log and the small files on the flash chip."""
