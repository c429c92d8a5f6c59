"""Users' meshes. Expected values are the areas and lengths of the shapes drawn."""

import math
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.polynomial.legendre import leggauss

from meshes import apart
from meshes.mesh import MeshError
from meshes.msh import group_names, read_msh
from meshes.msh_cells import MeshFile
from meshes.msh_worker import extract
from meshes.session import gmsh_model
from meshes.shapes import determinant

# A unit square as converters write it: every element in entity 1, a curve and a surface that share the number 1, a
# group without a name, an interior curve, and a node that no cell uses.
SQUARE = """$MeshFormat
2.2 0 8
$EndMeshFormat
$PhysicalNames
3
1 1 "ground"
1 2 "diagonal"
2 1 "glass é"
$EndPhysicalNames
$Nodes
5
1 0 0 0
2 1 0 0
3 9 9 0
4 1 1 0
70 0 1 0
$EndNodes
$Elements
4
1 1 2 1 1 1 2
2 1 2 2 1 1 4
3 2 2 1 1 1 2 4
4 2 2 7 1 1 70 4
$EndElements
"""


def area(mesh, region):
    x, w = leggauss(5)
    u, v = (each.ravel() for each in np.meshgrid((x + 1) / 2, (x + 1) / 2))
    weights = np.outer(w, w).ravel() / 4
    if mesh.shape == "triangle":
        v, weights = v * (1 - u), weights * (1 - u)
    return (np.abs(determinant(mesh.transform(mesh.regions[region], np.column_stack([u, v]))[1])) @ weights).sum()


def drawn(*args, **options):
    return drawn_file(*args, **options).as_given()


def drawn_file(folder, draw, version=4.1, order=1, dimension=2, partitions=0, **options):
    """Mesh a drawing and read it back, in this process since the file is ours."""
    path = folder / "drawn.msh"
    with gmsh_model() as gmsh:
        draw(gmsh)
        for name, value in {"MshFileVersion": version, "ElementOrder": order, "MeshSizeMax": 0.4, **options}.items():
            gmsh.option.setNumber(f"Mesh.{name}", value)
        gmsh.model.mesh.generate(dimension)
        if partitions:
            gmsh.model.mesh.partition(partitions)
        gmsh.write(str(path))
    return MeshFile(extract(path, old_format=version < 4), group_names(path.read_bytes()))


def coax(gmsh):
    """Radii 1, 1.5 and 2."""
    occ = gmsh.model.occ
    loops = [occ.addCurveLoop([occ.addCircle(0, 0, 0, radius)]) for radius in (1, 1.5, 2)]
    occ.addPlaneSurface([loops[1], loops[0]])
    occ.addPlaneSurface([loops[2], loops[1]])
    occ.synchronize()
    for dimension, entity, number, name in [(1, 1, 1, "core"), (1, 2, 2, "foil"), (2, 1, 1, "inner"), (2, 2, 5, "")]:
        gmsh.model.addPhysicalGroup(dimension, [entity], number, name)


def rectangles(*boxes, groups=None, then=lambda gmsh: None):
    def draw(gmsh):
        for x, y, width, height in boxes:
            gmsh.model.occ.addRectangle(x, y, 0, width, height)
        then(gmsh)
        gmsh.model.occ.synchronize()
        for name, (dimension, *entities) in (groups or {"air": (2, *range(1, len(boxes) + 1))}).items():
            gmsh.model.addPhysicalGroup(dimension, entities, name=name)

    return draw


def check_coax(mesh, order, tolerance):
    assert mesh.order == order
    assert area(mesh, "inner") == pytest.approx(math.pi * 1.25, rel=tolerance)
    assert area(mesh, "5") == pytest.approx(math.pi * 1.75, rel=tolerance)
    assert set(mesh.boundaries) == {"core", "foil"}
    for name, radius in {"core": 1, "foil": 1.5}.items():
        np.testing.assert_allclose(np.linalg.norm(mesh.points[mesh.boundaries[name]], axis=-1), radius)
    assert (np.diff(mesh.owners(mesh.boundaries["foil"])) != 0).all()


@pytest.mark.parametrize("version", [2.2, 4.1])
@pytest.mark.parametrize("binary", [0, 1])
@pytest.mark.parametrize(("order", "tolerance"), [(1, 2e-2), (2, 1e-4), (3, 2e-5)])
def test_formats_and_orders(tmp_path, version, binary, order, tolerance):
    check_coax(drawn(tmp_path, coax, version, order, Binary=binary), order, tolerance)


@pytest.mark.parametrize("order", [2, 3])
@pytest.mark.parametrize("incomplete", [0, 1])
@pytest.mark.parametrize("quads", [0, 1])
def test_complete_and_incomplete_cells(tmp_path, order, incomplete, quads):
    mesh = drawn(tmp_path, coax, order=order, SecondOrderIncomplete=incomplete, SubdivisionAlgorithm=quads)
    assert mesh.shape == ("quadrilateral" if quads else "triangle")
    check_coax(mesh, order, 1e-4)


def test_save_all_keeps_groups_in_the_new_format_only(tmp_path):
    check_coax(drawn(tmp_path, coax, SaveAll=1), 1, 2e-2)
    with pytest.raises(MeshError, match="SaveAll"):
        drawn(tmp_path, coax, 2.2, SaveAll=1)


@pytest.mark.parametrize("version", [2.2, 4.1])
def test_a_curve_may_be_in_two_groups(tmp_path, version):
    mesh = drawn(tmp_path, rectangles((0, 0, 1, 1), groups={"air": (2, 1), "a": (1, 1), "b": (1, 1, 2)}), version, 2)
    lengths = {name: np.abs(np.diff(mesh.points[sides], axis=1)).sum() for name, sides in mesh.boundaries.items()}
    assert lengths == pytest.approx({"a": 1, "b": 2})
    assert mesh.order == 1


def test_a_narrow_slit_is_no_seam(tmp_path):
    assert area(drawn(tmp_path, rectangles((0, 0, 1, 1), (0, 1.00001, 1, 1))), "air") == pytest.approx(2)


def loose_line(gmsh):
    gmsh.model.occ.addLine(gmsh.model.occ.addPoint(0.2, 0.5, 0), gmsh.model.occ.addPoint(0.8, 0.5, 0), 9)


def upright(gmsh):
    gmsh.model.occ.rotate([(2, 1)], 0, 0, 0, 1, 0, 0, math.pi / 2)


UNIT, BESIDE = (0, 0, 1, 1), (1, 0, 1, 1)


@pytest.mark.parametrize("version", [2.2, 4.1])
def test_triangles_mix_with_quadrilaterals(tmp_path, version):
    def draw(gmsh):
        coax(gmsh)
        gmsh.model.mesh.setRecombine(2, 1)

    file = drawn_file(tmp_path, draw, version, 3)
    assert {-1} < set(file.coarse.cells[:, 3])
    check_coax(file.as_given(), 3, 2e-5)


@pytest.mark.parametrize("version", [2.2, 4.1])
@pytest.mark.parametrize("binary", [0, 1])
def test_partitions_keep_their_names(tmp_path, version, binary):
    check_coax(drawn(tmp_path, coax, version, 2, partitions=3, Binary=binary), 2, 1e-4)


@pytest.mark.parametrize("version", [2.2, 4.1])
def test_a_curve_that_crosses_cells_is_set_aside(tmp_path, version):
    groups = {"air": (2, 1), "cut": (1, 9), "wall": (1, 1)}
    file = drawn_file(tmp_path, rectangles(UNIT, groups=groups, then=loose_line), version)
    assert (file.loose, set(file.coarse.boundaries)) == ({"cut"}, {"wall"})


def test_groups_of_one_name_are_merged(tmp_path):
    (tmp_path / "a.msh").write_text(SQUARE.replace("diagonal", "ground"), encoding="utf-8")
    assert len(read_msh(str(tmp_path / "a.msh")).boundaries["ground"]) == 2


@pytest.mark.parametrize("order", [1, 3])
def test_the_nodes_of_each_curve_are_known_even_outside_any_group(tmp_path, order):
    coarse = drawn_file(tmp_path, coax, order=order).coarse
    for curve, radius in zip(coarse.curves, (1, 1.5, 2), strict=True):
        assert curve.tagged
        assert len(curve.sides) == len(np.unique(curve.sides)) >= 2 * math.pi * radius / 0.4
        start, end = (coarse.points[curve.sides] @ [1, 1j]).T
        np.testing.assert_allclose(np.abs(start), radius)
        if order == 3:
            turns = np.angle(end / start)[:, None] * [1 / 3, 2 / 3]
            np.testing.assert_allclose(curve.between @ [1, 1j], start[:, None] * np.exp(1j * turns), atol=1e-6)


def test_each_side_of_a_polygon_is_a_curve_of_its_own(tmp_path):
    coarse = drawn_file(tmp_path, rectangles(UNIT), MeshSizeMax=9, MeshSizeMin=9).coarse
    assert [(len(curve.sides), curve.tagged) for curve in coarse.curves] == [(1, True)] * 4


@pytest.mark.parametrize("version", [2.2, 4.1])
def test_the_periodic_section_pairs_vertices(tmp_path, version):
    def draw(gmsh):
        rectangles(UNIT, groups={"air": (2, 1), "left": (1, 4), "right": (1, 2)})(gmsh)
        gmsh.model.mesh.setPeriodic(1, [2], [4], [1, 0, 0, 1, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1])

    coarse = drawn_file(tmp_path, draw, version, 2).coarse
    assert sorted(coarse.periodic[:, 0]) == sorted(np.unique(coarse.boundaries["right"]))
    np.testing.assert_allclose(np.diff(coarse.points[coarse.periodic], axis=1) - [-1, 0], 0, atol=1e-9)


@pytest.mark.parametrize("version", [2.2, 4.1])
@pytest.mark.parametrize(
    ("draw", "options", "cause"),
    [
        (rectangles(UNIT, groups={"air": (2, 1), "all": (2, 1)}), {}, '"air" and "all" share cells'),
        (rectangles(UNIT, groups={"wall": (1, 1)}), {}, "no triangles or quadrilaterals"),
        (rectangles(UNIT, BESIDE, groups={"air": (2, 1)}), {"SaveAll": 1}, "no Physical Surface"),
        (rectangles(UNIT, then=upright), {}, "x-z plane"),
        (rectangles(UNIT, BESIDE), {}, "without sharing nodes"),
        (rectangles(UNIT, (1, 0.13, 1, 0.5)), {}, "without sharing nodes"),
        (rectangles(UNIT, (0.3, 0.3, 0.2, 0.2)), {}, "without sharing nodes"),
        (rectangles(UNIT), {"order": 4}, "order 1 to 3"),
        (
            rectangles(groups={"a": (3, 1)}, then=lambda g: g.model.occ.addBox(0, 0, 0, 1, 1, 1)),
            {"dimension": 3},
            "3-D",
        ),
    ],
)
def test_traps_are_named(tmp_path, version, draw, options, cause):
    with pytest.raises(MeshError, match=cause):
        drawn(tmp_path, draw, version, **options)


@pytest.mark.parametrize(("encoding", "newline"), [("utf-8-sig", "\n"), ("cp1252", "\r\n"), ("utf-16", "\r")])
def test_converted_file_whatever_its_name_and_neighbours(tmp_path, encoding, newline):
    path, witness = tmp_path / "square.geo", tmp_path / "ran"
    path.write_text(SQUARE, encoding=encoding, newline=newline)
    (tmp_path / "square.geo.opt").write_text(f'Printf("ran") > "{witness}";\n')
    mesh = read_msh(path, scale=1e-9)
    assert not witness.exists()
    assert len(mesh.points) == 4
    assert {name: area(mesh, name) * 1e18 for name in mesh.regions} == pytest.approx({"glass é": 0.5, "7": 0.5})
    assert mesh.points[mesh.boundaries["ground"]].tolist() == [[[0, 0], [1e-9, 0]]]
    assert mesh.points[mesh.boundaries["diagonal"]].tolist() == [[[0, 0], [1e-9, 1e-9]]]


@pytest.mark.parametrize("start", ["", "// $MeshFormat\n", "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n"])
def test_scripts_are_never_run(tmp_path, start):
    path, witness = tmp_path / "script.msh", tmp_path / "ran"
    path.write_text(f'{start}Printf("ran") > "{witness}";\n// $EndNodes $EndElements\n')
    with pytest.raises(MeshError, match=r"script\.msh"):
        read_msh(path)
    assert not witness.exists()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (SQUARE[:-30], "cut short"),
        (SQUARE.replace("2.2 0", "3.0 0"), "version 4.1 or 2.2"),
        (SQUARE.replace("$Nodes\n5", "$Nodes\n2000000000"), "damaged"),
        (SQUARE.replace("1 70 4", "1 71 4"), "damaged"),
        (SQUARE.replace("$Elements\n4", "$Elements\n3"), "damaged"),
    ],
    ids=range(5),
)
def test_damage_is_named(tmp_path, text, cause):
    (tmp_path / "a.msh").write_text(text, encoding="utf-8")
    with pytest.raises(MeshError, match=cause):
        read_msh(tmp_path / "a.msh")


def test_missing_file_and_slow_gmsh(tmp_path, monkeypatch):
    with pytest.raises(MeshError, match="no such file"):
        read_msh(tmp_path / "a.msh")
    (tmp_path / "a.msh").write_text(SQUARE, encoding="utf-8")
    monkeypatch.setattr(apart, "_SECONDS", 0.001)
    with pytest.raises(MeshError, match="not read in"):
        read_msh(tmp_path / "a.msh")


@settings(max_examples=8)  # each starts a process
@given(st.integers(35, len(SQUARE) - 15), st.integers(0, 4), st.sampled_from(["", "-1", "nan", "9" * 12, "\n", "\0"]))
def test_damaged_files_give_a_mesh_or_a_message(tmp_path_factory, at, cut, insert):
    path = tmp_path_factory.getbasetemp() / "damaged.msh"
    path.write_text(SQUARE[:at] + insert + SQUARE[at + cut :], encoding="utf-8")
    with suppress(MeshError):
        read_msh(path).check()
