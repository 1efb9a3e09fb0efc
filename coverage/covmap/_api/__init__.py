"""The public functions. Each is a few lines over the layers below."""
