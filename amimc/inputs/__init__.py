"""Users' files as they save them: text, YAML, tables and units."""
