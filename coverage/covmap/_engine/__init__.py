"""From a validated study to layer values: tables, patches, kernels."""
