"""The kinds of case. Each is imported only when it is used."""

KINDS = {
    "electroadhesion": {"electric": "electroadhesion.Electroadhesion"},
    "point-charges": {"electric": "point_charges.PointCharges", "thermal": "point_charges.HeatSources"},
    "conductor-near-film": {
        "electric": "conductor_near_film.ConductorNearFilm",
        "thermal": "conductor_near_film.HeatedBody",
    },
    "film-capacitor": {"electric": "film_capacitor.case.FilmCapacitor"},
    "slot": {"electric": "slot.Slot"},
    "box": {"electric": "box.Attenuator"},
    "space-charge-wave": {"electric": "beams.space_charge_wave.SpaceChargeWave"},
    "sheet-beam": {"electric": "beams.sheet_beam.SheetBeam"},
    "cylinder-in-field": {"electric": "in_field.cylinder.Cylinder"},
    "sphere-in-field": {"electric": "in_field.sphere.Sphere"},
    "wedge": {"electric": "wedge.Wedge"},
    "two-spheres": {"electric": "two_spheres.TwoSpheres"},
    "mesh": {"electric": "mesh.case.UserMesh"},
    "device": {"electric": "device.case.Device"},
}
"""For each kind and physics, its class."""
