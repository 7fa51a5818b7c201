"""Readers and writers, a folder for each family of formats."""
