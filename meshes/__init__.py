"""From geometry, through Gmsh, to a mesh with named regions and boundaries. Gmsh is loaded on first use."""

from meshes.builder import build
from meshes.layout import FAR, Box, Layout, Spheroid
from meshes.mesh import Mesh, MeshError
from meshes.msh import read_msh
from meshes.resolution import Resolution

__all__ = ["FAR", "Box", "Layout", "Mesh", "MeshError", "Resolution", "Spheroid", "build", "read_msh"]
