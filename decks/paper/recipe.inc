** The training that all studies share. recipe="paper" is the published one. recipe="tuned" is ifsim's own, and
** short: it takes `shortened` times the published number of epochs, and no L-BFGS.
*Parameter
recipe = "tuned"
scaling = "decimal"
data = 1
physics = 0
epochs = 2000
shortened = 0.01
batch = 96 * (not published)
published = recipe = "paper"
adam = epochs * (published + shortened * (not published))
lbfgs = 5000 * published
*Scaling, type=<scaling>
*Loss, data=<data>, physics=<physics>, laplacian=stored
*Training, adam=<adam>, lbfgs=<lbfgs>, batch=<batch>
