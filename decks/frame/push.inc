*Step, name=Push
*Static
*Boundary
Roof, 1, 1, 160
*End Step
