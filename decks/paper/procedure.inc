** The step that all studies share. algorithm="paper" solves as published, with a factorisation in each iteration.
** The paper has no anchor; anchor="yes" gives FEM's curve.
*Parameter
solver = "monolithic"
newton = "full"
algorithm = "tuned"
tolerance = 1e-6
start = "auto"
guard = "none"
anchor = "no"
increment = 0.005
frequency = 20
*Static, direct
<increment>, 0.8
*Solver, type=<solver>, newton=<newton>, preset=<algorithm>, tolerance=<tolerance>, start=<start>, guard=<guard>,
anchor=<anchor>
*Output, field, frequency=<frequency>
