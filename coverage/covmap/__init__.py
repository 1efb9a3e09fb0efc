"""Radio coverage maps: site lists in, GeoTIFF layers out."""
