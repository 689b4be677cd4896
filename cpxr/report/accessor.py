"""The ``.cpxr`` accessor."""
