"""One block on another, in contact."""

PAIR = "*Contact Pair, interaction=Law\nUpper.Sole, Lower.Top\n"
GENERAL = "*Contact\n*Contact Inclusions, all exterior\n*Contact Property Assignment\n, , Law\n"


def blocks(upper="CPE4", lower="CPE4", law="", contact=PAIR, gap=0, length=1, steps=()):
    """A unit block on another of this length, which reaches equally far on both sides. Up is y."""
    solid, beyond = upper.startswith("C3D"), (length - 1) / 2

    def part(name, element, size, low, high):
        box = ", ".join(map(str, [*low, *[0] * solid, *high, *[1] * solid]))
        return (
            f"*Part, name={name}\n*Grid, type={element}, size={size}, elset=All\nadd, {box}\n"
            f'*Surface, name=Sole, where="y = {low[1]}"\n*Surface, name=Top, where="y = {high[1]}"\n'
            f'*Nset, nset=Base, where="y = {low[1]}"\n*Nset, nset=Head, where="y = {high[1]}"\n'
            f'*Nset, nset=Left, where="x = {low[0]}"\n*Nset, nset=Back, where="z = 0"\n'
            "*Solid Section, elset=All, material=M\n*End Part\n"
        )

    instances = "".join(f"*Instance, name={name}, part={name}\n*End Instance\n" for name in ("Upper", "Lower"))
    return (
        part("Upper", upper, 1 / 3, (0, gap), (1, 1 + gap))
        + part("Lower", lower, 0.5, (-beyond, -1), (1 + beyond, 0))
        + f"*Assembly, name=A\n{instances}*End Assembly\n*Material, name=M\n*Elastic\n1000, 0.3\n"
        + f"*Surface Interaction, name=Law\n{law}{contact}*Boundary\nLower.Base, 2\nLower.Left, 1\n"
        + "Lower.Back, 3\nUpper.Back, 3\n" * solid
        + "".join(f"*Step\n{step}\n*End Step\n" for step in steps)
    )
