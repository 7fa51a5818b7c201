"""`gravlog review`: the report with hands, as a page served on this computer."""
