"""A steel beam of length 1000."""

STEEL = "*Material, name=M\n*Elastic\n200000, 0.25\n*Density\n8e-9\n"
RECT = "*Beam Section, elset=Beam, material=M, section=RECT\n20, 40\n"
INERTIA, SHEAR = 20 * 40**3 / 12, 0.85 * 80000 * 800


def cantilever(element, step, size=250, section=RECT, material=STEEL):
    line = "0, 0, 1000, 0" if element[1] == "2" else "0, 0, 0, 1000, 0, 0"
    return (
        f'*Grid, type={element}, size={size}, elset=Beam\nadd, {line}\n*Nset, nset=Root, where="x = 0"\n'
        f'*Nset, nset=Tip, where="x = 1000"\n{section}{material}*Boundary\nRoot, encastre\n*Step\n{step}\n*End Step\n'
    )
