"""Published figures for the joint models, as printed. None marks an illegible or absent cell."""

from math import inf

ANTONETTI = "Antonetti and Yovanovich (1983)"
MAROTTA = "Marotta et al. (2002)"
SHAIKH = "Shaikh, Lafdi and Silverman"

#: Antonetti's table 1: (ε, 1/K) to the constriction factor at each τ.
RELATIVE_THICKNESSES = (0.01, 0.05, 0.1, 0.5, 2, 10)
CONSTRICTION_FACTORS: dict[tuple[float, float], tuple[float | None, ...]] = {
    (0.02, 50): (0.6928, 0.3657, 0.2441, 0.0762, 0.0301, 0.0206),
    (0.02, 10): (0.9058, 0.6962, 0.5602, None, 0.1362, 0.1024),
    (0.02, 2): (0.9831, 0.9292, 0.8781, 0.6868, 0.5515, 0.5044),
    (0.02, 0.5): (1.0178, 1.0814, 1.1508, 1.5003, 1.8455, 1.9837),
    (0.02, 0.1): (1.1191, 1.5690, 2.0796, 4.9932, 8.3735, 9.8188),
    (0.06, 50): (0.6757, 0.3362, 0.2145, 0.0602, 0.0251, 0.0201),
    (0.06, 2): (0.9819, 0.9250, 0.8711, 0.6707, 0.5346, 0.5004),
    (0.06, 0.1): (1.1288, 1.6054, 2.1449, 5.2189, 8.7405, 9.9777),
    (0.10, 50): (0.6590, 0.3112, 0.1924, 0.0517, 0.0230, 0.0200),
    (0.10, 5): (0.9435, 0.7928, 0.6748, 0.3594, 0.2197, 0.2000),
    (0.10, 0.5): (1.0203, 1.0920, 1.1689, 1.5557, 1.9173, 1.9994),
    (0.10, 0.1): (1.1373, 1.6407, 2.2107, 5.4481, 9.0624, 9.9980),
    (0.20, 50): (0.6173, 0.2615, 0.1540, 0.0401, 0.0209, 0.0200),
    (0.20, 10): (0.8793, 0.6218, 0.4651, 0.1776, 0.1040, 0.1000),
    (0.20, 0.1): (1.1588, 1.7383, 2.3920, 6.0455, 9.6298, 9.9998),
}

#: Conductivity in W/(m·K) and hardness in kgf/mm².
METALS = {"aluminium": (190, 85), "lead": (32.4, 3), "tin": (58.4, 8.5), "silver": (406, 40)}

#: Antonetti's table 4, by the thickness of tin in µm. Its x = 6.66 at 16 µm is a misprint.
TIN_COLUMNS = ("x", "H′ (kgf/mm²)", "ψ", "C", "k′ (W/(m·K))", "a (µm)", "N", "h′ (W/(m²·K))")
TIN: dict[float, tuple[float | None, ...]] = {
    0: (0, 85.0, 0.927, 1.000, 190.0, 8.6, 6700, 36600),
    1: (0.45, 53.8, 0.909, 1.355, 161.4, 8.9, 9700, 47900),
    4: (1.58, 14.4, 0.827, 2.046, 124.7, 10.2, 28100, 134000),
    16: (None, 8.5, 0.777, 3.015, 94.6, 10.7, 42900, 174000),
    inf: (None, 8.5, 0.777, 3.253, 89.3, 10.7, 42900, 165000),
}

#: Antonetti's table 5, at the thicknesses of table 4.
RANKS = {
    "lead": (3.05, 3.72, 19.6, 21.0, 19.9),
    "tin": (3.05, 3.96, 10.5, 12.9, 12.2),
    "silver": (3.05, 3.53, 4.68, 8.16, 8.38),
}

#: Marotta's grades: thickness in mm, conductivity, then in 0.01 in²·K/W the printed model value and
#: that of an independent evaluation of the equations. Two printed values are left out. The modulus
#: was fitted to that of grade 1205, and does not reproduce that of grade 1210.
GRAPHITE: dict[str, tuple[float, float, float | None, float]] = {
    "1205": (0.127, 10.9, None, 3.238),
    "1210": (0.254, 12.2, None, 4.508),
    "1220": (0.508, 11.9, 7.84, 7.902),
}

#: Shaikh's stacks: apparent conductivity, thickness in mm, resistance in K/W. The graphite
#: stacks are left out, as their printed thickness does not give their printed resistances.
FLASH = {
    "aluminium, direct": (8.957, 3.2, 3.573),
    "aluminium, nanotubes": (43.457, 3.2, 0.736),
}
#: Conductivity with nanotubes, that in direct contact, and per cent gained. Graphite is left out:
#: the paper prints two conductivities for it, and only the answer tells which was used.
ENHANCEMENTS = {"aluminium": (43.457, 8.957, 385.16)}
