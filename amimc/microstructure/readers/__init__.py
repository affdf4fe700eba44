"""Readers of users' files. They import their heavy libraries only when called."""
