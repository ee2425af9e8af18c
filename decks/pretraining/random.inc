** Numbers from 0 to 1 that fill their range evenly as `sample` counts up, and a material of length 10 from them.
*Parameter
r1 = sample * sqrt(2) % 1
r2 = sample * sqrt(3) % 1
r3 = sample * sqrt(5) % 1
r4 = sample * sqrt(7) % 1
r5 = sample * sqrt(11) % 1
r6 = sample * sqrt(13) % 1
r7 = sample * sqrt(17) % 1
r8 = sample * sqrt(19) % 1
r9 = sample * sqrt(23) % 1
r10 = sample * sqrt(29) % 1
r11 = sample * sqrt(31) % 1
r12 = sample * sqrt(37) % 1
energy = 0.025 * 8 ** r11
failure = 1.2e-3 * 6 ** r11
alpha = 0.8 + 0.2 * r12
beta = 6 / failure
residual = 0.08 + 0.25 * r12
** About the opening at which the crack carries nothing.
opening = 3 * energy
** The runs end before the crack is right through, where they become slow.
increments = 40 + 30 * float(model != "Phase")
growth = 0.1 + 0.06 * float(model != "Phase")
*Material, name=Phase
*Elastic
30000, 0.2
*Cracking, strength=3, energy=<energy>, softening=<softening>
*Phase Field, length=10
*Material, name=Gradient
*Elastic
30000, 0.2
*Damage, law=exponential, threshold=1e-4, failure=<failure>
*Equivalent Strain, type=modified von mises, k=10
*Nonlocal, length=7
*Material, name=Mazars
*Elastic
30000, 0.2
*Damage, law=mazars, threshold=1e-4, alpha=<alpha>, beta=<beta>
*Nonlocal, length=7
*Material, name=Localizing
*Elastic
30000, 0.2
*Damage, law=exponential, threshold=1e-4, failure=<failure>
*Equivalent Strain, type=rankine
*Nonlocal, length=10, type=localizing, residual=<residual>
*Material, name=Elastic
*Elastic
30000, 0.2
