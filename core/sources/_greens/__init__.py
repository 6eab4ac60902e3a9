"""Green's functions of flat layers, for displacement at the surface and for stress at depth."""
