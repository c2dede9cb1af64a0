import pytest
from gallery import ideal_rig, small_rig

import meterbar as mb
from meterbar.geometry.exchange.own_mesh import mesh_file_of, read_mesh
from meterbar.geometry.meshing import folding
from meterbar.geometry.session import gmsh_model

REGIONS = dict.fromkeys(("hot_bar", "cold_bar", "heater", "sink"), "al6061")


def with_mesh(rig, path, **changes):
    mesh = {"file": str(path), "unit": "mm", "regions": REGIONS, "heated": "heater"}
    return rig.with_settings({"mesh": mesh | changes})


def column(path, *, glued=True, names=("interface", "sink"), sleeve=False, options=None):
    """The ideal rig, drawn whole in millimetres as a user would."""
    heights = {
        "sink": (-63.5, 12.7),
        "cold_bar": (-50.8, 50.8),
        "hot_bar": (0, 50.8),
        "heater": (50.8, 19.05),
    }
    with gmsh_model() as gmsh:
        occ = gmsh.model.occ
        boxes = {
            name: occ.addBox(-12.7, -12.7, z, 25.4, 25.4, tall)
            for name, (z, tall) in heights.items()
        }
        if sleeve:
            boxes["sleeve"] = occ.addBox(12.7, -12.7, -20, 10, 25.4, 40)
        if glued:
            occ.fragment([(3, box) for box in boxes.values()], [])
        occ.synchronize()
        for name, volume in boxes.items():
            gmsh.model.addPhysicalGroup(3, [volume], name=name)
        for name, z in zip(names, (0, -63.5), strict=True):
            faces = gmsh.model.getEntitiesInBoundingBox(-13, -13, z - 0.1, 13, 13, z + 0.1, 2)
            gmsh.model.addPhysicalGroup(2, [tag for _, tag in faces], name=name)
        gmsh.option.setNumber("Mesh.MeshSizeMin", 12)
        gmsh.model.mesh.generate(3)
        for option, value in (options or {}).items():
            gmsh.option.setNumber(f"Mesh.{option}", value)
        gmsh.write(str(path))
    return path


def test_a_users_mesh_gives_the_exact_column(tmp_path):
    rig = with_mesh(ideal_rig(), column(tmp_path / "a.msh"))
    solution = mb.solve(rig, 4900, accuracy="draft")
    flux = 10.7 / 0.0254**2
    cold_face = 25 + flux * (1 / 200 + 0.0635 / 167)
    assert solution.sensors_C[3] == pytest.approx(cold_face - flux * 0.01258 / 167, abs=1e-7)
    assert solution.sensors_C[2] == pytest.approx(
        cold_face + flux * (1 / 4900 + 0.01262 / 167), abs=1e-7
    )
    assert "own mesh" in solution.to_dict()["warnings"][0]
    assert mb.converge(rig, 4900).converged


def test_a_written_mesh_serves_as_ones_own(tmp_path):
    rig = small_rig(contacts__heater="3000 W/m2K")
    mb.write_mesh(rig, tmp_path / "a.msh", accuracy="draft")
    own = with_mesh(rig, tmp_path / "a.msh", unit="m", mirror_x=True, mirror_y=True)
    expected = mb.solve(rig, 2e4, accuracy="draft").sensors_C
    assert mb.solve(own, 2e4, accuracy="draft").sensors_C == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize(
    ("drawing", "changes", "words"),
    [
        ({"names": ("interface", "snk")}, {}, "Did you mean 'sink'"),
        ({"names": ("adiabatic", "sink")}, {}, "no surface is named 'interface'"),
        ({"glued": False}, {}, "BooleanFragments"),
        ({}, {"unit": "m"}, "Check mesh.unit"),
        ({}, {"mirror_x": True}, "mesh.mirror_x"),
        ({"sleeve": True}, {}, "'sleeve' has no material"),
        ({"sleeve": True}, {"regions": REGIONS | {"sleeve": "air"}}, "ends at the bars' rim"),
    ],
)
def test_a_faulty_mesh_is_explained(tmp_path, drawing, changes, words):
    rig = with_mesh(ideal_rig(), column(tmp_path / "a.msh", **drawing), **changes)
    with pytest.raises(mb.InputError, match=words):
        mb.solve(rig, 4900, accuracy="draft")


def test_a_script_is_not_run_as_a_mesh(tmp_path):
    (tmp_path / "a.msh").write_text("Point(1) = {0, 0, 0};")
    with pytest.raises(mb.InputError, match="not a gmsh mesh"):
        mb.solve(with_mesh(ideal_rig(), tmp_path / "a.msh"), 4900)


def read(path, **changes):
    return read_mesh(mesh_file_of(with_mesh(ideal_rig(), path, **changes)))


def exported(rig, path, accuracy):
    """The rig with its own export as its mesh."""
    written = mb.write_mesh(rig, path, accuracy=accuracy)
    regions = {name: material for name, material, _ in written.regions}
    heated = "cartridges" if "cartridges" in regions else "heater"
    mirrors = {"mirror_x": True, "mirror_y": written.copies == 4}
    return with_mesh(rig, path, unit="m", regions=regions, heated=heated, **mirrors)


@pytest.mark.parametrize("accuracy", ["draft", "normal", "fine"])
def test_an_export_at_any_accuracy_solves_to_the_same_readings(
    sponagle, tmp_path, accuracy, monkeypatch
):
    # An own mesh keeps its two sides apart in every region, so the generated one must too.
    monkeypatch.setattr(folding, "_CONDUCTING", 0.0)
    # The thesis's draft mesh has a thin curved cell whose corners alone are inside out.
    rig = sponagle if accuracy == "draft" else small_rig(contacts__sink="900 W/m2K")
    own = exported(rig, tmp_path / "a.msh", accuracy)
    expected = mb.solve(rig, 2e4, accuracy=accuracy).sensors_C
    assert mb.solve(own, 2e4, accuracy=accuracy).sensors_C == pytest.approx(expected, abs=1e-6)


def test_an_own_mesh_is_not_replaced_by_its_export(tmp_path):
    path = column(tmp_path / "a.msh")
    before = path.read_bytes()
    with pytest.raises(mb.InputError, match="is an input"):
        mb.write_mesh(with_mesh(ideal_rig(), path), path)
    assert path.read_bytes() == before


def with_extra_part(path, draw, order=1):
    """The column and a volume 'extra'. `draw` returns its solids: those to glue, and the rest."""
    with gmsh_model() as gmsh:
        occ = gmsh.model.occ
        ends = {"cold_bar": -50.8, "hot_bar": 0}
        bars = [(3, occ.addBox(-12.7, -12.7, z, 25.4, 25.4, 50.8)) for z in ends.values()]
        glued, unglued = draw(occ, bars[0])
        _, children = occ.fragment(bars + [(3, tag) for tag in glued], [])
        occ.synchronize()
        for name, ((_, tag),) in zip(ends, children[:2], strict=True):
            gmsh.model.addPhysicalGroup(3, [tag], name=name)
        extra = [tag for ((_, tag),) in children[2:]] + unglued
        gmsh.model.addPhysicalGroup(3, extra, name="extra")
        for name, z in ("interface", 0), ("top", 50.8):
            faces = gmsh.model.getEntitiesInBoundingBox(-13, -13, z - 0.1, 13, 13, z + 0.1, 2)
            gmsh.model.addPhysicalGroup(2, [tag for _, tag in faces], name=name)
        gmsh.option.setNumber("Mesh.MeshSizeMin", 6)
        gmsh.model.mesh.generate(3)
        gmsh.model.mesh.setOrder(order)
        gmsh.write(str(path))
    return read(path, regions=dict.fromkeys((*ends, "extra"), "al6061"), heated="hot_bar")


def plate(gap):
    return lambda occ, bar: ([], [occ.addBox(-20, -21, -60.8 - gap, 40, 43, 10)])


def rod_in_a_hole(occ, bar):
    occ.cut([bar], [(3, occ.addCylinder(0, 0, -55, 0, 0, 20, 6))])
    rod = occ.addCylinder(0, 0, -55, 0, 0, 15, 6)
    occ.rotate([(3, rod)], 0, 0, 0, 0, 0, 1, 0.3)  # only the curved faces touch, and do not match
    return [], [rod]


def bracket(gap):
    """Glued to the bar's end, with an arm that rises along its side, `gap` away from it."""

    def draw(occ, bar):
        foot, arm = occ.addBox(-5, -5, -60, 30, 10, 9.2), occ.addBox(20, -5, -50.8, 5, 10, 30)
        hand = occ.addBox(12.7 + gap, -5, -30.8, 7.3 - gap, 10, 10)
        ((_, whole),), _ = occ.fuse([(3, foot)], [(3, arm), (3, hand)])
        return [whole], []

    return draw


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize(
    "draw",
    [
        plate(0),
        plate(-1),
        rod_in_a_hole,
        lambda occ, bar: ([], [occ.addBox(-2, -2, -30, 4, 4, 4)]),
        lambda occ, bar: ([], [occ.addBox(12.2, -20, -60.8, 20, 40, 10)]),
        # Too close to tell from a contact, but far enough for OpenCASCADE to leave it unglued.
        bracket(2e-5),
    ],
    ids=["plate", "overlap", "curved", "buried", "narrow strip", "glued elsewhere"],
)
def test_a_part_that_is_not_glued_is_named(tmp_path, draw, order):
    with pytest.raises(mb.InputError, match="touches or overlaps") as error:
        with_extra_part(tmp_path / "a.msh", draw, order)
    for words in ("'extra'", "'cold_bar'", "BooleanFragments"):
        assert words in str(error.value)


@pytest.mark.parametrize(
    ("draw", "words"),
    [
        (plate(0.01), "no face joins 'extra', near"),
        (lambda occ, bar: ([occ.addBox(12.7, -12.7, -60.8, 9, 25.4, 10)], []), "joins 'extra'"),
        (
            lambda occ, bar: ([occ.addBox(0, 0, -55.8, 5, 5, 5)], [occ.addBox(40, 0, 0, 5, 5, 5)]),
            "no face joins a part of 'extra'",
        ),
    ],
    ids=["across a gap", "along an edge", "half of a volume"],
)
def test_an_island_is_named(tmp_path, draw, words):
    with pytest.raises(mb.InputError, match=words):
        with_extra_part(tmp_path / "a.msh", draw)


def test_an_interface_that_misses_a_face_is_refused(tmp_path):
    path = column(tmp_path / "a.msh", options={"MshFileVersion": 2.2})
    # One triangle of the physical surface 5, the interface, is left out.
    head, elements = path.read_text().split("$Elements\n")
    count, *lines = elements.splitlines()
    lines.remove(next(line for line in lines if line.split()[1:4] == ["2", "2", "5"]))
    path.write_text("\n".join([f"{head}$Elements", str(int(count) - 1), *lines]))
    with pytest.raises(mb.InputError, match="also meet outside the surface 'interface'"):
        read(path)


def test_a_thin_gap_that_is_meant_is_accepted(tmp_path):
    assert "extra" in with_extra_part(tmp_path / "a.msh", bracket(0.005)).region_names


@pytest.mark.parametrize(
    "options",
    [{"MshFileVersion": 2.2}, {"MshFileVersion": 2.2, "Binary": 1}, {"Binary": 1}, {"SaveAll": 1}],
    ids=str,
)
def test_gmshs_other_formats_give_the_same_mesh(tmp_path, options):
    plain, other = (
        read(column(tmp_path / "a.msh")),
        read(column(tmp_path / "b.msh", options=options)),
    )
    assert len(other.cells) == len(plain.cells)
    assert len(other.joints["interface"]) == len(plain.joints["interface"])


@pytest.mark.parametrize("binary", [0, 1])
def test_format_2_with_all_elements_saved_names_the_option(tmp_path, binary):
    options = {"MshFileVersion": 2.2, "SaveAll": 1, "Binary": binary}
    with pytest.raises(mb.InputError, match=r"Mesh\.SaveAll = 0"):
        read(column(tmp_path / "a.msh", options=options))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_mesh_that_an_editor_saved_is_read(tmp_path, encoding):
    path = column(tmp_path / "a.msh")
    plain = read(path)
    path.write_text("\n" + path.read_text(), encoding=encoding, newline="\r\n")
    assert (read(path).control_points == plain.control_points).all()


def test_a_mesh_that_is_cut_off_is_refused(tmp_path):
    path = column(tmp_path / "a.msh")
    path.write_bytes(path.read_bytes()[:-16])
    with pytest.raises(mb.InputError, match="cut off"):
        read(path)


def test_options_beside_a_mesh_are_not_run(tmp_path):
    path = column(tmp_path / "a.msh")
    (tmp_path / "a.msh.opt").write_text(f'Printf("run") > "{tmp_path / "trace"}";\n')
    read(path)
    assert not (tmp_path / "trace").exists()


def test_a_folded_cell_is_placed(tmp_path):
    path = column(tmp_path / "a.msh")
    with gmsh_model() as gmsh:
        gmsh.merge(str(path))
        gmsh.model.mesh.setOrder(2)
        middle = gmsh.model.mesh.getElementsByType(11)[1][4]
        gmsh.model.mesh.setNode(middle, [200, 200, 200], [])
        gmsh.write(str(path))
    with pytest.raises(mb.InputError, match=r"flat or folded, the first in '\w+' near"):
        read(path)
