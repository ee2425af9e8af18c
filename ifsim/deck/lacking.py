"""Real keywords of Abaqus and CalculiX that ifsim lacks, each with what to do instead."""

from ifsim.deck.language.schema import ANYWHERE, Keyword

_MATERIAL = (
    "ifsim's materials are elastic, damaging or plastic; use *Elastic, with *Cracking, *Damage, *Plastic or "
    "*Concrete Damaged Plasticity"
)
_CRACKS = "in ifsim cracks arise in the solid's material; use *Cracking, *Concrete Damaged Plasticity or *Damage"
_CONTACT = "join the surfaces with *Contact Pair, *Contact or *Tie; contact takes *Friction and *Surface Behavior"
_STATIC = "ifsim's steps are *Static, *Visco, *Dynamic, *Frequency and *Buckle"
_SOLIDS = (
    "ifsim's sections are *Solid Section, *Beam Section, *Beam General Section, *Shell Section, *Membrane Section "
    "and *Surface Section. For a hinge, join two nodes with *MPC, PIN"
)
_CONNECTORS = "ifsim has no connectors; join the nodes with *Spring, *Dashpot, *MPC, *Equation, or a bar"
_MECHANICS = "ifsim solves the solid's equilibrium only, with no heat, fluid, sound or electricity; leave it out"
_INERTIA = "give masses with *Density, *Mass and *Rotary Inertia, and damping with *Damping and *Dashpot"
_LOADS = "give the load with *Cload, *Dload or *Dsload, or the motion with *Boundary"
_MESH = "add or remove elements with *Model Change, and refine them with *Refine"
_WHOLE = "ifsim solves one whole model from rest; put all of its mesh and steps in one deck"
_DESIGN = "to vary a value, name it under *Parameter and use *Study"

# Definitions act only where another keyword names them. Each has its advice, and the keywords that stand under it.
_DEFINITIONS = {
    "Connector Behavior": (
        _CONNECTORS,
        "Connector Elasticity, Connector Damping, Connector Friction, Connector Plasticity, Connector Hardening, "
        "Connector Potential, Connector Stop, Connector Lock, Connector Failure, Connector Damage Initiation, "
        "Connector Damage Evolution, Connector Derived Component, Connector Constitutive Reference, "
        "Connector Uniaxial Behavior, Loading Data, Unloading Data",
    ),
    "Gasket Behavior": (_SOLIDS, "Gasket Thickness Behavior, Gasket Elasticity, Gasket Contact Area"),
    "Fluid Behavior": (_MECHANICS, "Fluid Density, Fluid Bulk Modulus, Fluid Expansion, Molecular Weight, Capacity"),
    "Distribution": ("give each value to a set of its own, with its own *Solid Section", ""),
    "Distribution Table": ("give each value to a set of its own, with its own *Solid Section", ""),
    **dict.fromkeys(
        ("Surface Property", "Surface Smoothing", "Contact Initialization Data", "Contact Clearance"), (_CONTACT, "")
    ),
    "Fastener Property": (_CONNECTORS, ""),
    **dict.fromkeys(("Spectrum", "PSD-Definition", "Adaptive Mesh Controls"), (_STATIC, "")),
    **dict.fromkeys(
        (
            "Film Property",
            "Impedance Property",
            "Incident Wave Property",
            "Incident Wave Interaction Property",
            "Fluid Exchange Property",
            "Fluid Inflator Property",
        ),
        (_MECHANICS, ""),
    ),
}
_UNDER_INTERACTION = (
    "Contact Damping, Gap Conductance, Gap Radiation, Gap Heat Generation, Gap Electrical Conductance, "
    "Gap Diffusivity, Gap Convection, Fracture Criterion, Contact Permeability, Wear Surface Properties"
)
_UNDER_MATERIAL = {
    _MATERIAL: (
        "Hyperelastic, Hypoelastic, Hyperfoam, Anisotropic Hyperelastic, Porous Elastic, "
        "Nonlinear Viscoelastic, Viscous, Viscosity, Creep Strain Rate Control, Swelling, Drucker Prager, "
        "Drucker Prager Hardening, Drucker Prager Creep, Mohr Coulomb, Mohr Coulomb Hardening, Tension Cutoff, "
        "Cap Plasticity, Cap Hardening, Cap Creep, Clay Plasticity, Clay Hardening, Soft Rock Plasticity, "
        "Soft Rock Hardening, Cast Iron Plasticity, Cast Iron Compression Hardening, Cast Iron Tension Hardening, "
        "Crushable Foam, Crushable Foam Hardening, Low Density Foam, Deformation Plasticity, Cyclic Hardening, "
        "Cycled Plastic, ORNL, Porous Metal Plasticity, Porous Failure Criteria, Void Nucleation, Potential, Ratios, "
        "Rate Dependent, Anneal Temperature, Jointed Material, No Tension, No Compression, Mullins Effect, "
        "Hysteresis, Superelastic, Superelastic Hardening, Superelastic Hardening Modifications, Fabric, Uniaxial, "
        "Eos, Eos Compaction, Eos Shear, Detonation Point, Reaction Rate, Gas Specific Heat, Trs, "
        "Characteristic Length, Uniaxial Test Data, Biaxial Test Data, Planar Test Data, "
        "Volumetric Test Data, Shear Test Data, Simple Shear Test Data, Combined Test Data, Triaxial Test Data, "
        "Loading Data, Unloading Data, Mean Field Homogenization, Constituent, Concentration Tensor, Ply Fabric, "
        "Plastic Corrections, Eigenstrain, Cure Kinetics, Cure Shrinkage, Crush Stress"
    ),
    "ifsim runs no user routines; use *Concrete Damaged Plasticity, *Damage or *Plastic": (
        "User Material, Depvar, User Defined Field"
    ),
    _CRACKS: (
        "Concrete, Tension Stiffening, Shear Retention, "
        "Failure Ratios, Brittle Cracking, Brittle Shear, Brittle Failure, "
        "Shear Failure, Tensile Failure, Fail Stress, Fail Strain"
    ),
    _MECHANICS: (
        "Latent Heat, Inelastic Heat Fraction, Joule Heat Fraction, Heat Generation, Electrical Conductivity, "
        "Dielectric, Piezoelectric, Piezoelectric Damping, Magnetic Permeability, Nonlinear BH, "
        "Permanent Magnetization, Permeability, Porous Bulk Moduli, Sorption, Gel, Moisture Swelling, Diffusivity, "
        "Solubility, Kappa, Acoustic Medium, Fluid Leakoff, Gap Flow, Fluid Constants, Specific Gas Constant"
    ),
}
_OTHERS = {
    _CONTACT: (
        "Contact Controls Assignment, Contact Formulation, Contact Interference, "
        "Contact Initialization Assignment, Contact Clearance Assignment, Contact Stabilization, Contact Mass Scaling, "
        "Surface Property Assignment, Change Friction, Change Surface Behavior, Change Contact Type, Clearance, "
        "Gap, Interface, Slide Line, Rigid Surface, Pressure Penetration, Shell To Solid Coupling, Bond, ITS, "
        "Cyclic Symmetry Model, Periodic, Periodic Media, Media Transport, Drag Chain, Pipe-Soil Interaction, "
        "Pipe-Soil Stiffness"
    ),
    "use *Coupling with *Kinematic or *Distributing under it, or *Rigid "
    "Body": "Kinematic Coupling, Distributing Coupling",
    "give the steel with *Reinforcement, or as T2D2 or T3D2 bars under *Embedded Element, and stress it with "
    "*Prestress": ("Prestress Hold, Pre-tension Section"),
    _STATIC: (
        "Modal Dynamic, Complex Frequency, Soils, Anneal, "
        "Steady State Dynamics, Steady State Transport, Steady State Detection, Steady State Criteria, Direct Cyclic, "
        "Fatigue, Random Response, Response Spectrum, Correlation, Select Eigenmodes, Select Cyclic Symmetry Modes, "
        "Dynamic Temperature-Displacement, Coupled Temperature-Displacement, Uncoupled Temperature-Displacement, "
        "Coupled Thermal-Electrical, Heat Transfer, Mass Diffusion, "
        "Electromagnetic, Electromagnetics, Magnetostatic, CFD, Green, No Analysis, Solution Technique, "
        "Transport Velocity, Subcycling, Hcf, Crack Propagation"
    ),
    _SOLIDS: (
        "Shell General Section, Beam Section Generate, "
        "Beam Section Offset, Frame Section, Gasket Section, Eulerian Section, "
        "Discrete Section, Fluid Section, Fluid Pipe Section, Fluid Pipe Connector Section, User Section, "
        "User Element, Uel Property, Nodal Thickness, Normal, "
        "Section Points, Section Origin, Shear Center, Centroid, Axial, M1, M2, Torque, Thermal Expansion, "
        "Plastic Axial, Plastic M1, Plastic M2, Plastic Torque, Buckling Envelope, Buckling Length, "
        "Buckling Reduction Factors, Release, Asymmetric-Axisymmetric, Display Body, Particle Generator, "
        "Particle Generator Inlet, Particle Generator Mixture, Particle Generator Flow, Particle Outlet, "
        "Particle Outlet Flow, Probability Density Function, Discrete Elasticity, Change Solid Section"
    ),
    _CRACKS: "Enrichment, Enrichment Activation, Debond, Surface Flaw",
    _CONNECTORS: (
        "Connector Section, Connector Load, Connector Motion, Fastener, Joint, Epjoint, "
        "Joint Elasticity, Joint Plasticity"
    ),
    _INERTIA: (
        "Nonstructural Mass, Mass Adjust, Inertia Relief, Beam Added Inertia, Beam Fluid Inertia, C Added Mass, "
        "D Added Mass, Modal Damping, Global Damping, Damping Controls, Composite Modal Damping"
    ),
    "impose the strain with *Temperature, *Initial Conditions or *Prestress": (
        "Field, Pressure Stress, Initial Strain Increase"
    ),
    _MECHANICS: (
        "Cflux, Dflux, Dsflux, Film, Cfilm, Sfilm, Radiate, Cradiate, Sradiate, Cavity Definition, Emissivity, "
        "Radiation Symmetry, Radiation Viewfactor, Viewfactor, Reflection, Cyclic, Heatcap, "
        "Mass Flow Rate, Mass Flow, Cflow, Dflow, Dsflow, Flow, Sflow, Fluid Cavity, Fluid Flux, Fluid Exchange, "
        "Fluid Exchange Activation, Fluid Inflator, Fluid Inflator Activation, Fluid Inflator Mixture, Fluid Link, "
        "Fluid Property, Fluid Boundary, Fluid Pipe Flow Loss, Fluid Pipe Connector Loss, Cecharge, Decharge, "
        "Dsecharge, Cecurrent, Decurrent, Dsecurrent, D EM Potential, Impedance, Simpedance, Incident Wave, "
        "Incident Wave Interaction, Incident Wave Fluid Property, Incident Wave Reflection, Undex Charge Property, "
        "Conwep Charge Property, Acoustic Flow Velocity, Acoustic Wave Formulation, Acoustic Contribution, "
        "Eulerian Boundary, Eulerian Mesh Motion, Energy Equation Solver, Momentum Equation Solver, "
        "Pressure Equation Solver, Transport Equation Solver, Turbulence Model, Network Mpc, Values At Infinity, "
        "Boundaryf, Equationf, Transformf, Co-simulation, Co-simulation Region, Co-simulation Controls"
    ),
    _LOADS: "Aqua, Wave, Wind, Base Motion, Motion, Rotation, Translation, Sload, External Field",
    "give each case a *Step of its own, with op=new on its loads": "Load Case, End Load Case",
    _MESH: (
        "Adaptive Mesh, Adaptive Mesh Constraint, Adaptive Mesh Refinement, Refine Mesh, "
        "Activate Elements, Element Progressive Activation, Change Material, Change Plastic, Domain Decomposition"
    ),
    _WHOLE: (
        "Import, Import Controls, Import Elset, Import Nset, Import Surface, Map Solution, Submodel, Post Output, "
        "Symmetric Model Generation, Symmetric Results Transfer, Substructure Generate, Substructure Property, "
        "Substructure Load Case, Substructure Matrix Output, Substructure Path, Substructure Copy, "
        "Substructure Delete, Substructure Directory, Substructure Damping, Substructure Damping Controls, "
        "Substructure Modal Damping, Substructure Output, Retained Nodal Dofs, Retained Eigenmodes, Flexible Body, "
        "Matrix, Matrix Input, Matrix Assemble, Matrix Generate, Matrix Output, Matrix Check, Element Recovery Matrix"
    ),
    _DESIGN: (
        "Design Parameter, Design Gradient, Design Response, Design Variables, Dsa Controls, Element Response, "
        "Node Response, Contact Response, Parameter Dependence, Parameter Shape Variation, Sensitivity, Objective, "
        "Constraint, Feasible Direction, Robust Design, Geometric Constraint, Geometric Tolerance, Correlation Length"
    ),
    "ifsim runs no user routines; leave it out": (
        "Parameter Table, Parameter Table Type, Property Table, Property Table Type, Table Collection, Event Series, "
        "Event Series Type"
    ),
    "list the nodes and elements where they are to lie, or use *Grid or *Mesh": (
        "Ngen, Nfill, Ncopy, Nmap, Elgen, Elcopy, Adjust"
    ),
}


def _names(text: str) -> list[str]:
    return text.split(", ") if text else []


def _keywords() -> list[Keyword]:
    advice: dict[str, str] = {}
    parents: dict[str, list[str]] = {}
    for parent, text, names in (
        *(("Material", text, names) for text, names in _UNDER_MATERIAL.items()),
        ("Surface Interaction", _CONTACT, _UNDER_INTERACTION),
        *((parent, text, names) for parent, (text, names) in _DEFINITIONS.items()),
    ):
        for name in _names(names):
            advice.setdefault(name, text)
            parents.setdefault(name, []).append(parent)
    advice |= {name: text for name, (text, _) in _DEFINITIONS.items()}
    advice |= {name: text for text, names in _OTHERS.items() for name in _names(names)}
    return [
        Keyword(
            name, text, levels=ANYWHERE, parents=parents.get(name, ()), lacking=True, definition=name in _DEFINITIONS
        )
        for name, text in advice.items()
    ]


KEYWORDS = _keywords()
