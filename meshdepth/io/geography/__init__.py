"""Maps: polygons in, and regions, level sets and paths out as GeoJSON."""
