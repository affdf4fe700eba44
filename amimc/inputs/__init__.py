"""Files as people save them: text, YAML, tables, units and keys."""
