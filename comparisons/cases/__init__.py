"""The kinds of case. Each is imported only when it is used."""

KINDS = {
    "electroadhesion": {"electric": "electroadhesion.Electroadhesion"},
    "point-charges": {"electric": "point_charges.PointCharges", "thermal": "point_charges.HeatSources"},
    "conductor-near-film": {"electric": "conductor.ConductorNearFilm", "thermal": "conductor.HeatedBody"},
    "film-capacitor": {"electric": "capacitor.FilmCapacitor"},
    "slot": {"electric": "attenuator.Slot"},
    "box": {"electric": "attenuator.Attenuator"},
    "space-charge-wave": {"electric": "beams.SpaceChargeWave"},
    "sheet-beam": {"electric": "beams.SheetBeam"},
    "cylinder-in-field": {"electric": "uniform_field.Cylinder"},
    "sphere-in-field": {"electric": "uniform_field.Sphere"},
    "wedge": {"electric": "wedge.Wedge"},
    "two-spheres": {"electric": "two_spheres.TwoSpheres"},
    "mesh": {"electric": "user_mesh.UserMesh"},
}
"""For each kind and physics, its class."""
