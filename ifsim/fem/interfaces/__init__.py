"""Springs, joints, bond and contact: points whose separation is a linear map of the dofs."""
