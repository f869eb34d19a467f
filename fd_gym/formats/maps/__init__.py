"""Roads from OpenStreetMap, GraphML and NetworkX."""
