"""The mesh of a layout: triangles in its plane, which are extruded to tetrahedra for a model in 3D."""
