"""What adds to the internal forces and their tangent: regions of elements, and the linear terms beside them."""
