"""The steps by which `meshes.prepare` turns any plane mesh into one on which the error falls exponentially."""
