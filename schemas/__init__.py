"""The Avro schemas: the one source of truth for the record."""
