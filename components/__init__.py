"""The dashboard. It is installed as `qtlag.components`."""
