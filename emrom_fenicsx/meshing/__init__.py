"""From files to a distributed mesh with named groups of cells and facets. It knows no physics."""
