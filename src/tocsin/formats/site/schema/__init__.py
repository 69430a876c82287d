"""The keys of a site file, as pydantic models and as a JSON Schema."""
