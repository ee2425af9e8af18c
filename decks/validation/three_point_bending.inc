** A beam on a pin and a roller, pushed down at midspan. The deck that includes this gives its size and its material.
** The notch is one element wide, so that the crack takes one column of elements.
*Parameter
right = length / 2
left = -right
roller = span / 2
pin = -roller
flank = width / 2
other = -flank
*Grid, type=CPS4, size=<h>, elset=Beam
add, <left>, 0, <right>, <depth>
add, <pin>, 0, <roller>, <depth>
cut, <other>, 0, <flank>, <notch>
*Nset, nset=Pin, where="x = pin and y = 0"
*Nset, nset=Roller, where="x = roller and y = 0"
*Nset, nset=Plate, where="abs(x) <= flank and y = depth"
*Nset, nset=Left, where="x = -flank and y = 0"
*Nset, nset=Right, where="x = flank and y = 0"
*Solid Section, elset=Beam, material=Concrete
<thickness>
*Boundary
Pin, 1, 2
Roller, 2
